from pathlib import Path

import pytest

from tests.helpers import (
    HEADER,
    SMALL,
    results,
    select,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

DAY = "2024-05-13"


def test_a_blocked_day_keeps_its_results_and_names_the_rows(cli):
    cli("run", write_dump(DAY), *SMALL)
    before = results()[:-1]
    write(f"dumps/{DAY}.csv", HEADER, *trip_lines(DAY, 20, seed=1), *["soon,later,1,2"] * 9)

    error = cli("run", "dumps", *SMALL, fails=True).err
    assert "rows_undamaged: 9 of 29" in error
    assert f"{DAY}.csv row 22, 23, 24" in error
    assert results()[:-1] == before
    assert select("SELECT expectation, severity FROM checks WHERE NOT passed AND severity = 'block'") == [
        ("rows_undamaged", "block")
    ]
    assert select("SELECT status, live FROM runs ORDER BY run_id") == [("done", True), ("blocked", False)]

    write("bikezones.toml", "[checks.rows_undamaged]", 'severity = "warn"')
    assert "rows_undamaged" in cli("run", "dumps", *SMALL).err
    assert trips_by_day() == {DAY: 20}


def test_each_input_expectation_can_fail(cli):
    rows = [f"{n},{line}" for n, line in enumerate(trip_lines(DAY, 30))]
    rows += [f"1,{DAY} 10:00:00,{DAY} 09:00:00,{far},99" for far in (1, 2, 17)] + [
        f"x{n},{DAY} 10:00:00,,1," for n in range(40)
    ]
    write_stations().write_text(Path("stations.csv").read_text() + "17,Far,10,100\n")
    cli("run", write("dump.csv", f"trip_id,{HEADER}", *rows), "--stations", "stations.csv", fails=True)
    failed = {"stations_present", "stations_listed", "durations_plausible", "trip_ids_unique"}
    failed |= {"positions_present", "positions_plausible"}
    assert {name for (name,) in select("SELECT expectation FROM checks WHERE NOT passed")} == failed


@pytest.mark.parametrize(
    ("fault", "expectation"),
    [
        ("DELETE FROM assignments WHERE station_id = '1'", "stations_assigned_once"),
        ("UPDATE assignments SET cluster_id = 0", "cluster_sizes_in_bounds"),
        ("UPDATE assignments SET net_inflow = 1", "net_inflows_sum_to_zero"),
    ],
)
def test_wrong_results_are_not_published(cli, monkeypatch, fault, expectation):
    from bikezones.tasks.steps import daily as steps

    store_results = steps.store_results
    monkeypatch.setattr(
        steps, "store_results", lambda db, *rest: (store_results(db, *rest), db.execute(fault))
    )
    assert expectation in cli("run", write_dump(DAY), *SMALL, fails=True).err
    assert trips_by_day() == {}
