"""The expectations for a day's rows, stations and results. sql/day/*_to_check.sql defines the checked columns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import great_expectations.expectations.core as gxe
from great_expectations.expectations.expectation import Expectation

# The reasons in `rejects` that mean a malformed row. The other reasons are for valid rows that are not
# counted as trips, such as staff moves and duplicates.
DAMAGE = (
    "too_few_fields",
    "too_many_fields",
    "broken_quotes",
    "broken_json",
    "missing_time",
    "unreadable_time",
    "implausible_time",
    "unknown_operation",
    "missing_bike",
)


@dataclass(frozen=True)
class Check:
    """One expectation on one column."""

    name: str
    expectation: Callable[..., Expectation]
    column: str
    failure_text: str  # Completes the sentence "3 of 200 ...", which is stored in `checks.observed`.
    arguments: dict[str, Any] = field(default_factory=dict)
    # This many failing rows do not block a day, unless the tolerance is 0.
    # Otherwise one bad row could block a day that has few trips.
    min_allowed_failures: int = 0


def between(name: str, column: str, low: float, high: float, failure_text: str) -> Check:
    limits = {"min_value": low, "max_value": high}
    return Check(name, gxe.ExpectColumnValuesToBeBetween, column, failure_text, limits)


def equal(name: str, column: str, value: int, failure_text: str, min_allowed_failures: int = 0) -> Check:
    return Check(
        name,
        gxe.ExpectColumnValuesToBeInSet,
        column,
        failure_text,
        {"value_set": [value]},
        min_allowed_failures,
    )


def row_suite(max_ride_hours: float) -> list[Check]:
    return [
        equal(
            "rows_undamaged", "damage", 0, "rows are damaged or lack a required value", min_allowed_failures=3
        ),
        equal("stations_present", "ends_at_stations", 2, "rides lack a station", min_allowed_failures=3),
        equal("stations_listed", "unlisted_ends", 0, "rides use a station that the list lacks"),
        equal("events_paired", "partners", 1, "transactions have no partner"),
        between(
            "durations_plausible",
            "hours",
            0,
            max_ride_hours,
            f"rides end before they start or last over {max_ride_hours:g} hours",
        ),
        Check("trip_ids_unique", gxe.ExpectColumnValuesToBeUnique, "trip_id", "rows share their trip id"),
    ]


def overlap_suite() -> list[Check]:
    return [
        equal("files_distinct", "is_doubtful", 0, "pairs of files may hold the same rides, and both count")
    ]


def station_suite() -> list[Check]:
    return [
        Check("positions_present", gxe.ExpectColumnValuesToNotBeNull, "lat", "stations have no position"),
        equal("positions_plausible", "position_refused", 0, "stations lie far outside the system"),
    ]


def volume_suite(tolerance: float) -> list[Check]:
    low = max(1 - tolerance, 1e-9)
    return [between("volume_typical", "ratio", low, 1 / low, "days are far from the volume of like days")]


def coverage_suite(tolerance: float) -> list[Check]:
    return [between("history_covers_day", "observed", 1 - tolerance, 1, "days have too much unknown time")]


def capacity_suite() -> list[Check]:
    return [
        equal(
            "counts_within_capacity",
            "is_over",
            0,
            "stations report more bikes or free docks than they have docks",
        )
    ]


def frozen_feed_suite() -> list[Check]:
    return [
        equal(
            "feed_not_frozen",
            "is_frozen",
            0,
            "observed hours from 06:00 to 22:00 have no change at any station",
        )
    ]


def assignment_suite() -> list[Check]:
    return [equal("stations_assigned_once", "clusters", 1, "stations are not in exactly one cluster")]


def cluster_suite(min_size: int, max_size: int) -> list[Check]:
    return [between("cluster_sizes_in_bounds", "stations", min_size, max_size, "clusters are out of bounds")]


def period_suite() -> list[Check]:
    return [equal("net_inflows_sum_to_zero", "net_inflow", 0, "periods gain or lose bikes")]
