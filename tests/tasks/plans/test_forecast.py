from datetime import date

import numpy as np
import pytest

from bikezones.tasks.demand.history import history_for
from bikezones.tasks.plans.forecast import Estimator, weights
from bikezones.tasks.settings import Settings


def test_like_days_are_the_latest_however_far_apart():
    stored = [date(2023, 1, 1), date(2024, 5, 13), date(2024, 5, 19)]
    assert history_for(date(2024, 5, 18), stored, Settings()).like_days == [date(2023, 1, 1)]


def test_rain_and_half_delivered_days_are_ignored_where_they_are_thin():
    volumes = np.array([[100.0, 200], [110, 0], [30, 180], [90, 220]])
    counted = weights(volumes, Estimator(borrowed=0)).sum(axis=2)
    assert counted == pytest.approx(np.array([[1, 1], [1, 0], [0, 1], [1, 1]]) / 3, abs=1e-6)


def test_borrowing_from_neighbouring_periods_keeps_each_volume():
    volumes = np.array([[100.0, 200, 0, 50]])
    assert volumes[0] @ weights(volumes, Estimator())[0] == pytest.approx(volumes[0], abs=1e-3)
    assert weights(volumes, Estimator())[0, :2, 0] == pytest.approx([2 / 3, 1 / 6], abs=1e-6)
