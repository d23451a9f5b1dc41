"""Determine the local time of a dispatch, and warn if the station status is too old for it."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import Status

STALE = timedelta(minutes=15)
_SILENT = timedelta(hours=24)


def instant(moment: datetime, timezone: str | None) -> datetime:
    """Return the moment in UTC. A moment without an offset is read in `timezone`, or else in UTC."""
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone or "UTC")).astimezone(UTC)


def after(moment: datetime, minutes: float, timezone: str | None) -> datetime:
    """Return the local time `minutes` after `moment`, allowing for a daylight saving change in between."""
    return _local_time(instant(moment, timezone) + timedelta(seconds=round(60 * minutes)), timezone)


def time_of_dispatch(
    status: Status, at: datetime | time | None, timezone: str | None, notes: list[str]
) -> datetime:
    """Return the local time to dispatch for: `at`, or else the time of the status. Adds warnings to `notes`.

    If `at` has no date, it gets the date of the status, or today's if the status has no time.
    """
    feed = status.time and _local_time(status.time, timezone)
    is_clock_unknown = not timezone and status.time is not None and status.time.utcoffset() == timedelta()
    if isinstance(at, time):
        at = datetime.combine(feed or _local_time(datetime.now(UTC), timezone), at)
    if not (now := _local_time(at, timezone) if at else feed):
        raise BikezonesError(
            f"{status.name} does not say when it was taken. Pass --at, such as 2024-05-14T08:00."
        )
    if is_clock_unknown and not at:
        notes.append(f"the feed's time is taken as {now:%H:%M}, in UTC; pass the city's --timezone")
    if status.time:
        taken = instant(status.time, timezone)
        age = (
            instant(now.replace(tzinfo=None if timezone else status.time.tzinfo), timezone)
            if at
            else datetime.now(UTC)
        ) - taken
        if abs(age) > STALE:
            how = f"{in_words(age)} old" if age > timedelta() else f"{in_words(-age)} ahead"
            hint = (
                ", assuming that the city's time zone is UTC; pass --timezone"
                if is_clock_unknown and at
                else ""
            )
            notes.append(f"{status.name} is stale: it was taken at {feed:%Y-%m-%d %H:%M}, {how}{hint}")
        reports = (
            instant(stock.reported_at, timezone)
            for stock in status.stations
            if stock.is_open and stock.reported_at
        )
        if silent := sum(taken - reported > _SILENT for reported in reports):
            notes.append(f"{silent} station(s) have not reported for a day, so their stock may be stale")
    return now


def _local_time(moment: datetime, timezone: str | None) -> datetime:
    """Return the moment as a local time without an offset. Without `timezone`, its offset is just dropped."""
    return (moment.astimezone(ZoneInfo(timezone)) if timezone and moment.tzinfo else moment).replace(
        tzinfo=None, microsecond=0
    )


def in_words(length: timedelta) -> str:
    minutes = round(length / timedelta(minutes=1))
    return (
        f"{minutes} minutes"
        if minutes < 120
        else f"{minutes // 60} hours"
        if minutes < 2880
        else f"{length.days} days"
    )
