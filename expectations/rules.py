"""The default severity (warn or block) and tolerance of each expectation. The `checks` setting overrides them."""

from typing import Literal, NamedTuple

Severity = Literal["warn", "block"]


class Rule(NamedTuple):
    severity: Severity
    tolerance: float  # The share of the checked rows that may fail, from 0 to 1.


class Outcome(NamedTuple):
    expectation: str
    severity: Severity
    passed: bool
    observed: str


DEFAULT_RULES = {
    "rows_undamaged": Rule("block", 0.05),
    "stations_present": Rule("block", 0.5),
    "stations_listed": Rule("warn", 0.05),
    "events_paired": Rule("warn", 0.05),
    "durations_plausible": Rule("warn", 0.01),
    "trip_ids_unique": Rule("warn", 0),
    "files_distinct": Rule("warn", 0),
    "positions_present": Rule("warn", 0.05),
    "positions_plausible": Rule("warn", 0),
    "volume_typical": Rule("warn", 0.4),
    "stations_assigned_once": Rule("block", 0),
    "cluster_sizes_in_bounds": Rule("block", 0),
    "net_inflows_sum_to_zero": Rule("block", 0),
    "history_covers_day": Rule("warn", 0.1),
    "counts_within_capacity": Rule("warn", 0.02),
    "feed_not_frozen": Rule("warn", 0.15),
}
