import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikezones.geo.great_circle import EARTH_RADIUS_KM, central_angle, distance_km, distances_km

positions = st.tuples(st.floats(-90, 90), st.floats(-80, 80))


def unit_vector(position):
    lat, lon = np.radians(position)
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def test_a_degree_across_the_date_line_has_the_length_that_each_radius_gives():
    west, east = (0.0, 179.5), (0.0, -179.5)
    assert distance_km(west, east) == pytest.approx(6371 * math.pi / 180, rel=1e-12)
    assert distances_km(*np.array([*west, *east])) == pytest.approx(6371.0088 * math.pi / 180, rel=1e-12)


@given(positions, positions)
def test_the_three_forms_agree(a, b):
    by_chord = EARTH_RADIUS_KM * central_angle(((unit_vector(a) - unit_vector(b)) ** 2).sum())
    assert distances_km(*np.array([*a, *b])) == pytest.approx(by_chord, abs=1e-3)
    assert distance_km(a, b) == pytest.approx(by_chord, rel=2e-6, abs=1e-3)


@pytest.mark.parametrize("chord", [0, 1e-6, 0.0099, 0.0101, 1, 2])
def test_the_series_for_short_chords_matches_the_exact_angle(chord):
    assert central_angle(chord**2) == pytest.approx(2 * math.asin(chord / 2), rel=1e-10, abs=0)


def test_a_latitude_beyond_the_pole_is_accepted():
    assert distance_km((100, 0), (80, 180)) == pytest.approx(0, abs=1e-3)


def test_matching_stations_imports_neither_numpy_nor_numba():
    script = "import sys, bikezones.tasks.stations.station; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
