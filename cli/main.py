"""The `bikezones` command."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from cyclopts import App, Parameter

from bikezones.cli import (
    availability,
    build,
    compare,
    inspect,
    live,
    plan,
    query,
    record,
    report,
    status,
    trucks,
)
from bikezones.cli.options import fill_from_settings

_SECONDS_TO_STOP = 4


def _version() -> str:
    from importlib.metadata import version

    from bikezones.tasks.warehouse.warehouse import FORMAT_VERSION

    return f"{version('bikezones')} (warehouse format {FORMAT_VERSION})"


app = App(
    name="bikezones",
    help="Turn a bike-share system's trip data into station clusters, truck zones and each truck's next stops.",
    version=_version,
    help_format="plaintext",
    default_parameter=Parameter(negative=(), show_default=False),
    result_action="return_none",
    config=fill_from_settings,
    suppress_keyboard_interrupt=False,
)
COMMANDS: list[Callable[..., None]] = [
    build.demo,
    build.run,
    build.backfill,
    build.serve,
    plan.plan,
    trucks.dispatch,
    live.live,
    trucks.replay,
    record.record,
    availability.availability,
    inspect.inspect,
    status.status,
    query.query,
    report.report,
    report.export,
    compare.compare,
]
for position, command in enumerate(COMMANDS):
    app.command(command, sort_key=position)


def main() -> NoReturn:
    # run_command explains failures in plain text, so hide Prefect's tracebacks. They still appear in Prefect's UI.
    if not os.environ.get("BIKEZONES_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    # Imports create millions of objects, and by default the garbage collector runs after every 700 of them.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _interrupt)
    _exit(run_command(sys.argv[1:]))


def run_command(arguments: list[str]) -> int:
    """Run one command and return its exit code. An error is printed as a message, without a traceback."""
    try:
        app(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _report_interruption()
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Exception as error:
        if os.environ.get("BIKEZONES_DEBUG"):
            raise
        from bikezones.cli.terminal import printable
        from bikezones.tasks.base.errors import explain

        with suppress(OSError):
            sys.stdout.flush()
        print(f"Error: {printable(explain(error))}", file=sys.stderr)
        return 1
    return 0


def _interrupt(*_: object) -> NoReturn:
    """Handle SIGINT and SIGTERM: give Prefect a few seconds to record the interruption, then exit.

    It is safe to exit at any moment, because a day is published by one atomic write.
    """
    deadline = threading.Timer(_SECONDS_TO_STOP, lambda: _exit(_report_interruption()))
    deadline.start()
    raise KeyboardInterrupt


def _report_interruption() -> int:
    print(
        "Interrupted. The days that were published are complete. Run the same command to continue.",
        file=sys.stderr,
    )
    return 128 + signal.SIGINT


def _exit(code: int) -> NoReturn:
    """Exit at once, without Python's usual clean-up.

    Everything is closed by now. A normal exit would wait for worker threads and spend time freeing a gigabyte of objects.
    """
    sys.stderr.flush()
    os._exit(code)
