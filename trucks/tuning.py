"""The method's constants, found on other days than those that docs/benchmarks.md reports. Its ablation changes them."""

from typing import NamedTuple


class Pooling(NamedTuple):
    """How the forecast borrows strength."""

    smoothing_minutes: float = 20.0
    profiles: int = 6  # Shared by all stations. With 0, each station has only its own mean.
    prior_trips: float = 15.0  # So many of a station's own trips weigh as much as its mix of profiles.
    own_minutes: float = 60.0  # They are counted this far around each slot.
    unlike_weight: float = 0.1  # Of a weekend day for a working day, and the other way round.
    level_quantile: float = 0.8  # Failures come on busy days, so it is those that trucks prepare for.


class Outlook(NamedTuple):
    """How a station's future is valued."""

    fade_hours: float = 2.7
    night_fade_hours: float = 12.0  # While no truck works.
    extra_spread: float = 0.45  # Riders come in groups, so stock strays further than Poisson says.


class Search(NamedTuple):
    """How routes are searched. Prices are in failures."""

    horizon_minutes: float = 75.0
    patience_minutes: float = (
        80.0  # A stop this far off counts for 1/e, as the plan will have changed by then.
    )
    minute_driven: float = 0.035
    minute_stopped: float = 0.01
    candidates: int = 32  # The most promising stations of a larger zone.
    bucket_minutes: float = 3.0
    loads_a_class: int = 3
    labels_a_cell: int = 1
    greed: float = 0.07  # A minute's worth, as a share of what the best stops avert.


class Balance(NamedTuple):
    """How zones are drawn."""

    spread: float = 1.2  # Times the width of geographic zones.
    visits_an_hour: float = 1.0  # A station's chances of a truck, from which its need follows.
    visit_worth: float = 1.0  # The failures that a stop must avert,
    bike_price: float = 0.14  # and each of its bikes.
    stop_work: float = 6.0  # A stop is as much work as so many bikes.
    checkpoints: int = 4  # Moments of the shift up to which a zone should balance.
    need_weight: float = 7.0
    work_weight: float = 6.0
    loyalty: float = 0.1  # The price of moving a zone's worth of stations to other trucks.
    least_width_price: float = 0.2
    sweeps: int = 5000


class Tuning(NamedTuple):
    pooling: Pooling = Pooling()
    outlook: Outlook = Outlook()
    search: Search = Search()
    balance: Balance = Balance()
