"""Find the files that a SOURCE names: a file, folder or glob, local or on S3. Or one feed on the web."""

import glob
import hashlib
import io
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import urljoin

from bikezones.tasks.base import s3, web
from bikezones.tasks.base.errors import BikezonesError, NotYetError
from bikezones.tasks.base.locations import WILDCARD, absolute, is_web, lists, shown, without_credentials
from bikezones.tasks.dumps.formats.gbfs import feed_urls
from bikezones.tasks.settings.groups import SourceSettings


@dataclass(frozen=True)
class SourceFile:
    location: str
    name: str
    stamp: str  # Changes whenever the content may have.


class Source:
    def __init__(self, location: str, settings: SourceSettings, *, feed: str | None = None) -> None:
        """With `feed`, the location may be on the web, and a gbfs.json there leads to the feed of that name."""
        self._url, self._feed, self._body = absolute(location, may_be_web=feed is not None), feed, b""
        self.location = shown(self._url)
        self.passed_over: list[str] = []  # Hidden, or no regular file.
        self.other_feeds: dict[str, str] = {}
        self._is_folder = location.endswith("/")
        self._warehouse = absolute(settings.warehouse)
        self._s3: Any = None
        if s3.is_s3(self.location):
            self._s3 = s3.filesystem(settings.s3_endpoint, anonymous=settings.s3_anonymous)

    def files(self, *, may_be_empty: bool = False) -> list[SourceFile]:
        if is_web(self.location):
            return [self._fetch()]
        if self._s3:
            with s3.explained(self.location):
                stamps = self._list_s3()
        else:
            stamps = self._list_local()
        files = [SourceFile(found, self._name(found), stamp) for found, stamp in sorted(stamps.items())]
        # The warehouse may lie inside the source, and its files are not input.
        files = [file for file in files if not file.location.startswith(self._warehouse + "/")]
        self.passed_over += [file.name for file in files if self._is_hidden(file)]
        files = [file for file in files if not self._is_hidden(file)]
        if not files and not may_be_empty:
            raise NotYetError(f"{self.location}: no files are there. Check the path, and quote a glob.")
        return files

    @contextmanager
    def open(self, file: SourceFile) -> Iterator[IO[bytes]]:
        if is_web(self.location):
            yield io.BytesIO(self._body)
            return
        if not self._s3:
            with Path(file.location).open("rb") as stream:
                yield stream
            return
        # Downloading is twice as fast as reading through s3fs, and a nameless file outlives no crash.
        with tempfile.TemporaryFile() as stream:
            with s3.explained(file.location):
                s3.download(self._s3, file.location, stream)
            stream.seek(0)
            yield stream

    def _fetch(self) -> SourceFile:
        self._body = web.fetch(self._url)
        if (feeds := feed_urls(self._body)) is not None:
            self.other_feeds = {name: urljoin(self._url, url) for name, url in feeds.items()}
            if not is_web(url := self.other_feeds.get(self._feed or "", "")):
                raise BikezonesError(f"{self.location} names no {self._feed} feed. Give that feed's own URL.")
            self._body = web.fetch(without_credentials(url))
        return SourceFile(
            self.location, self.location.rpartition("/")[2], hashlib.sha256(self._body).hexdigest()
        )

    def _name(self, location: str) -> str:
        if location.startswith(self.location + "/"):
            return location.removeprefix(self.location + "/")
        fixed = self.location if location == self.location else WILDCARD.split(self.location)[0]
        return location[len(os.path.dirname(fixed)) :].lstrip("/\\")  # noqa: PTH120 - also for URLs

    def _is_hidden(self, file: SourceFile) -> bool:
        """Return whether a file is hidden, as unfinished uploads and the temporary files of editors are."""
        hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in Path(file.name).parts)
        return hidden and file.location != self.location

    def _list_local(self) -> dict[str, str]:
        exists = Path(self.location).exists()
        matches = [self.location] if exists else glob.glob(self.location, recursive=True)  # noqa: PTH207
        stamps = {}
        for match in matches:
            for path in _walk(match) if Path(match).is_dir() else [match]:
                try:
                    status = Path(path).stat()
                except FileNotFoundError:  # A dead link, or archived since it was listed.
                    self.passed_over.append(self._name(path))
                    continue
                if stat.S_ISREG(status.st_mode):
                    stamps[path] = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
                else:
                    self.passed_over.append(self._name(path))
        return stamps

    def _list_s3(self) -> dict[str, str]:
        """Try the location as an object, then as a folder, then as a glob. Each needs more permissions than the last."""
        bucket, _, key = self.location.removeprefix(s3.SCHEME).partition("/")
        if key and not self._is_folder and (found := s3.describe_object(self._s3, bucket, key)):
            items = [found]
        else:
            items = list(s3.list_objects(self._s3, bucket, key and f"{key}/"))
        if not items and WILDCARD.search(key):
            items = list(s3.list_objects(self._s3, bucket, WILDCARD.split(key)[0]))
            items = [item for item in items if lists(self.location, f"{s3.SCHEME}{bucket}/{item['Key']}")]
        files = (item for item in items if not item["Key"].endswith("/"))
        return {f"{s3.SCHEME}{bucket}/{item['Key']}": f"{item['Size']}:{item['ETag']}" for item in files}


def _walk(folder: str) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail):
        unentered = [name for name in folders if name.startswith(".") or Path(parent, name).is_symlink()]
        folders[:] = [name for name in folders if name not in unentered]
        yield from (str(Path(parent, name)) for name in (*names, *unentered))
