"""A warehouse's files on S3, where every listing and read is a request."""

import gzip
import json
import zlib
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from bikezones import sql
from bikezones.tasks.base import s3
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.warehouse.names import RECORD, RECORDS_COPY_FILE

_FEW_RECORDS = 8


@dataclass
class _Copies:
    """Records by key and ETag, so a copy is used only while the listing shows the very same object."""

    texts: dict[tuple[str, str], str] = field(default_factory=dict)
    stored: set[tuple[str, str]] | None = (
        None  # Those in the warehouse's one file of copies, once it is read.
    )


_copies: dict[tuple[str | None, str], _Copies] = defaultdict(_Copies)


class S3Store:
    def __init__(self, root: str, endpoint: str | None) -> None:
        self.root = root
        self._s3 = s3.filesystem(endpoint)
        self._bucket, _, prefix = root.removeprefix(s3.SCHEME).partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._copies = _copies[endpoint, root]
        self._listed_records: dict[str, str] = {}

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        start = self._start(folder)
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, start + prefix, shallow=True)
            found = {item["Key"][len(start) :]: item for item in items if "Key" in item}
        self._listed_records |= {
            f"{folder}/{name}": found[name]["ETag"] for name in filter(RECORD.fullmatch, found)
        }
        return {name: item["LastModified"].timestamp() for name, item in found.items()}

    def folders(self, folder: str) -> list[str]:
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, self._start(folder), shallow=True)
            return [item["Prefix"].split("/")[-2] for item in items if "Prefix" in item]

    def read(self, keys: Sequence[str]) -> list[bytes]:
        texts, versions = self._copies.texts, [(key, self._listed_records.get(key, "")) for key in keys]
        if sum(version not in texts for version in versions) > _FEW_RECORDS:
            self._stored_copies()
        missing = [version for version in versions if version not in texts]
        fetched = dict(zip(missing, self._fetch([key for key, _ in missing]), strict=True))
        texts |= {version: data.decode("latin-1") for version, data in fetched.items() if version[1]}
        return [
            fetched[version] if version in fetched else texts[version].encode("latin-1")
            for version in versions
        ]

    def keep_copies_of_records(self) -> None:
        current = self._listed_records.items() & self._copies.texts.keys()
        if len(current) > _FEW_RECORDS and len(current - self._stored_copies()) > _FEW_RECORDS:
            entries = [[*version, self._copies.texts[version]] for version in sorted(current)]
            self.write(RECORDS_COPY_FILE, gzip.compress(json.dumps(entries).encode(), 3, mtime=0))
            self._copies.stored = set(current)

    def _stored_copies(self) -> set[tuple[str, str]]:
        if self._copies.stored is None:
            texts = {}
            with suppress(
                OSError, BikezonesError, EOFError, zlib.error, ValueError
            ):  # Then it is made again.
                entries = json.loads(gzip.decompress(self._fetch([RECORDS_COPY_FILE])[0]))
                texts = {(key, etag): text for key, etag, text in entries}
            self._copies.texts |= texts
            self._copies.stored = set(texts)
        return self._copies.stored

    def _fetch(self, keys: Sequence[str]) -> list[bytes]:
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
