from pathlib import Path

import pytest

from bikezones.tasks.intake import pull, reading, recipes
from tests.helpers import (
    HEADER,
    select,
    trip_lines,
    trips_by_day,
    write,
    write_dump,
    write_stations,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


@pytest.fixture
def parsed(monkeypatch):
    names, read_file = [], reading.read_file
    monkeypatch.setattr(
        reading, "read_file", lambda stream, name, *rest: names.append(name) or read_file(stream, name, *rest)
    )
    return names


def would_run(cli, *options):
    lines = cli("backfill", "dumps", "--dry-run", *options).out.splitlines()
    return dict(line.split(maxsplit=1) for line in lines if line.startswith("2024"))


def snapshot():
    return {path: path.read_bytes() for path in Path("warehouse").rglob("*") if path.is_file()}


def test_work_is_the_days_wanted_minus_the_days_up_to_date(cli, parsed, monkeypatch):
    month = [*trip_lines(MON), *trip_lines(TUE), *trip_lines(THU)]
    write("dumps/may.csv", HEADER, *month)
    assert would_run(cli) == dict.fromkeys((MON, TUE, THU), "missing")
    assert not Path("warehouse").exists()

    parsed.clear()
    cli("backfill", "dumps", "--from", TUE, "--to", TUE)
    assert f"Gaps (missing from the source too): {WED}." in cli("backfill", "dumps").out
    assert "Nothing to do: 3 day(s) up to date" in cli("backfill", "dumps").out
    assert parsed == ["may.csv"]
    assert select("SELECT count(*) FROM runs") == [(3,)]

    before = snapshot()
    Path("dumps/may.csv").rename("dumps/renamed.csv")
    assert would_run(cli) == {}
    assert would_run(cli, "--force", "--to", MON) == {MON: "forced"}
    assert would_run(cli, "--to", MON, "--spread", 1.1) == {MON: "settings changed: spread"}
    assert would_run(cli, "--to", MON, "--stations", write_stations()) == {MON: "station list changed"}
    Path("dumps/renamed.csv").unlink()
    write("dumps/may.csv", HEADER, *month[:-1])
    write_dump(MON, "dumps/late.csv", count=5, seed=1)
    assert would_run(cli) == {MON: "new file late.csv", THU: "changed file may.csv"}
    monkeypatch.setattr(recipes, "ALGORITHM_VERSION", 99)
    assert would_run(cli)[TUE] == "algorithm version changed"
    assert snapshot() == before


def test_one_failed_day_does_not_stop_the_rest_and_status_tells_all(end_to_end):
    write(f"dumps/{MON}.csv", HEADER, *trip_lines(MON), *["broken"] * 30)
    for day in (TUE, WED, THU):
        write_dump(day, count=25 if day == THU else 60)
    result = end_to_end("backfill", "dumps", "--stations", write_stations(), "--seed", 5, fails=True)
    assert sorted(trips_by_day()) == [TUE, WED, THU]
    assert f"{MON} failed: Blocked by rows_undamaged" in result.err
    assert f"{THU}: volume_typical: 25 departures, 42% of the 60 of like days" in result.err

    write_dump(WED, seed=1)
    write_dump("2024-05-20")
    shown = end_to_end("status").out
    days = {line[:10]: " ".join(line[10:].split()) for line in shown.splitlines()}
    assert days[MON].startswith("failed Blocked by rows_undamaged")
    assert days[TUE] == "done 60"
    assert days[WED] == f"out of date 60 changed file {WED}.csv"
    assert days[THU] == "done 25 warnings: volume_typical"
    assert days["2024-05-20"].startswith("missing")
    assert "2024-05-17 to 2024-05-19" in shown
    assert "settings changed: seed" in end_to_end("status", "--seed", 6).out


@pytest.mark.parametrize("command", ["run", "backfill"])
def test_each_source_is_listed_and_read_once_a_run(end_to_end, parsed, monkeypatch, command):
    listed, files = [], pull.Source.files
    monkeypatch.setattr(
        pull.Source, "files", lambda source, **how: listed.append(source.location) or files(source, **how)
    )
    end_to_end(command, write_dump(MON).parent, "--stations", write_stations())
    assert sorted(Path(location).name for location in listed) == ["dumps", "stations.csv"]
    assert sorted(parsed) == [f"{MON}.csv", "stations.csv"]
