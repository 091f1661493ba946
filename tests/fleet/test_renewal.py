from math import gamma

import numpy as np
import pytest

from spareflow.fleet.renewal import ACCIDENT, INTERVAL, WEAR, AgeSteps, replacements


def curve(mode, shape, mean_years, per_year, years):
    out = np.empty(per_year * years)
    replacements(mode, shape, mean_years, mean_years, AgeSteps.of(per_year, len(out)), out)
    return out


@pytest.mark.parametrize("shape", [0.8, 1.0, 2.0, 6.0])
@pytest.mark.parametrize("mean_years", [0.05, 0.25, 2.0])
@pytest.mark.parametrize("per_year", [4, 12, 52])
def test_the_long_run_rate_is_one_over_the_mean_life(shape, mean_years, per_year):
    assert curve(WEAR, shape, mean_years, per_year, 40)[-per_year:].sum() == pytest.approx(1 / mean_years, 0.01)


def test_the_count_follows_the_renewal_theorem():
    """M(t) tends to t/mean + (cv² - 1)/2. Shipped in mid-step on average, the machine is half a step younger."""
    spread = gamma(1 + 2 / 3) / gamma(1 + 1 / 3) ** 2 - 1
    assert curve(WEAR, 3.0, 0.5, 12, 10).sum() == pytest.approx((10 - 1 / 24) / 0.5 + (spread - 1) / 2, 2e-4)


def test_one_step_a_year_allows_only_one_failure_a_year():
    assert curve(WEAR, 3.0, 0.25, 1, 5) == pytest.approx([1.0] * 5)


def test_accidents_are_wear_with_shape_one():
    assert curve(ACCIDENT, 1.0, 3.0, 12, 10) == pytest.approx(curve(WEAR, 1.0, 3.0, 12, 10), 0.01)
    assert curve(ACCIDENT, 1.0, 0.5, 1, 3) == pytest.approx([2.0] * 3)


def test_an_interval_falls_on_its_multiples():
    assert curve(INTERVAL, 1.0, 2.0, 1, 6).tolist() == [0, 1, 0, 1, 0, 1]
    assert curve(INTERVAL, 1.0, 0.4, 1, 4).tolist() == [2, 3, 2, 3]
    assert curve(INTERVAL, 1.0, 0.375, 4, 2).tolist() == [0, 0.5, 0.5, 1, 0.5, 0.5, 1, 0.5]
