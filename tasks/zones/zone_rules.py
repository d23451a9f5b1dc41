"""Check and resolve the operator's rules for zones: pinned stations, station groups and stations to avoid."""

from dataclasses import dataclass

import numpy as np

from bikezones.clustering.kernel import Ints
from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.settings.trucks import TruckSettings

_REMEDY = "Correct pinned_stations, station_groups or avoid_stations in bikezones.toml."


@dataclass(frozen=True)
class ZoneRules:
    """The rules for one service area. `pinned` and `groups` identify a station by its index in `served`."""

    served: Ints  # The numbers of the area's stations that are not avoided.
    pinned: dict[int, int]  # From station to zone. Zones are numbered from 0.
    groups: list[list[int]]
    notes: list[str]


def avoided(area: ServiceArea, settings: TruckSettings) -> list[int]:
    return sorted(
        {number for written in settings.avoid_stations if (number := area.number_of(written)) is not None}
    )


def merged_groups(area: ServiceArea, settings: TruckSettings) -> list[list[int]]:
    """Return the station numbers of each group. Groups that overlap become one."""
    groups: list[set[int]] = []
    for group in settings.station_groups:
        members = {number for written in group if (number := area.number_of(written)) is not None}
        joined = members.union(*(other for other in groups if other & members))
        groups = [other for other in groups if not other & members] + [joined] * bool(joined)
    return [sorted(group) for group in groups]


def zone_rules(area: ServiceArea, trucks: int, settings: TruckSettings) -> ZoneRules:
    """Return the rules from the settings, with overlapping groups merged. Raises if no zones can obey them.

    A station may be pinned to a truck that only some shifts have. The pin then applies in those shifts.
    """
    kept_away, most_trucks = (
        set(avoided(area, settings)),
        max(shift.trucks or trucks for shift in settings.shifts),
    )
    served = np.setdiff1d(np.arange(len(area.ids)), list(kept_away))
    written = [
        *settings.pinned_stations,
        *(station for group in settings.station_groups for station in group),
    ]
    if both := [station for station in written if area.number_of(station) in kept_away]:
        raise BikezonesError(f"Station {both[0]} is to be avoided, but is also pinned or grouped. {_REMEDY}")
    place = {s: int(np.searchsorted(served, n)) for s in written if (n := area.number_of(s)) is not None}

    groups = [set(np.searchsorted(served, group).tolist()) for group in merged_groups(area, settings)]
    pinned: dict[int, int] = {}
    for station, truck in settings.pinned_stations.items():
        if not 1 <= truck <= most_trucks:
            raise BikezonesError(
                f"Station {station} is pinned to truck {truck}, but trucks run from 1 to {most_trucks}. {_REMEDY}"
            )
        alone = {place[station]} if station in place else set()
        for member in next((group for group in groups if group & alone), alone):
            if pinned.setdefault(member, truck - 1) != truck - 1:
                raise BikezonesError(
                    f"The pins contradict each other: station {station} is pinned to truck {truck}, but it or its group "
                    f"also to truck {pinned[member] + 1}. {_REMEDY}"
                )

    free = len(set(range(len(served))).difference(pinned, *groups)) + sum(
        not group & pinned.keys() for group in groups
    )
    if (units := free + len(set(pinned.values()))) < most_trucks:
        raise BikezonesError(
            f"There are more trucks ({most_trucks}) than stations or groups to give them ({units}). Lower --trucks."
        )
    unknown = [station for station in (*written, *settings.avoid_stations) if area.number_of(station) is None]
    notes = (
        [f"the zone rules name stations that are not in service: {', '.join(unknown[:5])}"] if unknown else []
    )
    return ZoneRules(served, pinned, [sorted(group) for group in groups], notes)


def follow_rules(truck_of: Ints, rules: ZoneRules, trucks: int) -> Ints:
    """Return the truck of each station, from 1, after the fewest moves that obey the pins and groups.

    A group goes to the truck that has most of it, unless it is pinned. Pins to a truck above `trucks` do not apply.
    """
    ruled = truck_of.copy()
    for group in rules.groups:
        members = rules.served[group]
        ruled[members] = np.bincount(truck_of[members]).argmax()
    for station, zone in rules.pinned.items():
        if zone < trucks:
            ruled[rules.served[station]] = zone + 1
    return ruled
