import numpy as np
import pandas as pd
import pytest

from network_cases import sites_of
from spareflow.backtest import run_backtest
from spareflow.backtest.accuracy import _sold
from spareflow.backtest.comparison import Result, extra_costs, match_textbook
from spareflow.backtest.textbook import TextbookRule
from spareflow.backtest.trial import Trial
from spareflow.core.steps import Workspace
from spareflow.demand.sales import Sales
from spareflow.inventory.lead_time_demand import Moments
from spareflow.inventory.policy import Policy
from spareflow.order_lines import OrderLines
from spareflow.prepare.history import history_before
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.calibration import bearing_on
from spareflow.reorder.demand_steps import forecast_demand
from spareflow.settings import Settings
from spareflow.simulation import simulate
from synthetic_demand import START, day, history_of, monthly_lines, parts_named, plan, poisson_lines, steady_company

pytestmark = pytest.mark.long

DAYS = 1095


def backtest(parts, lines, days=DAYS, **policy):
    return run_backtest(parts, history_of(lines), START, day(days), Settings(policy=policy))


def cut_day(result):
    return (result.table["first_day"][0].date() - START).days


@pytest.fixture(scope="module")
def company():
    parts, _, lines = steady_company(part_count=40)
    return pd.concat([parts, parts_named(["launched"])], ignore_index=True).assign(lost_sale_cost=200.0), lines


@pytest.fixture(scope="module")
def usual(company):
    return backtest(*company)


@pytest.mark.parametrize("objective", ["order_fill_rate", "cost"])
def test_demand_after_the_cut_cannot_change_the_replayed_policy(company, objective):
    parts, lines = company
    before = backtest(parts, lines, objective=objective)
    cut, rng = cut_day(before), np.random.default_rng(5)
    future = [line for name in parts["part_id"][20:] for line in poisson_lines(rng, name, 60, cut, DAYS, 9)]
    future += [(cut + k, name, 1, 0, f"new kit {k}") for k in range(150) for name in ("P5", "P6")]
    after = backtest(parts, [line for line in lines if line[0] < cut] + future, objective=objective)
    pd.testing.assert_frame_equal(after.policies, before.policies)
    pd.testing.assert_series_equal(after.table["promised_fill_rate"], before.table["promised_fill_rate"])
    assert after.table["order_fill_rate"][0] < before.table["order_fill_rate"][0] - 0.2
    assert "first sold after the cut" in after.table["verdict"][0]
    assert ("backtest_promise_missed" in set(after.findings["kind"])) == (objective == "order_fill_rate")


def test_demand_before_the_cut_does_change_it(company, usual):
    parts, lines = company
    more = [(cut_day(usual) - k, "P20", 5) for k in range(1, 60)]
    assert backtest(parts, lines + more).policies["reorder_point"][20] > usual.policies["reorder_point"][20]


def test_one_more_night_does_not_move_the_cut(company, usual):
    assert cut_day(backtest(*company, days=DAYS + 1)) == cut_day(usual)


def test_the_textbook_rule_is_matched_on_service_and_costs_more(usual):
    table = usual.table.set_index("policy")
    plan, textbook = table.loc["plan"], table.loc["textbook"]
    assert table.index.tolist() == ["plan", "no_dependence", "textbook", "inherited"]
    assert 0 <= textbook["order_fill_rate"] - plan["order_fill_rate"] < 0.015
    assert textbook["extra_cost"] == pytest.approx(textbook["yearly_cost"] - plan["yearly_cost"])
    assert textbook["extra_cost_low"] < textbook["extra_cost"] < textbook["extra_cost_high"]
    assert textbook["extra_cost"] > 0
    assert usual.findings.empty


def test_the_textbook_rule_by_hand():
    history = history_of(monthly_lines("A", [10, 30] * 6))
    parts = parts_named("A", lead_time_days=365 / 3, order_multiple=5)
    rule = TextbookRule.at_sites(
        Sales.from_history(parts, history, START, day(365)), parts, sites_of([-1]), Settings().policy
    )
    # Four months bring 80, with a deviation of 2 * 10.44. The EOQ is sqrt(2 * 20 * 240 / 10) = 31.
    assert np.ravel(rule.policy(2)).tolist() == [122, 35]


@pytest.mark.parametrize(("count", "words"), [(1, "too close to call"), (10, "The plan loses")])
def test_it_is_said_plainly_when_the_plan_loses(company, count, words):
    parts, lines = company
    # The dearest parts stop selling at the cut, and today's settings, unlike the plan, have already dropped them.
    dropped = set(parts["part_id"][20 : 20 + count])
    parts = parts.assign(min_fill_rate=np.where(parts["part_id"].isin(dropped), 0.99, 0))
    parts.loc[parts["part_id"].isin(dropped), ["unit_cost", "current_reorder_point"]] = 5000, -1
    cut = cut_day(backtest(parts, lines))
    result = backtest(parts, [line for line in lines if line[1] not in dropped or line[0] < cut])
    current = result.table.set_index("policy").loc["current"]
    assert current["extra_cost"] < 0
    assert f"for the {40 - count} parts that have none" in current["verdict"]
    assert [one for one in ("too close to call", "The plan loses") if one in current["verdict"]] == [words]
    assert result.findings["message"].str.contains("worse than today's settings").any()


