from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import read, select, store, trips_by_day, write

HEADER = "operation,bike_id,user_id,station_id,timestamp,fare"


def log(*events, day="2024-05-13", path="log.csv"):
    """Each event is "operation bike rider station clock"."""
    rows = ("{},{},{},{},{day} {}:00,0".format(*event.split(), day=day) for event in events)
    return write(path, HEADER, *rows)


def rides(found):
    return [
        (start[11:16], end[11:16], origin, destination) for start, end, origin, destination in found.trips
    ]


def test_events_pair_by_bike_and_time_whatever_their_order():
    found = read(
        log(
            "drop-off 7 ann B 08:20", "pick-up 9 bo C 08:05", "pick-up 7 ann A 08:00", "drop-off 9 bo A 08:10"
        )
    )
    assert rides(found) == [("08:00", "08:20", "A", "B"), ("08:05", "08:10", "C", "A")]
    assert found.rejects == []


def test_a_lost_drop_off_does_not_join_two_rides():
    found = read(log("pick-up 7 ann A 08:00", "pick-up 7 bo B 09:00", "drop-off 7 bo C 09:10"))
    assert rides(found) == [("09:00", "09:10", "B", "C")]
    assert found.rejects == [(2, "unpaired_pickup")]


def test_a_pick_up_and_a_drop_off_by_different_riders_do_not_pair():
    found = read(log("pick-up 7 ann A 08:00", "drop-off 7 bo C 09:10"))
    assert (found.trips, found.rejects) == ([], [(2, "unpaired_pickup"), (3, "unpaired_dropoff")])


def test_a_drop_off_later_than_max_ride_hours_does_not_pair():
    path = log("pick-up 7 ann A 08:00", "drop-off 7 ann C 19:10")
    assert (len(read(path).trips), len(read(path, max_ride_hours=6).trips)) == (1, 0)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("riders", [("ann", "bo", "cy"), ("ann", "ann", "ann")])
def test_events_of_one_minute_alternate(riders, step):
    a, b, c = riders
    events = [
        *(f"pick-up 7 {a} A 08:00", f"drop-off 7 {a} B 08:05", f"pick-up 7 {b} B 08:05"),
        *(f"drop-off 7 {b} C 08:09", f"pick-up 7 {c} C 08:30", f"drop-off 7 {c} C 08:30"),
    ]
    expected = [("08:00", "08:05", "A", "B"), ("08:05", "08:09", "B", "C"), ("08:30", "08:30", "C", "C")]
    assert rides(read(log(*events[::step]))) == expected


def test_staff_moves_are_counted_and_left_out():
    path = write(
        "log.csv",
        "operation,bike_id,user_id,operator_id,station_id,timestamp",
        "pick-up,1,,55,A,2024-05-13 08:00:00",
        "drop-off,1,,55,B,2024-05-13 08:10:00",
        "pick-up,2,STAFF-3,,A,2024-05-13 08:00:00",
        "drop-off,2,STAFF-3,,B,2024-05-13 08:10:00",
        "maintenance pick-up,3,u9,,A,2024-05-13 08:00:00",
        "pick-up,4,u1,,A,2024-05-13 09:00:00",
        "drop-off,4,u1,,B,2024-05-13 09:10:00",
    )
    found = read(path)
    assert (rides(found), found.reasons) == ([("09:00", "09:10", "A", "B")], {"staff_move": 5})


def test_a_repeated_event_counts_once():
    found = read(
        log(
            "pick-up 7 ann A 08:00", "pick-up 7 ann A 08:00", "drop-off 7 ann B 08:20", "top-up 7 ann B 08:30"
        )
    )
    assert (len(found.trips), found.rejects) == (1, [(3, "duplicate_event"), (5, "unknown_operation")])


def test_a_drop_off_before_its_pick_up_pairs_only_when_daylight_saving_ends():
    events = ("pick-up 7 ann A 01:55", "drop-off 7 ann B 01:05")
    assert rides(read(log(*events, day="2024-10-27"), timezone="Europe/London")) == [
        ("01:55", "01:05", "A", "B")
    ]
    assert read(log(*events, day="2024-10-26"), timezone="Europe/London").trips == []


def test_numeric_operations_are_never_guessed():
    path = log("1 7 ann A 08:00", "2 7 ann B 08:20")
    with pytest.raises(BikezonesError, match=r"log\.csv.*pickup_values"):
        read(path)
    assert len(read(path, pickup_values=[1], dropoff_values=[2]).trips) == 1


def test_the_next_dump_completes_a_trip_and_no_rider_is_stored(cli):
    log("pick-up 7 rider-secret A 23:50", "pick-up 8 bo A 10:00", "drop-off 8 bo B 10:10", path="dumps/1.csv")
    cli("backfill", "dumps")
    assert select("SELECT reason FROM rejects") == [("unpaired_pickup",)]

    log(
        "drop-off 7 rider-secret C 00:10",
        "pick-up 8 bo B 10:00",
        "drop-off 8 bo A 10:10",
        day="2024-05-14",
        path="dumps/2.csv",
    )
    result = cli("backfill", "dumps")
    assert trips_by_day() == {"2024-05-13": 2, "2024-05-14": 1}
    assert select("FROM rejects") == []
    stored = [path.read_bytes().decode("latin-1") for path in Path("warehouse").rglob("*.json")]
    stored += [str(select(f"FROM '{path}'")) for path in Path("warehouse").rglob("*.parquet")]
    assert "rider-secret" not in "".join([*stored, *result])


@pytest.mark.parametrize(
    ("operators", "staff_moves"), [(("Acme", "Acme"), 0), (("0", "17"), 2), (("", "17"), 2)]
)
def test_an_operator_on_every_row_is_the_company(operators, staff_moves):
    events = [("pick-up", "08:00"), ("drop-off", "08:10")]
    rows = [
        f"{what},{bike},u{bike},{operators[bike]},A,2024-05-13 {when}"
        for bike in (0, 1)
        for what, when in events
    ]
    found = read(write("log.csv", "operation,bike,user,operator,station,time", *rows))
    assert found.reasons["staff_move"] == staff_moves


def test_what_is_stored_does_not_depend_on_who_the_riders_are():
    def staged(first, second):
        events = [
            f"pick-up 7 {first} A 08:00",
            f"drop-off 7 {first} B 08:10",
            f"pick-up 7 {second} B 08:10",
            f"drop-off 7 {second} A 08:20",
            f"pick-up 7 {first} A 12:00",
        ]
        (record,) = store(log(*events), warehouse=first)
        return record.recipe.slices[0].digest, select(f"FROM '{first}/staged/*/*.parquet' ORDER BY 1", first)

    assert staged("ann", "bo") == staged("zed", "ann")
