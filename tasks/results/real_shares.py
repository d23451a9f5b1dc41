"""Put the real empty and full shares beside those of a replay."""

from collections.abc import Mapping
from datetime import date

from bikezones import sql
from bikezones.report.results import RealShares
from bikezones.tasks.warehouse import views
from bikezones.tasks.warehouse.warehouse import Warehouse
from bikezones.trucks.simulation import CLOSES, OPENS


def real_shares(warehouse: Warehouse, replays: Mapping[tuple[date, str, int], str]) -> RealShares | None:
    """Return the shares on the replayed days that have a history, or None if there is no such day.

    `replays` maps (day, zoning, trucks) to the id of its replay.
    """
    replayed = {day for day, _, _ in replays}
    records = [record for day, record in warehouse.live_service_days().items() if day in replayed]
    if not records:
        return None
    hours = {"first_hour": OPENS // 3600, "end_hour": CLOSES // 3600}
    with views.open_service(warehouse, records) as db:
        (real,) = sql.records(sql.run(db, "report/real_shares", **hours))
        if not real["days"]:
            return None
        views.add_replays(db, warehouse, replays)
        cases = sql.records(sql.run(db, "report/replay_shares", days=real["days"]))
    return RealShares(
        **real,
        first_hour=hours["first_hour"],
        end_hour=hours["end_hour"],
        replayed_days=len(replayed),
        cases=cases,
    )
