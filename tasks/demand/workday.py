"""A day as trucks see it: when they work, what a bike is worth where, and the dispatcher that follows from both."""

import math

import numpy as np
from numpy.typing import NDArray

from bikezones.clustering.kernel import Floats, Ints
from bikezones.tasks.settings.trucks import TruckSettings
from bikezones.trucks.dispatcher import Dispatcher
from bikezones.trucks.forecast import SLOT_MINUTES, SLOTS
from bikezones.trucks.routing import Handling
from bikezones.trucks.travel import Travel
from bikezones.trucks.tuning import Tuning
from bikezones.trucks.value import value_stock

_SLOTS_AHEAD = 18 * 60 // SLOT_MINUTES  # Past the last shift, so that the evening prepares for the morning.


def slots_of(minutes: range) -> range:
    return range(minutes.start // SLOT_MINUTES, math.ceil(minutes.stop / SLOT_MINUTES))


def served_slots(settings: TruckSettings) -> NDArray[np.bool_]:
    """From the day's midnight to well after its last shift."""
    in_a_day = np.zeros(SLOTS, dtype=np.bool_)
    for shift in settings.shifts:
        in_a_day[np.array(slots_of(shift.minutes)) % SLOTS] = True
    return np.resize(in_a_day, slots_of(settings.shifts[-1].minutes).stop + _SLOTS_AHEAD)


def dispatcher_for(
    rates: Floats, docks: Ints, travel: Travel, settings: TruckSettings, tuning: Tuning
) -> Dispatcher:
    """`rates` cover the day and the next. Minutes count from the day's midnight."""
    is_served = served_slots(settings)
    slots = np.arange(len(is_served))
    rates = np.ascontiguousarray(rates[:, :, np.where(slots < SLOTS, slots, SLOTS + slots % SLOTS)])
    handling = Handling(settings.truck_capacity, float(settings.stop_minutes), float(settings.bike_minutes))
    return Dispatcher(value_stock(rates, docks, is_served, tuning.outlook), travel, handling, tuning.search)
