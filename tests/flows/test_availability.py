"""The availability flow, through the command line."""

import csv
import gzip
import json
import zipfile
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from bikezones.tasks.availability.record_files import RECORDED_FILE
from tests.helpers import SMALL, select, store, store_history, write, write_dump, write_stations
from tests.tasks.availability.histories import DAY, minutes, snapshot_rows, write_table

BUSY = {str(n): {f"{hour}:00": 1 + (hour + n) % 8 for hour in range(72)} for n in range(1, 17)}


def service_status(cli, *arguments):
    days = json.loads(cli("status", "--json", *arguments).out)["service_days"]
    return {day["day"][-2:]: (day["status"], day["why"]) for day in days}


def test_a_city_with_only_a_feed(end_to_end):
    write_table(snapshot_rows(BUSY, last="48:00"))
    assert "1 day(s) published" in end_to_end("availability", "history", "--to", DAY).out
    assert service_status(end_to_end) == {"13": ("done", ""), "14": ("missing", "delivered, but not run yet")}
    assert select("SELECT list(expectation ORDER BY expectation), bool_and(passed) FROM checks") == [
        (["feed_not_frozen", "history_covers_day"], True)
    ]
    assert "1 day(s) published, 0 failed, 1 up to date" in end_to_end("availability", "history").out
    assert "Nothing to do: 2 day(s)" in end_to_end("availability", "history").out
    assert "a status history but no trips" in end_to_end("replay", "--trucks", 1, fails=True).err
    end_to_end("status", "--check", "--max-age-days", 10_000)
    assert "is stale" in end_to_end("status", "--check", fails=True).err

    write_table(snapshot_rows(BUSY | {"1": {"09:00": 0, "10:00": 3}}, last="48:00"))
    assert service_status(end_to_end)["13"] == ("out of date", "its readings have changed")


def test_checks_warn_and_can_block(cli):
    write_table(snapshot_rows(BUSY))
    cli("availability", "history")
    before = minutes()
    write(
        "stations.csv",
        "station_id,lat,lon,capacity",
        *(f"{n},48.{n:02},11,{4 if n == 2 else 10}" for n in range(1, 17)),
    )
    write_table(row for row in snapshot_rows({station: {} for station in BUSY}) if not 1 <= row[0].hour < 6)
    write("bikezones.toml", "[checks.feed_not_frozen]", 'severity = "block"')
    blocked = cli("availability", "history", "--stations", "stations.csv", fails=True)
    assert "Blocked by feed_not_frozen: 16 of 16 observed hours" in blocked.err
    assert (minutes(), service_status(cli)["13"][0]) == (before, "failed")

    Path("bikezones.toml").unlink()
    warnings = cli("availability", "history").err
    assert "history_covers_day: the status is known for 78.5%" in warnings
    assert "counts_within_capacity: 1 of 16 stations" in warnings
    assert "--history-rows" not in warnings
    assert " 78.5 " in cli("status").out

    write_table(row for row in snapshot_rows(BUSY) if row[0].hour % 4 == 0)
    assert "pass --history-rows changes" in cli("availability", "history", "--warehouse", "gappy").err


def test_the_daily_job_does_the_same_for_its_days(cli):
    write_table(snapshot_rows(BUSY | {"3": {"08:00": 0, "09:00": 5}}, last="48:00"))
    write_dump(DAY)
    write_dump("2024-05-14")
    flags = ("--stations", write_stations(), *SMALL, "--method", "kmeans", "--period-minutes", 720)
    write(
        "bikezones.toml",
        'status_history = "history"',
        "[[service_rules]]",
        'name = "any"',
        "penalty_per_hour = 6",
    )
    assert "observed_pct" in cli("run", "dumps", "--date", DAY, *flags).out
    assert select("SELECT day::VARCHAR, penalty FROM service_days") == [(DAY, 6)]
    assert "measured for at least 2024-05-14." in cli("backfill", "dumps", "--dry-run", *flags).out
    cli("backfill", "dumps", *flags)
    assert select("SELECT count(*), count(hidden_pickups) FROM station_hours") == [(768, 768)]

    # Without the settings, a restated day still gets new estimates, and keeps its rules.
    ((before,),) = select("SELECT sum(hidden_pickups) FROM station_hours")
    Path("bikezones.toml").unlink()
    write_dump(DAY, count=600)
    cli("backfill", "dumps", *flags)
    assert select("SELECT sum(hidden_pickups) FROM station_hours")[0][0] > 3 * before > 0
    assert select("SELECT sum(penalty) FROM service_days") == [(6,)]
    assert service_status(cli) == {"13": ("done", ""), "14": ("done", "")}


