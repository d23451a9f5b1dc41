"""Find the day of the current shift, and complete the user's settings from that day's plan."""

from datetime import date, datetime, timedelta
from typing import Any

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.settings.groups import CalendarSettings
from bikezones.tasks.settings.trucks import (
    TRAVEL_TIMES_HAD_A_QUERY,
    TRUCK_SETTINGS,
    FleetSettings,
    Shift,
    TruckSettings,
)
from bikezones.tasks.warehouse.records import PlanRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


def working_day(
    warehouse: Warehouse, now: datetime, settings: FleetSettings, notes: list[str]
) -> tuple[date, FleetSettings]:
    """Return the day on which the current shift started, and the settings to use."""
    shifts = list[Shift]()
    for day in (now.date(), now.date() - timedelta(1)):
        merged = settings_on(warehouse, day, settings, day_notes := list[str]())
        if any(start <= now < end for start, end in (shift.on(day) for shift in merged.shifts)):
            notes += day_notes
            return day, merged
        shifts = shifts or merged.shifts
    raise BikezonesError(
        f"{now:%Y-%m-%d %H:%M} is outside every shift ({', '.join(map(str, shifts))}). "
        "Pass --at with a time inside one, or change `shifts` in bikezones.toml."
    )


def settings_on(warehouse: Warehouse, day: date, settings: FleetSettings, notes: list[str]) -> FleetSettings:
    """Return the settings for a day's shifts. Those that the user has not given come from its plan, if it has one."""
    if day not in warehouse.live_plan_ids():
        return settings
    plan = warehouse.live_plan(day)
    return _with_calendar(plan, settings.model_copy(update=_truck_settings(plan, settings)), notes)


def _truck_settings(plan: PlanRecord, given: TruckSettings) -> dict[str, Any]:
    """Return the plan's truck settings that the user has not given.

    The plan's zone rules leave out the stations that the user's rules name, so the two cannot contradict.
    """
    if TRAVEL_TIMES_HAD_A_QUERY in plan.settings and "travel_times" not in given.model_fields_set:
        raise BikezonesError(
            f"The plan for {plan.day} used the travel times at {plan.settings['travel_times']}. That URL had a query, "
            "which may hold a key and is never stored. Give the whole URL with --travel-times."
        )
    planned = TruckSettings(**{name: plan.settings[name] for name in TRUCK_SETTINGS & plan.settings.keys()})
    named = {*given.pinned_stations, *given.avoid_stations}.union(*given.station_groups)
    values = dict(planned) | {
        "pinned_stations": {s: truck for s, truck in planned.pinned_stations.items() if s not in named},
        "station_groups": [[s for s in group if s not in named] for group in planned.station_groups],
        "avoid_stations": [s for s in planned.avoid_stations if s not in named],
    }
    return {name: values[name] for name in planned.model_fields_set - given.model_fields_set - {"trucks"}}


def _with_calendar(plan: PlanRecord, given: FleetSettings, notes: list[str]) -> FleetSettings:
    """Return the settings with the plan's holidays added, and with its weekend unless the user gives one."""
    planned = _calendar_of(plan, given)
    weekend = given.weekend if "weekend" in given.model_fields_set else planned.weekend
    merged = given.model_copy(
        update={"holidays": sorted({*given.holidays, *planned.holidays}), "weekend": weekend}
    )
    if (is_working := merged.is_working_day(plan.day)) != planned.is_working_day(plan.day):
        kind = "a working day" if is_working else "a weekend day or holiday"
        notes.append(f"{plan.day} is now {kind}, but was not when it was planned; run `bikezones plan` again")
    return merged


def _calendar_of(plan: PlanRecord, given: CalendarSettings) -> CalendarSettings:
    """Return the calendar that a plan was drawn with.

    An older plan does not record it. Its day was a holiday if its like days were all days off.
    """
    if "holidays" in plan.settings:
        return CalendarSettings(holidays=plan.settings["holidays"], weekend=plan.settings["weekend"])
    had_like_days = not any(note.startswith("no like day") for note in plan.notes)
    was_off = had_like_days and not any(map(given.is_working_day, plan.planned_from))
    return CalendarSettings(holidays=given.holidays + [plan.day] * was_off, weekend=given.weekend)
