"""The tuned constants of the forecasts, the routes and the zones.

They were tuned on other days than those that docs/benchmarks.md reports. docs/trucks.md shows where they enter
the objectives, and benchmarks/trucks.py varies some of them. A failure is a rider who finds no bike or no free dock,
and a slot is a quarter of an hour. Like days are days of the same kind: working days, or weekends and holidays.
"""

from typing import NamedTuple


class Estimator(NamedTuple):
    """How a plan estimates each period's flows between stations.

    With `low_volume_share` and `neighbour_weight` at 0 it is the plain mean. benchmarks/backtest.py measures both.
    """

    like_days: int = 10  # How many of the latest like days are averaged.
    # One day's period is left out if its trips are below `low_volume_share` of this quantile of all the days,
    # and also more than `low_volume_sigmas` Poisson standard deviations below that quantile.
    normal_quantile: float = 0.75
    low_volume_share: float = 0.6
    low_volume_sigmas: float = 3.0
    neighbour_weight: float = 0.25  # The weight of the period before and of the period after.
    longest_blended_minutes: int = 60  # Longer periods are not blended with their neighbours.


class Pooling(NamedTuple):
    """How the forecast of pick-ups and returns pools counts over days, slots and stations."""

    like_days: int = 15  # How many of the latest like days are used.
    unlike_days: int = 4  # How many of the latest days of the other kind are used.
    unlike_weight: float = 0.1  # The weight of such a day. A like day has weight 1.
    # The forecast is scaled to this quantile of the days' volumes, because most failures happen on busy days.
    level_quantile: float = 0.8
    # The standard deviations of three Gaussian windows over the time of day:
    volume_minutes: float = 60.0  # for the whole system's volume,
    smoothing_minutes: float = 20.0  # for a station's own mean,
    correction_minutes: float = 60.0  # and for the counts that correct a station's mix of profiles.
    profiles: int = 6  # Daily profiles shared by all stations. With 0, each station has only its own mean.
    fitting_rounds: int = 30  # Iterations of the factorisation that finds the profiles.
    prior_trips: float = 15.0  # This many of a station's own trips weigh as much as its mix of profiles.
    neighbours: int = 5  # A station without history gets the mean forecast of this many nearest stations.


class Mending(NamedTuple):
    """How the riders that empty and full stations hid are estimated.

    docs/hidden-demand.md has the formulas, and says which days these values were tuned on.
    """

    rounds: int = 4  # How often the rates are fitted, and the returns shared out by them.
    fitting_rounds: int = 12  # Iterations of the factorisation in each round.
    profiles: int = 4  # Daily profiles shared by all stations.
    unlike_weight: float = 0.2  # The weight of a day of the other kind. A like day has weight 1.
    unknown_weight: float = 0.2  # The weight of time with an unknown status, which may hold unseen outages.

    # The standard deviations of three Gaussian windows over the time of day:
    level_minutes: float = 30.0  # for how busy a day is,
    smoothing_minutes: float = 20.0  # for the counts that the profiles are fitted to,
    correction_minutes: float = 60.0  # and for the counts that correct a station's mix of profiles.

    # Three assumptions, each with the weight of this many pick-ups and returns:
    level_prior_trips: float = 10.0  # the day is as busy as the others,
    shape_prior_trips: float = 30.0  # a station's day has the shape of the whole system's day,
    correction_prior_trips: float = 60.0  # and its mix of profiles needs no correction.

    neighbours: int = 24  # A rider at a full station is followed to this many of the nearest stations.
    # A station hides at most this many riders of each kind for each pick-up or return that it records. This limits
    # a rate that rests on very little time in service.
    most_hidden_per_event: float = 2.0


class Outlook(NamedTuple):
    """How a station's future stock and failures are modelled."""

    # How far the model runs on, so that the evening prepares for the morning.
    hours_after_last_shift: int = 18
    # A failure this far ahead counts for 1/e, because a truck may visit again before it happens.
    fade_hours: float = 2.7
    night_fade_hours: float = 12.0  # The same, for the time outside the shifts.
    overdispersion: float = 0.45  # Riders come in groups, so stock has this share more variance than Poisson.
    events_per_step: float = 0.5  # The most pick-ups and returns expected in one time step of the model.
    negligible_chance: float = 0.004  # Stock levels no more likely than this are left out of a stop's gain.


