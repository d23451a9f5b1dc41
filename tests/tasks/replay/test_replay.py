from datetime import date
from pathlib import Path

import pytest

from bikezones.tasks.replay import playing
from bikezones.tasks.results.truck_results import replayed_trucks
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import select, store, write
from tests.plain_flows import plain_flows

TUE, WED = "2024-05-14", "2024-05-15"
FAILURES = "SELECT zoning, trucks, sum(failed_pickups + failed_returns) FROM {} GROUP BY ALL ORDER BY ALL"


def test_every_zoning_is_played_and_a_later_replay_replaces_only_its_own_rows(cli, city):
    zonings = [
        word
        for name in ("shift", "flexible", "workload", "geographic", "hourly", "free")
        for word in ("--zoning", name)
    ]
    cli("replay", "--from", TUE, "--to", WED, "--trucks", 2, *zonings, "--period-minutes", 240)
    failures = {zoning: count for zoning, _, count in select(FAILURES.format("replay_kpis"))}
    assert max(count for zoning, count in failures.items() if zoning != "none") < failures["none"] / 2
    for table in ("replay_stations", "replay_hours"):
        assert select(FAILURES.format(table)) == select(FAILURES.format("replay_kpis"))
    outside = """
        SELECT DISTINCT zoning FROM replay_stops AS stops ANTI JOIN replay_zones AS zones
        ON (stops.zoning, stops.truck_id, stops.station_id) = (zones.zoning, zones.truck_id, zones.station_id)
        AND arrives_at >= shift_start AND arrives_at < shift_end
    """
    assert sorted(select(outside)) == [("flexible",), ("free",)]

    table = cli("replay", "--trucks", 1, "--trucks", 2, "--zoning", "shift").out.splitlines()
    (_, _, one, *_), (_, _, two, _, _, worth) = (line.split() for line in table[3:5])
    assert float(worth) == int(one) - int(two)
    rows = select(
        "SELECT day::VARCHAR, trucks, replayed_from::VARCHAR FROM replay_kpis WHERE zoning = 'shift' ORDER BY ALL"
    )
    assert rows == [(TUE, 2, TUE), (WED, 1, WED), (WED, 2, WED)]
    assert select("SELECT count(*) FROM replay_stations") == [(30 * 15,)]
    shown = replayed_trucks(Warehouse(Settings()), date.fromisoformat(WED), Settings()).cases
    assert shown["zoning"].to_list() == ["none", "shift", "shift"]  # The others began a day earlier.


def test_trucks_use_no_data_from_the_future(cli, city):
    def until_noon():
        cli("replay", "--from", TUE, "--to", TUE, "--trucks", 2, "--stations", "list.csv")
        stops = select(f"FROM replay_stops WHERE arrives_at < '{TUE} 12:00' ORDER BY ALL")
        return (
            stops,
            select("FROM replay_zones WHERE station_id <> 'new' ORDER BY ALL"),
            select("FROM replay_stops"),
        )

    listed = Path("synthetic-stations.csv").read_text().splitlines()
    write("list.csv", *listed, listed[1].replace("S00001", "new"))
    *before, whole_day = until_noon()
    header, *rows = Path(f"dumps/synthetic-{TUE}.csv").read_text().splitlines()
    afternoon = [f"{TUE} 12:{n % 60:02}:01,{TUE} 13:30:00,S0000{n % 3 + 1},new" for n in range(400)]
    write(f"dumps/synthetic-{TUE}.csv", header, *(row for row in rows if row < f"{TUE} 12"), *afternoon)
    write(f"dumps/synthetic-{WED}.csv", header, *(row.replace(TUE, WED) for row in afternoon))
    store(stations="list.csv")
    *after, changed_day = until_noon()
    assert len(before[0]) > 50
    assert after == before
    assert changed_day != whole_day


def test_a_night_shift_has_its_own_number_of_trucks(cli, city):
    write("bikezones.toml", 'shifts = ["07:00-19:00", {start = "20:00", end = "05:00", trucks = 1}]')
    cli("replay", "--from", TUE, "--to", WED, "--trucks", 3, "--zoning", "shift")
    at_night = "SELECT DISTINCT truck_id FROM replay_stops WHERE hour(arrives_at) NOT BETWEEN 7 AND 18"
    assert select(at_night) == [(1,)]
    assert select("SELECT count(*) FROM replay_stops WHERE hour(arrives_at) IN (5, 6, 19)") == [(0,)]
    assert select("SELECT max(shift_end)::VARCHAR FROM replay_zones") == [("2024-05-16 05:00:00",)]


@pytest.mark.parametrize("day", ["2024-10-27", "2025-03-30"])
def test_a_replay_runs_on_local_time_across_a_daylight_saving_change(cli, city, day):
    rides = [
        f"{day} 01:55:00,{day} 01:05:00,S00001,S00002",
        f"{day} 00:55:00,{day} 02:05:00,S00001,S00002",
        f"{day} 03:00:00,,S00001,S00002",
    ]
    store(
        write("night.csv", "started_at,ended_at,from,to", *rides),
        stations="synthetic-stations.csv",
        timezone="Europe/London",
    )
    cli(
        "replay",
        "--trucks",
        1,
        "--shifts",
        "00:00-04:00",
        "--status",
        write("status.csv", "id,bikes", "S00001,1"),
        "--truck-capacity",
        1,
    )
    assert select("SELECT trips, failed_pickups, failed_returns FROM replay_kpis WHERE zoning = 'none'") == [
        (3, 2, 0)
    ]


def test_one_failed_case_stores_nothing(end_to_end, city, monkeypatch):
    play = playing.play
    monkeypatch.setattr(
        playing, "play", lambda setup, case, *rest: play(setup, case, *rest) if case.trucks else 1 / 0
    )
    end_to_end("replay", "--trucks", 1, fails=True)
    assert end_to_end("query", "SELECT count(*) FROM replay_kpis", "--format", "csv").out.split()[1] == "0"
    assert "no history before" in end_to_end("replay", "--from", "2024-05-13", "--trucks", 1, fails=True).err
    assert (
        "2024-05-16: not in the warehouse"
        in end_to_end("replay", "--to", "2024-05-16", "--trucks", 1, fails=True).err
    )
    assert "Pass --trucks" in end_to_end("replay", fails=True).err


def test_the_schedule_replays_yesterday_and_plans_zones(city):
    from bikezones.flows.scheduled import scheduled_daily

    settings = {"trucks": 2, "stations": "synthetic-stations.csv", "period_minutes": 720}
    for dump in sorted(Path("dumps").iterdir())[:2]:
        dump.unlink()
    with plain_flows():
        scheduled_daily("dumps", date.fromisoformat(WED), Settings(**settings))
    assert select("SELECT DISTINCT day::VARCHAR, max(trucks) FROM replay_kpis GROUP BY day") == [(WED, 2)]
    same = "SELECT list(truck_id ORDER BY shift_start, station_id) FROM plan_zones GROUP BY day ORDER BY day"
    (thursday,), (friday,) = select(same)
    assert sum(a == b for a, b in zip(thursday, friday, strict=True)) >= 0.8 * 60
