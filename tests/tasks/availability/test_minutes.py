"""The rules by which readings become minutes."""

import shutil
from collections import Counter
from datetime import UTC, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.helpers import select, store_history, write
from tests.tasks.availability.histories import DAY, HEADER, at, minutes, outages, snapshot_rows, write_table


def test_a_day_worked_out_on_paper():
    write_table(snapshot_rows({"a": {"07:50": 0, "09:10": 2}, "b": {"23:00": 10}}))
    (record,) = store_history()
    assert minutes() == {"a": (1440, 80, 0), "b": (1440, 0, 60)}
    assert outages() == [("a", "empty", "13 07:50", "13 09:10"), ("b", "full", "13 23:00", "14 00:00")]
    hours = "SELECT empty_minutes, mean_bikes, hidden_pickups FROM station_hours WHERE station_id = 'a'"
    assert select(f"{hours} AND hour(hour_start) BETWEEN 7 AND 9 ORDER BY hour_start") == [
        (10, pytest.approx(5 * 50 / 60), None),
        (60, 0, None),
        (10, pytest.approx(2 * 50 / 60), None),
    ]
    assert select("SELECT * EXCLUDE (day) FROM service_days") == [
        (2, 100, pytest.approx(100 * 80 / 2880), pytest.approx(100 * 60 / 2880), 0, 0, 288, 0, 0)
    ]
    assert record.notes == []


def test_a_gap_over_40_minutes_is_unknown_and_splits_a_spell():
    write_table((at(clock), "a", 0, 10) for clock in ("08:00", "08:40", "09:21", "09:30"))
    store_history()
    assert outages() == [("a", "empty", "13 08:00", "13 08:40"), ("a", "empty", "13 09:21", "13 09:30")]
    assert select("SELECT observed_pct, empty_pct FROM service_days") == [(pytest.approx(4900 / 1440), 100)]
    assert select("SELECT count(*), count(mean_bikes) FROM station_hours") == [(24, 2)]


def test_a_reading_holds_across_midnight_and_across_files():
    write_table([(at("23:20"), "a", 3, 7), (at("23:50"), "a", 0, 10)], "history/1.csv")
    write_table([(at("24:20"), "a", 1, 9)], "history/2.csv")
    store_history()
    assert minutes(by="day") == {DAY: (40, 10, 0), "2024-05-14": (20, 20, 0)}
    assert select("SELECT bikes_at_start FROM service_stations ORDER BY day") == [(None,), (0,)]


def test_open_and_closed():
    states = {
        "uninstalled": (3, 7, 0, 1, 1),
        "nothing": (0, 0, 1, 1, 1),
        "not renting": (3, 7, 1, 0, 1),
        "not returning": (3, 7, 1, 1, 0),
        "excused empty": (0, 10, 1, 0, 1),
        "excused full": (10, 0, 1, 1, 0),
        "neither": (0, 10, 1, 0, 0),
    }
    rows = [(at(clock), name, *state) for clock in ("08:00", "08:30") for name, state in states.items()]
    write_table(rows, header=f"{HEADER},is_installed,is_renting,is_returning")
    store_history()
    assert minutes() == dict.fromkeys(states, (0, 0, 0)) | {
        "excused empty": (30, 30, 0),
        "excused full": (30, 0, 30),
    }
    assert select("SELECT DISTINCT sum(observed_minutes) FROM station_hours GROUP BY station_id") == [(30,)]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("written", ["epoch", "utc", "offset", "local", "local, newest first"])
def test_days_on_which_clocks_change_add_up(day, hours, written):
    zone = ZoneInfo("Europe/Paris")
    midnight = at("00:00", day).replace(tzinfo=zone).astimezone(UTC)
    spell = {
        "epoch": lambda time: int(time.timestamp()),
        "utc": lambda time: f"{time:%Y-%m-%dT%H:%M:%SZ}",
        "offset": lambda time: time.astimezone(zone).isoformat(),
    }.get(written, lambda time: time.astimezone(zone).replace(tzinfo=None))
    # Empty from 01:30 for two and a half real hours.
    rows = [
        (spell(midnight + timedelta(minutes=m)), "a", int(not 90 <= m < 240), 9)
        for m in range(0, 60 * hours + 1, 10)
    ]
    write_table(rows[::-1] if "newest" in written else rows)
    store_history(timezone=zone.key)
    assert minutes(by="day") == {day: (60 * hours, 150, 0)}
    assert select("SELECT observed_pct FROM service_days") == [(100,)]
    assert select("SELECT minutes, hour(ended_at) FROM outages") == [(150, 5 if hours == 23 else 3)]
    assert select("SELECT count(*), max(open_minutes) FROM station_hours") == [
        (min(hours, 24), 60 + 60 * (hours == 25))
    ]


CHANGES = [
    (at("00:00"), "a", 5, 5),
    (at("00:00"), "b", 0, 10),
    (at("06:00"), "a", 0, 10),
    (at("09:00"), "a", 1, 9),
]


def test_a_table_of_changes_has_no_limit_on_gaps():
    write_table([*CHANGES, (at("60:00"), "a", 10, 0), (at("62:00"), "b", 1, 9)])
    assert "1 station(s) have no row" in store_history()[1].notes[0]
    assert minutes(by="day") == {
        DAY: (2880, 1620, 0),
        "2024-05-14": (2880, 1440, 0),
        "2024-05-15": (1680, 840, 120),
    }


