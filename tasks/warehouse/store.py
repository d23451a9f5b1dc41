"""The few file operations a warehouse needs, on a disk or on S3. A write is whole or absent."""

import os
import secrets
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Protocol

from bikezones import sql
from bikezones.tasks.base import s3
from bikezones.tasks.base.locations import absolute
from bikezones.tasks.settings.groups import StorageSettings

UNFINISHED = ".unfinished-"


class Store(Protocol):
    root: str

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        """The names directly in a folder, with the time each was written."""

    def folders(self, folder: str) -> list[str]: ...

    def read(self, keys: Sequence[str]) -> list[bytes]: ...

    def write(self, key: str, data: bytes) -> None: ...

    def local_copy(self, key: str, scratch: Path) -> Path: ...

    def remove(self, key: str) -> None:
        """Remove one file, if it is there."""

    def remove_empty_folders(self, folder: str) -> None: ...

    def walk(self, folder: str) -> list[str]:
        """The keys of all files below a folder. Links are not followed."""

    def lock(self) -> AbstractContextManager[object]: ...

    def connect(self) -> sql.Connection:
        """A private database that can read the files under `root`."""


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
        unfinished = path.with_name(UNFINISHED + secrets.token_hex(8))
        try:
            with unfinished.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        _sync_folder(path.parent)

    def local_copy(self, key: str, scratch: Path) -> Path:
        path = Path(self.root, key)
        path.stat()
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

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        try:
            return list(os.scandir(Path(self.root, folder)))
        except FileNotFoundError:
            return []


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class S3Store:
    def __init__(self, root: str, endpoint: str | None) -> None:
        self.root = root
        self._s3 = s3.filesystem(endpoint)
        self._bucket, _, prefix = root.removeprefix(s3.SCHEME).partition("/")
        self._prefix = f"{prefix}/" if prefix else ""

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        start = self._start(folder)
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, start + prefix, shallow=True)
            return {i["Key"][len(start) :]: i["LastModified"].timestamp() for i in items if "Key" in i}

    def folders(self, folder: str) -> list[str]:
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, self._start(folder), shallow=True)
            return [item["Prefix"].split("/")[-2] for item in items if "Prefix" in item]

    def read(self, keys: Sequence[str]) -> list[bytes]:
        # One request an object: it is quicker, and cannot mix two versions of one that is being replaced.
        fetch = partial(self._s3.cat_file, max_concurrency=1)
        with s3.explained(self.root), ThreadPoolExecutor(16) as pool:
            return list(pool.map(fetch, [f"{self.root}/{key}" for key in keys]))

    def write(self, key: str, data: bytes) -> None:
        with s3.explained(f"{self.root}/{key}"):
            self._s3.pipe_file(f"{self.root}/{key}", data)

    def local_copy(self, key: str, scratch: Path) -> Path:
        path = scratch / "copies" / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.read([key])[0])
        return path

    def remove(self, key: str) -> None:
        with s3.explained(self.root):
            self._s3.call_s3("delete_object", Bucket=self._bucket, Key=self._prefix + key)

    def remove_empty_folders(self, folder: str) -> None:
        """S3 has none."""

    def walk(self, folder: str) -> list[str]:
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, self._start(folder))
            return [item["Key"].removeprefix(self._prefix) for item in items]

    def lock(self) -> AbstractContextManager[object]:
        return nullcontext()  # S3 has none. The catalog's writer checks its work afterwards instead.

    def connect(self) -> sql.Connection:
        connection = sql.connect()
        connection.register_filesystem(self._s3)
        return connection

    def _start(self, folder: str) -> str:
        return self._prefix + (f"{folder}/" if folder else "")
