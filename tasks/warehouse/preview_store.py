"""A store that reads a warehouse but writes to a scratch folder, so that a command can be tried without effect."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from bikezones import sql
from bikezones.tasks.warehouse.store import LocalStore, Store


class PreviewStore:
    def __init__(self, real: Store, scratch: Path) -> None:
        self.root = real.root
        self._real, self._scratch = real, LocalStore(str(scratch))
        self._written: set[str] = set()
        self._removed: set[str] = set()

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        real = self._real.files(folder, prefix).items()
        kept = {
            name: written for name, written in real if f"{folder}/{name}".lstrip("/") not in self._removed
        }
        return kept | self._scratch.files(folder, prefix)

    def folders(self, folder: str) -> list[str]:
        return sorted({*self._real.folders(folder), *self._scratch.folders(folder)})

    def walk(self, folder: str) -> list[str]:
        return sorted({*self._real.walk(folder)} - self._removed | {*self._scratch.walk(folder)})

    def read(self, keys: Sequence[str]) -> list[bytes]:
        real = iter(self._real.read([key for key in keys if key not in self._written]))
        return [self._scratch.read([key])[0] if key in self._written else next(real) for key in keys]

    def local_copy(self, key: str, scratch: Path) -> Path:
        return (self._scratch if key in self._written else self._real).local_copy(key, scratch)

    def write(self, key: str, data: bytes) -> None:
        self._scratch.write(key, data)
        self._written.add(key)

    def remove(self, key: str) -> None:
        self._scratch.remove(key)
        self._removed.add(key)

    def remove_empty_folders(self, folder: str) -> None:
        self._scratch.remove_empty_folders(folder)

    def lock(self) -> AbstractContextManager[object]:
        return nullcontext()

    def connect(self) -> sql.Connection:
        return self._real.connect()

    def keep_copies_of_records(self) -> None:
        """Do nothing, because a preview leaves no files behind."""