def test_a_change_holds_into_the_next_file_but_not_across_a_missing_day():
    write_table(CHANGES, "history/13.csv")
    write_table([(at("30:00"), "a", 2, 8), (at("31:00"), "c", 2, 8)], "history/14.csv")
    write_table([(at("80:00"), "a", 3, 7), (at("81:00"), "c", 3, 7)], "history/16.csv")
    store_history()
    assert minutes(by="day") == {DAY: (2880, 1620, 0), "2024-05-14": (840, 420, 0), "2024-05-16": (60, 0, 0)}


def test_a_bad_row_ends_the_change_before_it():
    write_table([*CHANGES, (at("02:00"), "b", "?!", 10)])
    store_history()
    assert minutes()["b"] == (120, 120, 0)


def test_the_setting_says_whether_a_table_lists_changes():
    write_table([(at("08:00"), "a", 0, 10), (at("11:00"), "a", 1, 9)])
    store_history()
    assert minutes() == {"a": (0, 0, 0)}
    store_history(history_rows="changes")
    assert (store_history(), minutes()) == ([], {"a": (180, 180, 0)})


def test_changes_are_recognised_however_they_are_cut_into_files():
    for station in "ab":
        write_table((row for row in CHANGES if row[1] == station), f"history/{station}.csv")
    store_history()
    assert minutes() == {"a": (540, 180, 0), "b": (540, 540, 0)}


def test_one_file_for_each_poll_is_not_changes():
    for clock in ("08:00", "08:10", "08:20", "18:00"):
        write_table([(at(clock) + timedelta(seconds=n), n, 0, 9) for n in range(3)], f"history/{clock}.csv")
    store_history()
    assert minutes() == dict.fromkeys("012", (pytest.approx(20), pytest.approx(20), 0))


def test_one_old_row_among_changes_does_not_invent_days():
    write_table([(at("00:00", "2024-05-03"), "dead", 0, 10), *CHANGES])
    assert [str(record.day) for record in store_history()] == [DAY]


def test_changes_end_with_the_last_change_although_snapshots_follow():
    write_table(CHANGES, "history/changes.csv")
    write_table(snapshot_rows({"a": {}}, "40:00", "41:00"), header="time,id,bikes,free docks")
    store_history()
    assert minutes() == {"a": (600, 180, 0), "b": (540, 540, 0)}


def test_stations_that_are_polled_one_after_the_other_are_not_changes():
    rows = [row for row in snapshot_rows({"a": {}, "b": {}, "c": {}}, last="03:00") if row[0].hour != 1]
    write_table(
        (time + timedelta(seconds=ord(station) - 97), station, *rest) for time, station, *rest in rows
    )
    store_history()
    assert minutes() == dict.fromkeys("abc", (pytest.approx(110), 0, 0))


def test_placeholders_are_not_counts():
    write("stations.csv", "station_id,lat,lon,capacity", *(f"{s},48.{n},11,10" for n, s in enumerate("abcd")))
    counts = {"a": (10, 999), "b": (4, 999), "c": (500, 0), "d": (12, -2)}
    write_table(
        (at(clock), station, *count) for clock in ("08:00", "08:30") for station, count in counts.items()
    )
    (record,) = store_history(stations="stations.csv")
    assert minutes() == {"a": (30, 0, 30), "b": (30, 0, 0), "c": (0, 0, 0), "d": (30, 0, None)}
    assert all(
        text in " ".join(record.notes) for text in ("999 free docks", "more bikes than is possible", "'-2'")
    )

    write_table((at(clock), station, 2, 0) for clock in ("08:00", "08:30") for station in "abcd")
    store_history(stations="stations.csv")
    assert minutes() == dict.fromkeys("abcd", (30, 0, 0))


def test_without_free_docks_full_is_unknown_unless_there_is_a_capacity():
    write_table([(at("08:00"), "a", 10), (at("08:30"), "a", 10)], header="time,station_id,bikes")
    store_history()
    assert (minutes(), select("SELECT full_pct FROM service_days")) == ({"a": (30, 0, None)}, [(None,)])
    store_history(stations=str(write("stations.csv", "station_id,lat,lon,capacity", "a,48,11,10")))
    assert minutes() == {"a": (30, 0, 30)}


READINGS = st.lists(
    st.tuples(st.sampled_from([1, 7, 40, 41, 95]), st.integers(0, 2), st.integers(0, 2)),
    min_size=2,
    max_size=25,
)


@settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(READINGS, min_size=1, max_size=3))
def test_minutes_equal_a_count_minute_by_minute(stations):
    shutil.rmtree("warehouse", ignore_errors=True)
    rows, expected = [], Counter()
    for station, steps in enumerate(stations):
        times = [
            at("21:00") + timedelta(minutes=sum(step[0] for step in steps[:n])) for n in range(len(steps))
        ]
        rows += [(time, station, bikes, docks) for time, (_, bikes, docks) in zip(times, steps, strict=True)]
        for (time, _), (length, bikes, docks) in zip(pairwise(times), steps, strict=False):
            for minute in range(length if length <= 40 and bikes + docks else 0):
                key = str(station), (time + timedelta(minutes=minute)).replace(minute=0)
                expected.update({(*key, "open"): 1, (*key, "empty"): bikes == 0, (*key, "full"): docks == 0})
    write_table(rows)
    store_history(history_rows="snapshots")
    hours = select(
        "SELECT station_id, hour_start, open_minutes, empty_minutes, full_minutes FROM station_hours"
    )
    found = {
        (s, h, kind): n
        for s, h, *row in hours
        for kind, n in zip(("open", "empty", "full"), row, strict=True)
        if n
    }
    assert found == +expected
    spells = select("SELECT coalesce(sum(minutes), 0) FROM outages")
    assert spells == [(sum(n for key, n in found.items() if key[2] != "open"),)]
