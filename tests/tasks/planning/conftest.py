import shutil
from contextlib import chdir

import pytest

from bikezones.tasks.demo.synthetic import write_city
from tests.helpers import store


@pytest.fixture(scope="session")
def _stored_city(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("city")):
        dumps, stations = write_city(folder, 30, 1500, 3)
        store(dumps, stations=stations)
    return folder


@pytest.fixture
def city(_stored_city, tmp_path):
    """A synthetic city of 30 stations, stored from Monday 13 to Wednesday 15 May 2024, and its files."""
    shutil.copytree(_stored_city, tmp_path, dirs_exist_ok=True)
