import json
import re
import threading
from fnmatch import fnmatchcase
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote_plus

import pytest
from werkzeug.serving import make_server

from bikezones.tasks.intake.listing import Source
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse import s3_store
from bikezones.tasks.warehouse.warehouse import Warehouse
from tests.helpers import RESULT_QUERIES, queried, store, write_dump, write_stations

MON, TUE = "2024-05-13", "2024-05-14"


@pytest.fixture
def flaky(bucket, monkeypatch):
    """A second endpoint for the same moto buckets. It answers with an error whenever `fault` returns one."""
    from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app

    moto, endpoint = (
        DomainDispatcherApplication(create_backend_app),
        SimpleNamespace(fault=lambda request: None, seen=[]),
    )

    def application(environ, respond):
        query = unquote_plus(environ["QUERY_STRING"])
        endpoint.seen.append(request := f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}?{query}")
        if not (fault := endpoint.fault(request)):
            return moto(environ, respond)
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        respond(f"{fault[0]} Error", [("Content-Type", "application/xml")])
        if request.startswith("HEAD"):
            return []
        return [f"<Error><Code>{fault[1]}</Code><Message>{fault[1]}</Message></Error>".encode()]

    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("BIKEZONES_S3_ENDPOINT", f"http://127.0.0.1:{server.port}")
    yield endpoint
    server.shutdown()


def test_a_warehouse_on_s3_equals_a_local_one(cli, bucket, s3_endpoint):
    write_dump(MON)
    write_dump(TUE)
    remote = f"s3://{bucket.name}/city/warehouse"
    for warehouse in (remote, "local"):
        cli("backfill", "dumps", "--stations", write_stations(), "--warehouse", warehouse)
    assert queried(cli, remote) == queried(cli, "local")
    assert "2 done" in cli("status", "--warehouse", remote).out

    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text(encoding="utf-8")
    recipe, names = re.search(r"## S3.*?```python\n(.*?)```", manual, re.DOTALL)[1], {}
    exec(recipe.replace("s3://my-bucket/warehouse", remote), names)
    assert names["db"].sql("SELECT count(*) FROM trips").fetchall() == [(120,)]
    names["db"].close()

    for _ in range(2):
        cli("run", "dumps", "--warehouse", remote, "--grace-hours", 0)
    assert len(list(bucket.objects.filter(Prefix=f"city/warehouse/tables/{TUE}"))) == 2 * 8


def test_listings_past_a_thousand_keys(bucket):
    from moto.s3.models import s3_backends

    for number in range(1100):
        s3_backends["123456789012"]["aws"].put_object(bucket.name, f"dumps/{number}.csv", b"")
    bucket.put_object(Key="dumps-old/1.csv", Body=b"")
    assert len(Source(f"s3://{bucket.name}/dumps", Settings()).files()) == 1100


def test_a_public_bucket_without_credentials(cli, bucket, monkeypatch):
    bucket.put_object(Key="a.csv", Body=write_dump(MON).read_bytes(), ACL="public-read")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    assert "--s3-anonymous" in cli("inspect", f"s3://{bucket.name}/a.csv", fails=True).err
    assert "60 trips" in cli("inspect", f"s3://{bucket.name}/a.csv", "--s3-anonymous").out


def test_a_wrong_bucket_or_key_fails_at_once(cli, bucket, flaky):
    assert "s3://no-such-bucket/x: no such bucket" in cli("run", "s3://no-such-bucket/x", fails=True).err
    assert "no files are there" in cli("run", f"s3://{bucket.name}/x", fails=True).err
    flaky.fault = lambda request: (403, "InvalidAccessKeyId")
    assert "Check the AWS credentials" in cli("run", f"s3://{bucket.name}/x", fails=True).err
    assert len(flaky.seen) == 3 * 2  # As an object, then as a folder.


def test_temporary_errors_are_retried(cli, bucket, flaky):
    bucket.put_object(Key="a.csv", Body=write_dump(MON).read_bytes())
    flaky.fault = lambda request: (503, "SlowDown") if flaky.seen.count(request) == 1 else None
    assert "60 trips" in cli("inspect", f"s3://{bucket.name}").out


