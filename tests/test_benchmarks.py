"""The backtest builds a forecast's database itself, so a change to the forecast can break it unseen."""

from pathlib import Path

from benchmarks.backtest import backtest
from tests.helpers import write_dump, write_stations


def test_the_backtest_scores_each_day_that_has_an_earlier_like_day():
    for day in ("2024-05-12", "2024-05-13", "2024-05-14"):
        write_dump(day, f"town/dumps/{day}.csv", count=300, stations=60)
    write_stations("town/stations.csv", 60)
    ((city, days, *shares, ad_ratio),) = backtest(Path("town"))
    assert (city, days, len(shares)) == ("town", "1 working days", 3)
    assert 0 < ad_ratio <= 1.25
