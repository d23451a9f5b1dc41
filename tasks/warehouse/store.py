"""The file operations that a warehouse needs, and their implementation for a local disk."""

import os
import secrets
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Protocol

from bikezones import sql
from bikezones.tasks.base import s3
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.settings.groups import StorageSettings
from bikezones.tasks.warehouse.s3_store import S3Store

TEMPORARY_PREFIX = ".unfinished-"


class Store(Protocol):
    """File storage on a disk or on S3. A key is the path of a file relative to `root`."""

    root: str

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        """Return the name and modification time of the files directly in a folder that have this prefix."""

    def folders(self, folder: str) -> list[str]: ...

    def read(self, keys: Sequence[str]) -> list[bytes]: ...

    def write(self, key: str, data: bytes) -> None:
        """Create or replace a file atomically: a reader never sees part of the data."""

    def local_copy(self, key: str, scratch: Path) -> Path:
        """Return a local path to read the file from. A remote file is downloaded into `scratch`."""

    def remove(self, key: str) -> None:
        """Remove one file, if it exists."""

    def remove_empty_folders(self, folder: str) -> None: ...

    def walk(self, folder: str) -> list[str]:
        """Return the keys of all files below a folder, recursively. Symbolic links are not followed."""

    def lock(self) -> AbstractContextManager[object]:
        """Return an exclusive lock on the warehouse. On S3, which has no locks, it does nothing."""

    def connect(self) -> sql.Connection:
        """Open a private DuckDB database that can read the files under `root`."""

    def keep_copies_of_records(self) -> None:
        """Save the records that were listed and read in one cache file, if single reads are slow.

        Later runs then read that file instead of each record.
        """


def open_store(settings: StorageSettings) -> Store:
    root = absolute(settings.warehouse)
    return S3Store(root, settings.s3_endpoint) if s3.is_s3(root) else LocalStore(root)


class LocalStore:
    def __init__(self, root: str) -> None:
        self.root = root

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        found = {}
        for entry in self._entries(folder):
            if entry.name.startswith(prefix) and entry.is_file():
                with suppress(FileNotFoundError):
                    found[entry.name] = entry.stat().st_mtime
        return found

    def folders(self, folder: str) -> list[str]:
        return [entry.name for entry in self._entries(folder) if entry.is_dir(follow_symlinks=False)]

    def read(self, keys: Sequence[str]) -> list[bytes]:
        return [Path(self.root, key).read_bytes() for key in keys]

    def write(self, key: str, data: bytes) -> None:
        path = Path(self.root, key)
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(TEMPORARY_PREFIX + secrets.token_hex(8))
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
        _sync_folder(path.parent)

    def local_copy(self, key: str, scratch: Path) -> Path:
        path = Path(self.root, key)
        path.stat()  # Raises an error if the file is missing.
        return path

    def remove(self, key: str) -> None:
        Path(self.root, key).unlink(missing_ok=True)

    def remove_empty_folders(self, folder: str) -> None:
        for path, _, _ in os.walk(Path(self.root, folder), topdown=False):
            with suppress(OSError):
                Path(path).rmdir()

    def walk(self, folder: str) -> list[str]:
        files = [
            f"{folder}/{entry.name}"
            for entry in self._entries(folder)
            if entry.is_file(follow_symlinks=False)
        ]
        return files + [key for name in self.folders(folder) for key in self.walk(f"{folder}/{name}")]

    def lock(self) -> AbstractContextManager[object]:
        from filelock import FileLock

        return FileLock(Path(self.root, ".lock"))

    def connect(self) -> sql.Connection:
        return sql.connect()

    def keep_copies_of_records(self) -> None:
        """Do nothing: reads from a local disk are fast, so the records need no cache."""

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        try:
            return list(os.scandir(Path(self.root, folder)))
        except FileNotFoundError:
            return []


def _sync_folder(folder: Path) -> None:
    """Flush a folder to disk, so that a rename in it survives a power failure. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
