"""The latest count of each station, and how old it is."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from bikezones.tasks.feeds.stock import Stock
from bikezones.tasks.stations.station import Station

# A station that the feed leaves out keeps its count for this long, and then is closed.
_MISSING_SECONDS = 10 * 60


class Count(NamedTuple):
    station: Station
    stock: Stock
    counted_at: float
    listed_at: float  # The time of the last status that had this station.


class Reading(NamedTuple):
    """What the feed has said so far. Times are Unix seconds."""

    time: float  # That of the last status.
    counts: dict[str, Count]  # By station id.
    notes: list[str]

    @property
    def newest_count_at(self) -> float:
        return max((count.counted_at for count in self.counts.values()), default=self.time)


def seconds_of(moment: datetime, zone: tzinfo) -> float:
    """Return the Unix time of a moment. One without an offset is read in `zone`."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def next_reading(
    last: Reading | None, joined: Sequence[tuple[Station, Stock]], time: float, zone: tzinfo, notes: list[str]
) -> Reading:
    """Return the reading after a status that was taken at `time`."""
    earlier = last.counts if last and last.time <= time else {}
    counts = {
        station_id: count
        for station_id, count in earlier.items()
        if time - count.listed_at < _MISSING_SECONDS
    }
    for station, stock in joined:
        counted_at = min(seconds_of(stock.reported_at, zone), time) if stock.reported_at else time
        if (before := earlier.get(str(station.id))) and before.stock.reported_at == stock.reported_at:
            # A count that changes is new, even if the station's own time is stuck.
            counted_at = max(counted_at, before.counted_at) if before.stock.bikes == stock.bikes else time
        counts[str(station.id)] = Count(station, stock, counted_at, time)
    return Reading(time, counts, notes)
