import json
import re
import subprocess
import sys
from dataclasses import fields
from datetime import date
from pathlib import Path

from bikezones.cli import options
from bikezones.expectations.rules import DEFAULT_RULES
from bikezones.tasks.dumps.columns.roles import ROLES
from bikezones.tasks.live.publishing import publish_stops
from bikezones.tasks.settings import Settings
from tests.helpers import HEADER, SMALL, select, trip_lines, write, write_dump, write_stations
from tests.tasks.live.stops import stop

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_every_documented_query_gives_rows(cli):
    days = ("2024-05-13", "2024-05-14")
    lines = [line for day in days for line in trip_lines(day, 200, hours=(8, 9))]
    readings = (f"{days[1]} 08:{minute}0:00,{n},{n - 1},{16 - n}" for minute in (0, 3) for n in range(1, 17))
    header, *listed = write_stations(stations=14).read_text().splitlines()
    write("bikezones.toml", "[[service_rules]]", 'name = "any outage"', "penalty_per_hour = 1")
    cli(
        "backfill",
        write("dump.csv", HEADER, *lines, "broken"),
        "--stations",
        write("stations.csv", f"{header},capacity", *(f"{station},15" for station in listed)),
        "--status-history",
        write("history.csv", "time,station_id,num_bikes_available,num_docks_available", *readings),
        *SMALL,
        "--method",
        "kmeans",
    )
    cli("plan", "--date", "2024-05-15", "--period-minutes", 720, "--trucks", 2)
    cli("replay", "--trucks", 1, "--zoning", "shift")
    stops = [stop("a", "done", moved=3), stop("b", "skipped")]
    publish_stops(Settings(), "0123abcd", date(2024, 5, 13), stops)
    queries = re.findall(r"```sql\n(.*?)```", page("queries.md"), re.DOTALL)
    assert len(queries) >= 26
    for query in queries:
        assert json.loads(cli("query", query, "--format", "json").out), query


def test_the_table_reference_is_current():
    assert subprocess.check_output([sys.executable, DOCS / "generate_tables.py"], text=True) == page(
        "tables.md"
    )


def test_the_python_examples_run():
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page("interface.md"), re.DOTALL):
        exec(example, names)
    assert (names["result"].kpis.clusters, names["first"].minutes) == (2, 0)


def test_every_setting_is_documented_and_its_flag_exists():
    groups = (
        options.Storage,
        options.Reading,
        options.Clustering,
        options.Running,
        options.Waiting,
        options.History,
        options.Calendar,
        options.Fleet,
        options.Driving,
    )
    rows = [
        line.split("|")
        for line in page("settings.md").partition("## Expectations")[0].splitlines()
        if line.startswith("| `")
    ]
    has_flag = {name: "yes" in row[3] for row in rows for name in re.findall(r"\w+", row[1])}
    assert set(has_flag) == set(Settings.model_fields)
    assert {name for name in has_flag if has_flag[name]} == {
        field.name for group in groups for field in fields(group)
    }


def test_every_expectation_and_role_is_documented():
    for name, rule in DEFAULT_RULES.items():
        assert f"| `{name}` | {rule.severity} | {rule.tolerance} |" in page("settings.md")
    assert all(f"`{role}`" in page("inputs.md") for role in ROLES)


def test_the_example_settings_load():
    write("bikezones.toml", re.search(r"```toml\n(.*?)```", page("settings.md"), re.DOTALL)[1])
    assert Settings().rules()["stations_present"] == ("block", 0.7)
    write("bikezones.toml", re.search(r"```toml\n(.*?)```", page("trucks.md"), re.DOTALL)[1])
    assert (Settings().shifts[2].trucks, Settings().pinned_stations) == (3, {"217": 4})


def test_flows_take_settings_as_a_dictionary(prefect_api):
    from bikezones.flows.daily import daily

    write("bikezones.toml", 'warehouse = "elsewhere"')
    daily(str(write_dump("2024-05-13")), settings={"period_minutes": 1440})
    assert select("SELECT count(*) FROM period_kpis", "elsewhere") == [(1,)]
