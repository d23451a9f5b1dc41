"""Decide at which stations each truck may stop: those of its zone, and those where it may help another truck."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Ints

ANYONE, NOBODY = -1, 0  # In place of a station's truck: every truck may stop there, or none may.


class Group(NamedTuple):
    """Stations that only one truck serves: the first of `trucks` that is on duty, if any is."""

    stations: Ints
    trucks: Sequence[int]


@dataclass(frozen=True, eq=False)
class Reach:
    """The stations that each truck may serve in one shift. Trucks are numbered from 1, and stations from 0."""

    truck_of: Ints  # The truck whose zone holds each station, or ANYONE or NOBODY.
    across_border: Mapping[int, Ints] = field(default_factory=dict)  # By truck: where it may help.
    groups: Sequence[Group] = ()  # Pinned stations are a group with a single truck.
    off_duty: frozenset[int] = frozenset()

    @cached_property
    def is_shared(self) -> bool:
        """Whether some station is open to several trucks."""
        return bool(self.off_duty or any(map(len, self.across_border.values())) or ANYONE in self.truck_of)

    def open_to(self, truck: int) -> NDArray[np.bool_]:
        """Return whether the truck may serve each station."""
        if truck in self.off_duty:
            return np.zeros(len(self.truck_of), dtype=np.bool_)
        is_open = np.isin(self.truck_of, [truck, ANYONE, *self.off_duty])
        is_open[self.across_border.get(truck, [])] = True
        for group in self.groups:
            is_open[group.stations] = truck == next((t for t in group.trucks if t not in self.off_duty), None)
        return is_open

    def without(self, trucks: Collection[int]) -> "Reach":
        """Return the reach when these trucks are off duty. `truck_of` stays the same.

        Their stations become open to every other truck. But a group goes to one truck, and a pinned station to none.
        """
        return replace(self, off_duty=self.off_duty.union(trucks))
