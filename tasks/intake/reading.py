"""Open and parse one source file, so that a bad file never stops the others."""

import csv
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import duckdb

from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.staging import read_file
from bikezones.tasks.settings.groups import ReadingSettings
from bikezones.tasks.stations.identity import Mention
from bikezones.tasks.warehouse.contents import Contents

# Raise this when the same bytes would give other rows, so that files are read again.
READER_VERSION = 4
# The errors that unusual content can raise in a parser.
_UNFORESEEN = (
    ValueError,
    LookupError,
    ArithmeticError,
    csv.Error,
    duckdb.DataError,
    duckdb.InvalidInputException,
)


class Reading(NamedTuple):
    contents: Contents
    mentions: Sequence[Mention] = ()
    is_lasting: bool = False  # False after an error that may pass, so that the file is read again next time.


def read_into(
    into: Path, source: Source, file: SourceFile, settings: ReadingSettings, is_list: bool
) -> Reading:
    """Stage a file in a scratch folder. A file that cannot be opened or parsed is returned as refused."""
    with ExitStack() as opened:
        try:
            stream = opened.enter_context(source.open(file))
        except (OSError, BikezonesError) as error:
            return Reading(Contents(refusal=explain(error)))
        try:
            return Reading(*read_file(stream, file.name, settings, into, is_list), is_lasting=True)
        except _UNFORESEEN as error:  # Only the kind is named: the message may quote a rider's row.
            problem = (
                f"reading it failed unexpectedly ({type(error).__name__}). Export it again as plain CSV."
            )
            return Reading(Contents(refusal=f"{file.name}: {problem}"))
