"""Divide the stations among the trucks by each zoning that a replay offers, using only earlier days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from bikezones.clustering.continuity import carry_ids
from bikezones.clustering.solve import shared_baseline
from bikezones.tasks.day.periods import cluster, parameters_of
from bikezones.tasks.demand.expected_demand import Demand
from bikezones.tasks.demand.service_area import ServiceArea
from bikezones.tasks.plans.publishing import expect_flows
from bikezones.tasks.settings.trucks import FleetSettings, Shift, Zoning
from bikezones.tasks.zones.shift_zones import ShiftZones, draw_zones
from bikezones.tasks.zones.zone_rules import zone_rules
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.zones import fitted_bounds, geographic_zones

# The zonings that `draw_zones` draws. They follow the user's rules for zones.
DRAWN_BY_SHIFT: tuple[Zoning, ...] = ("shift", "flexible", "workload")


class Zoner:
    def __init__(self, zoning: Zoning, trucks: int, settings: FleetSettings, tuning: Tuning) -> None:
        self._zoning, self._trucks, self._settings = zoning, trucks, settings
        self._tuning = tuning.for_workload_zones() if zoning == "workload" else tuning
        # The latest zones of a working day (True), and of a weekend day or holiday (False).
        self._previous: dict[bool, list[ShiftZones]] = {}

    def zones(self, demand: Demand, area: ServiceArea) -> list[ShiftZones]:
        """Return one day's zones, in order of time. Call it for the days in order, because it remembers them."""
        settings, kind = self._settings, self._settings.is_working_day(demand.day)
        if self._zoning in DRAWN_BY_SHIFT:
            self._previous[kind] = draw_zones(
                demand, area, self._trucks, self._previous.get(kind, []), settings, self._tuning
            )
            return self._previous[kind]
        zone_rules(area, self._trucks, settings)  # Raises if the rules or the fleet size are impossible.
        if self._zoning == "hourly":
            return list(self._hourly(demand))
        return [self._geographic(shift, demand, area) for shift in settings.shifts]

    def _geographic(self, shift: Shift, demand: Demand, area: ServiceArea) -> ShiftZones:
        travel = area.travel
        labels = geographic_zones(travel.lat, travel.lon, shift.trucks or self._trucks, self._settings.seed)
        return ShiftZones(*shift.on(demand.day), dict(zip(area.ids, (labels + 1).tolist(), strict=True)))

    def _hourly(self, demand: Demand) -> Iterator[ShiftZones]:
        """Yield the clusters that a plan would have for each period of each shift, as zones.

        After midnight, a night shift uses the clusters of the early hours of the day on which it started.
        """
        periods, length = expect_flows(demand.day, self._settings).periods, self._settings.period_minutes
        spans, labels = [], []
        for shift in self._settings.shifts:
            bounds = fitted_bounds(periods[0].network.stations, shift.trucks or self._trucks)
            parameters = replace(
                parameters_of(self._settings),
                clusters=bounds.clusters,
                min_size=bounds.smallest,
                max_size=bounds.largest,
            )
            baseline, (start, end) = shared_baseline(periods[0].network, parameters), shift.on(demand.day)
            for number in range(shift.minutes.start // length, -(-shift.minutes.stop // length)):
                begins = periods[0].start + timedelta(minutes=number * length)
                spans.append((max(begins, start), min(begins + timedelta(minutes=length), end)))
                labels.append(cluster(periods[number % len(periods)], parameters, baseline).labels)
        for span, clusters, ids in zip(spans, labels, carry_ids(labels), strict=True):
            # After a shift with more trucks, the carried ids may skip numbers. Renumber them from 1.
            trucks = np.argsort(np.argsort(ids)) + 1
            yield ShiftZones(*span, dict(zip(periods[0].station_ids, trucks[clusters].tolist(), strict=True)))
