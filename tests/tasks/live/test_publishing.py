import shutil
import subprocess
import sys
from collections import Counter
from datetime import date, datetime, timedelta
from pathlib import Path

import duckdb
import pytest

from bikezones.sql import schema
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.live import publishing
from bikezones.tasks.results.stored_reports import store_reports
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import catalog, live_days, s3_store
from bikezones.tasks.warehouse.store import LocalStore
from bikezones.tasks.warehouse.upkeep import open_for_reading, tidy_up
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import age_everything, select, store, trips_by_day, write, write_dump
from tests.tasks.live.stops import GIVEN_AT, stop

MON, TUE = date(2024, 5, 13), date(2024, 5, 14)
STATE, OTHER_STATE = "0123abcd", "ffff0000"
OUTCOMES = "SELECT stop_id, outcome FROM live_stops ORDER BY day, state_id, stop_id"


@pytest.fixture
def empty():
    Warehouse(Settings()).create()


def publish(*stops, day=MON, state=STATE, **settings):
    publishing.publish_stops(Settings(**settings), state, day, stops)


def stored(folder):
    return sorted(Path("warehouse", folder).glob("*"))


def test_the_table_is_empty_until_stops_are_published():
    store(write_dump(str(MON)))
    assert select("FROM live_stops") == []
    publish(stop("a", "done", planned=-6, moved=-4, truck=3, station="007", name='O\'Neill "Øst"'))
    times = GIVEN_AT, datetime(2024, 5, 13, 8, 10), datetime(2024, 5, 13, 8, 12)
    assert select("FROM live_stops") == [
        (MON, STATE, 3, "a", "007", 'O\'Neill "Øst"', *times, -6, -4, 7, "done", True)
    ]
    assert select("SELECT comment FROM duckdb_views() WHERE view_name = 'live_stops'") == [
        (schema.table("live_stops").description,)
    ]
    assert trips_by_day() == {str(MON): 60}


def test_a_publication_replaces_only_its_own_day_and_state(empty):
    publish(stop("a"))
    publish(stop("a"), state=OTHER_STATE)
    publish(stop("t"), day=TUE)
    publish(stop("a", "done", moved=5), stop("b"))
    assert select(OUTCOMES) == [("a", "done"), ("b", "open"), ("a", "open"), ("t", "open")]


def test_a_state_from_an_old_backup_takes_nothing_away(empty):
    publish(
        stop("a", "done", moved=5),
        stop("b", "skipped"),
        stop("c", "withdrawn"),
        stop("d"),
        stop("e", "expired"),
    )
    publish(stop("a"), stop("b", "expired"), stop("c"), stop("e", "done", moved=1), stop("f"))
    assert dict(select(OUTCOMES)) == {
        "a": "done",
        "b": "skipped",
        "c": "withdrawn",
        "d": "open",
        "e": "done",
        "f": "open",
    }


def test_a_stop_stays_one_row_when_the_time_zone_is_corrected(empty):
    publish(stop("a", "done", moved=5))
    publish(stop("a", "done", moved=5, given_at=GIVEN_AT + timedelta(hours=1)))
    assert select("SELECT given_at FROM live_stops") == [(GIVEN_AT + timedelta(hours=1),)]


def test_nothing_is_written_if_nothing_is_new(empty):
    publish(stop("a"), stop("b"))
    before = {path: path.stat().st_ino for path in Path("warehouse").rglob("*.*")}
    publish(stop("b"), stop("a"))
    publish(stop("a"))
    publish()
    publish(day=TUE)
    assert {path: path.stat().st_ino for path in Path("warehouse").rglob("*.*")} == before


def test_publishing_reads_no_other_records_but_repairs_a_catalog_that_needs_it(monkeypatch):
    store(write_dump(str(MON)))
    assert select("SELECT count(*) FROM runs") == [(1,)]
    outdated = Path("warehouse/bikezones.duckdb").read_bytes()
    with monkeypatch.context() as patch:
        patch.delattr(Warehouse, "runs")
        publish(stop("a"))
    store(write_dump(str(TUE)))
    for number, damage in enumerate((outdated, b"torn"), 2):
        Path("warehouse/bikezones.duckdb").write_bytes(damage)
        publish(stop(str(number)))
        assert (len(select(OUTCOMES)), trips_by_day()) == (number, {str(MON): 60, str(TUE): 60})


def test_replaced_files_keep_their_grace_period_and_the_last_one_stays(empty):
    publish(stop("a"))
    shutil.copy("warehouse/bikezones.duckdb", "opened-earlier.duckdb")
    age_everything(1000)
    for stop_id in "bcd":
        publish(stop(stop_id))
    assert len(stored("live-days")) == 2
    theirs = [write(f"warehouse/{name}", "") for name in ("live-stops/a.parquet", "unused/live-stops.txt")]
    tidy_up(Settings())
    age_everything(23)
    tidy_up(Settings())
    with duckdb.connect("opened-earlier.duckdb", read_only=True) as db:
        assert db.execute(OUTCOMES).fetchall() == [("a", "open")]
    age_everything(25)
    publish(stop("e"))
    tidy_up(Settings())
    assert len(stored("live-stops")) == 3  # The last, the one that it has just replaced, and theirs.
    for _ in range(2):
        age_everything(25)
        tidy_up(Settings())
    assert [len(stored(folder)) for folder in ("live-days", "live-stops", "unused")] == [1, 2, 1]
    assert all(path.exists() for path in theirs)
    assert len(select(OUTCOMES)) == 5


