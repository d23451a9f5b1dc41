"""The `Store` for a warehouse on S3.

Every listing and every read is a request, so records are cached: in memory, and between runs in one file in
the warehouse.
"""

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

_MAX_UNCACHED_RECORDS = 8  # The cache file is only worth reading or rewriting for more records than this.

# Parallel reads hide S3's latency for records that are not in the cache file, as during a long backfill or
# after a killed one. With a month of such records and 30 ms per request, they save about 30% of `status`.
_PARALLEL_READS = 16


@dataclass
class _RecordCache:
    """The text of records by (key, ETag), so an entry is used only while S3 lists that same version."""

    texts: dict[tuple[str, str], str] = field(default_factory=dict)
    stored: set[tuple[str, str]] | None = None  # The entries in the cache file. None until it is read.


_record_caches: dict[tuple[str | None, str], _RecordCache] = defaultdict(_RecordCache)


class S3Store:
    def __init__(self, root: str, endpoint: str | None) -> None:
        self.root = root
        self._s3 = s3.filesystem(endpoint)
        self._bucket, _, prefix = root.removeprefix(s3.SCHEME).partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._cache = _record_caches[endpoint, root]
        self._listed_etags: dict[str, str] = {}

    def files(self, folder: str, prefix: str = "") -> dict[str, float]:
        start = self._key_prefix(folder)
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, start + prefix, shallow=True)
            found = {item["Key"][len(start) :]: item for item in items if "Key" in item}
        self._listed_etags |= {
            f"{folder}/{name}": found[name]["ETag"] for name in filter(RECORD.fullmatch, found)
        }
        return {name: item["LastModified"].timestamp() for name, item in found.items()}

    def folders(self, folder: str) -> list[str]:
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, self._key_prefix(folder), shallow=True)
            return [item["Prefix"].split("/")[-2] for item in items if "Prefix" in item]

    def read(self, keys: Sequence[str]) -> list[bytes]:
        texts, versions = self._cache.texts, [(key, self._listed_etags.get(key, "")) for key in keys]
        if sum(version not in texts for version in versions) > _MAX_UNCACHED_RECORDS:
            self._read_cache_file()
        missing = [version for version in versions if version not in texts]
        fetched = dict(zip(missing, self._fetch([key for key, _ in missing]), strict=True))
        texts |= {version: data.decode("latin-1") for version, data in fetched.items() if version[1]}
        return [
            fetched[version] if version in fetched else texts[version].encode("latin-1")
            for version in versions
        ]

    def keep_copies_of_records(self) -> None:
        current = self._listed_etags.items() & self._cache.texts.keys()
        if (
            len(current) > _MAX_UNCACHED_RECORDS
            and len(current - self._read_cache_file()) > _MAX_UNCACHED_RECORDS
        ):
            entries = [[*version, self._cache.texts[version]] for version in sorted(current)]
            self.write(RECORDS_COPY_FILE, gzip.compress(json.dumps(entries).encode(), 3, mtime=0))
            self._cache.stored = set(current)

    def _read_cache_file(self) -> set[tuple[str, str]]:
        """Add the cache file's entries to the cache in memory, once, and return their (key, ETag)."""
        if self._cache.stored is None:
            texts = {}
            # A missing or damaged cache file counts as empty, and is written again later.
            with suppress(OSError, BikezonesError, EOFError, zlib.error, ValueError):
                entries = json.loads(gzip.decompress(self._fetch([RECORDS_COPY_FILE])[0]))
                texts = {(key, etag): text for key, etag, text in entries}
            self._cache.texts |= texts
            self._cache.stored = set(texts)
        return self._cache.stored

    def _fetch(self, keys: Sequence[str]) -> list[bytes]:
        # Read each object with a single request. That is faster than ranged reads, and cannot mix two
        # versions of an object that is being replaced.
        fetch = partial(self._s3.cat_file, max_concurrency=1)
        with s3.explained(self.root), ThreadPoolExecutor(_PARALLEL_READS) as pool:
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
        """Do nothing: S3 has no empty folders."""

    def walk(self, folder: str) -> list[str]:
        with s3.explained(self.root):
            items = s3.list_objects(self._s3, self._bucket, self._key_prefix(folder))
            return [item["Key"].removeprefix(self._prefix) for item in items]

    def lock(self) -> AbstractContextManager[object]:
        return nullcontext()  # S3 has no locks. `catalog.refresh` checks for concurrent writes instead.

    def connect(self) -> sql.Connection:
        connection = sql.connect()
        connection.register_filesystem(self._s3)
        return connection

    def _key_prefix(self, folder: str) -> str:
        return self._prefix + (f"{folder}/" if folder else "")
