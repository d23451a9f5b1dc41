"""Build the dispatcher for one day, from the day's forecast and the shifts."""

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


def slots_of(minutes: range) -> range:
    """Return the slots (quarters of an hour) that overlap these minutes of the day."""
    return range(minutes.start // SLOT_MINUTES, math.ceil(minutes.stop / SLOT_MINUTES))


def served_slots(settings: TruckSettings, hours_after: int = 0) -> NDArray[np.bool_]:
    """Return whether trucks work in each slot, from midnight until `hours_after` the day's last shift ends."""
    in_a_day = np.zeros(SLOTS, dtype=np.bool_)
    for shift in settings.shifts:
        in_a_day[np.array(slots_of(shift.minutes)) % SLOTS] = True
    return np.resize(in_a_day, slots_of(settings.shifts[-1].minutes).stop + hours_after * 60 // SLOT_MINUTES)


def dispatcher_for(
    rates: Floats, docks: Ints, travel: Travel, settings: TruckSettings, tuning: Tuning
) -> Dispatcher:
    """Return a dispatcher that counts minutes from the day's midnight. `rates` cover the day and the next."""
    is_served = served_slots(settings, tuning.outlook.hours_after_last_shift)
    slots = np.arange(len(is_served))
    rates = np.ascontiguousarray(rates[:, :, np.where(slots < SLOTS, slots, SLOTS + slots % SLOTS)])
    handling = Handling(settings.truck_capacity, float(settings.stop_minutes), float(settings.bike_minutes))
    return Dispatcher(value_stock(rates, docks, is_served, tuning.outlook), travel, handling, tuning.search)
