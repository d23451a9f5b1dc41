"""Read the sheets of an xlsx workbook. Typed cells become the text that a CSV export would hold."""

import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from bikezones.tasks.base.errors import UnreadableFileError
from bikezones.tasks.dumps.formats.table import Row, Table, cell_text

_BROKEN_WORKBOOK = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ParseError,
    SyntaxError,
    KeyError,
    ValueError,
    TypeError,
)
_STRICT = b"http://purl.oclc.org/ooxml/"
_XML_HEAD = 1 << 20
_HALF_A_SECOND = timedelta(milliseconds=500)


def read_workbook(stream: IO[bytes], name: str) -> Iterator[Table]:
    with ExitStack() as opened:
        yield from _sheets(stream, name, opened)


def _sheets(stream: IO[bytes], name: str, opened: ExitStack) -> Iterator[Table]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # Its warnings are about styles, which are not read.
    try:
        sheets = openpyxl.load_workbook(
            _as_transitional_xml(stream, opened), read_only=True, data_only=True
        ).worksheets
    except _BROKEN_WORKBOOK:
        raise UnreadableFileError(name, "the workbook is corrupt. Fetch or save it again.") from None
    if not sheets:
        raise UnreadableFileError(
            name, "the workbook has no sheet that can be read. Save it as plain .xlsx or CSV."
        )
    for sheet in sheets:
        sheet_name = name if len(sheets) == 1 else f"{name}/{sheet.title}"
        yield Table(sheet_name, "xlsx", _sheet_rows(sheet, name), is_rectangular=True)


def _as_transitional_xml(stream: IO[bytes], opened: ExitStack) -> IO[bytes]:
    """Return the workbook in the usual (Transitional) variant of Open XML, converting a Strict one.

    Strict Open XML has other namespace names, and openpyxl finds no sheets under them.
    """
    with zipfile.ZipFile(stream) as book:
        with book.open("xl/workbook.xml") as contents:
            if _STRICT not in contents.read(_XML_HEAD):
                return stream
        copy = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with zipfile.ZipFile(copy, "w") as renamed:
            for member in book.namelist():
                with book.open(member) as old, renamed.open(member, "w", force_zip64=True) as new:
                    head = old.read(_XML_HEAD)
                    new.write(
                        re.sub(_STRICT + rb"(\w+)/", rb"http://schemas.openxmlformats.org/\1/2006/", head)
                    )
                    shutil.copyfileobj(old, new)
    return copy


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs wrongly declare that the sheet has one cell.
    width = 0
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            width = max(width, len(values))
            yield (
                number,
                [*(cell_text(_to_the_second(value)) for value in values), *[""] * (width - len(values))],
            )
    except _BROKEN_WORKBOOK:
        raise UnreadableFileError(name, "the workbook is corrupt. Fetch or save it again.") from None


def _to_the_second(value: object) -> object:
    """Round a timestamp to the second: the serial date 43130.833333333328 means 20:00:00, not 19:59:59.999."""
    return (value + _HALF_A_SECOND).replace(microsecond=0) if isinstance(value, datetime) else value
