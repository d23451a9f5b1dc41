"""Read the time in the name of a snapshot, such as 1715587200.json or 2024/05/13/08-00.json."""

import re
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

from bikezones.tasks.feeds.stock import moment

_EPOCH = re.compile(r"(?<![\da-fA-F])1\d{9}(\d{3})?(?![\da-fA-F])")
_DATE = r"(?<!\d)(20\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)"
# A second date, as in 2024-05-13/2024-05-13.csv, is not the time 20:24:05.
_TIME = re.compile(
    rf"{_DATE}(?:[T_ .-]|/\D*)?(?!20\d\d[-_./][01]\d|20[12]\d[01]\d[0-3]\d)"
    r"([0-2]\d)[-_:.h/]?([0-5]\d)(?:[-_:.m]?([0-5]\d)(?:\.\d+)?)?"
    r"(?:[_ -]?(Z|UTC|GMT)(?![a-z])|(\+\d\d|(?<=[:T]\d\d)-\d\d|(?<=T\d{6})-\d\d):?(\d\d))?(?!\d)",
    re.IGNORECASE,
)


def time_in_name(name: str) -> str | None:
    """Return the last time in a path as ISO text or as an epoch, or None if it has none."""
    found = [(match.end(), match[0]) for match in _EPOCH.finditer(name)]
    for match in _TIME.finditer(name):
        year, month, day, hour, minute, second, utc, offset_hours, offset_minutes = match.groups()
        offset = "+00:00" if utc else f"{offset_hours}:{offset_minutes}" if offset_hours else ""
        found.append((match.end(), f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{offset}"))
    return max(found)[1] if found else None


def day_in_name(name: str, zone: str | None) -> date | None:
    """Return the local day that a path names, or None."""
    time: datetime | None = moment(time_in_name(name) or "")
    if time:
        return (time.astimezone(ZoneInfo(zone or "UTC")) if time.tzinfo else time).date()
    for year, month, day in reversed(re.findall(rf"{_DATE}(?!\d)", name)):
        with suppress(ValueError):
            return date(int(year), int(month), int(day))
    return None
