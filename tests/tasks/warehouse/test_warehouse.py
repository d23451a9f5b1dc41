import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from bikezones.tasks.base.errors import BikezonesError
from tests.helpers import (
    age_everything,
    results,
    store,
    trips_by_day,
    write,
    write_dump,
)

MON, TUE, WED, THU = (f"2024-05-{day}" for day in (13, 14, 15, 16))


def test_an_open_connection_neither_blocks_a_publish_nor_breaks(cli, analyst):
    cli("run", write_dump(MON))
    ask = analyst("warehouse/bikezones.duckdb")
    assert ask("SELECT count(*) FROM trips") == "[(60,)]"
    cli("run", write_dump(MON, count=40))
    assert ask("SELECT count(*), (SELECT sum(trips) FROM od_flows) FROM trips") == "[(60, 60)]"
    assert trips_by_day() == {MON: 40}


@pytest.fixture
def analyst():
    """Connect a DuckDB client in another process. It uses the default mode, so it locks the file."""
    script = "import duckdb, sys\ndb = duckdb.connect(sys.argv[1])\n"
    script += "for line in sys.stdin: print(db.sql(line).fetchall(), flush=True)"
    with ExitStack() as stack:

        def connect(path):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-c", script, path], stdin=-1, stdout=-1, text=True)
            )
            return lambda query: (
                print(query, file=process.stdin, flush=True),
                process.stdout.readline().strip(),
            )[1]

        yield connect


def test_a_missing_damaged_or_moved_catalog_is_rebuilt(cli):
    cli("run", write_dump(MON))
    expected = results()
    Path("warehouse/bikezones.duckdb").unlink()
    cli("status")
    assert results() == expected
    Path("warehouse/bikezones.duckdb.wal").write_bytes(b"stale")
    cli("backfill", "dumps")
    assert results() == expected
    Path("warehouse/bikezones.duckdb").write_bytes(b"torn")
    cli("compare")
    assert results() == expected
    Path("warehouse").rename("moved")
    cli("query", "FROM trips", "--warehouse", "moved")
    assert results("moved") == expected


def test_a_newer_format_is_refused_with_its_version(cli):
    write("warehouse/format.json", '{"format_version": 99}')
    assert "format version 99" in cli("run", write_dump(MON), fails=True).err


def test_unused_files_are_removed_after_the_grace_period_and_live_ones_are_kept(cli):
    def folders():
        return [len(list(Path("warehouse", name).iterdir())) for name in ("tables", "staged")]

    cli("run", write_dump(MON))
    age_everything(1000)
    write(f"warehouse/tables/{TUE}_000001_0123abcd/trips.parquet", "")
    half_written = write("warehouse/runs/.unfinished-0123456789abcdef", "")
    cli("run", write_dump(MON, count=40))
    expected = results()
    age_everything(23)
    cli("backfill", "dumps")
    assert folders() == [3, 2]
    age_everything(25)
    cli("backfill", "dumps")
    assert folders() == [1, 1]
    assert not half_written.exists()
    assert results() == expected

    shutil.rmtree("warehouse/staged")
    cli("run", "dumps")
    assert results() == expected


def test_unrelated_files_are_neither_read_nor_removed():
    (superseded,) = store(write_dump(MON))
    theirs = [
        write(f"warehouse/{name}", "theirs")
        for name in (
            *(
                "tables/customers/trips.parquet",
                f"tables/{superseded.run_id}/notes.txt",
                "staged/plan/0-stations.json",
            ),
            *("staged/0123456789abcdef/keep.csv", "unused/ideas", "runs/marathon.json", "plans/budget.json"),
            ".unfinished-novel",
        )
    ]
    theirs.append(write("elsewhere/trips.parquet", "theirs"))
    Path(f"warehouse/tables/{TUE}_000001_0123abcd").symlink_to(Path("elsewhere").absolute())
    for _ in range(3):
        store(write_dump(MON, count=40), grace_hours=0)
    assert [path.read_text() for path in theirs] == ["theirs\n"] * len(theirs)
    assert os.listdir(f"warehouse/tables/{superseded.run_id}") == ["notes.txt"]  # noqa: PTH208


def test_a_folder_or_prefix_with_other_files_gives_an_error_or_a_warning(cli, bucket):
    write("lake/tables/customers/part-0.parquet", "theirs")
    bucket.put_object(Key="lake/reports/2024-05-13.html", Body=b"theirs")
    for lake in ("lake", f"s3://{bucket.name}/lake"):
        with pytest.raises(BikezonesError, match=r"is not a warehouse.*new or empty folder"):
            store(write_dump(MON), warehouse=lake)
    assert len(list(bucket.objects.all())) == 1
    write("shared/notes.txt", "theirs")
    assert "already holds other files, such as notes.txt" in cli("run", "dumps", "--warehouse", "shared").err
