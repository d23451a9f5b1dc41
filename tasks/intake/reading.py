"""Read source files into scratch folders, in order. Small ones are read side by side."""

import csv
from collections.abc import Container, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import groupby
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

_SMALL_BYTES = 1 << 20
_SMALL_FILES_A_GROUP = 8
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

    def read(file: SourceFile, into: Path) -> Reading:
        return _read(source, file, into, settings, file.location in station_lists)

    for group in _groups(files):
        with ExitStack() as stack:
            folders = [stack.enter_context(scratch_folder()) for _ in group]
            each = map if len(group) == 1 else stack.enter_context(ThreadPoolExecutor(2)).map
            yield from each(read, group, folders)


def _groups(files: Sequence[SourceFile]) -> Iterator[list[SourceFile]]:
    """A large file is alone, as it needs the memory and keeps the cores busy by itself."""
    for is_small, alike in groupby(files, lambda file: file.size < _SMALL_BYTES):
        run, size = list(alike), _SMALL_FILES_A_GROUP if is_small else 1
        yield from (run[first : first + size] for first in range(0, len(run), size))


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
