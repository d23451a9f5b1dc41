"""Read a day's planned zones, or its replay, for a report or an export."""

from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta

import polars as pl

from bikezones import sql
from bikezones.report.results import Trucks
from bikezones.sql import schema
from bikezones.tasks.results.real_shares import real_shares
from bikezones.tasks.settings.groups import ReportSettings
from bikezones.tasks.settings.trucks import BASELINES, ON_SHEETS
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.records import ReplayRecord
from bikezones.tasks.warehouse.warehouse import Warehouse

_ZONINGS_BY_PREFERENCE = ("shift", "flexible", *BASELINES, "hourly", "free")


def case_to_show(
    warehouse: Warehouse, first: date, last: date, settings: ReportSettings
) -> tuple[str, int] | None:
    """Choose which replayed case, a (zoning, fleet size), to show for these days. None if there is no replay.

    The zoning is the most preferred one that was replayed. The fleet size is the `trucks` setting if that size was
    replayed. Otherwise it is the median of the sizes that were replayed on the most days.
    """
    cases = Counter(
        (zoning, size)
        for day, zoning, size in warehouse.live_replay_ids()
        if first <= day <= last and zoning in _ZONINGS_BY_PREFERENCE
    )
    if not cases:
        return None
    zoning = min((zoning for zoning, _ in cases), key=_ZONINGS_BY_PREFERENCE.index)
    days = {size: count for (other, size), count in cases.items() if other == zoning}
    sizes = sorted(size for size in days if days[size] == max(days.values()))
    return zoning, settings.trucks if settings.trucks in days else sizes[len(sizes) // 2]


def baseline_for(shown: str, was_played: Callable[[str], bool]) -> str | None:
    """Return the strongest baseline zoning that was played, apart from the zoning shown."""
    return next((zoning for zoning in BASELINES if zoning != shown and was_played(zoning)), None)


def replayed_trucks(warehouse: Warehouse, day: date, settings: ReportSettings) -> Trucks | None:
    if not (case := case_to_show(warehouse, day, day, settings)):
        return None
    live = warehouse.live_replay_ids()
    # A night shift's last stops are stored under the next day, so also read that day if the same replay covers it.
    replays = {
        key: replay
        for key, replay in live.items()
        if key[0] == day or (key == (day + timedelta(1), *case) and replay == live[day, *case])
    }
    # Cases compare only if their replays began on the same day, since each day starts with the stock of the last.
    names = sorted({f"{replay}.json" for replay in replays.values()})
    records = {record.replay_id: record for record in warehouse.read_records(ReplayRecord, "replays", names)}
    own = records[live[day, *case]]
    replays = {key: replay for key, replay in replays.items() if records[replay].days[0] == own.days[0]}
    replays |= {(day, *other): own.replay_id for other in own.cases}
    real = real_shares(warehouse, {(day, *shown): own.replay_id for shown in (case, ("none", 0))})
    with warehouse.store.connect() as db:
        views.add_replays(db, warehouse, replays)

        def frame(name: str) -> pl.DataFrame:
            rows = sql.select(db, f"report/replay_{name}", day=day, zoning=case[0], trucks=case[1])
            return pl.DataFrame(rows.pl())

        zones, workloads = frame("zones").filter(day=day), frame("workloads")
        stops = frame("stops").filter(
            pl.col("arrives_at").is_between(
                workloads["shift_start"].min(), workloads["shift_end"].max(), "left"
            )
        )
        return Trucks(
            zones,
            frame("stations"),
            workloads,
            case,
            stops,
            frame("hours"),
            frame("cases"),
            real,
            baseline=baseline_for(case[0], lambda zoning: (day, zoning, case[1]) in replays),
            on_sheets=case[0] + ON_SHEETS,
        )


def planned_trucks(warehouse: Warehouse, day: date) -> Trucks | None:
    if not (plan := warehouse.live_plan_ids().get(day)):
        return None
    with views.open_folder(warehouse, plan, ["plan_stations", *schema.ZONE_TABLES]) as db:
        zones, stations, workloads = (
            sql.select(db, f"report/plan_{name}").pl() for name in ("zones", "zone_stations", "workloads")
        )
    return Trucks(zones, stations, workloads) if len(zones) else None
