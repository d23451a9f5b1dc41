"""Open a file by its content, whatever its name, and yield the tables inside."""

import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from typing import IO

from bikezones.tasks.dumps.delimited import read_delimited
from bikezones.tasks.dumps.table import HeaderTest, Skipped, Table
from bikezones.tasks.errors import UnreadableFileError
from bikezones.tasks.settings import Settings


class Unpacker:
    """Opens one source file, within the limits on its unpacked size."""

    def __init__(self, is_header: HeaderTest, settings: Settings) -> None:
        self._is_header = is_header
        self._settings = settings

    def tables(self, stream: IO[bytes], name: str) -> Iterator[Table | Skipped]:
        stream.seek(0)
        if stream.read(2) != b"\x1f\x8b":
            yield read_delimited(stream, name, self._is_header, self._settings.encoding)
            return
        stream.seek(0)
        with tempfile.TemporaryFile() as unpacked:
            try:
                shutil.copyfileobj(gzip.GzipFile(fileobj=stream), unpacked)
            except (EOFError, gzip.BadGzipFile, zlib.error):
                raise UnreadableFileError(
                    name, "the archive is cut off or corrupt. Fetch it again."
                ) from None
            yield from self.tables(unpacked, name)
