import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tests.helpers import HEADER, select, store, trip_lines, write, write_dump

# A time zone where the next midnight is at least an hour away, so that the date does not change during a test.
# Its date also differs from the UTC date for much of the day.
ZONE = next(
    zone
    for zone in ("Pacific/Kiritimati", "Pacific/Honolulu", "Asia/Tokyo")
    if datetime.now(ZoneInfo(zone)).hour < 23
)


def day(offset):
    return str(datetime.now(ZoneInfo(ZONE)).date() + timedelta(offset))


def test_status_check_fails_on_a_stale_failed_or_blocked_day(cli):
    store(write_dump(day(-2)).parent, timezone=ZONE)
    assert f"{day(-2)}, is stale: {day(-1)} or later is due" in cli("status", "--check", fails=True).err
    cli("status", "--check", "--max-age-days", 2)

    write("dumps/last.csv", HEADER, *trip_lines(day(-1)), f"{day(0)} 00:00:01,,1,2")
    cli("run", "dumps", "--date", "yesterday", "--timezone", ZONE)
    facts = json.loads(cli("status", "--json", "--check").out)
    assert (facts["ok"], facts["days"][1]) == (
        True,
        {"day": day(-1), "status": "done", "trips": 60, "why": "warnings: positions_present"},
    )

    write("dumps/last.csv", HEADER, *trip_lines(day(-1)), *["broken"] * 30)
    assert "changed file" in cli("status", "--check", fails=True).err
    cli("run", "dumps", "--timezone", ZONE, fails=True)
    assert "is blocked" in json.loads(cli("status", "--json", "--check", fails=True).out)["problem"]


def test_a_log_gets_one_line_per_day_and_plan_defaults_to_tomorrow(cli):
    write_dump(day(-3))
    write_dump(day(-2))
    log = cli("backfill", "dumps", "--to", "today", "--timezone", ZONE).err
    assert [line for line in log.splitlines() if not line.startswith("Warning")] == [
        "Reading 2 files",
        f"[1/2] {day(-3)}: starting (missing)",
        f"[2/2] {day(-2)}: starting (missing)",
    ]
    cli("plan", "--period-minutes", 1440)
    assert select("SELECT DISTINCT day::VARCHAR FROM plan_kpis") == [(day(1),)]
