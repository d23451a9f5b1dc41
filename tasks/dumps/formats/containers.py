"""Detect a file's format from its content, unpack it if it is an archive, and yield the tables inside."""

import bz2
import errno
import gzip
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.delimited import read_delimited
from bikezones.tasks.dumps.formats.encoding import marked_encoding
from bikezones.tasks.dumps.formats.json_records import looks_like_json, read_json
from bikezones.tasks.dumps.formats.table import MAX_LINE_BYTES, HeaderTest, Skipped, Table
from bikezones.tasks.dumps.formats.workbook import read_workbook
from bikezones.tasks.settings.groups import ReadingSettings

MAX_NESTING = 5
MAX_MEMBERS = 10_000

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain .xlsx or CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
}
_DOCUMENTS = {
    ".md",
    ".rst",
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".rtf",
    ".htm",
    ".html",
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
}
_NOT_DATA = {".toml", ".yaml", ".yml", ".ini", ".py", ".sh", ".db", ".duckdb", ".md5", ".sha256", ".crc"}
_UNFINISHED = {".part", ".partial", ".tmp", ".crdownload", ".filepart"}
_CORRUPT = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)
_TRUNCATED = "the archive is truncated or corrupt. Fetch it again."

Tables = Iterator[Table | Skipped]
TextReader = Callable[[IO[bytes], str, HeaderTest, ReadingSettings], Table | Skipped]


