"""Errors that a user can fix. Each message says what went wrong and what to do about it."""

import errno


class BikezonesError(Exception):
    """An expected error. The command line prints its message without a traceback."""


class UnreadableFileError(BikezonesError):
    """A file's content cannot be parsed. A retry with the same settings would fail in the same way."""

    def __init__(self, file: str, problem: str) -> None:
        super().__init__(file, problem)
        self.file, self.problem = file, problem

    def __str__(self) -> str:
        return f"{self.file}: {self.problem}"


class NotYetError(BikezonesError):
    """A temporary failure that is worth retrying, such as a late dump or a failed transfer."""


class BlockedDayError(BikezonesError):
    """A day is not published, because it failed a blocking data-quality check."""


def explain(error: BaseException) -> str:
    """Return a message for the user about any exception, with advice on what to do next."""
    if isinstance(error, BikezonesError):
        return str(error)
    disk_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if disk_full or "No space left on device" in str(error):
        return f"The disk is full ({error}). Free some space and run again; stored days are intact."
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions, then run again."
    return (
        f"Unexpected {type(error).__name__}: {error}. Run again with BIKEZONES_DEBUG=1 to see the traceback."
    )
