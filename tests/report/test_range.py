"""The report on a range of days, with replays whose figures are made up."""

import re
from datetime import date
from types import SimpleNamespace

from bikezones.report.page import render_span
from bikezones.sql import schema
from bikezones.tasks.replay.playing import Case, Played, publish_replay
from bikezones.tasks.results.span import span_of
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import HEADER, store, trip_lines, write, write_dump

MON, TUE, WED = (date(2024, 5, day) for day in (13, 14, 15))


def replay(days, trucks, **failures):
    """Publish a replay in which each zoning has the same number of failures on every day."""
    row = {column.name: 0 for column in schema.table("replay_kpis").columns} | {"replayed_from": days[0]}
    played = [
        Played(
            Case(zoning, 0 if zoning == "none" else trucks),
            {"replay_kpis": [row | {"day": day, "failed_pickups": count} for day in days]},
        )
        for zoning, count in failures.items()
    ]
    publish_replay(SimpleNamespace(days=days, notes=[]), played, Settings())


def page():
    settings = Settings()
    html = render_span(span_of(Warehouse(settings), None, None, settings))
    return " ".join(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", "", html.decode()).split())


def three_days():
    for day in (MON, TUE, WED):
        write_dump(str(day))
    store()


def test_replays_that_began_on_different_days_are_not_added_up():
    three_days()
    replay([MON, TUE, WED], 2, shift=10, geographic=30, none=100)
    assert "avoid 270 of 300 failures" in page()
    assert "not in this total" not in page()
    replay([WED], 2, shift=1, geographic=3, none=7)
    text = page()
    assert "2 day(s) from the replay that began on 2024-05-13" in text
    assert "avoid 180 of 200 failures. In geographic zones they avoid 140." in text
    assert "The other 1 replayed day(s) are not in this total" in text
    assert "replay --from 2024-05-13 --to 2024-05-15 --trucks 2" in text


def test_workload_zones_are_the_baseline_where_they_were_played():
    three_days()
    replay([MON, TUE, WED], 2, shift=10, workload=20, geographic=30, none=100)
    text = page()
    assert "avoid 270 of 300 failures. In zones that are only even in work they avoid 240." in text
    assert "In workload zones" in text
    assert "geographic" not in text


def test_a_case_is_compared_only_with_cases_that_began_on_the_same_day():
    three_days()
    replay([MON, TUE, WED], 2, shift=10, none=100)
    replay([TUE, WED], 2, geographic=3, none=7)
    assert "avoid 270 of 300 failures" in page()
    days = span_of(Warehouse(Settings()), None, None, Settings()).days
    assert [day["geographic_failures"] for day in days] == [None] * 3


def test_a_day_that_is_covered_in_part_is_marked():
    lines = [line for day in (MON, TUE) for line in trip_lines(str(day), 2400, hours=range(24))]
    runs = store(write("dump.csv", HEADER, *lines, *trip_lines(str(WED), 900, hours=range(9))))
    text = page()
    assert f"{WED} incomplete {runs[-1].partial_note}" in text
    assert text.count("incomplete") == 1
