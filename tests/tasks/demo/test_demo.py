import re
from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demo.setup import prepare_demo
from bikezones.tasks.settings import Settings
from tests.helpers import (
    select,
    store,
    trips_by_day,
    write,
    write_dump,
)

DAY = "2024-05-13"


def test_the_demo_has_commuter_flows_and_real_days_replace_it(cli):
    shown = cli("demo", "--stations", 90, "--trips", 6000, "--days", 2, "--method", "kmeans").out
    assert all(word in shown for word in ("synthetic", "geographic", "avoided"))
    assert "unload" in cli(*re.search(r"bikezones (dispatch .*)", shown)[1].split()).out
    assert "Synthetic city" in Path("bikezones-demo/report.html").read_text(encoding="utf-8")
    to_offices = """
        SELECT sum(net_inflow) FROM assignments JOIN stations USING (day, station_id)
        WHERE name LIKE '%Offices%' AND hour(period_start) = {}
    """
    assert select(to_offices.format(8))[0][0] > 50
    assert select(to_offices.format(17))[0][0] < -50
    assert select("SELECT median(ended_at - started_at) < INTERVAL 15 MINUTE FROM trips") == [(True,)]

    cli("run", write_dump("2024-07-01"))
    assert trips_by_day() == {"2024-07-01": 60}
    assert select("FROM replay_kpis") == select("FROM plan_zones") == []
    assert "holds real data" in cli("demo", "--warehouse", "warehouse", fails=True).err
    assert (
        "--warehouse bikezones-demo/warehouse" in cli("demo", "--stations", 2, "--trips", 1, "--days", 1).out
    )
    assert trips_by_day() == {"2024-07-01": 60}


def test_the_demo_removes_only_its_own_files():
    settings = Settings()
    store(prepare_demo(4, 9, 1, settings)[0])
    budget = write("warehouse/plans/budget.txt", "theirs")
    prepare_demo(4, 9, 1, settings)
    store(write_dump(DAY))
    assert budget.exists()

    real = write_dump(DAY, f"bikezones-demo/dumps/synthetic-{DAY}.csv")
    with pytest.raises(BikezonesError, match="was not written by the demo"):
        prepare_demo(4, 9, 1, settings)
    assert len(real.read_text().splitlines()) == 61
