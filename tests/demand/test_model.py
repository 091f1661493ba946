from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from spareflow.demand import fit_demand, forecast_months
from spareflow.demand.following_fleet import follow_fleet
from spareflow.demand.forecast import monthly_quantiles
from spareflow.demand.line_sizes import size_distribution
from spareflow.demand.sales import Sales
from spareflow.errors import InputError
from synthetic_demand import (
    START,
    day,
    history_of,
    known_demand,
    month_start,
    monthly_lines,
    parts_named,
    poisson_lines,
    steady_company,
)


def fit(lines, days):
    parts = parts_named(sorted({line[1] for line in lines}))
    return fit_demand(parts, history_of(lines), START, day(days))


def rates(lines, days):
    return fit(lines, days).rates.set_index("part_id")


def test_steady_rates_and_sizes_are_recovered():
    parts, truth, lines = steady_company(part_count=150)
    demand = fit_demand(parts, history_of(lines), START, day(1095))
    errors = (demand.column("yearly_lines") - truth) / np.sqrt(truth / 3)
    assert np.sqrt((errors**2).mean()) < 1.2  # 1 is the error of the plain average, which is right for steady demand
    assert demand.column("yearly_demand").sum() == pytest.approx(2 * truth.sum(), rel=0.05)
    for part in range(len(parts)):
        assert size_distribution(demand.sizes, part)[1].sum() == pytest.approx(1)


def test_alike_slow_parts_are_pooled():
    rng = np.random.default_rng(1)
    found = rates([line for k in range(400) for line in poisson_lines(rng, f"P{k}", 1.5, 0, 1460)], 1460)
    assert np.abs(found["yearly_lines"] - 1.5).mean() < 0.4 * np.abs(found["lines_seen"] / 4 - 1.5).mean()


def test_forgetting_is_fast_only_where_rates_wander():
    def half_life(step):
        rng, lines = np.random.default_rng(2), []
        for k in range(80):
            levels = 40 * np.exp(np.cumsum(rng.normal(-(step**2) / 2, step, 24)))
            lines += [
                line for m, rate in enumerate(levels) for line in poisson_lines(rng, f"P{k}", rate, 30 * m, 30 * m + 30)
            ]
        return fit(lines, 720).half_life_days

    assert half_life(0.35) < 60 < 150 < half_life(0)


@pytest.mark.parametrize("others", [0, 200])
def test_a_dead_part_is_forecast_near_zero_even_where_no_other_part_dies(others):
    rng = np.random.default_rng(3)
    living = [line for k in range(others) for line in monthly_lines(f"P{k}", rng.binomial(1, 0.15, 51))]
    dead = rates(monthly_lines("dead", [5] * 12) + living, month_start(51)).loc["dead"]
    assert dead["pattern"] == "dead"
    assert dead["yearly_demand"] < 0.05


def test_a_slow_part_is_not_taken_for_dead_after_one_of_its_usual_gaps():
    slow = rates([(when, "slow", 1) for when in (10, 500, 900)], 1500).loc["slow"]
    assert slow["pattern"] != "dead"
    assert 0.2 < slow["yearly_lines"] < 1


def test_the_months_before_a_launch_are_not_zeros():
    _, _, lines = steady_company()
    new = rates(lines + [(1065 + 3 * k, "new", 1) for k in range(10)], 1095).loc["new"]
    assert new["pattern"] == "new"
    assert 45 < new["yearly_lines"] < 150  # 122 at its own pace; 3.3 over the whole history


def test_one_demand_gives_a_finite_and_doubtful_rate():
    only = rates([(100, "A", 3)], 400).loc["A"]
    assert 0 < only["yearly_lines"] < 3
    assert only["rate_cv"] > 0.7
    assert 2 < only["size_mean"] < 4.5


def test_one_sale_in_a_history_of_one_day_is_not_taken_for_a_daily_one():
    assert rates([(0, "A", 2)], 1).loc["A", "yearly_lines"] < 12


@pytest.mark.parametrize(
    ("lines", "days", "yearly"),
    [
        (monthly_lines("A", [5] * 36), 1095, 60),
        ([(7 * week, "A", 3, 7) for week in range(104)], 728, 156),
        ([(365 * year, "A", 1200, 365) for year in range(3)], 1095, 1200),
    ],
    ids=["monthly", "weekly", "yearly"],
)
def test_constant_totals_give_their_own_rate(lines, days, yearly):
    assert rates(lines, days).loc["A", "yearly_demand"] == pytest.approx(yearly, rel=0.05)


