"""Report progress through the `bikezones` logger."""

import logging

log = logging.getLogger("bikezones")


def _make_encodable(record: logging.LogRecord) -> bool:
    """Replace what a file name that is not Unicode leaves in a message, because log handlers cannot encode it."""
    record.msg = str(record.msg).encode(errors="replace").decode()
    return True


log.addFilter(_make_encodable)


def step(doing: str, done: int = 0, total: int = 0, *, is_logged: bool = False) -> None:
    """Report the current activity. With a `total`, also report that `done` of `total` files or days are finished.

    A terminal shows every step. Other output, such as a log file, gets only the steps with `is_logged`.
    """
    log.info(doing, extra={"progress": (done, total), "is_logged": is_logged})
