"""Read operators' real files, and compare the counts with each file's expected.json."""

import json
import os
import re
from pathlib import Path

import pytest

from tests.helpers import read, run_in_process, select, write

DATA = os.environ.get("BIKEZONES_TEST_DATA")
LAYOUTS = sorted(path.name for path in Path(DATA, "layouts").iterdir()) if DATA else ["without-data"]


@pytest.mark.parametrize("name", LAYOUTS)
def test_inspect_gives_the_expected_counts(real_data, capsys, name):
    folder = real_data / "layouts" / name
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    arguments = ["inspect", folder / expected["file"], "--json", "--timezone", expected["timezone"]]
    if expected["stations_file"]:
        arguments += ["--stations", folder / expected["stations_file"]]
    if expected["date_order"]:
        assert "--date-order" in run_in_process(capsys, *arguments, fails=True).err
        arguments += ["--date-order", expected["date_order"]]
    if expected.get("also_right", {}).get("refused"):
        assert "aggregated counts" in run_in_process(capsys, *arguments, fails=True).err
        return
    found = json.loads(run_in_process(capsys, *arguments).out)
    for key in ("rows", "trips", "stations", "trips_by_hour"):
        assert found[key] == expected[key]
    assert found["rows"] == found["trips"] + sum(found["rejected"].values())


def test_chicago_backfills_as_published(cli, real_data):
    dumps = real_data / "cities" / "chicago" / "dumps"
    assert read(dumps).reasons == {"no_station": 13_325}
    cli("backfill", dumps, "--timezone", "America/Chicago", "--to", "2021-01-02")
    assert select("SELECT count(DISTINCT day), count(*) = count(lat) FROM stations") == [(2, True)]


@pytest.mark.parametrize(
    "name", sorted(path.name for path in Path(DATA, "faults").iterdir()) if DATA else LAYOUTS
)
def test_files_that_mislead_a_reader(real_data, capsys, name):
    folder = real_data / "faults" / name
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    arguments = ["inspect", folder / expected["file"], "--json", "--timezone", expected["timezone"]]
    arguments += ["--stations", folder / expected["stations_file"]] if expected["stations_file"] else []
    arguments += ["--date-order", expected["date_order"]] if expected["date_order"] else []
    also_right = expected.get("also_right", {})
    if also_right.get("suggested_mapping"):
        write(
            "bikezones.toml",
            re.search(r"(?ms)^\[columns].*", run_in_process(capsys, *arguments, fails=True).err)[0],
        )
    found = json.loads(run_in_process(capsys, *arguments).out)
    if "stations" in also_right:
        assert "twins at one spot" in found["notes"][0]
        expected |= dict.fromkeys(("stations", "placed_stations"), also_right["stations"])
    for key in ("rows", "trips", "stations", "placed_stations", "trips_by_hour"):
        assert found[key] == expected[key]