def test_yearly_totals_keep_their_units_and_are_cut_only_between_years():
    history = history_of([(365 * year, "A", 100 + year, 365) for year in range(3)])
    sales = Sales.from_history(parts_named("A"), history, START, day(1095))
    assert np.bincount((sales.line_day // 365).astype(int), sales.orders.quantity).tolist() == [100, 101, 102]
    assert sales.cuts(91, 0, 1095) == [730, 365]


def test_old_totals_are_not_mistaken_for_large_order_lines():
    lines = monthly_lines("A", [30] * 12) + [(365 + k, "A", 1) for k in range(365)]
    found = rates(lines, 730).loc["A"]
    assert (found["size_mean"], found["yearly_demand"]) == pytest.approx((1, 365), rel=0.05)


def test_history_outside_its_window_is_refused():
    with pytest.raises(InputError, match="order_date"):
        fit([(10, "A", 1), (500, "A", 1)], 400)


def test_monthly_quantiles_are_near_poisson_for_single_units():
    levels = np.array([0.05, 0.5, 0.95])
    for monthly in 0.02, 0.3, 2, 9, 40:
        found = monthly_quantiles(known_demand(12 * monthly, {1: 1.0}), levels)[0]
        assert found == pytest.approx(poisson.ppf(levels, monthly), abs=1)


def test_the_forecast_covers_a_year_and_its_range_holds_nine_months_in_ten():
    parts, _, lines = steady_company(part_count=150, days=1460)
    demand = fit_demand(parts, history_of([line for line in lines if line[0] < 1095]), START, day(1095))
    forecast = forecast_months(demand, day(1095)).set_index(["part_id", "month"])
    later = history_of([line for line in lines if line[0] >= 1095])
    came = later.groupby(["part_id", later["order_date"].dt.to_period("M").dt.start_time])["quantity"].sum()
    came = came.reindex(forecast.index, fill_value=0)
    assert len(forecast) == 12 * 150
    assert 0.02 < (came > forecast["high"]).mean() < 0.065
    assert (came < forecast["low"]).mean() < 0.05
    assert forecast_months(demand, date(2024, 1, 15))["month"].max() == pd.Timestamp("2025-01-01")


def test_a_part_follows_the_fleet_only_where_that_was_shown_to_be_better():
    demand = fit(monthly_lines("A", [5] * 36) + monthly_lines("B", [5] * 36), 1095)
    months = pd.date_range("2024-01-01", periods=24, freq="MS")
    fleet = pd.concat(
        pd.DataFrame({"part_id": name, "month": months, "demand": np.arange(10.0, 34), "follows_fleet": name == "A"})
        for name in "AB"
    )
    followed = follow_fleet(demand, fleet, day(1095))
    # A year is 365 days, and 2024 has one more.
    assert followed.column("yearly_demand") == pytest.approx(
        [sum(range(10, 22)) - 21 / 31, demand.column("yearly_demand")[1]]
    )
    quantities, chances = size_distribution(followed.sizes, 0)
    assert quantities @ chances == pytest.approx(15.5, rel=0.05)
    assert forecast_months(followed, day(1095), fleet)["mean"][:12].tolist() == pytest.approx(list(range(10, 22)))


@pytest.mark.parametrize("days", [2, 10, 20, 40, 55])
def test_a_few_order_lines_do_not_erase_years_of_totals(days):
    # 100 a month for three years, and then 23 a week, which is as much.
    lines = monthly_lines("A", [100] * 36) + [(1095 + k, "A", 23) for k in range(0, days, 7)]
    assert rates(lines, 1095 + days).loc["A", "yearly_demand"] == pytest.approx(1200, rel=0.1)


def test_the_first_total_does_not_erase_years_of_order_lines():
    lines = [(k, "A", 7) for k in range(0, 730, 7)] + [(730, "A", 31, 31)]
    assert rates(lines, 761).loc["A", "yearly_demand"] == pytest.approx(365, rel=0.1)


def test_lines_are_added_up_by_the_period_of_the_totals_and_one_just_begun_is_left_out():
    lines = [(0, "A", 10, 7), (7, "A", 20, 7), (14, "A", 1), (20, "A", 2), (20, "B", 9), (21, "A", 4), (28, "A", 8)]
    sales = Sales.from_history(parts_named(["A", "B"]), history_of(lines), START, day(30)).in_one_form()
    found = zip(sales.line_day, sales.orders.part, sales.orders.quantity, sales.period_days, strict=True)
    assert list(found) == [(3.5, 0, 10, 7), (10.5, 0, 20, 7), (17.5, 0, 3, 7), (20, 1, 9, 0), (24.5, 0, 4, 7)]