def test_an_error_mid_write_leaves_the_previous_results(cli, bucket, flaky):
    remote = f"s3://{bucket.name}"
    cli("run", write_dump(MON), "--warehouse", remote)
    day_tables = RESULT_QUERIES[:-1]  # `checks` shows the latest attempt.
    before = queried(cli, remote, day_tables)
    flaky.fault = lambda request: (500, "InternalError") if re.match("PUT .*od_flows", request) else None
    assert (
        "the transfer failed" in cli("run", write_dump(MON, count=40), "--warehouse", remote, fails=True).err
    )
    assert queried(cli, remote, day_tables) == before
    flaky.fault = lambda request: None
    assert "40 trips" in cli("backfill", "dumps", "--warehouse", remote).out


def test_the_documented_policy_is_enough(cli, bucket, flaky):
    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text(encoding="utf-8")
    statements = json.loads(re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1])["Statement"]

    def deny_unless_the_policy_allows(request):
        method, key, query = re.fullmatch(r"(\w+) /[^/?]+/?(.*?)\?(.*)", request).groups()
        action = (
            {"PUT": "PutObject", "DELETE": "DeleteObject"}.get(method, "GetObject") if key else "ListBucket"
        )
        subject = f"arn:aws:s3:::my-bucket/{key}" if key else "".join(re.findall("prefix=([^&]*)", query))
        for statement in (statement for statement in statements if f"s3:{action}" in statement["Action"]):
            patterns = statement["Resource"] if key else statement["Condition"]["StringLike"]["s3:prefix"]
            if any(fnmatchcase(subject, pattern) for pattern in patterns):
                return None
        return 403, "AccessDenied"

    root, flaky.fault = f"s3://{bucket.name}", deny_unless_the_policy_allows
    bucket.put_object(Key="dumps/a.csv", Body=write_dump(MON).read_bytes())
    bucket.put_object(Key="stations.csv", Body=write_stations().read_bytes())
    options = ["--stations", f"{root}/stations.csv", "--warehouse", f"{root}/warehouse", "--grace-hours", 0]
    for source in ("dumps/", "dumps", "dumps/*.csv"):
        assert "60 trips" in cli("run", f"{root}/{source}", *options).out
    assert "60" in cli("query", "SELECT count(*) FROM trips", *options[:4]).out
    assert "denied" in cli("inspect", root, fails=True).err


def test_a_folder_with_brackets_is_taken_literally(bucket):
    for key in ("d [1]/a.csv", "d 1/b.csv"):
        bucket.put_object(Key=key, Body=b"x")
    assert [file.name for file in Source(f"s3://{bucket.name}/d [1]", Settings()).files()] == ["a.csv"]
    assert [file.name for file in Source(f"s3://{bucket.name}/d [12]", Settings()).files()] == ["d 1/b.csv"]


def test_stored_records_cost_one_request_and_a_changed_one_is_read_again(bucket, flaky):
    for day in range(10, 22):
        write_dump(f"2024-05-{day}", count=5, stations=day**3)
    remote = f"s3://{bucket.name}/w"
    store(warehouse=remote)

    def as_a_new_process():
        s3_store._record_caches.clear()
        flaky.seen.clear()
        stamps = [source.stamp for source in Warehouse(Settings(warehouse=remote)).sources().values()]
        Warehouse(Settings(warehouse=remote)).seen_stations()
        return stamps, sum("/w/sources/" in request or "/w/spellings/" in request for request in flaky.seen)

    stamps, reads = as_a_new_process()
    assert (len(stamps), reads) == (12, 0)
    first = next(iter(bucket.objects.filter(Prefix="w/sources/")))
    first.put(Body=first.get()["Body"].read().replace(stamps[0].encode(), b"changed"))
    assert as_a_new_process() == (["changed", *stamps[1:]], 1)
    bucket.put_object(Key="w/bikezones-records.json.gz", Body=b"damaged")
    assert as_a_new_process() == (["changed", *stamps[1:]], 24)
