"""Work out where each truck may stop in a shift, from the zones, the zoning and the operator's rules."""

from collections import defaultdict

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.settings.trucks import DispatchZoning, TruckSettings
from bikezones.tasks.zones.zone_rules import avoided, merged_groups
from bikezones.trucks.borders import across_borders, trucks_by_distance
from bikezones.trucks.reach import NOBODY, Group, Reach


def reach_for(truck_of: Ints, area: ServiceArea, zoning: DispatchZoning, settings: TruckSettings) -> Reach:
    """Return the reach of the trucks. `truck_of` holds each station's zone, and must obey the pins and groups."""
    truck_of = truck_of.copy()
    truck_of[avoided(area, settings)] = NOBODY
    across = (
        across_borders(truck_of, area.travel, settings.border_metres / 1000) if zoning == "flexible" else {}
    )
    return Reach(truck_of, across, _groups(truck_of, area, settings))


def _groups(truck_of: Ints, area: ServiceArea, settings: TruckSettings) -> list[Group]:
    """Return the stations that only one truck may serve.

    A pin holds the station's whole group, unless this shift lacks that truck. Any other group has stand-ins.
    """
    pins = {
        number: truck
        for station, truck in settings.pinned_stations.items()
        if (number := area.number_of(station)) is not None and truck_of[number] == truck
    }
    pinned, groups = defaultdict[int, set[int]](set), []
    for number, truck in pins.items():
        pinned[truck].add(number)
    for members in merged_groups(area, settings):
        stations = np.array(members)
        own = int(truck_of[members[0]])
        if pins.keys().isdisjoint(members):
            groups.append(Group(stations, [own, *trucks_by_distance(stations, truck_of, area.travel)]))
        else:
            pinned[own].update(members)
    return groups + [Group(np.array(sorted(stations)), [truck]) for truck, stations in pinned.items()]
