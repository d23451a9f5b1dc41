import json
from pathlib import Path

from bikezones.flows.hosting.dask import local_workers
from tests.flows.hosting.watching import eventually, succeeds, survivors
from tests.helpers import queried, trips_by_day, write_dump, write_stations

DAYS = [f"2024-05-{day}" for day in range(13, 17)]


def test_workers_on_s3_match_a_local_backfill_even_if_one_is_killed(
    cli, prefect_api, start, bucket, tmp_path
):
    for day in DAYS:
        bucket.put_object(Key=f"dumps/{day}.csv", Body=write_dump(day).read_bytes())
    bucket.put_object(Key="dumps/stations.csv", Body=write_stations().read_bytes())
    source, remote = f"s3://{bucket.name}/dumps", f"s3://{bucket.name}/warehouse"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = start("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", "scheduler.json")
    file = Path("scheduler.json")
    address = json.loads(eventually(lambda: file.exists() and file.read_text(), scheduler))["address"]
    workers = []
    for home in (tmp_path / "first", tmp_path / "second"):
        home.mkdir()
        own = {"cwd": home, "HOME": str(home), "PREFECT_HOME": str(home), "without": ["PREFECT_API_URL"]}
        own["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "INFO"
        workers.append(start("dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny", **own))
    eventually(lambda: all("Registered to" in worker.log.read_text() for worker in workers), *workers)

    backfill = start(
        "bikezones", "backfill", source, "--warehouse", remote, "--runner", "dask", "--dask-address", address
    )
    eventually(lambda: "check_output" in workers[0].log.read_text(), backfill, *workers)
    workers[0].kill()
    assert "4 day(s) published" in succeeds(backfill)

    cli("backfill", source)
    assert queried(cli, remote) == queried(cli)


def test_a_local_cluster_reports_a_failed_day_and_leaves_no_child(start):
    write_dump(DAYS[0])
    write_dump(DAYS[1]).write_text(write_dump(DAYS[1]).read_text() + "broken\n" * 30)
    process = start(
        "bikezones",
        "backfill",
        "dumps",
        "--runner",
        "dask",
        without=["PREFECT_API_URL", "PREFECT_API_AUTH_STRING"],
    )
    assert process.wait(300) == 1
    assert f"{DAYS[1]} failed: Blocked by rows_undamaged" in process.log.read_text()
    assert trips_by_day() == {DAYS[0]: 60}
    eventually(lambda: not survivors(process), process, after_exit=True)


def test_local_workers_fit_the_memory_and_the_cores():
    assert local_workers(days=30, cores=64, memory=8 << 30) == {"n_workers": 4, "memory_limit": 2 << 30}
    assert local_workers(days=30, cores=2, memory=64 << 30)["n_workers"] == 2
    assert local_workers(days=30, cores=8, memory=1 << 30) == {"n_workers": 1, "memory_limit": 1 << 30}
