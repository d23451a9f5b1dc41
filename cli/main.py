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

from bikezones.cli import build, compare, inspect, plan, query, report, status, trucks
from bikezones.cli.options import fill_from_settings

_SECONDS_TO_STOP = 4


def _version() -> str:
    from importlib.metadata import version

    return version("bikezones")


app = App(
    name="bikezones",
    help="From a bike-share system's dumps to clusters, zones and each truck's next stops.",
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
    trucks.replay,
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
    # Prefect would print a traceback for each failure that is explained below. Its UI still gets them.
    if not os.environ.get("BIKEZONES_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    gc.set_threshold(100_000)  # Imports make millions of objects, and by default each 700 start a collection.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _interrupt)
    _exit(run_command(sys.argv[1:]))


def run_command(arguments: list[str]) -> int:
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
    """Let Prefect record the stop, but not for long: the warehouse is whole at any moment."""
    deadline = threading.Timer(_SECONDS_TO_STOP, lambda: _exit(_report_interruption()))
    deadline.start()
    raise KeyboardInterrupt


def _report_interruption() -> int:
    print("Interrupted. Published days are whole; run the same command to go on.", file=sys.stderr)
    return 128 + signal.SIGINT


def _exit(code: int) -> NoReturn:
    """Everything is closed by now. Python's own exit would wait for worker threads and free a gigabyte."""
    sys.stderr.flush()
    os._exit(code)
