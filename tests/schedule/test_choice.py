import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from random_schedules import SEEDS, chip, random_schedule, seeded, simple
from spareflow.schedule import Scenario, choose_safety_stock, formula_safety_stock, plan_purchases, stress_test
from spareflow.schedule.regression import choose_design
from spareflow.schedule.scenarios import STANDARD_DELAYS, STANDARD_RISES
from spareflow.schedule.splits import draw_splits

PAPER = [
    *(Scenario(delay_months=delays) for delays in STANDARD_DELAYS),
    *(Scenario(demand_rise=[rise / 100 for rise in rises]) for rises in STANDARD_RISES),
]


def chip_splits():
    return draw_splits(chip(), formula_safety_stock(chip()), 100, np.random.default_rng(0))


@seeded(80)
@given(SEEDS, st.sampled_from(["satisfaction", "cost"]))
def test_the_chosen_variant_is_never_worse_than_the_formulas(seed, priority):
    schedule = random_schedule(seed, months=(25, 50), well_stocked=seed % 4)
    choice = choose_safety_stock(schedule, priority=priority, splits=30, seed=seed)
    formula = plan_purchases(schedule, formula_safety_stock(schedule))
    chosen = choice.chosen.plan
    before, after = (stress_test(plan, PAPER)["satisfied"].mean() for plan in (formula, chosen))
    assert choice.chosen.satisfaction == after >= before
    if priority == "cost" or after == before:
        assert chosen.cost <= formula.cost + 1e-6
    assert choice.chosen.unseen_satisfaction >= choice.formula.unseen_satisfaction
    assert chosen.cost == pytest.approx(plan_purchases(schedule, chosen.safety_stock).cost)


def test_the_priority_decides_between_a_safer_split_and_a_cheaper_one():
    safer, cheaper = (choose_safety_stock(chip(), priority=priority) for priority in ("satisfaction", "cost"))
    assert cheaper.chosen.plan.cost < cheaper.formula.plan.cost < safer.chosen.plan.cost
    assert safer.chosen.satisfaction > cheaper.chosen.satisfaction


@seeded(100)
@given(SEEDS)
def test_splits_differ_keep_the_total_and_spare_the_year_that_the_next_order_serves(seed):
    schedule = random_schedule(seed, months=(1, 120))
    formula = formula_safety_stock(schedule)
    shifts = draw_splits(schedule, formula, 100, np.random.default_rng(seed)).shifts
    split = formula + shifts[:, np.arange(schedule.months) // 12]
    assert len(np.unique(shifts, axis=0)) == len(shifts)
    lost = formula.sum() - split.sum(axis=1)
    assert ((lost >= 0) & (lost < (12 if schedule.months % 12 else 1))).all()
    assert (2 * split >= formula).all()
    assert (split >= formula)[:, : schedule.first_reachable_month + 1].all()


@pytest.mark.parametrize("months", [14, 24, 30, 48, 120])
def test_other_horizons_get_a_regression(months):
    schedule = simple([100] * months, demand_sd=300, lead_time_months=4, opening_stock=1500)
    choice = choose_safety_stock(schedule)
    assert choice.design.splits == 100
    assert all(np.isfinite([fit.low, fit.high]).all() for fit in choice.regressions)


@pytest.mark.parametrize(
    ("schedule", "verdict"),
    [
        (simple([10] * 12, demand_sd=20, opening_stock=60), "one_year"),
        (simple([10] * 36, demand_sd=0, opening_stock=60), "too_few_splits"),
        (simple([10] * 36, demand_sd=20, opening_stock=0), "always_short"),
        (simple([10] * 36, demand_sd=20, opening_stock=9999), "no_better"),
    ],
)
def test_the_formula_is_kept_for_a_stated_reason(schedule, verdict):
    choice = choose_safety_stock(schedule)
    assert (choice.verdict, choice.chosen) == (verdict, choice.formula)


def test_a_satisfaction_that_does_not_vary_has_no_r_squared_and_leaves_the_choice_to_cost():
    choice = choose_safety_stock(simple([10] * 36, demand_sd=200, opening_stock=400))
    for fit in choice.regressions:
        assert fit.varies == (fit.response == "cost")
        assert np.isnan(fit.held_out_r_squared) == (fit.response == "satisfaction")
    assert choice.chosen.satisfaction == 1
    assert choice.chosen.plan.cost < choice.formula.plan.cost


def test_a_regression_equals_the_normal_equations_on_nine_splits_in_ten():
    splits = chip_splits()
    design, (first, second, third) = choose_design(splits), splits.shifts.T
    assert design.terms == ["intercept", "year_1", "year_3", "year_1_squared", "year_2_squared", "year_3_squared"]
    x = np.column_stack([np.ones(100), first, third, first**2, second**2, third**2])
    y = 7 + 2 * first - 0.01 * third**2 + np.random.default_rng(0).normal(0, 9, 100)
    fit = design.fit(design.matrix(splits.shifts), "demand", "cost", y)

    inverse = np.linalg.inv(x[:90].T @ x[:90])
    coefficients = inverse @ x[:90].T @ y[:90]
    errors = y - x @ coefficients
    margin = stats.t.ppf(0.975, 84) * np.sqrt(np.diag(inverse) * (errors[:90] ** 2).sum() / 84)
    assert fit.coefficients == pytest.approx(coefficients)
    assert fit.low == pytest.approx(coefficients - margin)
    assert fit.high == pytest.approx(coefficients + margin)
    assert fit.held_out_r_squared == pytest.approx(1 - (errors[90:] ** 2).sum() / ((y[90:] - y[90:].mean()) ** 2).sum())


def test_noise_about_a_large_mean_does_not_flatter_r_squared():
    splits = chip_splits()
    design, noise = choose_design(splits), np.random.default_rng(0).normal(85_000, 300, 100)
    assert design.fit(design.matrix(splits.shifts), "demand", "cost", noise).held_out_r_squared < 0.3
