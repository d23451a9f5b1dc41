"""Decide which truck of a fleet serves which zone."""

import re
from collections import Counter
from collections.abc import Sequence

_NUMBERED = re.compile(r"(\D*)(\d{1,4})")


def zone_of_each(
    labels: Sequence[str], zones: int, notes: list[str], *, can_cover: bool = False
) -> dict[str, int]:
    """Return the zone, from 1, of each truck that gets one. Adds a note if fleet and zones differ.

    A truck with the id 3, T3 or van-03 serves zone 3, whatever the others are called. The other trucks take the
    zones that are left: in the order of their numbers if each has its own, or else in the order given.
    `can_cover` says whether the other trucks serve a zone that has no truck.
    """
    parts = {label: (match[1], int(match[2])) for label in labels if (match := _NUMBERED.fullmatch(label))}
    prefixes = Counter(prefix for prefix, _ in parts.values())
    truck_in: dict[int, str] = {}
    # Of T1 and "spare 1", zone 1 goes to the one that is named like most of the fleet.
    for label in sorted(parts, key=lambda label: -prefixes[parts[label][0]]):
        if 1 <= (number := parts[label][1]) <= zones:
            truck_in.setdefault(number, label)
    others = [label for label in labels if label not in truck_in.values()]
    if len({parts[label][1] for label in others if label in parts}) == len(others):
        others.sort(key=lambda label: parts[label][1])
    vacant = [zone for zone in range(1, zones + 1) if zone not in truck_in]
    stand_ins = dict(zip(vacant, others, strict=False))
    if truck_in:
        notes += (
            f"truck {label} takes zone {zone}, which has no truck of its own"
            for zone, label in stand_ins.items()
        )
    if idle := others[len(vacant) :]:
        notes.append(f"this shift has only {zones} zone(s), so there are no stops for {', '.join(idle)}")
    if unserved := vacant[len(others) :]:
        fate = "shared by the other trucks" if can_cover else "unserved"
        notes.append(
            f"zone(s) {', '.join(map(str, unserved))} are {fate}, as the fleet has no truck for them; "
            f"--trucks {len(labels)} would divide all stations among the trucks that it has"
        )
    return {label: zone for zone, label in (truck_in | stand_ins).items()}
