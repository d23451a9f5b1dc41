"""Run the demo: the whole job on a synthetic city."""

from datetime import datetime, timedelta

from bikezones.cli import outcomes
from bikezones.cli.terminal import say, showing_progress
from bikezones.flows.hosting.server import prefect_server
from bikezones.tasks.demo.setup import FOLDER, STATUS_TIME, prepare_demo
from bikezones.tasks.demo.synthetic import write_status
from bikezones.tasks.results.reporting import write_report
from bikezones.tasks.settings import Settings


def run_demo(stations: int, trips: int, days: int, settings: Settings) -> None:
    source, settings = prepare_demo(stations, trips, days, settings)
    say(f"A synthetic city: {stations:,} stations, {trips:,} trips a day, {days} day(s), in {source}.")
    say(f"Its synthetic status history, in {settings.status_history}, stands for what really happened.")
    with showing_progress(), prefect_server():
        from bikezones.flows.backfill import backfill
        from bikezones.flows.plan import plan
        from bikezones.flows.replay import replay

        fleets = sorted({max(round(share * (settings.trucks or 1)), 1) for share in (2 / 3, 1)})
        day = backfill(source, force=True, settings=settings).published[-1]
        replayed = replay(trucks=fleets, settings=settings) if days > 1 else None
        planned = plan(day.day + timedelta(1), settings)
    outcomes.print_day(day, settings)
    if replayed:
        say()
        outcomes.print_replay(replayed, settings)
    morning = datetime.combine(planned.day, settings.shifts[0].start) + STATUS_TIME
    status = write_status(FOLDER, stations, morning, settings.seed)
    say(f"\n{planned.day} is planned, with zones for {settings.fleet_size} truck(s).")
    say(
        f"Try: bikezones dispatch --status {status} --at {morning:%Y-%m-%dT%H:%M}{outcomes.warehouse_flag(settings)}"
    )
    (report,) = write_report(day.day, FOLDER / "report.html", settings)
    say(f"Open the map: {report.absolute()}")
