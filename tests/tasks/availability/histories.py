"""Made-up histories of statuses, and ways to look at what became of them."""

import json
from datetime import UTC, datetime, timedelta

from tests.helpers import select, write

DAY = "2024-05-13"  # A Monday.
HEADER = "time,station_id,num_bikes_available,num_docks_available"


def at(clock, day=DAY):
    """A time of day, which may be past 24:00."""
    hours, minutes = map(int, clock.split(":"))
    return datetime.fromisoformat(day) + timedelta(hours=hours, minutes=minutes)


def epoch(clock, day=DAY):
    return int(at(clock, day).replace(tzinfo=UTC).timestamp())


def snapshot_rows(stocks, first="00:00", last="24:00", day=DAY, every=10):
    """Rows for stations of 10 docks. `stocks` gives each station's bikes from each time on, and 5 before."""
    time = at(first, day)
    while time <= at(last, day):
        for station, changes in stocks.items():
            bikes = [5, *(bikes for clock, bikes in changes.items() if at(clock, day) <= time)][-1]
            yield time, station, bikes, 10 - bikes
        time += timedelta(minutes=every)


def write_table(rows, path="history/table.csv", header=HEADER):
    return write(path, header, *(",".join(map(str, row)) for row in rows))


def gbfs(updated, **bikes):
    flags = {"is_installed": 1, "is_renting": 1, "is_returning": 1, "last_reported": 1715000000}
    stations = [
        {"station_id": station, "num_bikes_available": n, "num_docks_available": 10 - n} | flags
        for station, n in bikes.items()
    ]
    return json.dumps({"last_updated": updated, "ttl": 60, "data": {"stations": stations}})


def minutes(warehouse="warehouse", by="station_id"):
    """Open, empty and full minutes."""
    sums = "sum(open_minutes), sum(empty_minutes), sum(full_minutes)"
    return {
        key: tuple(rest)
        for key, *rest in select(f"SELECT {by}::VARCHAR, {sums} FROM station_hours GROUP BY 1", warehouse)
    }


def outages():
    times = "strftime(started_at, '%d %H:%M'), strftime(ended_at, '%d %H:%M')"
    return select(f"SELECT station_id, kind, {times} FROM outages ORDER BY ALL")
