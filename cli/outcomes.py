"""Print the summary at the end of run, backfill, plan and replay."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from bikezones import sql
from bikezones.cli.terminal import print_table, say, warn
from bikezones.tasks.base.dates import date_ranges
from bikezones.tasks.intake.delivery import Delivery
from bikezones.tasks.intake.outcome import BackfillOutcome
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import PlanRecord, ReplayRecord, RunRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


def print_other_files(delivery: Delivery) -> None:
    """List the files that were skipped, are station lists or are empty, and warn of doubts about the others."""
    for part in delivery.parts:
        if part.kind == "skipped":
            say(f"Skipped {part.name}: {'; '.join(part.notes)}.")
        elif part.kind == "stations":
            say(f"{part.name} is a station list ({'; '.join([f'{part.entries:,} entries', *part.notes])}).")
        elif not part.days:
            say(f"{part.name} has no rows.")
        elif doubts := [note for note in part.notes if not re.search("skipped$|^durations", note)]:
            warn(f"{part.name}: {'; '.join(doubts)}.")


def print_day(run: RunRecord, settings: Settings) -> None:
    _print_warnings([run])
    with views.open_days(Warehouse(settings), [run]) as db:
        _print_result(sql.run(db, "day/period_table", day=run.day))
    say(f"\n{run.day}: {_row_summary([run])}")
    say(
        "q and apdiob_pct are measured on the trips that the clusters were fitted to. "
        "Use plan and replay to measure on unseen days."
    )
    _suggest_query(settings)


def print_backfill(outcome: BackfillOutcome, settings: Settings) -> None:
    _print_warnings(outcome.published)
    rows = [(run.day, "done", run.trips, sum(run.rejected.values())) for run in outcome.published]
    days = sorted([*rows, *((day, "failed", None, None) for day in outcome.failed)], key=lambda row: row[0])
    if days:
        print_table(["day", "status", "trips", "rows left out"], days)
        say(
            f"\n{len(outcome.published)} day(s) published, {len(outcome.failed)} failed, {outcome.up_to_date} up to date."
        )
    else:
        say(f"Nothing to do: {outcome.up_to_date} day(s) up to date.")
    print_gaps(outcome.gaps)
    if outcome.published:
        say(_row_summary(outcome.published))
        _suggest_query(settings)


def print_plan(plan: PlanRecord, settings: Settings) -> None:
    for note in plan.notes:
        warn(note)
    with views.open_plan(Warehouse(settings), plan) as db:
        _print_result(sql.run(db, "plan/period_table"))
        if "trucks" in plan.settings:
            say()
            _print_result(sql.run(db, "trucks/zone_table"))
    say(f"\n{plan.day} is planned from {', '.join(date_ranges(plan.planned_from))}.")
    say(f"Try: bikezones report --plan --date {plan.day}{warehouse_flag(settings)}")


def print_replay(replay: ReplayRecord, settings: Settings) -> None:
    for note in replay.notes:
        warn(note)
    with views.open_folder(Warehouse(settings), replay.replay_id, ["replay_kpis"]) as db:
        rows = sql.records(sql.run(db, "trucks/replay_table"))
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_table(columns, ([row[name] for name in columns] for row in rows))
    say(
        f"\nReplayed {date_ranges(replay.days)[0]}, with each day's forecast made from earlier days. "
        "A failure is a rider who finds no bike or no dock.\n"
        "Use the counts to compare policies: they are not counts of real riders."
    )
    _print_real_shares(replay, settings)


def _print_real_shares(replay: ReplayRecord, settings: Settings) -> None:
    from bikezones.tasks.results.real_shares import (
        real_shares,  # It imports numba, which `status` does without.
    )

    cases = {(day, *case): replay.replay_id for day in replay.days for case in replay.cases}
    if not (real := real_shares(Warehouse(settings), cases)):
        return
    rows = [
        *real.cases,
        {"zoning": "(real)", "trucks": None, "empty_pct": real.empty_pct, "full_pct": real.full_pct},
    ]
    say()
    print_table(
        list(rows[0]),
        ([round(cell, 1) if isinstance(cell, float) else cell for cell in row.values()] for row in rows),
    )
    say(f"\n{real.scope}\n{real.caveat}")


def _print_result(result: sql.Connection) -> None:
    print_table([column[0] for column in result.description], result.fetchall())


def print_gaps(days_without_data: list[date]) -> None:
    if days_without_data:
        say(f"Gaps (missing from the source too): {', '.join(date_ranges(days_without_data))}.")


def _row_summary(runs: Sequence[RunRecord]) -> str:
    rejected = sum((Counter(run.rejected) for run in runs), Counter[str]())
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rejected.most_common())
    trips, rows = sum(run.trips for run in runs), sum(run.rows for run in runs)
    return f"{trips:,} trips from {rows:,} rows" + (f"; left out: {reasons}." if reasons else ".")


def _print_warnings(runs: Sequence[RunRecord]) -> None:
    days_of = defaultdict(list)
    for run in runs:
        failed = [f"{check.expectation}: {check.observed}" for check in run.checks if not check.passed]
        for warning in (*run.notes, *failed):
            days_of[warning].append(run.day)
    for warning, days in days_of.items():
        warn(f"{', '.join(date_ranges(sorted(days)))}: {warning}")


def _suggest_query(settings: Settings) -> None:
    query = "SELECT period_start, clusters, q, ad_km FROM period_kpis ORDER BY trips DESC LIMIT 5"
    say(f'Try: bikezones query "{query}"{warehouse_flag(settings)}')


def warehouse_flag(settings: Settings) -> str:
    """Return the --warehouse flag for a suggested command, or "" if the warehouse is the default one."""
    return "" if settings.warehouse == "warehouse" else f" --warehouse {shlex.quote(settings.warehouse)}"
