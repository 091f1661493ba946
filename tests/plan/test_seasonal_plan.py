"""Plans for a synthetic company whose demand is four times as high around the first of November."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline import publish_folder, run_steps
from seasonal_demand import company
from spareflow.core.rhythm import days_until_next_plan
from spareflow.flows.order import STEPS
from spareflow.order_lines import OrderLines
from spareflow.settings import Settings
from spareflow.simulation import simulate
from spareflow.storage import open_run

pytestmark = pytest.mark.long

COMPANY = company(60, (30, 300))
QUICK = [step for step in STEPS if step.name != "backtest_plans"]


def plan(as_of, form="lines", steps=QUICK, previous=None, tables=None, made=COMPANY, **settings):
    stock = made.parts[["part_id"]].assign(on_hand=0)
    given = made.inputs(as_of, form) | {"stock": stock} | (tables or {})
    return run_steps(
        given, {"as_of": as_of, "costs": {"order_cost": 5, "shortage_rate": 0}, **settings}, steps, previous
    )


def true_demand(as_of, days):
    return COMPANY.daily_units[as_of:].iloc[:days].to_numpy().sum()


@pytest.mark.parametrize("form", ["lines", "W"])
@pytest.mark.parametrize("as_of", ["2024-06-03", "2024-09-16", "2024-11-25"], ids=["flat", "rising", "falling"])
def test_policies_cover_the_coming_lead_time_and_review_period(as_of, form):
    policies = plan(as_of, form, policy={"review_days": 7})["policies"]
    assert policies["covered_demand"].sum() * 35 / 365 == pytest.approx(true_demand(as_of, 35), rel=0.1)
    assert policies["yearly_demand"].sum() == pytest.approx(true_demand(as_of, 365), rel=0.08)
    assert 1 < policies["reorder_point"].sum() / true_demand(as_of, 35) < 1.6
    assert policies["reason"].str.contains("the next 35 days run").all()


@pytest.mark.parametrize("objective", ["cost", "part_fill_rate", "value_fill_rate"])
@pytest.mark.parametrize(("form", "shortage"), [("lines", "lost"), ("W", "partial"), ("lines", "wait")])
def test_every_objective_builds_up_for_the_peak(objective, form, shortage):
    parts, policy = COMPANY.parts.assign(lost_sale_cost=20), {"objective": objective, "shortage": shortage}
    summer, autumn = (
        plan(as_of, form, tables={"parts": parts}, policy=policy)["policies"]["reorder_point"].sum()
        for as_of in ("2024-06-03", "2024-10-07")
    )
    assert 2.4 < autumn / summer < true_demand("2024-10-07", 29) / true_demand("2024-06-03", 29) * 1.15


def test_a_plan_that_stands_for_longer_looks_further_ahead():
    policies = plan("2024-09-02", policy={"replan_days": 56})["policies"]
    windows = [true_demand(day, 29) for day in pd.date_range("2024-09-02", periods=56)]
    assert policies["covered_demand"].sum() * 29 / 365 == pytest.approx(np.mean(windows), rel=0.1)


@pytest.mark.parametrize(
    ("days_ago", "expected"), [([], 1), ([0], 1), ([28, 56], 28), ([4, 5, 6, 7], 1), ([400], 1), ([0, 7, 14, 14], 7)]
)
def test_the_gap_between_runs_says_how_long_a_plan_stands(days_ago, expected):
    runs = pd.DataFrame({"as_of": pd.Timestamp("2025-01-01") - pd.to_timedelta(days_ago, "D")})
    assert days_until_next_plan({"previous_kpis_history": runs}, Settings(as_of=date(2025, 1, 1))) == expected


def test_lots_shrink_before_the_season_ends():
    result = plan("2024-11-11", costs={"order_cost": 50})
    policies = result["policies"].merge(COMPANY.parts[["part_id", "unit_cost"]]).tail(20)
    at_todays_pace = np.sqrt(2 * 50 * policies["covered_demand"] / (0.2 * policies["unit_cost"]))
    after_arrival = true_demand("2024-12-09", 90) / 90 / (true_demand("2024-11-11", 29) / 29)
    assert (policies["order_quantity"] / at_todays_pace).max() < 1.5 * np.sqrt(after_arrival) < 1


def test_damping_does_not_hold_back_the_build_up():
    result = plan("2024-10-07", previous=plan("2024-09-30", plan={"damping": 0.1}), plan={"damping": 0.1})
    kept = result["policies"].query("source == 'kept'")
    assert ((kept["reorder_point"] + 1) / (kept["model_reorder_point"] + 1)).between(0.9, 1.1).all()
    assert result["changes"]["reason"].str.contains("rate in the days covered").mean() > 0.9


@pytest.mark.parametrize(
    ("objective", "shortage", "is_capped"),
    [("cost", "partial", True), ("cost", "wait", False), ("order_fill_rate", "partial", False)],
)
def test_for_least_cost_an_empty_shelf_is_not_made_up_in_one_week(objective, shortage, is_capped):
    policy = {"objective": objective, "shortage": shortage, "review_days": 7}
    parts = COMPANY.parts.assign(lost_sale_cost=20, order_cost=0)
    result = plan("2024-10-07", "W", tables={"parts": parts}, policy=policy)
    share = (
        result["order_proposals"]["quantity"].sum() / result["policies"].eval("reorder_point + order_quantity").sum()
    )
    week_of_arrival = true_demand("2024-11-04", 7) / true_demand("2024-10-07", 35)
    assert share == pytest.approx(week_of_arrival if is_capped else 1, rel=0.12)
    assert result["order_proposals"]["reason"].str.contains("can wait for a later order").all() == is_capped


def test_through_a_year_the_plan_keeps_its_promise_where_a_flat_one_fails_in_the_peak():
    starts, origin = pd.date_range("2024-06-03", periods=8, freq="28D"), pd.Timestamp("2024-01-01")
    lines = COMPANY.wanted[COMPANY.wanted["order_date"] >= origin]
    day, part = (lines["order_date"] - origin).dt.days.to_numpy(float), lines["part_id"].str[1:].to_numpy(int)
    orders = OrderLines(np.arange(len(lines) + 1), day, part, lines["quantity"].to_numpy())

    def fill_rates(seasons):
        state, rates = None, []
        for start in starts:
            policies = plan(start, policy={"replan_days": 28}, forecast={"seasons_and_trend": seasons})["policies"]
            first = (start - origin).days
            policy = policies["reorder_point"], policies["order_quantity"], policies["lead_time_days"]
            replay = simulate(orders, *policy, start_day=first, end_day=first + 28, state=state)
            state, rates = replay.state, [*rates, replay.order_fill_rate]
        return np.array(rates)

    assert fill_rates(True).min() > 0.95 - 0.06
    assert fill_rates(False).min() < 0.8


def test_the_backtest_judges_the_forecast_beside_the_naive_one():
    result = plan("2025-01-06", steps=STEPS)
    overall, replay = result["forecast_accuracy"].set_index("pattern").loc["all"], result["backtest"].iloc[0]
    lines = COMPANY.wanted.merge(COMPANY.parts)
    lines = lines[lines["order_date"].between(replay["first_day"], replay["last_day"])]
    assert overall["demand_value"] == pytest.approx(lines["quantity"] @ lines["unit_cost"])
    assert overall["error"] < 0.2 < 0.4 < overall["naive_error"]
    assert abs(overall["bias"]) < 0.08
    assert (overall["parts"], overall["moving_parts"]) == (60, 60)


def test_the_projection_buys_ahead_of_the_peak():
    months = plan("2024-04-01")["projection"].groupby("month")[["demand", "planned_orders", "stock"]].sum()
    truth = COMPANY.daily_units.resample("MS").sum().sum(axis=1)[months.index]
    assert months["demand"].to_numpy() == pytest.approx(truth.to_numpy(), rel=0.15)
    assert months["planned_orders"]["2024-09-01"] > 1.5 * months["demand"]["2024-09-01"]
    assert months["planned_orders"]["2024-12-01"] < 0.6 * months["demand"]["2024-12-01"]


def test_a_published_run_learns_how_long_its_plans_stand(tmp_path):
    folder, stood = tmp_path / "input", []
    folder.mkdir()
    for as_of in ("2024-08-05", "2024-09-02", "2024-09-02"):
        for name, rows in company(8).inputs(as_of).items():
            rows.to_csv(folder / f"{name}.csv", index=False)
        publish_folder(folder, tmp_path / "out", as_of=date.fromisoformat(as_of))
        stood.append(open_run(str(tmp_path / "out")).figures["replan_days"])
    assert stood == [1, 28, 28]