def test_files_do_not_pile_up_without_a_daily_job(empty, monkeypatch):
    monkeypatch.setattr(publishing, "_PUBLICATIONS_PER_COLLECTION", 2)
    for number in range(9):
        publish(stop(str(number)), grace_hours=0)
    assert [live_days.number_of(path.stem) for path in stored("live-stops")] == [7, 8, 9]
    assert len(stored("unused")) == 1


@pytest.mark.parametrize(("failing", "is_committed"), [("live-days/", False), ("bikezones.duckdb", True)])
def test_a_crash_leaves_the_old_stops_or_the_new_ones(empty, monkeypatch, failing, is_committed):
    publish(stop("a"))
    real_write = LocalStore.write

    def write_or_crash(self, key, data):
        if key.startswith(failing):
            raise KeyboardInterrupt
        real_write(self, key, data)

    with monkeypatch.context() as patch:
        patch.setattr(LocalStore, "write", write_or_crash)
        with pytest.raises(KeyboardInterrupt):
            publish(stop("a", "skipped"))
    assert (select(OUTCOMES), len(stored("live-stops"))) == ([("a", "open")], 2)
    for _ in range(2):
        tidy_up(Settings(grace_hours=0))
    assert select(OUTCOMES) == [("a", "skipped" if is_committed else "open")]
    assert len(stored("live-stops")) == 1
    publish(stop("a", "skipped"))
    assert select(OUTCOMES) == [("a", "skipped")]


def test_a_damaged_file_is_named_with_a_remedy_that_works(empty):
    publish(stop("a"))
    (file,), (record,) = stored("live-stops"), stored("live-days")
    file.write_bytes(b"torn")
    with pytest.raises(BikezonesError, match=f"{file} is missing or damaged.*delete .*{record}"):
        publish(stop("a"), stop("b"))
    record.unlink()
    publish(stop("a"), stop("b"))
    assert len(select(OUTCOMES)) == 2


def test_a_missing_warehouse_and_a_bad_state_id_are_refused():
    with pytest.raises(BikezonesError, match="no warehouse is there"):
        publish(stop("a"))
    with pytest.raises(ValueError, match="8 lower-case hex digits"):
        publish(stop("a"), state="depot_1")
    assert not Path("warehouse").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_warehouse_is_migrated(version):
    shutil.unpack_archive(Path(__file__).parents[2] / "fixtures" / f"warehouse-format-{version}.zip")
    open_for_reading(Settings())
    trips = trips_by_day()
    assert trips
    assert select("FROM live_stops") == []
    publish(stop("a"))
    assert (select(OUTCOMES), trips_by_day()) == ([("a", "open")], trips)
    assert Warehouse(Settings()).finished_format() == 3


def test_stops_are_cleared_with_the_demo():
    Warehouse(Settings()).mark_as_demo("dumps")
    publish(stop("a"))
    publish(stop("b"))
    Warehouse(Settings()).clear_demo()
    for _ in range(2):
        tidy_up(Settings(grace_hours=0))
    assert select("FROM live_stops") == stored("live-stops") == []


def test_publishing_imports_no_heavy_library(empty):
    script = f"""
import datetime, sys
from bikezones.tasks.live.publishing import LiveStop, StorageSettings, publish_stops
for stop in {[stop("a"), stop("b")]!r}:
    publish_stops(StorageSettings(), {STATE!r}, {MON!r}, [stop])
print(sorted({{"prefect", "great_expectations", "polars", "pandas"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
    assert len(select(OUTCOMES)) == 2


def test_stops_on_s3(bucket):
    settings = Settings(warehouse=f"s3://{bucket.name}/w", grace_hours=0)
    Warehouse(settings).create()
    for stops in ([stop("a")], [stop("a", "skipped"), stop("b")], [stop("a"), stop("c")]):
        publishing.publish_stops(settings, STATE, MON, stops)
    for _ in range(2):
        tidy_up(settings)
    with catalog.open_catalog(Warehouse(settings)) as db:
        assert db.execute(OUTCOMES).fetchall() == [("a", "skipped"), ("b", "open"), ("c", "open")]
    folders = Counter(item.key.split("/")[1] for item in bucket.objects.all())
    assert folders == {"format.json": 1, "bikezones.duckdb": 1, "live-days": 1, "live-stops": 1}


def test_the_s3_requests_of_a_daily_run_do_not_grow_with_the_days_of_stops(bucket, monkeypatch):
    import s3fs

    requests, real_call = [], s3fs.S3FileSystem._call_s3

    async def counted_call(self, method, *arguments, **options):
        requests.append(method)
        return await real_call(self, method, *arguments, **options)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", counted_call)
    monkeypatch.setattr(s3fs.S3FileSystem, "call_s3", s3fs.core.sync_wrapper(counted_call))

    def requests_with(days):
        settings = Settings(warehouse=f"s3://{bucket.name}/{days}")
        (warehouse := Warehouse(settings)).create()
        publishing.publish_stops(settings, STATE, MON, [stop("a")])
        (parquet,) = warehouse.store.read([live_days.file_key(*live_days.publications(warehouse))])
        for back in range(1, days):
            live_days.publish(warehouse, MON - timedelta(back), STATE, parquet)
        catalog.refresh(warehouse)
        s3_store._record_caches.clear()
        requests.clear()
        store(write_dump(str(MON)), warehouse=settings.warehouse)
        store_reports([MON], [], settings)
        return Counter(requests)

    few = requests_with(2)
    assert {"list_objects_v2", "get_object"} <= few.keys()
    assert requests_with(14) == few
