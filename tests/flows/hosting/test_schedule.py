import re
import shutil
import signal
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.intake.schedule import day_before, days_to_plan
from bikezones.tasks.settings import Settings
from bikezones.tasks.steps import daily as steps
from tests.flows.hosting.watching import client, eventually, succeeds, survivors
from tests.helpers import HEADER, select, trip_lines, trips_by_day, write, write_dump
from tests.loopback import web_server
from tests.plain_flows import plain_flows
from tests.tasks.availability.histories import snapshot_rows, write_table
from tests.tasks.intake.exports import assert_holds, between, may, rides, save

MON, TUE = "2024-05-13", "2024-05-14"
IMPATIENT = {"wait_minutes": 0.003, "retry_minutes": 0.001}
# The script from docs/operations.md as released. Users have run it, so do not update it with the docs.
RELEASED_ALERT_SCRIPT = """
from prefect.automations import Automation
from prefect.blocks.webhook import Webhook
from prefect.events.actions import CallWebhook
from prefect.events.schemas.automations import EventTrigger

webhook = Webhook(url="https://hooks.example.org/bikezones").save("bikezones-alert", overwrite=True)
failed = EventTrigger(
    expect={"prefect.flow-run.Failed", "prefect.flow-run.Crashed"},
    match_related={"prefect.resource.id": "prefect.tag.bikezones"},
)
call = CallWebhook(block_document_id=webhook, payload="{{ flow_run.name }}: {{ flow_run.state.message }}")
Automation(name="bikezones failed", trigger=failed, actions=[call]).create()
"""


def test_the_day_is_the_one_before_the_scheduled_time_in_the_city():
    due = datetime(2024, 5, 14, 20, 0, tzinfo=UTC)
    assert day_before(due, Settings(timezone="Asia/Seoul")) == date(2024, 5, 14)
    assert day_before(due, Settings(timezone="America/Chicago")) == date(2024, 5, 13)


def test_a_late_dump_is_waited_for_and_missed_days_are_caught_up(prefect_api, monkeypatch):
    from bikezones.flows.scheduled import scheduled_daily

    write(f"dumps/{MON}.csv", HEADER, *trip_lines(MON), f"{TUE} 00:01:00,,1,2")
    looks, require_dump = [], steps.require_dump

    def deliver_after_the_second_look(*arguments):
        looks.append(write_dump(TUE) if len(looks) == 1 else None)
        require_dump(*arguments)

    monkeypatch.setattr(steps, "require_dump", deliver_after_the_second_look)
    scheduled_daily("dumps", date.fromisoformat(TUE), Settings(**IMPATIENT))
    assert (len(looks), trips_by_day()) == (3, {MON: 60, TUE: 61})
    assert select("SELECT DISTINCT day::VARCHAR FROM plan_kpis ORDER BY 1") == [
        ("2024-05-15",),
        ("2024-05-16",),
    ]


def test_a_dump_that_never_comes_fails_the_run_after_catching_up(prefect_api):
    from bikezones.flows.scheduled import scheduled_daily

    write_dump(MON)
    with pytest.raises(BikezonesError, match=f"The dump for {TUE} has not come"):
        scheduled_daily("dumps", date.fromisoformat(TUE), Settings(**IMPATIENT))
    assert trips_by_day() == {MON: 60}


def test_an_export_cut_at_nine_is_waited_for_and_loses_nothing(prefect_api, monkeypatch):
    from bikezones.flows.scheduled import scheduled_daily

    week, require_dump = rides(may(13), may(17)), steps.require_dump
    settings = Settings(**IMPATIENT, period_minutes=1440)

    def export_at_nine(day):
        save(between(week, may(day - 1, 9), may(day, 9)))

    def export_after_the_first_look(day, backlog):
        export_at_nine(day.day + 1)
        require_dump(day, backlog)

    export_at_nine(14)
    scheduled_daily("dumps", date(2024, 5, 13), settings)
    monkeypatch.setattr(steps, "require_dump", export_after_the_first_look)
    for day in (14, 15):  # At first, the export has only the first nine hours of that day.
        scheduled_daily("dumps", date(2024, 5, day), settings)
    assert_holds(between(week, may(13, 9), may(16)))


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            hook.bodies[self.path] = self.rfile.read(int(self.headers["Content-Length"])).decode()
            self.send_response(204)
            self.end_headers()

    with web_server(Handler) as server:
        hook = SimpleNamespace(url=server.url, bodies={})
        yield hook


