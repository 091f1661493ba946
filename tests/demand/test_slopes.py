"""Traced slopes against central differences."""

import numpy as np
import pytest

from spareflow.demand import fit_demand, tuning
from spareflow.demand.slopes import with_slopes
from synthetic_demand import START, day, history_of, monthly_lines, parts_named, steady_company


def test_every_slope_that_tuning_uses_is_that_of_its_loss(monkeypatch):
    checked = {}

    def checking(losses, weight, constants):
        loss, slope = with_slopes(losses, weight, constants)
        # The first call is at the priors' centre, where some terms sit on a kink.
        if constants.any() and (key := (len(constants), len(weight))) not in checked:
            nudges = 1e-6 * np.eye(len(constants))
            checked[key] = [weight @ (losses(constants + one) - losses(constants - one)) / 2e-6 for one in nudges]
            assert slope == pytest.approx(checked[key], rel=1e-4, abs=1e-4)
            assert loss == pytest.approx(weight @ losses(constants))
        return loss, slope

    monkeypatch.setattr(tuning, "with_slopes", checking)
    parts, _, lines = steady_company(part_count=20)
    rng, names = np.random.default_rng(0), [f"T{number}" for number in range(8)]
    totals = [line for name in names for line in monthly_lines(name, rng.poisson(1.5, 36))]
    fit_demand(parts_named([*parts["part_id"], *names]), history_of(lines + totals), START, day(1096))
    # Arrivals, sizes, movement and its doubts each have their own number of constants.
    assert len({constants for constants, _ in checked}) == 4


@pytest.mark.parametrize("loses", [np.asarray, np.cumsum, np.tanh])
def test_a_function_without_a_rule_is_refused(loses):
    with pytest.raises((TypeError, KeyError)):
        with_slopes(loses, np.ones(2), np.ones(2))
