import csv
import io
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

from tests.helpers import run_in_process, select, store, write, write_dump, write_stations

THU = "2024-05-16"
IDS = [f"S{number:05d}" for number in range(1, 31)]


def status(*more, updated=1715846400, **changes):
    """Write a status for 08:00 UTC on Thursday, in which stations are alternately empty and full."""
    stations = [
        {"station_id": station, "num_bikes_available": 18 * (n % 2), "num_docks_available": 18 * (1 - n % 2)}
        | changes.get(station, {})
        for n, station in enumerate([*IDS, *more])
    ]
    return write("status.json", json.dumps({"last_updated": updated, "data": {"stations": stations}}))


@pytest.fixture
def dispatch(city, capsys):
    def run(*options, fails=False):
        feed = Path("status.json") if Path("status.json").exists() else status()
        return run_in_process(capsys, "dispatch", "--status", feed, *options, fails=fails)

    return run


def stops(dispatch, *options):
    return json.loads(dispatch("--format", "json", *options).out)


def test_trucks_keep_to_the_plan_and_its_settings(cli, dispatch):
    write(
        "bikezones.toml",
        f'avoid_stations = ["{IDS[2]}"]',
        f'station_groups = [["{IDS[3]}", "{IDS[29]}"]]',
        "[pinned_stations]",
        f"{IDS[29]} = 2",
    )
    assert (
        "bikes_to_collect"
        in cli("plan", "--date", THU, "--trucks", 3, "--truck-capacity", 9, "--period-minutes", 720).out
    )
    Path("bikezones.toml").unlink()
    zones = dict(select("SELECT station_id, truck_id FROM plan_zones WHERE hour(shift_start) = 6"))
    assert (len(zones), IDS[2] in zones, zones[IDS[3]], zones[IDS[29]]) == (29, False, 2, 2)
    assert select("SELECT count(*), sum(stations) FROM plan_zone_kpis") == [(6, 58)]

    found = stops(dispatch)
    assert {stop["truck_id"] for stop in found} == {1, 2, 3}
    assert all(zones[stop["station_id"]] == stop["truck_id"] and 0 <= stop["load"] <= 9 for stop in found)
    assert next(csv.DictReader(io.StringIO(dispatch("--format", "csv").out))) == {
        k: str(v) for k, v in found[0].items()
    }
    assert len(json.loads(dispatch("--format", "geojson").out)["features"]) == len(found) + 3

    drawn = ("--trucks", 2)
    assert "zones are drawn now" in dispatch(*drawn).err
    assert {stop["truck_id"] for stop in stops(dispatch, *drawn)} == {1, 2}


def test_closed_stations_are_left_out_and_a_new_one_joins_a_neighbour(dispatch):
    listed = Path("synthetic-stations.csv").read_text().splitlines()
    write("now.csv", *listed, listed[1].replace(IDS[0], "new").replace("Synthetic", "=New"))
    closed = {station: {"is_installed": False} for station in IDS[2:]}
    status("new", **closed)
    result = dispatch(
        "--trucks",
        1,
        "--stations",
        "now.csv",
        "--format",
        "csv",
        "--fleet",
        write("fleet.csv", "truck_id,station_id,load", f"van 1,{IDS[0]},20"),
    )
    assert "28 station(s) are not installed" in result.err
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert {row["station_id"] for row in rows} <= {"new", *IDS[:2]}
    assert {(row["truck_id"], row["name"][:5]) for row in rows if row["station_id"] == "new"} == {
        ("van 1", "'=New")
    }


def test_the_feeds_time_and_staleness(dispatch):
    assert stops(dispatch, "--trucks", 1, "--timezone", "Europe/Berlin")[0]["arrives_at"] == f"{THU} 10:00:00"
    assert "stale" not in dispatch("--trucks", 1, "--at", "08:10").err
    assert (
        "is stale: it was taken at 2024-05-16 08:00, 45 minutes old"
        in dispatch("--trucks", 1, "--at", f"{THU}T08:45").err
    )
    assert all(stop["arrives_at"] < f"{THU} 22" for stop in stops(dispatch, "--trucks", 2, "--at", "21:50"))


@pytest.mark.parametrize(("at", "hours"), [("2024-10-27T01:40", {1, 2}), ("2025-03-30T01:40", {1, 3})])
def test_a_night_shift_when_the_clocks_change(dispatch, at, hours):
    found = stops(
        dispatch, "--trucks", 1, "--shifts", "22:00-06:00", "--timezone", "Europe/Berlin", "--at", at
    )
    assert {datetime.fromisoformat(stop["arrives_at"]).hour for stop in found} - {4} == hours


@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        (["--trucks", 31], "", "more trucks (31) than stations"),
        (["--trucks", 2, "--at", "23:00"], "", "outside every shift (06:00-14:00, 14:00-22:00)"),
        (["--trucks", 2, "--at", "noon"], "", "is not a time"),
        ([], "", "Pass --trucks or --fleet"),
        (["--trucks", 2], "pinned_stations = {S00001 = 3}", "trucks run from 1 to 2"),
        (
            ["--trucks", 2],
            'pinned_stations = {S00001 = 1}\navoid_stations = ["S00001"]',
            "to be avoided, but",
        ),
        (
            ["--trucks", 2],
            'pinned_stations = {S00001 = 1, S00003 = 2}\nstation_groups = [["S00001", "S00002"], ["S00002", "S00003"]]',
            "contradict",
        ),
    ],
)
def test_mistakes_are_explained(dispatch, options, settings, message):
    write("bikezones.toml", settings)
    assert message in dispatch(*options, fails=True).err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,nowhere,,,0", "not a station with"),
        ("1,,11,48,0", "km from every"),
        ("1,,,,21", "a truck holds 20"),
    ],
)
def test_a_bad_fleet(dispatch, row, message):
    assert (
        message
        in dispatch("--fleet", write("fleet.csv", "truck_id,station_id,lat,lon,load", row), fails=True).err
    )


def test_without_positions_or_capacities(cli):
    store(write_dump("2024-05-13"))
    assert "No station has a position" in cli("plan", "--date", THU, "--trucks", 1, fails=True).err
    store("dumps", stations=write_stations())
    assert "a list with a capacity column" in cli("plan", "--date", THU, "--trucks", 1, fails=True).err


def test_dispatch_starts_no_prefect(city):
    script = "import sys; from bikezones.cli.main import run_command as run;"
    script += f"code = run('dispatch --trucks 1 --status {status()}'.split());"
    script += "print(code, {'prefect', 'great_expectations', 'polars'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("\n0 set()\n")
