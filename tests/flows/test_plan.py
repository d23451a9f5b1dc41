import csv
from pathlib import Path

from tests.helpers import HEADER, SMALL, select, write, write_dump, write_stations

FRI, SAT, MON, TUE, WED = (f"2024-05-{day}" for day in (10, 11, 13, 14, 15))
PAIRS = ("--min-size", 2, "--max-size", 2, "--period-minutes", 720)


def rides(day, *counts):
    return [
        f"{day} 08:00,,{origin},{destination}" for origin, destination, count in counts for _ in range(count)
    ]


def test_a_small_plan_has_the_values_calculated_on_paper(end_to_end):
    history = [
        *rides(FRI, (1, 2, 2)),
        *rides(SAT, (3, 4, 9)),
        *rides(MON, (1, 2, 3)),
        *rides("2024-03-02", (9, 9, 1)),
    ]
    write("dumps/history.csv", HEADER, *history)
    end_to_end("backfill", "dumps", "--stations", write_stations())
    assert f"planned from {FRI}, {MON}" in end_to_end("plan", "--date", TUE, *PAIRS).out

    # Stations 3 and 4 have no trips on working days, but are in service. Station 9 has had none since March.
    planned = select(
        "SELECT hour(period_start), station_id, expected_net_inflow FROM plan_assignments ORDER BY ALL"
    )
    assert planned == [(0, "1", -2.5), (0, "2", 2.5), (0, "3", 0), (0, "4", 0), *((12, s, 0) for s in "1234")]
    outcome = "SELECT clusters, expected_q, actual_q, geographic_q FROM plan_kpis ORDER BY period_start"
    assert select(outcome) == [(2, 0, None, None)] * 2

    end_to_end(
        "run",
        write("dumps/today.csv", HEADER, *rides(TUE, (1, 2, 5), (2, 3, 4), (4, 16, 1))),
        "--stations",
        "stations.csv",
    )
    assert select(outcome) == [(2, 0, 7, 7), (2, 0, 0, 0)]

    end_to_end("plan", "--date", TUE, *PAIRS, "--holidays", f"{TUE},2024-12-25")
    assert select("SELECT max(expected_net_inflow) FROM plan_assignments") == [(4.5,)]


def test_nothing_from_the_day_or_later_leaks_in(cli):
    def planned():
        cli("plan", "--date", TUE, *SMALL, "--clusters", 5, "--period-minutes", 360)
        return select("FROM plan_assignments ORDER BY ALL"), select("FROM plan_stations ORDER BY ALL")

    cli("run", write_dump(MON), "--stations", write_stations())
    before = planned()
    write_dump(TUE, stations=30)
    write_dump(WED, stations=30)
    cli(
        "backfill",
        "dumps",
        "--from",
        TUE,
        "--stations",
        write("moved.csv", "id,name,lat,lon", "1,Moved,48.1,11.1"),
    )
    assert planned() == before
    assert select("SELECT DISTINCT clusters FROM plan_kpis") == [(5,)]


def test_missing_history_is_explained_and_a_plan_can_be_exported(cli):
    assert "no history" in cli("plan", "--date", MON, fails=True).err
    cli("run", write_dump(SAT))
    assert "no plan" in cli("report", "--plan", fails=True).err
    assert "no like day (working day)" in cli("plan", "--date", MON, "--period-minutes", 720).err
    rows = list(
        csv.DictReader(Path(cli("export", "--plan", "--format", "csv").out.strip()).read_text().splitlines())
    )
    assert len(rows) == 32
    assert sum(float(row["expected_net_inflow"]) for row in rows) == 0
