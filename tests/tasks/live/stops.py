"""Made-up live stops."""

from datetime import datetime, timedelta

from bikezones.tasks.live.publishing import LiveStop

GIVEN_AT = datetime(2024, 5, 13, 8)


def stop(stop_id, outcome="open", *, planned=5, moved=None, late=2, truck=1, station="1", **other_fields):
    """A stop that was expected at 08:10. If it is done or skipped, it was reported `late` minutes after that."""
    arrives_at = GIVEN_AT + timedelta(minutes=10)
    return LiveStop(
        truck_id=truck,
        stop_id=stop_id,
        station_id=station,
        name=f"Dock {station}",
        given_at=GIVEN_AT,
        arrives_at=arrives_at,
        reported_at=arrives_at + timedelta(minutes=late) if outcome in ("done", "skipped") else None,
        planned_bikes=planned,
        moved_bikes=moved,
        load=7 if outcome == "done" else None,
        outcome=outcome,
        in_own_zone=True,
    )._replace(**other_fields)
