"""Tell whoever is watching how the work is going, through the `bikezones` logger."""

import logging

log = logging.getLogger("bikezones")


def step(doing: str, done: int = 0, total: int = 0) -> None:
    """Say what is happening now. With a `total`, also how far the current list of files or days has come."""
    log.info(doing, extra={"progress": (done, total)})
