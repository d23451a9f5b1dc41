"""Service rules, on cases worked out on paper. The stations a, b and c lie on a line, and b is nearer to a than to c."""

import re
from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings import load_settings
from tests.helpers import select, store_history, write
from tests.tasks.availability.histories import DAY, snapshot_rows, write_table

DAYTIME = {
    "name": "day",
    "days": "working",
    "hours": "08:00-20:00",
    "longer_than_minutes": 60,
    "penalty_per_hour": 50,
}


def breaches(stocks, *rules, day=DAY, last="24:00", **settings):
    write("history/stations.csv", "station_id,lat,lon", "a,48.000,11", "b,48.001,11", "c,48.003,11")
    write_table(snapshot_rows({"a": {}, "b": {}, "c": {}} | stocks, day=day, last=last))
    store_history(**({"service_rules": list(rules)} if rules else {}), **settings)
    times = "strftime(started_at, '%d %H:%M'), strftime(ended_at, '%d %H:%M')"
    return select(f"SELECT station_id, kind, {times}, minutes_over, penalty FROM breaches ORDER BY ALL")


def test_only_the_time_beyond_the_allowance_and_within_the_hours_is_charged():
    stocks = {"a": {"06:00": 0, "09:30": 5}, "b": {"10:00": 10, "11:00": 5}, "c": {"18:00": 10}}
    assert breaches(stocks, DAYTIME) == [
        ("a", "empty", "13 08:00", "13 09:30", 30, 25),
        ("c", "full", "13 18:00", "13 20:00", 60, 50),
    ]
    assert select("SELECT breaches, penalty FROM service_days") == [(2, 75)]


def test_the_nearest_neighbour_must_be_out_in_the_same_way():
    stocks = {"a": {"09:00": 0, "12:00": 5}, "b": {"10:00": 0, "13:00": 5}, "c": {"09:00": 10, "14:00": 5}}
    assert breaches(stocks, DAYTIME | {"with_nearest": 1}) == [
        ("a", "empty", "13 10:00", "13 12:00", 60, 50),
        ("b", "empty", "13 10:00", "13 12:00", 60, 50),
    ]


def test_being_nearest_is_not_mutual():
    stocks = {"b": {"09:00": 0, "11:00": 5}, "c": {"09:00": 0, "11:00": 5}}
    assert [row[0] for row in breaches(stocks, DAYTIME | {"with_nearest": 1})] == ["c"]
    assert breaches(stocks, DAYTIME | {"with_nearest": 2}) == []


@pytest.mark.parametrize(
    ("day", "holidays", "rules"),
    [(DAY, [], ["all", "working"]), (DAY, [DAY], ["all", "weekend"]), ("2024-05-18", [], ["all", "weekend"])],
)
def test_rules_apply_on_their_days(day, holidays, rules):
    kinds = [DAYTIME | {"name": days, "days": days} for days in ("working", "weekend", "all")]
    breaches({"a": {"09:00": 0, "11:00": 5}}, *kinds, day=day, holidays=holidays)
    assert select("SELECT list(rule ORDER BY rule) FROM breaches") == [(rules,)]


def test_a_night_belongs_to_the_day_on_which_it_begins():
    night = {"name": "night", "hours": "20:00-08:00", "longer_than_minutes": 120, "penalty_per_hour": 50}
    assert breaches({"a": {"23:00": 0, "26:00": 5}}, night, last="48:00") == [
        ("a", "empty", "13 23:00", "14 02:00", 60, 50)
    ]
    assert select("SELECT breaches FROM service_days ORDER BY day") == [(1,), (0,)]


def test_a_rule_without_hours_gives_its_allowance_once():
    rule = {"name": "always", "longer_than_minutes": 60, "penalty_per_hour": 60}
    stocks = {"a": {"22:00": 0, "24:30": 5}, "b": {"23:20": 0, "24:50": 5}}
    assert breaches(stocks, rule, last="48:00") == [
        ("a", "empty", "13 22:00", "14 00:00", 60, 60),
        ("a", "empty", "14 00:00", "14 00:30", 30, 30),
        ("b", "empty", "14 00:00", "14 00:50", 30, 30),
    ]


def test_a_changed_rule_rebuilds_the_day():
    stocks = {"a": {"09:00": 0, "11:00": 5}}
    assert breaches(stocks, DAYTIME)[0][-1] == 50
    assert store_history(service_rules=[DAYTIME]) == []
    assert len(store_history(service_rules=[DAYTIME | {"penalty_per_hour": 70}])) == 1
    assert select("SELECT penalty FROM breaches") == [(70,)]


def test_stations_that_a_rule_cannot_judge_are_named():
    write_table(snapshot_rows({"a": {"00:00": 0}, "b": {"00:00": 0}}))
    (record,) = store_history(service_rules=[DAYTIME | {"with_nearest": 1}])
    assert "2 station(s) have no position" in record.notes[0]


def test_the_contracts_in_the_docs():
    page = (Path(__file__).parents[3] / "docs/availability.md").read_text(encoding="utf-8")
    blocks = [
        block for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL) if "service_rules" in block
    ]
    stocks = {station: {"09:00": 0, "10:30": 5} for station in "abc"}
    penalties = []
    for block in blocks:
        write("bikezones.toml", block)
        penalties.append(sum(row[-1] for row in breaches(stocks)))
    assert penalties == [3 * 25, pytest.approx(3 * 80 / 3)]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ([DAYTIME, DAYTIME], "two rules are called 'day'"),
        ([DAYTIME | {"hours": "daytime"}], "Write it as 08:00-20:00"),
        ([DAYTIME | {"penalty": 3}], "there is no such setting"),
        ([DAYTIME | {"penalty_per_hour": -1}], "penalty_per_hour"),
    ],
)
def test_a_wrong_rule_is_refused(rules, message):
    with pytest.raises(BikezonesError, match=message):
        load_settings(service_rules=rules)
