"""Lost sales with periodic review: the cases of Zipkin (2008), and of Bijvank, Bhulai and Huh (2015).

A period brings a mean of 5 units, and holding a unit through one costs 1. The optima are recomputed by value iteration.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from plan_inputs import AS_OF, planned
from spareflow.order_lines import OrderLines
from spareflow.simulation import simulate

pytestmark = pytest.mark.long

OPTIMA = {
    ("poisson", 4, 0): {1: 4.041, 2: 4.395, 3: 4.599, 4: 4.729},
    ("poisson", 19, 0): {1: 6.676, 2: 7.664, 3: 8.363, 4: 8.887},
    ("geometric", 4, 0): {1: 9.817, 2: 10.240, 3: 10.467, 4: 10.606},
    ("geometric", 19, 0): {1: 19.218, 2: 20.891, 3: 22.065, 4: 22.953},
    ("poisson", 14, 5): {2: 11.463},
}
"""By demand, cost of a lost sale and cost of an order; then by the lead time in periods."""
CASES = [(*case, lead) for case, by_lead in OPTIMA.items() for lead in by_lead]
HISTORY_PERIODS, TRUE_PERIODS = 2_500, 150_000


def demand(kind, periods, seed):
    random = np.random.default_rng(seed)
    return random.poisson(5, periods) if kind == "poisson" else random.geometric(1 / 6, periods) - 1


def true_costs(kind, lost_sale_cost, order_cost, lead):
    """The cost of a period under any policy. What a period's demand sets off is ordered at the start of the next."""
    units = demand(kind, TRUE_PERIODS, seed=99)
    days = np.flatnonzero(units)
    orders = OrderLines(np.arange(len(days) + 1), days.astype(float), np.zeros_like(days), units[days])

    @cache
    def cost(point, lot):
        replay = simulate(orders, [point], lot, lead + 1, start_day=0, end_day=TRUE_PERIODS, shortage="partial")
        return replay.yearly_cost(365, order_cost, lost_sale_cost)[0] / 365

    return cost


def best_near(cost, point, lot):
    """Descends among the policies within two units."""
    while True:
        near = [(r, q) for r in range(point - 2, point + 3) for q in range(max(lot - 2, 1), lot + 3)]
        best = min(near, key=lambda policy: cost(*policy))
        if best == (point, lot):
            return best
        point, lot = best


@pytest.fixture(scope="module")
def published():
    """With a week for a period, ordered once a week."""
    parts = pd.DataFrame(CASES, columns=["kind", "lost_sale_cost", "order_cost", "lead"])
    parts = parts.assign(part_id=[f"P{k:02}" for k in parts.index], unit_cost=365 / 7, holding_rate=1.0)
    weeks = pd.Timestamp(AS_OF) - pd.to_timedelta(7 * np.arange(HISTORY_PERIODS, 0, -1), "D")
    totals = [
        pd.DataFrame({"part_id": part.part_id, "period": weeks, "quantity": demand(part.kind, HISTORY_PERIODS, seed)})
        for seed, part in enumerate(parts.itertuples())
    ]
    settings = {"policy": {"objective": "cost", "shortage": "partial", "review_days": 7}}
    parts = parts.assign(lead_time_days=7.0 * parts["lead"]).drop(columns=["kind", "lead"])
    policies = planned(settings, parts=parts, demand=pd.concat(totals).assign(period_days=7))["policies"]
    return dict(zip(CASES, zip(policies["reorder_point"], policies["order_quantity"], strict=True), strict=True))


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_published_policy_is_within_a_hundredth_of_the_best_of_its_kind(published, case):
    cost = true_costs(*case)
    best, optimum = cost(*best_near(cost, *published[case])), OPTIMA[case[:3]][case[3]]
    own = cost(*published[case])
    print(f"{case}: {own / best - 1:.2%} above the best of its kind, and {own / optimum - 1:.1%} above the optimum")
    assert own <= 1.01 * best
    assert 0.99 * optimum < best < 1.11 * optimum


def test_the_simulator_gives_the_known_costs():
    assert true_costs("poisson", 14, 5, 2)(17, 7) == pytest.approx(11.555, rel=0.005)
    base_stock = true_costs("poisson", 4, 0, 2)
    assert min(base_stock(point, 1) for point in range(12, 20)) == pytest.approx(4.639, rel=0.005)
