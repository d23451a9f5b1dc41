import json
from pathlib import Path

import pytest

from tests.helpers import (
    select,
    store,
    write,
    write_dump,
)

DAY = "2024-05-13"


def test_flags_override_variables_which_override_the_settings_file(cli, monkeypatch):
    write_dump(DAY)
    write(
        "bikezones.toml",
        'source = "dumps"',
        "period-minutes = 15",
        "min_size = 2",
        "max_size = 3",
        "seed = 1",
    )
    monkeypatch.setenv("BIKEZONES_MAX_SIZE", "5")
    monkeypatch.setenv("BIKEZONES_SEED", "2")
    cli("run", "--seed", 3)
    settings = json.loads(select("SELECT settings FROM runs")[0][0])
    assert (settings["min_size"], settings["max_size"], settings["seed"]) == (2, 5, 3)
    assert select("SELECT count(*) FROM period_kpis") == [(8,)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "nowhere: no files are there"),
        (["run", "dumps", "--date", "2020-01-01"], "no departures on 2020-01-01"),
        (["run", "dumps", "--min-size", 50], "must not exceed --max-size"),
        (["run", "dumps", "--timezone", "Mars/Olympus"], "is not a time zone"),
        (["run", "dumps", "--period-minutes", 50], "divide a day"),
        (["run", "dumps", "--stations", f"dumps/{DAY}.csv"], "is not a station list"),
        (["run", "s3://key:secret@bucket/dumps"], "holds credentials"),
        (["backfill", "dumps", "--from", "2024-02-01", "--to", "2024-01-01"], "is after --to"),
        (["query", "SELECT 1"], "no warehouse is there"),
    ],
)
def test_mistakes_are_explained(cli, arguments, message):
    write_dump(DAY)
    error = cli(*arguments, fails=True).err
    assert message in error
    assert "secret" not in error


def test_the_version_names_the_format_that_is_written(cli):
    store(write_dump(DAY))
    (written,) = json.loads(Path("warehouse/format.json").read_text()).values()
    ((recorded,),) = select("SELECT version FROM runs")
    assert cli("--version").out.strip() == f"{recorded} (warehouse format {written})"