class Unpacker:
    """Opens one source file, and enforces the limits on its unpacked size, nesting and number of members.

    Archive members are unpacked to anonymous temporary files, never to the paths that the archive gives.
    With `on_damaged_member`, a member that cannot be read is passed to it, and the other members are still read.
    """

    def __init__(
        self,
        is_header: HeaderTest,
        settings: ReadingSettings,
        json_reader: TextReader = read_json,
        *,
        max_members: int | None = None,
        on_damaged_member: Callable[[UnreadableFileError], None] | None = None,
    ) -> None:
        self._max_members, self._on_damaged_member = max_members or MAX_MEMBERS, on_damaged_member
        self._json_reader = json_reader
        self._is_header = is_header
        self._settings = settings
        self._bytes_left = int(settings.max_unpacked_gb * 1e9)
        self._members = 0

    def tables(self, stream: IO[bytes], name: str, depth: int = 0) -> Tables:
        if why := _reason_to_skip(name):
            yield Skipped(name, why)
            return
        if depth > MAX_NESTING:
            raise UnreadableFileError(
                name, f"archives are nested over the limit of {MAX_NESTING} deep. Unpack it first."
            )
        stream.seek(0)
        head = stream.read(1024)
        stream.seek(0)
        for magic, what in _UNSUPPORTED.items():
            if head.startswith(magic):
                raise UnreadableFileError(name, f"it is {what}.")
        if decompress := next(
            (opener for magic, opener in _COMPRESSIONS.items() if head.startswith(magic)), None
        ):
            yield from self._unpacked(partial(decompress, stream), name, depth)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(stream, name, depth)
        elif head[257:262] == b"ustar":
            yield from self._tar(stream, name, depth)
        elif head.startswith(b"PAR1"):
            from bikezones.tasks.dumps.formats.parquet import read_parquet

            yield read_parquet(stream, name, self._count_bytes)
        elif not head and name.lower().endswith((".gz", ".zip", ".xlsx", ".parquet")):
            raise UnreadableFileError(name, _TRUNCATED)
        elif head.count(0) > 8 and not marked_encoding(head):
            raise UnreadableFileError(
                name, "it is binary, in no format that is read. Export it as CSV, or fetch it again."
            )
        else:
            read = self._json_reader if looks_like_json(head) else read_delimited
            yield read(stream, name, self._is_header, self._settings)

    def _zip(self, stream: IO[bytes], name: str, depth: int) -> Tables:
        try:
            archive = zipfile.ZipFile(stream)
        except (*_CORRUPT, ValueError, NotImplementedError):
            raise UnreadableFileError(name, _TRUNCATED) from None
        members = sorted(
            (member for member in archive.infolist() if not member.is_dir()), key=lambda m: m.filename
        )
        declared = sum(member.file_size for member in members)
        self._count_members(name, len(members))
        self._count_bytes(name, declared)
        if "xl/workbook.xml" in archive.namelist():
            yield from read_workbook(stream, name)
            return
        if {"xl/workbook.bin", "content.xml", "Index/Document.iwa"} & set(archive.namelist()):
            raise UnreadableFileError(
                name, "it is a kind of spreadsheet that is not read. Save it as .xlsx or CSV."
            )
        self._bytes_left += declared  # A declared size may be false, so `_copy` counts the real bytes.
        for member in members:
            if member.flag_bits & 1:
                raise UnreadableFileError(name, "it needs a password. Unpack it first.")
            yield from self._member(partial(archive.open, member), f"{name}/{member.filename}", depth)

    def _tar(self, stream: IO[bytes], name: str, depth: int) -> Tables:
        try:
            with tarfile.open(fileobj=stream, mode="r:") as archive:
                for member in archive:
                    self._count_members(name, 1)
                    if member.isfile():
                        inside = f"{name}/{member.name.removeprefix('./')}"
                        yield from self._member(partial(archive.extractfile, member), inside, depth)
        except tarfile.TarError:
            raise UnreadableFileError(name, _TRUNCATED) from None

    def _member(self, open_packed: Callable[[], Any], name: str, depth: int) -> Tables:
        try:
            yield from self._unpacked(open_packed, name, depth)
        except UnreadableFileError as error:
            if not self._on_damaged_member or self._bytes_left < 0 or self._members > self._max_members:
                raise
            self._on_damaged_member(error)

    def _unpacked(self, open_packed: Callable[[], Any], name: str, depth: int) -> Tables:
        """Unpack one member or compressed stream, and yield its tables.

        The readable part of a truncated one is still yielded before the error is raised. This lets the caller
        find out which days the refused file has rows for.
        """
        with tempfile.TemporaryFile() as unpacked:
            is_whole = bool(_reason_to_skip(name)) or self._copy(open_packed, unpacked, name)
            for table in self.tables(unpacked, name, depth + 1):
                if isinstance(table, Table) and not is_whole:
                    table.defect = _TRUNCATED
                yield table
        if not is_whole:
            raise UnreadableFileError(name, _TRUNCATED)

    def _copy(self, open_packed: Callable[[], Any], into: IO[bytes], name: str) -> bool:
        """Copy the unpacked bytes to `into`. Return False if the data is truncated or corrupt."""
        try:
            with open_packed() as packed:
                for block in iter(partial(packed.read1, MAX_LINE_BYTES), b""):
                    self._count_bytes(name, len(block))
                    into.write(block)
                    if len(block) == MAX_LINE_BYTES and not block.strip(block[:1]):
                        raise UnreadableFileError(
                            name,
                            "it repeats one byte past the 1 MiB limit on a line, as no dump does. Check its origin.",
                        )
        except NotImplementedError:
            raise UnreadableFileError(
                name, "its compression method is not supported. Unpack it first."
            ) from None
        except (*_CORRUPT, OSError) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            return False
        return True

    def _count_bytes(self, name: str, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise UnreadableFileError(
                name,
                f"it unpacks to more than the limit of {self._settings.max_unpacked_gb:g} GB. "
                "Split it, or raise max_unpacked_gb in bikezones.toml.",
            )

    def _count_members(self, name: str, members: int) -> None:
        self._members += members
        if self._members > self._max_members:
            raise UnreadableFileError(
                name, f"it has over the limit of {self._max_members:,} members. Unpack it first."
            )


def _reason_to_skip(name: str) -> str | None:
    path = PurePosixPath(name.lower())
    if (
        "__macosx" in path.parts
        or path.name.startswith(("._", ".ds_store", "_success"))
        or path.suffix in _NOT_DATA
    ):
        return "not data"
    if path.suffix in _DOCUMENTS or path.name.startswith(
        ("readme", "read me", "license", "licence", "changelog")
    ):
        return "a document"
    return "an unfinished download" if path.suffix in _UNFINISHED else None
