"""Read source files into scratch folders, in order."""

import csv
from collections.abc import Container, Generator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import duckdb

from bikezones.tasks.base.errors import BikezonesError, explain
from bikezones.tasks.base.scratch import scratch_folder
from bikezones.tasks.intake.listing import Source, SourceFile
from bikezones.tasks.intake.staging import read_file
from bikezones.tasks.settings.groups import ReadingSettings
from bikezones.tasks.stations.identity import Mention
from bikezones.tasks.warehouse.contents import Contents

# What strange content can raise in a parser. One such file must not stop the others.
_UNFORESEEN = (
    ValueError,
    LookupError,
    ArithmeticError,
    csv.Error,
    duckdb.DataError,
    duckdb.InvalidInputException,
)


class Reading(NamedTuple):
    folder: Path
    contents: Contents
    mentions: Sequence[Mention] = ()
    is_lasting: bool = False  # The content decided it, so reading again would give the same.


def read_each(
    source: Source, files: Sequence[SourceFile], settings: ReadingSettings, station_lists: Container[str]
) -> Generator[Reading, None, None]:
    """Each folder lasts until the next reading is asked for."""
    for file in files:
        with scratch_folder() as folder:
            yield _read(source, file, folder, settings, file.location in station_lists)


def _read(source: Source, file: SourceFile, into: Path, settings: ReadingSettings, is_list: bool) -> Reading:
    with ExitStack() as opened:
        try:
            stream = opened.enter_context(source.open(file))
        except (OSError, BikezonesError) as error:
            return Reading(into, Contents(refusal=explain(error)))
        try:
            return Reading(into, *read_file(stream, file.name, settings, into, is_list), is_lasting=True)
        except _UNFORESEEN as error:  # Only the kind is named: the message may quote a rider's row.
            problem = (
                f"reading it failed unexpectedly ({type(error).__name__}). Export it again as plain CSV."
            )
            return Reading(into, Contents(refusal=f"{file.name}: {problem}"))
