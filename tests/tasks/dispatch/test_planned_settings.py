from datetime import date, datetime

import pytest

from bikezones.tasks.base.errors import BikezonesError
from bikezones.tasks.dispatch.planned_settings import working_day
from bikezones.tasks.settings import Settings
from bikezones.tasks.warehouse.records import PlanRecord
from bikezones.tasks.warehouse.warehouse import Warehouse


def test_the_travel_times_of_a_plan_are_not_fetched_without_their_key():
    with_key, day = Settings(travel_times="http://127.0.0.1:9/minutes.csv?key=hush"), date(2024, 5, 16)
    warehouse = Warehouse(with_key)
    warehouse.create()
    plan = PlanRecord(
        plan_id=warehouse.next_id("plans", day),
        day=day,
        planned_from=[],
        settings=with_key.for_the_record(),
        notes=[],
    )
    warehouse.commit("plans", plan.plan_id, plan)
    assert "hush" not in plan.model_dump_json()
    assert (
        working_day(warehouse, datetime(2024, 5, 16, 8), with_key, [])[1].travel_times
        == with_key.travel_times
    )
    with pytest.raises(BikezonesError, match="Give the whole URL with --travel-times"):
        working_day(warehouse, datetime(2024, 5, 16, 8), Settings(), [])
