"""`status` compares what it can, and its check fails if that is not everything."""

import shutil
from datetime import date

import pytest

from bikezones.tasks.base import web
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.results.status import status_of_days
from bikezones.tasks.settings import Settings
from tests.helpers import everything_stored, store, write_dump, write_stations

URL = "http://127.0.0.1/stations.csv"
TODAY = str(date.today())


@pytest.fixture
def fetched(monkeypatch):
    """The URLs that were asked for. Nothing is sent: each is answered with a station list, unless its key is wrong."""
    urls, body = [], write_stations().read_bytes()

    def fetch(url):
        urls.append(url)
        if url.endswith("wrong"):
            raise BikezonesError(f"{URL}: the server answered 403.")
        return body

    monkeypatch.setattr(web, "fetch", fetch)
    return urls


def status(**settings):
    return status_of_days(None, Settings(**settings), 2)


def test_a_url_is_not_fetched_without_its_key(fetched):
    store(write_dump(TODAY).parent, stations=f"{URL}?key=hush")
    found = status()
    assert fetched == [f"{URL}?key=hush"]
    assert [day.status for day in found.days] == ["done"]
    assert "not with the station list" in found.problem
    assert "BIKEZONES_STATIONS" in found.warnings[0]
    assert status(stations=f"{URL}?key=hush").problem is None
    assert "hush" not in everything_stored() + str(found)

    write_dump(TODAY, seed=1)
    assert [day.status for day in status().days] == ["out of date"]


def test_a_url_without_a_query_is_fetched_again(fetched):
    store(write_dump(TODAY).parent, stations=URL)
    assert (status().problem, fetched) == (None, [URL, URL])


def test_the_dumps_are_compared_even_if_the_station_list_fails(fetched):
    store(write_dump(TODAY).parent, stations=URL)
    assert "answered 403" in status(stations=f"{URL}?key=wrong").problem
    write_dump(TODAY, seed=1)
    assert "changed file" in status(stations=f"{URL}?key=wrong").problem


def test_the_check_fails_if_the_source_is_gone():
    store(write_dump(TODAY).parent)
    assert status().problem is None
    shutil.rmtree("dumps")
    assert "could not be compared with their source" in status().problem
