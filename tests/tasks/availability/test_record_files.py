"""The files of a recording: what they mean, and that merging never loses a row."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from bikezones.tasks.availability.record_files import RECORDED_FILE, RecordingFolder
from bikezones.tasks.availability.record_keys import Keys
from bikezones.tasks.availability.record_rows import Reading, station_rows
from bikezones.tasks.feeds.status_feed import read_status
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.store import LocalStore
from tests.helpers import write

START = datetime(2024, 5, 14, 22, tzinfo=UTC)
ROOT = "a=b [1]*'"
CITYBIKES = [
    {"id": f"f{n}", "name": f"Dock {n}", "latitude": 1.5, "longitude": n, "free_bikes": n, "empty_slots": 2}
    | {"extra": {"uid": f"00{n}", "slots": 9, "status": "CLOSED" if n == 2 else "OPEN"}}
    for n in range(3)
]
EVERY_FLAG = [
    f"{n},{n & 1},{['0', '3', ''][n // 16]},{n >> 1 & 1},{n >> 2 & 1},{n >> 3 & 1},{n % 3}" for n in range(48)
]
LAYOUTS = {
    "flags.csv": ["id,num_bikes_available,empty_slots,is_installed,is_renting,is_returning,num_docks_disabled", *EVERY_FLAG],
    "citybikes.json": [json.dumps({"network": {"stations": CITYBIKES}})],
    "names.csv": ["name,lat,lon,bikes,capacity", "Mill,51.5,0.1,3,10", "Mill,51.6,0.1,0,12"],
}  # fmt: skip


def meanings(status):
    return sorted((stock._replace(reported_at=None) for stock in status.stations), key=str)


def read_back(status):
    Path("copy.parquet").write_bytes(Reading(START, station_rows(status, Keys())).as_parquet())
    return read_status("copy.parquet", Settings())


@pytest.mark.parametrize("name", LAYOUTS)
def test_stored_rows_mean_the_same_as_the_answer(name):
    status = read_status(str(write(name, *LAYOUTS[name])), Settings())
    assert meanings(read_back(status)) == meanings(status)


def test_a_real_feed_means_the_same_when_stored(real_data):
    status = read_status(str(real_data / "station-lists/new-york-2024-station_status.json"), Settings())
    assert meanings(read_back(status)) == meanings(status)


class KilledError(BaseException):
    pass


class Interrupting(LocalStore):
    """Calls a function before one of its reads, writes and removals."""

    def __init__(self, steps, interruption):
        super().__init__(ROOT)
        self.steps, self.interruption = steps, interruption

    def _step(self):
        self.steps -= 1
        if self.steps == -1:
            self.interruption()

    def local_copy(self, key, scratch):
        self._step()
        return super().local_copy(key, scratch)

    def write(self, key, data):
        self._step()
        super().write(key, data)

    def remove(self, key):
        self._step()
        super().remove(key)


def folder_with(*minutes, **more_columns):
    folder = RecordingFolder(LocalStore(ROOT))
    for minute in minutes:
        stations = pl.DataFrame({"station_id": ["b", "a"], "num_bikes_available": minute} | more_columns)
        reading = Reading(START + timedelta(minutes=minute), stations)
        folder.add(reading.time, reading.as_parquet())
    return folder


def files():
    return sorted(path for path in Path(ROOT).iterdir() if RECORDED_FILE.fullmatch(path.name))


def periods():
    return [RECORDED_FILE.fullmatch(path.name)["period"] for path in files()]


def rows():
    tables = (pl.read_parquet(path.read_bytes()) for path in files())
    return [row for table in tables for row in table.select("station_id", "num_bikes_available").iter_rows()]


def test_finished_hours_and_then_days_are_merged_in_order_of_station_and_time():
    folder = folder_with(1, 0, 61, 62)
    folder.compact(START + timedelta(minutes=90))
    assert periods() == ["2024-05-14T22", "2024-05-14T230100", "2024-05-14T230200"]
    folder_with(2, 121, capacity=9).compact(START + timedelta(minutes=130))
    assert periods() == ["2024-05-14", "2024-05-15T000100"]
    assert rows()[:10] == [(station, minute) for station in "ab" for minute in (0, 1, 2, 61, 62)]
    before = files()
    folder.compact(START + timedelta(minutes=130))
    assert files() == before
    assert folder.last_reading().time == START + timedelta(minutes=121)


@pytest.mark.parametrize("steps", range(7))
@pytest.mark.parametrize("event", ["kill", "second recorder"])
def test_a_merge_loses_nothing_whatever_happens_between_its_steps(steps, event):
    folder, tomorrow = folder_with(0, 1, 2), START + timedelta(days=1)

    def interruption():
        folder_with(3)
        if event == "kill":
            raise KilledError
        folder.compact(tomorrow)

    interrupted = RecordingFolder(Interrupting(steps, interruption))
    if event == "kill":
        with pytest.raises(KilledError):
            interrupted.compact(tomorrow)
    else:
        interrupted.compact(tomorrow)
    expected = [(station, minute) for station in "ab" for minute in range(4)]
    assert sorted(set(rows())) == expected
    folder.compact(tomorrow)
    assert (periods(), rows()) == (["2024-05-14"], expected)


def test_damaged_and_foreign_files_are_left_alone():
    folder = folder_with(0, 1, 2)
    damaged = files()[1]
    damaged.write_bytes(damaged.read_bytes()[:50])
    others = [write(Path(ROOT, name), "x") for name in ("bikezones-2024-05-14.parquet", ".unfinished-notes")]
    unfinished = write(Path(ROOT, ".unfinished-0123456789abcdef"), "x")
    assert folder.compact(START + timedelta(days=1)) == [damaged.name]
    folder.remove_unfinished_files(datetime.now(UTC))
    assert unfinished.exists()
    folder.remove_unfinished_files(datetime.now(UTC) + timedelta(hours=2))
    assert not unfinished.exists()
    assert all(path.exists() for path in (damaged, *others))
    damaged.unlink()
    assert rows() == [("a", 0), ("a", 2), ("b", 0), ("b", 2)]
