"""What becomes of stored days when files, trips or station lists change."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.availability import pull
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.upkeep import tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import select, store, store_history, write, write_dump, write_stations
from tests.tasks.availability.histories import DAY, at, epoch, gbfs, minutes, snapshot_rows, write_table

EMPTY = {"a": {"00:00": 0}}


def days_built(**settings):
    return [record.day.day for record in store_history(**settings)]


def test_only_the_days_that_new_readings_touch_are_built():
    write_table(snapshot_rows(EMPTY, last="23:50"), "history/13.csv")
    assert (days_built(), days_built()) == ([13], [])
    write_table(snapshot_rows(EMPTY, "24:00", "30:00"), "history/14.csv")
    assert days_built() == [13, 14]
    write_table(snapshot_rows(EMPTY, "24:00", "36:00"), "history/14.csv")
    assert days_built() == [14]
    assert minutes(by="day") == {DAY: (1440, 1440, 0), "2024-05-14": (720, 720, 0)}


def test_the_same_readings_in_other_files_change_nothing():
    write_table(snapshot_rows(EMPTY, last="11:50"), "history/morning.csv")
    write_table(snapshot_rows(EMPTY, "12:00"), "history/evening.csv")
    store_history()
    shutil.rmtree("history")
    write_table(snapshot_rows(EMPTY), "history/merged.csv")
    assert days_built() == []


def test_an_overwritten_file_replaces_only_the_time_that_it_covers():
    write_table(snapshot_rows(EMPTY | {"typo": {}}, last="12:00"))
    store_history()
    write_table(snapshot_rows({"a": {}}, "06:00", "18:00"))
    store_history()
    assert minutes() == {"a": (1080, 360, 0), "typo": (350, 0, 0)}


def test_readings_outlive_their_files_and_the_garbage_collection():
    write_table(snapshot_rows(EMPTY), "history/13.csv")
    store_history()
    Path("history/13.csv").unlink()
    write_table(snapshot_rows(EMPTY, day="2024-05-20"), "history/20.csv")
    store_history(grace_hours=0)
    tidy_up(Settings(grace_hours=0))
    assert days_built(force=True) == [13, 20]
    assert minutes() == {"a": (2880, 2880, 0)}


def test_a_damaged_version_leaves_the_stored_readings():
    write_table(snapshot_rows(EMPTY), "history/2024-05-13.csv")
    write_table(snapshot_rows(EMPTY, day="2024-05-20"), "history/2024-05-20.csv")
    store_history()
    write("history/2024-05-13.csv", "<html>")
    assert "1 damaged snapshot(s)" in store_history()[0].notes[0]
    assert minutes() == {"a": (2880, 2880, 0)}
    write_table(snapshot_rows(EMPTY), "history/2024-05-13.csv")
    assert store_history()[0].notes == []


def test_a_day_that_gets_worse_says_so():
    write_table(snapshot_rows(EMPTY))
    store_history()
    write_table(row for row in snapshot_rows(EMPTY) if not 6 <= row[0].hour < 18)
    assert store_history()[0].notes == ["the day loses 730 of its 1,440 observed station minutes"]


def test_a_corrected_setting_takes_back_what_was_misread():
    write_table((f"03/05/2024 08:{minute}0", "a", 0, 10) for minute in range(4))
    store_history(date_order="mdy")
    records = store_history(date_order="dmy")
    assert [(record.day, record.status) for record in records] == [
        (date(2024, 3, 5), "withdrawn"),
        (date(2024, 5, 3), "done"),
    ]
    assert minutes(by="day") == {"2024-05-03": (30, 30, 0)}
    assert store_history(date_order="dmy") == []


def test_a_time_zone_that_is_given_later_keeps_local_times():
    write_table(snapshot_rows(EMPTY, "00:00", "02:00"), "history/archived.csv")
    write_table(snapshot_rows(EMPTY, "08:00", "09:00"))
    store_history()
    Path("history/archived.csv").unlink()
    store_history(timezone="America/Chicago")
    assert select("SELECT hour(started_at), minutes FROM outages ORDER BY 1") == [(0, 120), (8, 60)]
    assert days_built() == []  # The zone is remembered.


def test_small_batches_give_the_same_result(monkeypatch):
    for hour in range(0, 48, 8):
        write_table(
            snapshot_rows({"a": {"20:00": 0}}, f"{hour}:00", f"{hour + 7}:50"), f"history/{hour:02}.csv"
        )
    monkeypatch.setattr(pull, "_BATCH_ROWS", 50)
    store_history()
    assert len(Warehouse(Settings()).record_names("status-batches")) == 3
    assert minutes(by="day") == {DAY: (1440, 240, 0), "2024-05-14": (1430, 1430, 0)}


def test_a_pull_that_is_overtaken_loses_nothing(monkeypatch):
    write_table(snapshot_rows(EMPTY, last="12:00"))
    write_table(snapshot_rows(EMPTY, "12:00"), "other/table.csv")
    merge = pull.DayMerger.merge

    def merge_while_another_pull_commits(*arguments, **named):
        monkeypatch.setattr(pull.DayMerger, "merge", merge)
        store_history("other")
        return merge(*arguments, **named)

    monkeypatch.setattr(pull.DayMerger, "merge", merge_while_another_pull_commits)
    store_history()
    assert minutes() == {"a": (1440, 1440, 0)}


def write_feed_with_its_own_ids():
    """The feed calls the trips' station 3 "uuid-3", and station 3 is empty for half an hour."""
    for clock in ("08:00", "08:30"):
        write(
            f"history/{epoch(clock)}.json",
            gbfs(epoch(clock), **{f"uuid-{n}": 5 * (n != 3) for n in range(1, 18)}),
        )
    places = [{"lat": 48 + (n - 1) // 4 / 200, "lon": 11 + (n - 1) % 4 / 150} for n in range(1, 18)]
    listed = [
        {"station_id": f"uuid-{n}", "short_name": str(n), "name": f"Dock {n}"} | at
        for n, at in enumerate(places, 1)
    ]
    return json.dumps({"data": {"stations": listed}})


def test_stations_take_the_ids_of_trips_that_come_later():
    write("history/station_information.json", write_feed_with_its_own_ids())
    store_history(timezone="UTC")
    assert select("SELECT station_id, name FROM outages JOIN service_stations USING (station_id)") == [
        ("uuid-3", "Dock 3")
    ]
    write_dump(DAY)
    store(stations=str(write_stations()))
    store_history()
    assert select("SELECT station_id FROM outages") == [("3",)]
    assert set(minutes()) == {str(n) for n in range(1, 18)}  # Station 17 has no trips.
    assert select("SELECT station_id FROM station_hours WHERE hidden_pickups > 0") == [("3",)]


def test_ids_that_fit_no_trips_fail_the_day_until_a_list_is_given():
    listed = write_feed_with_its_own_ids()
    write_dump(DAY)
    store(stations=str(write_stations()))
    with pytest.raises(BikezonesError, match=r"match none of the warehouse's.*--stations"):
        store_history(timezone="UTC")
    store_history(stations=str(write("information.json", listed)))
    assert days_built(force=True) == [13]  # The list is remembered.
    assert select("SELECT station_id FROM outages") == [("3",)]


def test_a_new_station_list_rebuilds_only_days_that_lack_a_position():
    write_table(snapshot_rows({"1": {}, "17": {}}))
    store_history(stations=str(write_stations(stations=15)))
    assert days_built(stations=str(write_stations(stations=16))) == []
    assert days_built(stations=str(write_stations(stations=17))) == [13]


def test_a_restated_day_gets_new_estimates():
    write_table(snapshot_rows({str(n): {"08:00": 0, "08:30": 5} if n == 3 else {} for n in range(1, 17)}))
    hidden = []
    for trips in (60, 600):
        write_dump(DAY, count=trips)
        store(stations=str(write_stations()))
        assert (days_built(), days_built()) == ([13], [])
        hidden += select("SELECT sum(hidden_pickups) FROM station_hours")[0]
    assert hidden[1] > 3 * hidden[0] > 0


def test_excluded_stations_are_left_out():
    write_table([(at(clock), station, 0, 9) for clock in ("08:00", "08:10") for station in ("1", "depot")])
    store_history(exclude_stations=["dep*"])
    assert list(minutes()) == ["1"]