class Search(NamedTuple):
    """How a route is scored and searched for. Prices are in failures."""

    horizon_minutes: float = 75.0  # How far ahead stops are planned.
    longest_approach_minutes: float = 120.0  # The drive to the zone extends the horizon by at most this.
    discount_minutes: float = 80.0  # A stop this far ahead counts for 1/e, because the plan may change first.
    driving_price: float = 0.035  # For each minute of driving.
    stopping_price: float = 0.01  # For each minute at a stop.

    # In a larger zone, only `candidates` stations are searched. To choose them, each station is scored as if
    # a leg took `usual_leg_minutes`, and each bike moved were worth `spare_bike_worth` more at another station.
    candidates: int = 32
    usual_leg_minutes: float = 10.0
    spare_bike_worth: float = 0.15

    # Partial routes (labels) compete within cells of time and truck load. See routing.py.
    cell_minutes: float = 3.0
    cell_bikes: int = 3
    labels_per_cell: int = 1
    usual_capacity: int = 24  # A truck that holds n times as many bikes gets n times `cell_bikes`.
    small_zone_stations: int = 12  # Zones up to this size get finer cells, and more labels in each.
    small_zone_cell_minutes: float = 1.5
    # Within a cell, a minute used costs this share of the mean gain of the `time_price_stops` best stops.
    time_price_share: float = 0.07
    time_price_stops: int = 5


class Balance(NamedTuple):
    """What zones are optimised for: how each station's need is estimated, and the weights of the objective."""

    # Need is what a truck would move if it passed at this rate, and stopped only where that averted more than
    # `stop_price` failures plus `bike_price` for each bike moved.
    visits_per_hour: float = 1.0
    stop_price: float = 1.0
    bike_price: float = 0.14
    negligible_chance: float = 1e-4  # Stock levels no more likely than this add no need.

    stop_work: float = 6.0  # One stop is as much work as moving this many bikes.
    base_work_share: float = 0.02  # Every station also counts for this share of the mean work.
    checkpoints: int = 4  # The number of times in a shift at which a zone's net need so far should be zero.
    need_weight: float = 7.0
    work_weight: float = 6.0
    change_price: float = 0.1  # For moving an average zone's number of stations to other trucks.
    max_width_ratio: float = 1.2  # The target for the zones' mean width, relative to geographic zones.
    smallest_zone_share: float = 0.2  # No move shrinks a zone below this share of the average size.
    stray_budget: float = 0.02  # Giving away stray pieces may raise the zones' cost by this share.

    plans_to_look_back: int = 3  # How many plans of earlier like days are searched for zones to start from.
    # Earlier zones are used only if they cover more than this share of the stations.
    least_overlap: float = 0.5


class Annealing(NamedTuple):
    """The schedule of the simulated annealing that draws zones."""

    sweeps: int = 5000  # Passes over the stations, summed over `rounds`.
    rounds: int = 50  # The temperature and the width weight change between rounds.
    neighbours: int = 16  # A station may move to the zone of one of this many nearest stations.
    first_temperature: float = 1.0
    warm_start_temperature: float = 0.3  # The first temperature when starting from an earlier day's zones.
    last_temperature: float = 0.02

    # After each round, the width weight is multiplied by exp(`steering_gain` * log(width / target)).
    first_width_weight: float = 0.5
    least_width_weight: float = 0.2
    most_width_weight: float = 50.0
    # The first and least weight for the baseline `workload`. Held tighter, its zones leave more failures.
    workload_width_weight: float = 0.05
    steering_gain: float = 6.0
    largest_steering_step: float = 0.3  # The limit on that exponent, in both directions.
    thermal_width: float = 0.05  # Hot zones are ragged, so log(target) rises by this times the temperature.

    # Zones that end too wide get extra rounds at the last temperature, each with a larger width weight.
    extra_rounds: int = 25
    extra_weight_factor: float = 1.15


class FleetPolicy(NamedTuple):
    """How the trucks of a fleet share the dispatcher."""

    idle_seconds: int = 600  # A truck without stops asks again after this long.
    claimed_stops: int = 3  # Each truck claims this many of its next stops. See claims.py.
    head_start_minutes: float = 10.0  # A truck that is this much sooner may take another's later stop.


class Tuning(NamedTuple):
    estimator: Estimator = Estimator()
    pooling: Pooling = Pooling()
    outlook: Outlook = Outlook()
    search: Search = Search()
    balance: Balance = Balance()
    annealing: Annealing = Annealing()
    fleet_policy: FleetPolicy = FleetPolicy()

    def for_workload_zones(self) -> "Tuning":
        """Return the tuning for zones that are even in work and compact, but not balanced in need."""
        weight = self.annealing.workload_width_weight
        return self._replace(
            balance=self.balance._replace(need_weight=0.0),
            annealing=self.annealing._replace(first_width_weight=weight, least_width_weight=weight),
        )