def test_a_missing_history_does_not_stop_the_trips(cli):
    write_dump(DAY)
    result = cli(
        "backfill", "dumps", "--status-history", "nowhere", *SMALL, "--period-minutes", 720, fails=True
    )
    assert "nowhere: no files are there" in result.err
    assert select("SELECT count(*) FROM trips") == [(60,)]


def test_history_and_warehouse_on_s3(cli, bucket):
    name = bucket.name
    bucket.upload_file(str(write_table(snapshot_rows({"a": {"23:00": 0}}))), "history/13.csv")
    where = ("--warehouse", f"s3://{name}/warehouse")
    cli("availability", f"s3://{name}/history", *where)
    assert cli("query", "SELECT minutes FROM outages", "--format", "csv", *where).out.split() == [
        "minutes",
        "60.0",
    ]
    assert "Nothing to do" in cli("availability", f"s3://{name}/history", *where).out


def test_a_replay_starts_from_the_real_stock(cli):
    write("stations.csv", "station_id,lat,lon,capacity", "1,48,11,10", "2,48.01,11,10")
    for day in ("2024-05-12", DAY):
        rides = (f"{day} 03:0{n}:00,{day} 03:1{n}:00,1,2" for n in range(4))
        write(f"dumps/{day}.csv", "started_at,ended_at,start_station_id,end_station_id", *rides)
    store(stations="stations.csv")

    def failures(*arguments):
        cli("replay", "--trucks", 1, "--zoning", "free", *arguments)
        return select("SELECT failed_pickups FROM replay_kpis WHERE zoning = 'none'")[0][0]

    assert failures() == 0
    write_table(snapshot_rows({"1": {"00:00": 1}, "2": {}}))
    store_history()
    assert failures() == 3
    assert failures("--status", write("status.csv", "station_id,bikes", "1,2", "2,2")) == 2


def test_what_record_writes_is_read_despite_a_mapping_for_the_feed():
    path = Path("bikezones-2024-05-13Z-0123456789abcdef.parquet")
    assert RECORDED_FILE.fullmatch(path.name)
    columns = ["snapshot_time", "station_id", "num_bikes_available", "num_docks_available"]
    rows = pl.DataFrame(list(snapshot_rows({"a": {"23:00": 0}})), schema=columns, orient="row")
    rows.with_columns(pl.col("snapshot_time").dt.replace_time_zone("UTC")).write_parquet(path)
    store_history(path, timezone="UTC", status_columns={"id": "ref", "bikes": "counts.ready"})
    assert minutes() == {"a": (1440, 60, 0)}


def real_readings(files, zone):
    """Each station's (local time, bikes, free docks, is in service), read in the plainest way."""
    readings = defaultdict(list)
    for path in files:
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                text = archive.read(archive.namelist()[0]).decode()
        else:
            text = gzip.decompress(path.read_bytes()).decode()
        if ".json" in path.suffixes:
            feed = json.loads(text)
            time = datetime.fromtimestamp(feed["last_updated"], ZoneInfo(zone)).replace(tzinfo=None)
            rows = [entry | {"time": str(time)} for entry in feed["data"]["stations"]]
        else:
            rows = csv.DictReader(text.splitlines())
        for row in rows:
            bikes, docks = (
                int(row.get(kind, row.get(f"num_{kind}_available"))) for kind in ("bikes", "docks")
            )
            flags = (
                int(row.get("is_installed", 1)),
                row.get("is_renting", 1) or not bikes,
                row.get("is_returning", 1) or not docks,
            )
            time = datetime.fromisoformat(row.get("time") or row["datetime"])
            readings[row["station_id"]].append((time, bikes, docks, all(flags)))
    return readings


@pytest.mark.parametrize(
    ("files", "zone"),
    [
        ("jersey-city/status/*", "America/New_York"),
        ("austin/status/*", "America/Chicago"),
        ("chicago-2013/status/*-10-0[5-7]*", "America/Chicago"),
    ],
)
def test_real_histories_equal_a_naive_count(real_data, files, zone):
    folder, expected = real_data / "cities", defaultdict(Counter)
    for readings in real_readings(sorted(folder.glob(files)), zone).values():
        for (start, bikes, docks, is_in_service), (end, *_) in pairwise(sorted(readings)):
            if is_in_service and bikes + docks > 0 and end - start <= timedelta(minutes=40):
                midnight = min(end, start.replace(hour=0, minute=0, second=0) + timedelta(1))
                for a, b in ((start, midnight), (midnight, end)):
                    seconds = (b - a).total_seconds()
                    expected[a.date()].update(
                        open=seconds, empty=seconds * (bikes == 0), full=seconds * (docks == 0)
                    )
    days = [day for day in sorted(expected) if expected[day]["open"]]
    store_history(folder / files, days[-8:][0], timezone=zone)
    assert minutes(by="day") == {
        str(day): pytest.approx([expected[day][kind] / 60 for kind in ("open", "empty", "full")])
        for day in days[-8:]
    }