def test_a_real_schedule_publishes_a_day_and_a_failure_fires_old_and_new_alerts(
    start, new_prefect_home, webhook
):
    # A zone in which midnight is hours away, so that "yesterday" cannot change under the test.
    zone = next(z for z in ("Asia/Seoul", "America/Chicago") if 1 <= datetime.now(ZoneInfo(z)).hour <= 21)
    yesterday = str(datetime.now(ZoneInfo(zone)).date() - timedelta(days=1))
    write_dump(yesterday)
    # Earlier releases kept automations in Prefect's default database. Prefect's own temporary server
    # writes to that database too, so no code of this version takes part in creating the old alert.
    own = {"PREFECT_HOME": str(new_prefect_home), "without": ["PREFECT_API_URL", "PREFECT_API_AUTH_STRING"]}
    released = RELEASED_ALERT_SCRIPT.replace("https://hooks.example.org/bikezones", f"{webhook.url}/old")
    succeeds(start("python", write("old.py", released), PREFECT_SERVER_EPHEMERAL_ENABLED="true", **own))

    own |= {
        "PREFECT_SERVER_API_AUTH_STRING": "me:chosen",
        "PREFECT_RUNNER_POLL_FREQUENCY": "2",
        "BIKEZONES_WAIT_MINUTES": "0",
    }
    process = start("bikezones", "serve", "dumps", "--cron", "* * * * * */10", "--timezone", zone, **own)
    address = eventually(
        lambda: re.search(r"UI: (http://127\.0\.0\.1:\d+)", process.log.read_text()), process
    )[1]
    with client(address, "me:chosen") as server:
        state = {"type": {"any_": ["PENDING", "RUNNING"]}}
        running = {"flow_runs": {"state": state, "deployment_id": {"is_null_": False}}}  # Not a subflow.
        first = eventually(lambda: server.post("/api/flow_runs/filter", json=running).json(), process)[0]
        pausing = f"/api/deployments/{first['deployment_id']}/pause_deployment"  # One run is enough.
        eventually(lambda: server.post(pausing).is_success, process)
    eventually(lambda: "Completed" in process.log.read_text(), process)
    assert trips_by_day() == {yesterday: 60}

    assert Path(f"warehouse/reports/{yesterday}.html").exists()
    with client(address, "me:chosen") as server:
        assert "<html" in server.get("/", follow_redirects=True).text
        deployments = {
            found["name"].split("-")[0]: found for found in server.post("/api/deployments/filter").json()
        }
        tags = {tag for run in server.post("/api/flow_runs/filter").json() for tag in run["tags"]}
        artifacts = {artifact["key"] for artifact in server.post("/api/artifacts/filter").json()}
    assert tags >= {"bikezones", "bikezones-subflow"}  # So that all are pruned.
    assert sorted(deployments) == ["backfill", "daily"]
    assert deployments["daily"]["schedules"][0]["schedule"]["timezone"] == zone
    assert f'href="{yesterday}.html"' in Path("warehouse/reports/index.html").read_text()
    assert artifacts == {f"kpis-{yesterday}", f"validation-{yesterday}"}

    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text(encoding="utf-8")
    recipe = re.search(r"## Alerts.*?```python\n(.*?)```", manual, re.DOTALL)[1]
    recipe = recipe.replace("https://hooks.example.org/bikezones", f"{webhook.url}/new")
    script = write("new.py", recipe.replace("bikezones-alert", "second-alert"))
    succeeds(start("python", script, PREFECT_API_URL=f"{address}/api", PREFECT_API_AUTH_STRING="me:chosen"))
    with client(address, "me:chosen") as server:
        starting = f"/api/deployments/{deployments['daily']['id']}/create_flow_run"
        eventually(
            lambda: server.post(starting, json={"parameters": {"day": "2099-01-01"}}).is_success, process
        )
    eventually(lambda: len(webhook.bodies) == 2, process)
    assert all("The dump for 2099-01-01 has not come" in webhook.bodies[path] for path in ("/old", "/new"))

    process.send_signal(signal.SIGTERM)
    process.wait(60)
    eventually(lambda: not survivors(process), process, after_exit=True)
    assert not re.search("Traceback|chosen", process.log.read_text())


def test_stopping_serve_also_stops_a_run_that_waits_for_its_dump(prefect_api, start):
    write_dump(MON)
    process = start("bikezones", "serve", "dumps", "--warehouse", "waiting")
    with client(prefect_api) as server:
        named = {"deployments": {"name": {"like_": "daily-waiting"}}}
        (deployment,) = eventually(lambda: server.post("/deployments/filter", json=named).json(), process)
        starting = f"/deployments/{deployment['id']}/create_flow_run"
        eventually(lambda: server.post(starting, json={}).is_success, process)  # SQLite may be busy.
        running = {
            "flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}},
            "flows": {"name": {"any_": ["scheduled-daily"]}},
        }
        eventually(lambda: server.post("/flow_runs/filter", json=running).json(), process)
    process.send_signal(signal.SIGINT)
    process.wait(60)
    eventually(lambda: not survivors(process), process, after_exit=True)


def test_prefect_yaml_deploys_to_a_work_pool(prefect_api, start):
    shutil.copy(Path(__file__).parents[3] / "prefect.yaml", ".")
    with client(prefect_api) as server:
        server.post("/work_pools/", json={"name": "bikezones", "type": "process"}).raise_for_status()
        succeeds(start("prefect", "--no-prompt", "deploy", "--all"))
        pools = {
            found["name"]: found["work_pool_name"] for found in server.post("/deployments/filter").json()
        }
    assert pools["daily"] == pools["backfill"] == "bikezones"


def test_a_late_run_does_not_replace_the_plan_of_a_day_that_has_begun(cli):
    cli("run", write_dump(MON))
    cli("plan", "--date", "2024-05-15", "--period-minutes", 720)
    monday, tuesday, wednesday = (date(2024, 5, day) for day in (13, 14, 15))
    assert days_to_plan(monday, tuesday, Settings()) == [tuesday, wednesday]
    assert days_to_plan(monday, wednesday, Settings()) == [tuesday]


def test_the_schedule_measures_and_reports_the_days_of_a_history():
    from bikezones.flows.scheduled import scheduled_daily

    write_dump(MON)
    write_table(snapshot_rows({"1": {"08:00": 0, "09:00": 3}, "2": {}}, day="2024-05-12", last="53:00"))
    with plain_flows(), pytest.raises(BikezonesError, match="has not come"):
        scheduled_daily(
            "dumps",
            date.fromisoformat(TUE),
            Settings(status_history="history", period_minutes=720, **IMPATIENT),
        )
    assert select("SELECT day(day) FROM service_days ORDER BY day") == [(12,), (13,), (14,)]
    assert 'id="service"' in Path("warehouse/reports/2024-05-12.html").read_text(encoding="utf-8")
