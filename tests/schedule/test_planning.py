"""The steps, from input tables to published ones."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pipeline import ROOT, plan_folder, run_steps
from random_schedules import SEEDS, seeded, simple
from spareflow.errors import InputError
from spareflow.schedule.gather import ScheduledPart
from spareflow.schedule.planning import choose_for_part
from spareflow.settings import load_settings
from spareflow.settings.safety_stock import SafetyStockSettings
from spareflow.tasks import prepare, schedule

STEPS = (*prepare.STEPS, *schedule.STEPS)
MONTHS = pd.date_range("2026-01-01", periods=130, freq="MS")


def inputs(demand, part=(), stock=(), part_id="A", **columns):
    return {
        "parts": pd.DataFrame([{"part_id": part_id, "unit_cost": 60, "lead_time_days": 61, **dict(part)}]),
        "stock": pd.DataFrame([{"part_id": part_id, "on_hand": 20, **dict(stock)}]),
        "schedule": pd.DataFrame(
            {"part_id": part_id, "month": MONTHS[: len(demand)], "demand": demand, "demand_sd": 0, **columns}
        ),
    }


def run(tables, as_of=date(2026, 1, 1), **safety_stock):
    return run_steps(tables, {"as_of": as_of, "costs": {"order_cost": 0}, "safety_stock": safety_stock}, STEPS)


def formula(result):
    return result["purchase_schedule"].query("variant == 'formula'")


def message(result, kind):
    (text,) = result["findings"].query("kind == @kind")["message"]
    return text


def purchase(quantity, **dates):
    return pd.DataFrame([{"part_id": "A", "quantity": quantity, **{k: pd.Timestamp(v) for k, v in dates.items()}}])


def test_the_made_up_case():
    result = plan_folder(ROOT / "data/schedule", steps=STEPS)
    choice = result["safety_stock_choice"].set_index("variant")
    assert formula(result)["safety_stock"].tolist() == [51] * 12 + [175] * 24
    assert choice.loc["formula", "plan_cost"] == pytest.approx(676_754, abs=1e-6)
    satisfied = result["stress_tests"].groupby("variant")["satisfied"].mean()
    assert satisfied.to_dict() == choice["satisfaction"].to_dict()

    (chosen,) = choice.index[choice["chosen"]]
    this_month = result["purchase_schedule"].query("variant == @chosen").iloc[0]
    assert result["method_needs"]["quantity"].tolist() == [this_month["order_quantity"]]
    curve = result["safety_stock_curve"].set_index("scale")
    assert curve.loc[1, "plan_cost"] == choice.loc[chosen, "plan_cost"]
    assert curve["plan_cost"].is_monotonic_increasing
    assert curve.loc[3, "demand_rise_survived"] > curve.loc[1, "demand_rise_survived"]
    assert len(result["safety_stock_regression"].groupby(["kind", "response"])) == 4


def test_a_need_has_this_months_price_and_lead_time_and_its_sum_in_words():
    tables = inputs([10] * 6, {"order_multiple": 4}, {"on_hand": 40, "backordered": 5}, price=55, lead_time_months=3)
    (need,) = run(tables)["method_needs"].itertuples()
    assert (need.quantity, need.unit_price, need.lead_time_days) == (8, 55, 91)
    assert need.reason == (
        "Arrives for 2026-04. To the end of 2026-04, demand of 40 and a safety stock of 0, less 35 in stock and "
        "0 on order, leave 5 to buy. With a minimum of 1 and multiples of 4, the cheapest plan buys 8."
    )


def test_a_steady_parts_policy_by_hand():
    # S = ceil(1.645 × 4 × √2) = 10, and the opening stock runs down to it by the first receipt.
    (policy,) = run(inputs([10] * 12, stock={"on_hand": 30}, demand_sd=4, lead_time_months=2))[
        "method_policies"
    ].itertuples()
    assert (policy.safety_stock, policy.order_quantity, policy.yearly_demand) == (10, 10, 120)
    assert policy.average_stock_value == pytest.approx(60 * (25 + 11 * 15) / 12)
    assert policy.yearly_cost == pytest.approx(0.2 * policy.average_stock_value)

    rng = np.random.default_rng(0)
    demand = stats.norm(10, 4).rvs((50_000, 12), random_state=rng)
    # Each month's order also makes good the error of the month before it.
    receipts = np.hstack([np.zeros((50_000, 2)), np.full((50_000, 1), 10), demand[:, :9]])
    stock = 30 + (receipts - demand).cumsum(axis=1)
    short = (-stock).clip(0) - (-stock - demand).clip(0)
    assert policy.expected_fill_rate == pytest.approx(1 - short.sum() / demand.sum(), abs=0.001)


def test_a_shortage_that_no_order_can_reach_is_an_exception_with_month_and_size():
    result = run(inputs([10, 15, 12, 10, 10], {"lost_sale_cost": 100}, lead_time_months=3))
    assert formula(result)["stock"].tolist() == [10, -5, -17, 0, 0]
    assert "runs out in 2026-02, and is short by as much as 17." in message(result, "schedule_shortage")
    assert result["findings"].query("kind == 'schedule_shortage'")["value_at_risk"].tolist() == [1700]
    assert result["method_needs"]["quantity"].tolist() == [27]


def test_a_dip_below_the_safety_stock_is_a_lesser_exception():
    result = run(inputs([8] * 6, demand_sd=4, lead_time_months=2))
    assert "in 2026-02: 6 under 10" in message(result, "below_safety_stock")


def test_open_purchases_count_in_the_month_they_are_due_and_a_late_one_in_the_month_is_flagged():
    tables = inputs([10] * 6) | {"purchases": purchase(25, order_date="2025-11-01", due_date="2026-03-20")}
    result = run(tables)
    assert formula(result)["receipts"].tolist() == [0, 0, 25, 0, 5, 10]
    assert "too late in the month" in message(result, "schedule_shortage")


def test_a_call_off_placed_this_month_for_much_later_is_not_pulled_forward():
    tables = inputs([10] * 6) | {"purchases": purchase(10, order_date="2026-01-01", due_date="2026-06-01")}
    assert formula(run(tables))["order_quantity"].tolist() == [10, 10, 10, 0, 0, 0]


def test_past_months_are_dropped_and_the_present_one_counts_from_as_of():
    months = formula(run(inputs([99, 99, 99, 30, 7, 7, 7]), as_of=date(2026, 4, 21)))
    assert months["month"].tolist() == MONTHS[3:7].tolist()
    assert months["demand"].tolist() == pytest.approx([10, 7, 7, 7])


def test_nothing_is_ordered_after_the_last_order_date():
    tables = inputs([10] * 8, {"method": "schedule", "last_order_date": pd.Timestamp("2026-02-10")})
    assert formula(run(tables))["order_quantity"].tolist() == [10, 50, 0, 0, 0, 0, 0, 0]
    assert "last order date has passed" in message(run(tables, as_of=date(2026, 2, 11)), "schedule_shortage")


def test_gaps_and_guesses_are_reported():
    tables = inputs([10, 0, 30, 20], demand_sd=np.nan, lead_time_months=4)
    tables["schedule"] = tables["schedule"].drop(index=1)
    result = run(tables)
    assert formula(result)["safety_stock"].tolist() == [33, 0, 33, 33]  # 1.645 × 10 × √4
    assert "no row for 2026-02" in message(result, "schedule_gap")
    assert "empty in 3" in message(result, "schedule_sd_estimated")
    assert "ends in 2026-04" in message(result, "schedule_too_short")
    assert "10 of its schedule's rows" in message(run(inputs([1] * 130)), "schedule_too_long")


@pytest.mark.parametrize(
    ("follows_fleet", "forecast", "monthly", "source"),
    [(True, True, 9, "fleet"), (False, True, 4, "demand"), (False, False, 9, "fleet"), (None, True, 4, "demand")],
)
def test_a_part_without_rows_takes_its_months_from_a_forecast(follows_fleet, forecast, monthly, source):
    tables = inputs([], {"method": "schedule"})
    if follows_fleet is not None:
        fleet = {"part_id": "A", "month": MONTHS[:60], "demand": 9.0, "follows_fleet": follows_fleet}
        tables["fleet_demand"] = pd.DataFrame(fleet)
    if forecast:
        tables["demand_forecast"] = pd.DataFrame({"part_id": "A", "month": MONTHS[:12], "mean": 4, "low": 0, "high": 8})
    result = run(tables)
    assert formula(result)["demand"].tolist() == [monthly] * 36
    assert f"{source} forecast" in result["method_policies"]["reason"][0]


def test_a_part_with_no_months_at_all_buys_only_what_is_owed():
    result = run(inputs([], {"method": "schedule"}, {"on_hand": 0, "backordered": 3}))
    assert formula(result)["order_quantity"].tolist() == [3] + [0] * 35
    assert "Add its months" in message(result, "schedule_missing")


@pytest.mark.parametrize("part", [{"unit_cost": 0}, {"lead_time_days": 0}, {"holding_rate": 0}])
def test_degenerate_numbers_buy_just_in_time(part):
    result = run(inputs([10] * 36, part))
    assert formula(result)["order_quantity"].max() == 10
    assert formula(result)["order_quantity"].sum() == 340


def test_own_and_measured_scenarios_join_the_standard_ones():
    receipts = [purchase(5, order_date="2025-01-01", receipt_date=f"2025-{month}-01") for month in (5, 6, 7)]
    tables = inputs([10] * 36, stock={"on_hand": 30}, demand_sd=4, lead_time_months=2)
    result = run(tables | {"purchases": pd.concat(receipts)}, scenarios=[{"name": "Lull", "demand_rise": [-0.1]}])
    tests = result["stress_tests"].query("variant == 'formula'").set_index("kind")
    assert (tests.loc["custom", "scenario"], tests.loc["custom", "satisfied"]) == ("Lull", True)
    assert tests.loc["measured", "satisfied"].tolist() == [False] * 10


def test_a_misspelt_scenario_key_is_an_error(tmp_path):
    (tmp_path / "spareflow.toml").write_text("[[safety_stock.scenarios]]\ndelay_month = [1]\n")
    with pytest.raises(InputError, match="delay_months"):
        load_settings(str(tmp_path))


def random_inputs(seed, part_id="A"):
    rng = np.random.default_rng(seed)
    months, lead = rng.choice([10, 30, 36]), rng.integers(1, 8)
    part = {
        "lead_time_days": rng.integers(20, 300),
        "order_cost": rng.choice([0, 80]),
        "min_order_quantity": rng.choice([1, 90]),
        "order_multiple": rng.choice([1, 20]),
    }
    return inputs(
        rng.poisson(40, months),
        part,
        {"on_hand": 40 * lead + rng.integers(10, 70), "on_order": rng.choice([0, 0, 25])},
        part_id,
        demand_sd=rng.uniform(10, 30),
        price=rng.uniform(57, 63, months),
        lead_time_months=lead + rng.choice([0, 0.08, 0.6]) + rng.choice([0, 0, 0, 2], months),
    )


@seeded(15)
@given(SEEDS, st.sampled_from([1, 14, 31]), st.sampled_from(["with due date", "without", "as on_order"]))
def test_placing_the_proposal_and_planning_again_orders_nothing(seed, day, recorded):
    tables, as_of = random_inputs(seed), date(2026, 1, day)
    settings = {"splits": 30, "priority": ("satisfaction", "cost")[seed % 2]}
    for need in run(tables, as_of, **settings)["method_needs"].itertuples():
        tables["stock"]["on_order"] += need.quantity
        due = {"due_date": as_of + pd.Timedelta(days=need.lead_time_days)} if recorded == "with due date" else {}
        if recorded != "as on_order":
            tables["purchases"] = purchase(need.quantity, order_date=as_of, **due)
        assert run(tables, as_of, **settings)["method_needs"].empty


def test_a_purchase_that_meets_the_formula_is_not_topped_up_for_a_split_that_wants_more():
    def choose(*placed):
        terms = {"demand_sd": [20] * 12 + [90] * 12, "lead_time_months": 2, "opening_stock": 300}
        months = simple([100] * 24, open_purchases=placed, **terms)
        part = ScheduledPart("A", 10, 10, None, months, np.ones(len(placed), dtype=bool), np.empty(0))
        return choose_for_part(part, SafetyStockSettings(), seed=0)

    first = choose()
    # Three months' demand less the opening stock is nothing, which leaves S = ceil(1.645 × 20 × √2).
    assert first.chosen.plan.orders[0] > first.formula.plan.orders[0] == 47
    assert choose((2, 47)).chosen.plan.orders[0] == 0
    assert choose((2, 40)).chosen.plan.orders[0] >= 7


def test_a_parts_plan_does_not_depend_on_the_other_parts():
    alone, other = random_inputs(3, "B"), random_inputs(4, "A")
    together = run({name: pd.concat([other[name], alone[name][::-1]]) for name in alone})
    for name, table in run(alone).items():
        if name in schedule.STEPS[-1].writes:
            expected = together[name].query("part_id == 'B'").reset_index(drop=True)
            pd.testing.assert_frame_equal(table.query("part_id == 'B'").reset_index(drop=True), expected)