@pytest.mark.parametrize(("yearly_lines", "days"), [(2000, 60), (10, 1095)])
def test_a_short_or_thin_history_is_said_to_be_too_short(yearly_lines, days):
    result = backtest(parts_named("A"), poisson_lines(np.random.default_rng(0), "A", yearly_lines, 0, days), days)
    assert result.table.empty
    assert result.findings["kind"].tolist() == ["backtest_too_short"]
    assert result.orders.promise(0.9) == pytest.approx(0.9)


def test_the_promise_is_lowered_for_a_company_whose_orders_keep_growing(company, usual):
    parts, lines = company
    growing = [(when, name, int(quantity * 4 ** (when / 365)), *rest) for when, name, quantity, *rest in lines]
    assert backtest(parts, growing).orders.promise(0.95) < 0.93 < usual.orders.promise(0.95)


def test_a_rule_that_cannot_match_the_plan_is_shown_at_a_factor_that_someone_might_set():
    parts = parts_named("A")
    tables = plan(parts, monthly_lines("A", [10] * 36), DAYS, steps=())
    then = Workspace(tables | history_before(tables, day(730))).run([forecast_demand], Settings(as_of=day(730)))
    trial = Trial.of(tables, [Assortment(then, Settings(as_of=day(730)))])
    # Even at a factor of 100 it holds 6, and every line is for 10.
    rule = TextbookRule(Moments(np.zeros((1, 1)), np.full((1, 1), 0.045**2)), order_quantity=np.ones((1, 1), int))
    unmatched = match_textbook(trial, {730: rule}, "orders", 0.9)
    assert (unmatched.safety_factor, unmatched.result.replay.average_stock[0]) == pytest.approx((5, 2))
    assert unmatched.result.fill_rates["orders"] == 0


def test_the_textbook_rule_takes_a_day_for_no_lead_time():
    parts = parts_named("A", lead_time_days=0.0)
    sales = Sales.from_history(parts, history_of(monthly_lines("A", [10, 30] * 6)), START, day(365))
    # A day brings 240 / 365 = 0.66, with a deviation of 10.44 * sqrt(12 / 365) = 1.89.
    assert TextbookRule.at_sites(sales, parts, sites_of([-1]), Settings().policy).policy(2).reorder_point[0] == 5


def test_the_interval_on_a_cost_difference_covers_the_truth_nine_times_in_ten():
    rng = np.random.default_rng(0)

    def costing(part_costs):
        return Result(None, {}, 0.0, part_costs, 0 * part_costs, 0.0)

    estimates = [
        extra_costs(costing(rng.normal(12, 5, 30)), costing(np.full(30, 10.0)))["extra_total_cost"] for _ in range(2000)
    ]
    assert np.mean([abs(e.value - 60) < e.margin for e in estimates]) == pytest.approx(0.9, abs=0.02)


def test_the_plan_is_made_again_on_the_way_and_so_follows_a_rise(company, usual):
    parts, lines = company
    cut, rng = cut_day(usual), np.random.default_rng(1)
    rise = [line for name in parts["part_id"][:40] for line in poisson_lines(rng, name, 90, cut, DAYS)]
    result = backtest(parts, lines + rise, shortage="wait")
    orders = OrderLines.from_history(history_of(lines + rise), result.policies["part_id"], START)
    held = simulate(
        orders, *Policy.of(result.policies), parts["lead_time_days"][:40], start_day=cut, end_day=DAYS, shortage="wait"
    )
    assert result.table["replans"][0] == 2
    assert result.table["order_fill_rate"][0] > held.order_fill_rate + 0.1


def test_the_companys_own_levels_are_replayed_and_are_the_shelf_that_the_plan_inherits():
    parts = parts_named("A", current_reorder_point=299, current_max_stock=400, lead_time_days=1.0)
    table = backtest(parts, [(when, "A", 1) for when in range(DAYS)]).table.set_index("policy")
    # A unit a day, so 101 are bought every 101 days, and the shelf falls from 399 to 299.
    assert table.loc["current", "stock_value"] / 50 == pytest.approx(349, abs=10)
    assert table.loc["current", "yearly_spend"] / 50 == pytest.approx(365, abs=130)
    inherited = table.loc["inherited"]
    assert table.loc["plan", "stock_value"] * 4 < inherited["stock_value"] < table.loc["current", "stock_value"]
    assert "the stock that today's settings left" in inherited["verdict"]


def test_a_replay_of_an_unseen_season_speaks_only_for_a_plan_that_faces_it():
    first_autumn, seen = (240, 340), (400, 500)
    assert bearing_on(350, *first_autumn) == bearing_on(605, *first_autumn) == bearing_on(505, *seen) == 1
    assert bearing_on(555, *first_autumn) == pytest.approx(0.5, abs=0.02)
    assert bearing_on(480, *first_autumn) == 0.1


def test_nothing_was_sold_where_no_line_is_left():
    parts = pd.DataFrame({"part_id": ["A"], "unit_cost": 1.0, "lead_time_days": 7.0})
    line = {"order_number": 0, "order_date": pd.Timestamp(START), "quantity": 1, "period_days": 0}
    sales = Sales.from_history(parts, pd.DataFrame({"part_id": ["A"], **line}), START, START + pd.Timedelta(days=30))
    units, open_days = _sold(sales.of_lines(np.array([False])), 10, 30)
    assert (units.tolist(), open_days.tolist()) == ([0], [20])
