"""Failures that a user can act on. Their messages name the cause and the remedy."""

import errno


class BikezonesError(Exception):
    """Shown as its message alone, without a traceback."""


class UnreadableFileError(BikezonesError):
    """The file's content is at fault, so reading it again with the same settings cannot help."""

    def __init__(self, file: str, problem: str) -> None:
        super().__init__(file, problem)
        self.file, self.problem = file, problem

    def __str__(self) -> str:
        return f"{self.file}: {self.problem}"


class NotYetError(BikezonesError):
    """Waiting may help: a dump is late, or a transfer failed."""


class BlockedDayError(BikezonesError):
    """A blocking expectation failed."""


def explain(error: BaseException) -> str:
    if isinstance(error, BikezonesError):
        return str(error)
    disk_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if disk_full or "No space left on device" in str(error):
        return f"The disk is full ({error}). Free some space and run again; stored days are intact."
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions, then run again."
    return f"Unexpected {type(error).__name__}: {error}. Run again with BIKEZONES_DEBUG=1 to see where."
