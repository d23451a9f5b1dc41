"""Print to the terminal. Results go to stdout, and progress and warnings go to stderr."""

import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

from rich.cells import cell_len

from bikezones.tasks.base.progress import log

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """Replace control characters, so that text from a file cannot send escape sequences to the terminal."""
    return _CONTROL.sub("\ufffd", str(text))


def say(text: object = "") -> None:
    print(printable(text))


def warn(text: object) -> None:
    print(f"Warning: {printable(text)}", file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, with numbers aligned right. Rows are never wrapped, so that grep works on the output."""
    rows = list(rows)
    columns = []
    for index, title in enumerate(header):
        cells = [" ".join(printable("" if row[index] is None else row[index]).split()) for row in rows]
        width = max(map(cell_len, [title, *cells]))
        is_number = any(isinstance(row[index], int | float) for row in rows)
        padded = [
            (text, " " * (width - cell_len(text)))
            for text in (printable(title), "─" * min(width, 40), *cells)
        ]
        columns.append([padding + text if is_number else text + padding for text, padding in padded])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress inside the `with` block: a progress bar on a terminal, or otherwise one line for each day."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Looking for dumps", total=None)

    class Display(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            done, total = getattr(record, "progress", (0, 0))
            message = printable(record.getMessage())
            if not console.is_terminal or not hasattr(record, "progress"):
                if getattr(record, "is_logged", True):
                    print(f"[{done + 1}/{total}] {message}" if total > 1 else message, file=sys.stderr)
            elif total > 1:
                bar.update(task, description=message, completed=done, total=total)
            else:
                bar.update(task, description=message)

    display = Display()
    log.addHandler(display)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with bar if console.is_terminal else nullcontext():
            yield
    finally:
        log.removeHandler(display)


@contextmanager
def logging_lines() -> Iterator[None]:
    """Print each message of a long-running command with its time. The steps of reading a station list are left out."""

    class Lines(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            return printable(super().format(record))

    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(Lines("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    handler.addFilter(lambda record: not hasattr(record, "progress"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
