"""The moment of a dispatch on the city's clock, and whether the status is fresh enough for it."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.feeds.status_feed import Status

_STALE = timedelta(minutes=15)
_SILENT = timedelta(hours=24)


def instant(moment: datetime, timezone: str | None) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone or "UTC")).astimezone(UTC)


def after(moment: datetime, minutes: float, timezone: str | None) -> datetime:
    """What the clock shows once that much time has really passed."""
    return _on_the_clock(instant(moment, timezone) + timedelta(seconds=round(60 * minutes)), timezone)


def time_of_dispatch(
    status: Status, at: datetime | time | None, timezone: str | None, notes: list[str]
) -> datetime:
    """A time of day alone is on the feed's day, or else today."""
    feed = status.time and _on_the_clock(status.time, timezone)
    is_clock_unknown = not timezone and status.time is not None and status.time.utcoffset() == timedelta()
    if isinstance(at, time):
        at = datetime.combine(feed or _on_the_clock(datetime.now(UTC), timezone), at)
    if not (now := _on_the_clock(at, timezone) if at else feed):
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
        if abs(age) > _STALE:
            how = f"{_spoken(age)} old" if age > timedelta() else f"{_spoken(-age)} ahead"
            hint = ", if the city's time is UTC; pass --timezone" if is_clock_unknown and at else ""
            notes.append(f"{status.name} is stale: its stock is of {feed:%Y-%m-%d %H:%M}, {how}{hint}")
        reports = (
            instant(stock.reported_at, timezone)
            for stock in status.stations
            if stock.is_open and stock.reported_at
        )
        if silent := sum(taken - reported > _SILENT for reported in reports):
            notes.append(f"{silent} station(s) have not reported for a day, so their stock may be stale")
    return now


def _on_the_clock(moment: datetime, timezone: str | None) -> datetime:
    """Without the city's zone, a time is taken as written beside its offset."""
    return (moment.astimezone(ZoneInfo(timezone)) if timezone and moment.tzinfo else moment).replace(
        tzinfo=None, microsecond=0
    )


def _spoken(length: timedelta) -> str:
    minutes = round(length / timedelta(minutes=1))
    return (
        f"{minutes} minutes"
        if minutes < 120
        else f"{minutes // 60} hours"
        if minutes < 2880
        else f"{length.days} days"
    )
