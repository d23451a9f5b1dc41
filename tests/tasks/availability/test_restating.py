"""What becomes of stored days when files, trips or station lists change."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.availability import pull
from bikezones.tasks.availability.replacing import forget_days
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
    store_history(only_stations=["dep*"])
    assert list(minutes()) == ["depot"]


def test_one_old_row_in_a_rolling_file_does_not_withdraw_earlier_days():
    for day in ("13", "14", "15"):
        rows = snapshot_rows(EMPTY | {"b": {}}, last="23:50", day=f"2024-05-{day}")
        write_table([(at("00:00", "2024-05-01"), "dead", 1, 1), *rows])
        store_history()
    store_history(date_order="dmy")
    assert minutes()["a"] == (3 * 1440 - 10, 3 * 1440 - 10, 0)


def test_forgotten_days_keep_only_what_the_source_has():
    write_table(snapshot_rows({"elsewhere": {}}, last="47:50"), "wrong/table.csv")
    write_table(snapshot_rows(EMPTY, last="23:50"))
    store_history("wrong")
    store_history()
    forget_days(date(2024, 5, 13), date(2024, 5, 14), Warehouse(Settings()))
    assert [record.status for record in store_history()] == ["done", "withdrawn"]
    assert minutes() == {"a": (1430, 1430, 0)}


def test_a_corrected_capacity_rebuilds_the_day():
    for capacity, full in ((20, 0), (10, 30)):
        write_table(
            [(at(clock), "a", 10, capacity) for clock in ("08:00", "08:30")], header="time,id,bikes,capacity"
        )
        store_history()
        assert minutes() == {"a": (30, 0, full)}


def test_the_last_half_hour_of_a_day_in_india_can_be_corrected():
    for stocks in ({"a": {}}, {"a": {"23:30": 0, "24:00": 5}}):
        write_table(snapshot_rows(stocks, "22:00", "26:00"))
        store_history(timezone="Asia/Kolkata")
    assert minutes() == {"a": (240, 30, 0)}


def test_a_corrected_time_zone_does_not_move_times_that_were_not_local():
    write_table([(epoch(clock), "a", 0, 9) for clock in ("08:00", "08:30")], "history/archived.csv")
    write_table([(epoch(clock), "a", 0, 9) for clock in ("12:00", "12:30")])
    store_history(timezone="UTC")
    Path("history/archived.csv").unlink()
    store_history(timezone="Europe/Paris")
    assert select("SELECT hour(started_at) FROM outages ORDER BY 1") == [(10,), (14,)]


def test_bad_rows_are_counted_once_wherever_their_file_goes():
    write_table([*snapshot_rows(EMPTY, last="12:00"), (at("08:05"), "a", -1, 3)])
    store_history()
    Path("history").rename("moved")
    store_history("moved")
    assert select("SELECT bad_readings FROM service_days") == [(1,)]
    write_table(
        [*snapshot_rows(EMPTY, last="12:00", day="2024-05-20"), (at("08:05", "2024-05-20"), "a", -1, 3)],
        "moved/table.csv",
    )
    store_history("moved")
    write_table(snapshot_rows(EMPTY, day="2024-05-27"), "moved/table.csv")
    store_history("moved")
    assert select("SELECT bad_readings FROM service_days ORDER BY day") == [(1,), (1,), (0,)]


def test_what_earlier_files_showed_holds_for_a_small_one():
    header = "time,name,lat,lon,bikes,docks"
    rows = [("00:00", 48.1, 5), ("00:00", 48.2, 5), ("06:00", 48.1, 4), ("07:00", 48.2, 6)]
    write_table(
        ((at(clock), "Gare", lat, 2, bikes, 10) for clock, lat, bikes in rows), "history/1.csv", header
    )
    store_history()
    for clock, bikes in (("10:00", 10), ("12:00", 9)):
        write_table([(at(clock), "Gare", 48.1, 2, bikes, 10)], f"history/{clock[:2]}.csv", header)
        store_history()
    assert minutes() == {"Gare (48.1000, 2.0000)": (720, 0, 120), "Gare (48.2000, 2.0000)": (720, 0, 0)}


def test_lists_among_the_files_add_up():
    write_table(snapshot_rows({"a": {}, "b": {}, "c": {}}))
    write("history/list-1.csv", "station_id,lat,lon", "a,48.1,11", "b,48.2,11")
    write("history/list-2.csv", "station_id,lat,lon", "b,48.25,11")
    store_history()
    write("history/list-3.csv", "station_id,lat,lon", "c,48.3,11")
    store_history()
    assert select("SELECT list(lat ORDER BY station_id) FROM service_stations") == [([48.1, 48.25, 48.3],)]


def test_an_alias_renames_a_station_without_trips():
    write_table(snapshot_rows({"old": {}}))
    store_history(station_aliases={"old": "new"})
    assert list(minutes()) == ["new"]


def test_the_demo_stays_until_real_readings_come():
    Warehouse(Settings()).mark_as_demo("/nowhere/dumps")
    write("history/junk.csv", "<html>")
    with pytest.raises(BikezonesError, match="holds no readings"):
        store_history()
    assert Warehouse(Settings()).demo_source()
    write_table(snapshot_rows(EMPTY))
    assert (days_built(), Warehouse(Settings()).demo_source()) == ([13], None)
