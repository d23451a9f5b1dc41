"""Turn a status of any layout into the rows that the recorder stores."""

import io
from datetime import datetime
from typing import NamedTuple

import polars as pl

from bikezones.tasks.availability.record_keys import Keys
from bikezones.tasks.feeds.status_columns import VOCABULARY
from bikezones.tasks.feeds.status_feed import Status

TIME = "snapshot_time"
_FIRST_ID, *_OTHER_IDS = VOCABULARY["titles"]["id"].split()


class Reading(NamedTuple):
    """All stations at one moment."""

    time: datetime  # In UTC.
    stations: pl.DataFrame

    def as_parquet(self) -> bytes:
        file = io.BytesIO()
        self.stations.select(pl.lit(self.time).alias(TIME), pl.all()).write_parquet(file, compression="zstd")
        return file.getvalue()


def station_rows(status: Status, keys: Keys) -> pl.DataFrame:
    """Return one row for each station, which the status reader takes to mean the same as the feed's entry."""
    stocks = status.stations
    texts = {title: [stock.ids[at] for stock in stocks] for at, title in enumerate(_id_titles(status))}
    if texts:
        texts[_FIRST_ID] = [stock.id for stock in stocks]
    texts["name"] = [stock.described.name for stock in stocks]
    columns = [
        *(pl.Series(title, list(map(keys.out_of_data, cells)), pl.String) for title, cells in texts.items()),
        pl.Series("lat", [stock.described.lat for stock in stocks], pl.Float64),
        pl.Series("lon", [stock.described.lon for stock in stocks], pl.Float64),
        pl.Series("capacity", [stock.described.capacity for stock in stocks], pl.Int32),
        pl.Series("num_bikes_available", [stock.bikes for stock in stocks], pl.Int32),
        pl.Series("num_docks_available", [stock.free_docks for stock in stocks], pl.Int32),
        pl.Series("num_docks_disabled", [stock.blocked_docks for stock in stocks], pl.Int32),
        pl.Series("is_installed", [stock.is_in_service for stock in stocks], pl.Boolean),
        pl.Series("is_renting", [stock.is_in_service for stock in stocks], pl.Boolean),
        pl.Series("is_returning", [stock.is_returning for stock in stocks], pl.Boolean),
    ]
    return in_standard_form(pl.DataFrame(columns))


def in_standard_form(stations: pl.DataFrame) -> pl.DataFrame:
    """Return the rows in order and without empty columns, so that equal answers give equal tables."""
    filled = [column.name for column in stations if column.null_count() < len(column)]
    return stations.select(filled).sort(sorted(filled))


def are_equal(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return set(one.columns) == set(other.columns) and one.equals(other.select(one.columns))


def _id_titles(status: Status) -> list[str]:
    """Return a known title for each id column: station_id for the first, and then the feed's own if possible."""
    own = [status.header[at].rpartition(".")[2] for at in status.columns.get("id", ())]
    titles = [_FIRST_ID] if own else []
    for title in own[1 : 1 + len(_OTHER_IDS)]:
        unused = [other for other in _OTHER_IDS if other not in titles]
        titles.append(title if title in unused else min(unused, key=lambda other: other in own))
    return titles
