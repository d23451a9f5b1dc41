"""The command that records a station status."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter, validators

from bikezones.cli.options import Reading, Storage, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.availability.recorder import Recorder
    from bikezones.tasks.settings import Settings

_LONGEST_KNOWN_GAP_SECONDS = 40 * 60


@with_settings(Storage, Reading)
def record(
    *,
    status: Annotated[
        str, Parameter(help="The URL of a feed: gbfs.json, GBFS station_status, or another station status.")
    ],
    to: Annotated[str, Parameter(help="The folder or s3:// URL for this feed's history.")],
    every: Annotated[
        float,
        Parameter(
            help="The seconds between polls, or the feed's ttl if that is longer. Default: 60.",
            validator=validators.Number(gt=0, lte=86_400),
        ),
    ] = 60,
    settings: "Settings",
) -> None:
    """Poll a station status until stopped, and keep its history for the command availability."""
    from bikezones.cli.terminal import logging_lines, say, warn
    from bikezones.tasks.availability.recorder import Recorder
    from bikezones.tasks.base.errors import BikezonesError

    if every >= _LONGEST_KNOWN_GAP_SECONDS:
        warn("the time between readings that are over 40 minutes apart is unknown. Lower --every.")
    recorder = Recorder(status, to, every, settings)
    with logging_lines(), _stopping_on_signals(recorder):
        recorder.run()
    tally = recorder.tally
    say(
        f"Stopped. Answers: {tally.answers}. Readings stored: {tally.stored}. Failed polls: {tally.failed_polls}."
    )
    if tally.lost:
        raise BikezonesError(f"{tally.lost} reading(s) could not be stored in {to}. See the warnings above.")


@contextmanager
def _stopping_on_signals(recorder: "Recorder") -> Iterator[None]:
    """Let Ctrl-C and SIGTERM stop the recorder, without the usual deadline: it may have readings left to store."""

    def stop(*_: object) -> None:
        recorder.is_stopping = True
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
