"""Tell whoever is watching how the work is going, through the `bikezones` logger."""

import logging

log = logging.getLogger("bikezones")


def step(doing: str, done: int = 0, total: int = 0, *, is_logged: bool = False) -> None:
    """Say what is happening now. With a `total`, also how far the current list of files or days has come.

    Without a terminal, only the steps that are logged are shown.
    """
    log.info(doing, extra={"progress": (done, total), "is_logged": is_logged})
