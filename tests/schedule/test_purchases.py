from itertools import product
from math import ceil

import numpy as np
import pytest
from hypothesis import given

from random_schedules import SEEDS, chip, random_schedule, seeded, simple
from spareflow.errors import InputError
from spareflow.schedule import formula_safety_stock, plan_purchases
from spareflow.schedule.lot_sizing import least_cost_orders


def receipt_month(schedule, month):
    return month + ceil(schedule.lead_time_months[month] - 0.1)


def walk(schedule, orders):
    """Month by month: receipts, closing stocks and the cost."""
    receipts = [
        sum(units for placed, units in enumerate(orders) if receipt_month(schedule, placed) == month)
        + sum(schedule.open_quantities[schedule.open_times.astype(int) == month])
        for month in range(schedule.months)
    ]
    stock, stocks, cost = schedule.opening_stock, [], 0
    for month, units in enumerate(orders):
        stock += receipts[month] - schedule.demand[month]
        stocks.append(stock)
        cost += units * schedule.price[month] + schedule.order_cost * (units > 0)
        cost += schedule.monthly_holding_cost * max(stock, 0)
    return receipts, np.array(stocks), cost


@pytest.mark.parametrize("solver", ["dynamic", "highs"])
def test_the_made_up_case_has_the_papers_safety_stocks_and_the_known_cost(solver):
    safety_stock = formula_safety_stock(chip())
    assert safety_stock.tolist() == [51] * 12 + [175] * 24
    assert plan_purchases(chip(), safety_stock, solver).cost == pytest.approx(676_754, abs=1e-6)


@seeded(300)
@given(SEEDS)
def test_stock_balances_every_month_and_orders_keep_to_the_terms(seed):
    schedule = random_schedule(seed, months=(1, 40))
    plan = plan_purchases(schedule, formula_safety_stock(schedule))
    receipts, stocks, cost = walk(schedule, plan.orders)
    assert plan.receipts.tolist() == receipts
    assert plan.stock == pytest.approx(stocks, abs=1e-7)
    assert plan.cost == pytest.approx(cost)
    first = min((receipt_month(schedule, month) for month in np.flatnonzero(schedule.can_order)), default=99)
    assert (stocks >= plan.safety_stock - 1e-6)[first:].all()
    assert not plan.orders[~schedule.can_order].any()
    assert not (plan.orders % schedule.order_multiple).any()
    assert (plan.orders[plan.orders > 0] >= schedule.min_order_quantity).all()


@seeded(120)
@given(SEEDS)
def test_the_fast_solver_equals_highs(seed):
    schedule = random_schedule(seed)
    safety_stock = np.random.default_rng(seed).integers(0, 2 + schedule.demand.max(), schedule.months)
    highs = plan_purchases(schedule, safety_stock, "highs")
    assert plan_purchases(schedule, safety_stock).cost == pytest.approx(highs.cost, rel=1e-9, abs=1e-6)


@seeded(8)
@given(SEEDS)
def test_the_fast_solver_equals_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    schedule = simple(
        rng.integers(0, 4, 4),
        price=rng.integers(5, 15, 4),
        lead_time_months=[0, *rng.integers(0, 3, 3)],
        order_cost=rng.integers(0, 10),
        min_order_quantity=3,
        order_multiple=2,
    )
    walks = (walk(schedule, orders) for orders in product([0, 4, 6, 8, 10, 12, 14], repeat=4))
    assert plan_purchases(schedule, 1).cost == min(cost for _, stocks, cost in walks if stocks.min() >= 1)


@seeded(40)
@given(SEEDS)
def test_many_splits_at_once_equal_one_at_a_time(seed):
    schedule = random_schedule(seed)
    safety_stocks = np.random.default_rng(seed).integers(0, 200, (4, schedule.months))
    for safety_stock, orders in zip(safety_stocks, least_cost_orders(schedule, safety_stocks), strict=True):
        assert walk(schedule, orders)[2] == pytest.approx(plan_purchases(schedule, safety_stock).cost)


def test_a_later_order_can_overtake_an_earlier_one():
    plan = plan_purchases(simple([0, 0, 5, 7], lead_time_months=[3, 1, 9, 9], price=[8, 10, 10, 10]), 0)
    assert plan.orders.tolist() == [7, 5, 0, 0]
    assert plan.receipts.tolist() == [0, 0, 5, 7]


@pytest.mark.parametrize(("later_price", "orders"), [(11.5, [9, 0, 0]), (11, [4, 5, 0]), (10.5, [4, 5, 0])])
def test_it_buys_ahead_only_where_a_price_rise_exceeds_the_holding_cost(later_price, orders):
    assert plan_purchases(simple([0, 4, 5], price=[10, later_price, 99]), 0).orders.tolist() == orders


def test_a_minimum_of_25_and_a_multiple_of_10_make_12_into_30():
    assert plan_purchases(simple([0, 12], min_order_quantity=25, order_multiple=10), 0).orders.tolist() == [30, 0]


def test_what_no_order_can_reach_is_a_shortfall_and_is_made_up_later():
    plan = plan_purchases(simple([4, 4, 4], opening_stock=5, lead_time_months=2), 2)
    assert plan.stock.tolist() == [1, -3, 2]
    assert plan.shortfall.tolist() == [1, 5, 0]
    assert plan.cost == 9 * 10 + (1 + 0 + 2)


@pytest.mark.parametrize(("lead_time", "month"), [(0, 0), (0.5, 1), (1, 1), (274 / (365 / 12), 9), (9.2, 10)])
def test_an_order_serves_the_first_month_that_it_is_there_for(lead_time, month):
    assert plan_purchases(simple([1] * 12, lead_time_months=lead_time), 0).receipts.nonzero()[0][0] == month


def test_billions_of_units_with_a_minimum_are_solved_exactly():
    plan = plan_purchases(simple([0, 2_000_000_001, 3, 4e9], min_order_quantity=7), 0)
    assert plan.orders.tolist() == [2_000_000_004, 0, 4_000_000_000, 0]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"price": [1, 2]}, "price has 2 values"),
        ({"demand_sd": -1}, "demand_sd"),
        ({"lead_time_months": np.nan}, "lead_time_months"),
        ({"order_multiple": 2.5}, "order_multiple"),
        ({"open_purchases": [(1, 0.5)]}, "open_purchases"),
        ({"now": 1}, "now"),
    ],
)
def test_bad_arguments_are_named(changes, named):
    with pytest.raises(InputError, match=named):
        simple([1, 2, 3], **changes)
