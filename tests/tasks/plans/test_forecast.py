from datetime import date

import numpy as np
import pytest

from bikezones.tasks.demand.history import history_for
from bikezones.tasks.plans.forecast import weights
from bikezones.tasks.settings import Settings
from bikezones.trucks.tuning import Estimator


def test_like_days_are_the_latest_however_far_apart():
    stored = [date(2023, 1, 1), date(2024, 5, 13), date(2024, 5, 19)]
    assert history_for(date(2024, 5, 18), stored, Settings()).like_days == [date(2023, 1, 1)]


def test_a_history_can_be_cut_to_its_latest_like_days():
    stored = [date(2024, 5, day) for day in (13, 14, 15, 18)]
    history = history_for(date(2024, 5, 20), stored, Settings()).latest(2)
    assert (history.like_days, history.recent_days) == (stored[1:3], stored)


def test_periods_with_far_too_few_trips_are_ignored():
    volumes = np.array([[100.0, 200], [110, 0], [30, 180], [90, 220]])
    counted = weights(volumes, Estimator(neighbour_weight=0)).sum(axis=2)
    assert counted == pytest.approx(np.array([[1, 1], [1, 0], [0, 1], [1, 1]]) / 3, abs=1e-6)


def test_blending_in_neighbouring_periods_keeps_each_volume():
    volumes = np.array([[100.0, 200, 0, 50]])
    assert volumes[0] @ weights(volumes, Estimator())[0] == pytest.approx(volumes[0], abs=1e-3)
    assert weights(volumes, Estimator())[0, :2, 0] == pytest.approx([2 / 3, 1 / 6], abs=1e-6)
