"""Where trucks may stop, on a street of nine stations 250 m apart. Trucks 1, 2 and 3 have three each."""

from dataclasses import replace

import numpy as np
import pytest

from bikezones.tasks.demand.service_area import service_area_of
from bikezones.tasks.settings import Settings
from bikezones.tasks.stations.station import Station
from bikezones.tasks.zones.zone_reach import reach_for
from bikezones.trucks.borders import across_borders
from bikezones.trucks.travel import Travel

NAMES = "abcdefghi"
STREET = service_area_of(
    [Station(s, None, n / 444.8, 0.0, capacity=20) for n, s in enumerate(NAMES)], Settings()
)
TRUCK_OF = np.repeat([1, 2, 3], 3)


def served(zoning="flexible", area=STREET, off_duty=(), **settings):
    reach = reach_for(TRUCK_OF, area, zoning, Settings(**{"border_metres": 600} | settings)).without(off_duty)
    is_open = (reach.open_to(truck) for truck in (1, 2, 3))
    return ["".join(NAMES[number] for number in np.flatnonzero(row)) for row in is_open]


def with_matrix(matrix):
    return replace(STREET, travel=replace(STREET.travel, matrix=matrix))


def test_a_truck_helps_as_far_as_the_border_reaches():
    assert served("shift") == served(border_metres=0) == served(border_metres=240) == ["abc", "def", "ghi"]
    assert served(border_metres=260) == ["abcd", "cdefg", "fghi"]
    assert served() == ["abcde", "bcdefgh", "efghi"]


@pytest.mark.parametrize("minutes_a_block", [0.3, 5])
def test_help_does_not_cross_a_river_whatever_the_citys_speed(minutes_a_block):
    blocks = np.abs(np.arange(9)[:, None] - np.arange(9))
    assert served(area=with_matrix(minutes_a_block * blocks)) == served()
    is_south = np.arange(9) < 7  # The river runs between g and h.
    river = with_matrix(minutes_a_block * (blocks + 12 * (is_south[:, None] != is_south)))
    assert served(area=river) == ["abcde", "bcdefg", "efghi"]


def test_a_pair_that_the_matrix_lacks_is_as_far_as_without_a_matrix():
    assert served(area=with_matrix(np.full((9, 9), np.nan))) == served()


def test_pins_groups_and_avoided_stations_bind():
    assert served(pinned_stations={"d": 2}) == ["abce", "bcdefgh", "efghi"]
    assert served(station_groups=[["d", "e"]]) == ["abc", "bcdefgh", "fghi"]
    assert served(avoid_stations=["d"]) == ["abce", "cefgh", "efghi"]  # From e, b is 750 m away.
    assert served(pinned_stations={"d": 4}) == served()  # This shift has no truck 4.


def test_the_others_cover_for_a_truck_that_is_off_duty():
    assert served("shift", off_duty=[2]) == ["abcdef", "", "defghi"]
    assert served("shift", off_duty=[2], avoid_stations=["e"]) == ["abcdf", "", "dfghi"]
    assert served(off_duty=[2], pinned_stations={"d": 2}) == ["abcef", "", "efghi"]


def test_a_group_goes_whole_to_the_nearest_truck_on_duty_unless_it_is_pinned():
    group = {"station_groups": [["e", "f"]]}
    assert served(off_duty=[2], **group) == ["abcd", "", "defghi"]
    assert served(off_duty=[2, 3], **group) == [NAMES, "", ""]
    assert served(off_duty=[2], pinned_stations={"f": 2}, **group) == ["abcd", "", "dghi"]


def test_borders_of_large_zones_equal_a_naive_search():
    random = np.random.default_rng(0)
    travel, everyone = Travel(*random.uniform(0, 0.2, (2, 900)), 4.5), np.arange(900)
    truck_of = np.digitize(travel.lat, [0.01, 0.1, 0.18])  # The first stations are avoided.
    is_near = travel.km(everyone, everyone) < 0.6
    for truck, found in across_borders(truck_of, travel, 0.6).items():
        expected = is_near[truck_of == truck].any(axis=0) & ~np.isin(truck_of, [0, truck])
        assert found.tolist() == np.flatnonzero(expected).tolist() != []
