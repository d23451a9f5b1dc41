import pytest

from bikezones.tasks.base import web
from tests.tasks.live.street import Street, live, serving_feed


@pytest.fixture
def street(city, monkeypatch):
    monkeypatch.setattr(web, "PAUSES", ())
    with serving_feed(Street()) as served:
        yield served


@pytest.fixture
def api(street):
    with live(street) as client:
        yield client
