import numpy as np
import pytest
from hypothesis import given

from random_schedules import SEEDS, chip, random_schedule, seeded, simple
from spareflow.schedule import Scenario, formula_safety_stock, plan_purchases, stress_test
from spareflow.schedule.scenarios import all_stresses
from spareflow.schedule.stress import margins


def lowest_stock(plan, delays, rises):
    """The slow way: work the stock out afresh just before each delivery, and at the end."""
    schedule = plan.schedule
    deliveries = [
        (time + delays[month // 12], plan.orders[month]) for month, time in enumerate(schedule.arrival_time)
    ] + [(time + delays[0], units) for time, units in zip(schedule.open_times, schedule.open_quantities, strict=True)]

    def stock_before(moment):
        stock = schedule.opening_stock + sum(units for time, units in deliveries if time < moment)
        for month, demand in enumerate(schedule.demand):
            start = max(month, schedule.now)
            stock -= demand * (1 + rises[month // 12]) * np.clip((moment - start) / (month + 1 - start), 0, 1)
        return stock

    moments = [time for time, _ in deliveries if schedule.now < time < schedule.months]
    return min(map(stock_before, [*moments, schedule.months]))


def formula_plan(schedule):
    return plan_purchases(schedule, formula_safety_stock(schedule))


def test_ten_a_month_on_a_safety_stock_of_15_by_hand():
    plan = plan_purchases(simple([10] * 6, opening_stock=25), 15)
    scenarios = [Scenario(delay_months=[1.5]), Scenario(delay_months=[2]), Scenario(demand_rise=[0.5])]
    tests = stress_test(plan, scenarios)
    assert tests["scenario"].tolist() == ["1.5 months late", "2 months late", "Demand +50%"]
    assert tests["satisfied"].tolist() == [True, False, False]
    assert tests["lowest_stock"].tolist() == [0, -5, -15]
    assert tests["first_short_month"].tolist() == [-1, 2, 3]
    assert tests["cost"].tolist() == [500 + 15 + 5 * 5, 500 + 15 + 5, 500 + 10 + 5]
    assert margins(plan.schedule, plan.orders[None]) == ([1.5], [0.25])


@seeded(60)
@given(SEEDS)
def test_the_lowest_stock_equals_the_slow_sum(seed):
    rng, plan = np.random.default_rng(seed), formula_plan(random_schedule(seed, months=(1, 30)))
    delays, rises = rng.choice([0, 0.3, 1, 4], 3).tolist(), rng.uniform(-0.2, 0.3, 3).tolist()
    (test,) = stress_test(plan, [Scenario(delay_months=delays, demand_rise=rises)]).itertuples()
    expected = lowest_stock(plan, delays, rises)
    assert test.lowest_stock == pytest.approx(expected, abs=1e-5)
    assert test.satisfied == (expected >= -1e-6)


@seeded(200)
@given(SEEDS)
def test_a_plan_survives_its_margins_and_no_more(seed):
    plan = formula_plan(random_schedule(seed, well_stocked=seed % 2))
    (delay,), (rise,) = margins(plan.schedule, plan.orders[None])

    def survives(**scenario):
        return stress_test(plan, [Scenario(**scenario)])["satisfied"][0]

    if not survives():
        assert (delay, rise) == (0, 0)
        return
    assert survives(delay_months=[min(delay, 100)])
    assert survives(demand_rise=[min(rise, 99)])
    assert delay > 100 or not survives(delay_months=[delay + 0.01])
    assert rise > 99 or not survives(demand_rise=[rise + 0.01])


def laid_out(schedule, measured=(), own=()):
    return all_stresses(own, np.array(measured)).fitted(schedule, np.random.default_rng(0))


def test_three_years_get_the_papers_twenty_scenarios():
    scenarios = laid_out(chip())
    assert scenarios.kinds.tolist() == ["lead_time"] * 10 + ["demand"] * 10
    assert (9 + scenarios.delivery_delays[8, ::12]).tolist() == [10, 10.75, 10.75]
    assert scenarios.monthly_rises[15, ::12].tolist() == [0, 0.12, 0.13]


def test_a_short_plan_drops_idle_scenarios_and_a_long_one_carries_the_third_year_on():
    rises = [f"Demand +{rise}%" for rise in (1, 5, 9, 10)]
    assert laid_out(simple([1] * 10)).names == ["1 month late", "2 months late", *rises]
    assert laid_out(simple([1] * 50)).delivery_delays[5, ::12].tolist() == [0, 1, 3, 3, 3]


def test_measured_scenarios_use_only_lead_times_that_were_seen_and_need_three():
    schedule = simple([1] * 36, lead_time_months=9, open_purchases=[(2, 5)])
    scenarios = laid_out(schedule, [8, 9, 12])
    delays = scenarios.delivery_delays[scenarios.kinds == "measured"]
    assert set(9 + delays[:, :36].ravel()) == {8, 9, 12}
    assert set(delays[:, 36]) == {0, 3}
    assert "measured" not in laid_out(schedule, [8, 12]).kinds
