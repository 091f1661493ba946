"""From input tables to policies, proposals and exceptions."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from pipeline import run_steps
from spareflow.availability import fleet_availability, plan_availability
from spareflow.errors import InputError
from spareflow.reorder.demand_steps import forecast_demand
from spareflow.tasks import availability, fleet, prepare

AS_OF = pd.Timestamp("2025-01-01")
OWN_STEPS = (*prepare.STEPS, *availability.AVAILABILITY_STEPS)
ESTIMATING = (
    *prepare.STEPS,
    *fleet.STEPS,
    forecast_demand,
    *availability.AVAILABILITY_STEPS,
)


def inputs(models=None, parts=None, fitment=None):
    """Ten machines with parts A and B, which fail 1.5 and 0.6 times in their lead time."""
    return {
        "models": pd.DataFrame({"model": ["M"], "fleet_size": 10, "target_availability": 0.95} | (models or {})),
        "parts": pd.DataFrame({"part_id": ["A", "B"], "unit_cost": [100, 900], "lead_time_days": 30} | (parts or {})),
        "fitment": pd.DataFrame(
            {"model": "M", "part_id": ["A", "B"], "failures_per_day": [0.05, 0.02]} | (fitment or {})
        ),
    }


def run(steps=OWN_STEPS, models=None, parts=None, fitment=None, **tables):
    options = {"steps": steps} if steps else {}
    return run_steps(inputs(models, parts, fitment) | tables, {"as_of": AS_OF.date()}, **options)


def orders(part_id, per_day, phases=1, quantity=1, days=1500):
    ago = np.random.default_rng(3).gamma(phases, 1 / (per_day * phases), int(2 * per_day * days)).cumsum()
    dates = (AS_OF - pd.to_timedelta(ago[ago < days], unit="D")).floor("h")
    return pd.DataFrame({"order_date": dates, "part_id": part_id, "quantity": quantity})


def planned(result, part_id):
    return result["availability_plan"].set_index("part_id").loc[part_id]


def message(result, kind):
    (text,) = result["findings"]["message"][result["findings"]["kind"] == kind]
    return text


def test_policies_and_proposals_come_from_the_plan():
    stock = pd.DataFrame({"part_id": ["A", "B"], "on_hand": [0, 5]})
    result = run(None, parts={"min_order_quantity": [5, 1], "order_multiple": [2, 1]}, stock=stock)
    policy = result["policies"].set_index("part_id").loc["A"]
    assert (policy["method"], policy["order_quantity"]) == ("availability", 6)
    assert policy["reorder_point"] + 6 == planned(result, "A")["max_stock"]
    positions = np.arange(1, 7) + policy["reorder_point"]
    assert policy["expected_fill_rate"] == pytest.approx(poisson.cdf(positions - 1, 1.5).mean())
    assert "target 95%" in policy["reason"]
    stock["backordered"] = [1, 0]
    proposals = run(None, parts={"order_multiple": [6, 1]}, stock=stock)["order_proposals"]
    assert proposals[["part_id", "quantity"]].to_numpy().tolist() == [["A", 6]]


def test_min_fill_rate_is_a_floor():
    assert planned(run(parts={"min_fill_rate": [0, 0.99]}), "B")["max_stock"] == poisson.ppf(0.99, 0.6) + 1


def test_supply_that_cannot_keep_up_is_named_and_the_other_parts_are_still_planned():
    result = run(models={"supply": "single_channel"})
    assert "lots of 2" in message(result, "supply_cannot_keep_up")
    assert "A (supply cannot keep up" in message(result, "availability_out_of_reach")
    assert result["availability_summary"]["availability"][0] < 0.5
    alone = run(models={"supply": "single_channel"}, fitment={"failures_per_day": [0, 0.02]})
    assert planned(result, "B")["max_stock"] == planned(alone, "B")["max_stock"] > 0
    assert planned(result, "A")["max_stock"] < 10


@pytest.mark.parametrize(
    ("models", "cause"),
    [({"target_availability": 1}, "planned for 99.99%"), ({"availability_budget": 150}, "its budget is 150.00")],
)
def test_a_target_out_of_reach_names_its_cause(models, cause):
    result = run(models=models)
    assert cause in message(result, "availability_out_of_reach")
    assert result["availability_summary"]["cost"][0] <= models.get("availability_budget", 5000)


def test_a_budget_below_the_lots_gets_the_least_that_would_do():
    result = run(models={"target_availability": None, "availability_budget": 50}, parts={"order_multiple": [4, 1]})
    assert "take 300.00" in message(result, "availability_budget_too_small")


def test_a_huge_budget_is_not_spent_on_nothing():
    row = run(models={"target_availability": None, "availability_budget": 1e9})["availability_summary"].iloc[0]
    assert 0.9999 <= row["availability"] < 0.99999


@pytest.mark.parametrize("supply", ["parallel", "single_channel"])
@pytest.mark.parametrize(
    "change",
    [
        {"parts": {"unit_cost": 0}},
        {"parts": {"lead_time_days": 0}},
        {"fitment": {"failures_per_day": 0}},
        {"fitment": {"failures_per_day": 1e-12}},
        {"models": {"target_availability": 0}},
        {"models": {"fleet_size": 1}},
        {"models": {"availability_budget": 0, "target_availability": None}},
    ],
)
def test_degenerate_numbers_give_a_policy(change, supply):
    models = {"supply": supply, "required_running": 8, "machine_cost": 0} | change.get("models", {})
    result = run(models=models, parts={"lead_time_days": 5} | change.get("parts", {}), fitment=change.get("fitment"))
    assert result["method_policies"]["reorder_point"].between(-1, 20).tolist() == [True, True]
    assert result["availability_summary"]["status"][0] in ("target_met", "within_budget")
    assert result["availability_curve"]["chosen"].sum() == 1


def test_the_fleet_is_planned_around_an_override():
    overrides = pd.DataFrame({"part_id": ["A", "B"], "reorder_point": [1, 9], "until": [None, pd.Timestamp("2024")]})
    result = run(overrides=overrides)
    assert planned(result, "A")[["max_stock", "planned_by"]].tolist() == [2, "override"]
    assert planned(result, "B")["planned_by"] == "availability"
    assert result["availability_summary"]["status"][0] == "target_met"
    assert "overrides of A" in message(result, "availability_overridden")
    assert "A (its stock is set" in message(
        run(overrides=overrides.assign(reorder_point=-1)), "availability_out_of_reach"
    )


def test_a_reorder_part_counts_at_its_own_policy():
    result = run(None, parts={"method": ["reorder", None]}, orders=orders("A", 0.05))
    policy = result["policies"].set_index("part_id").loc["A"]
    assert policy["method"] == "reorder"
    assert planned(result, "A")["max_stock"] == policy["reorder_point"] + policy["order_quantity"]
    assert planned(result, "A")["expected_backorders"] > 0
    assert planned(result, "A")["cost"] == 0


def test_a_part_that_cannot_be_modelled_is_reported():
    assert message(run(parts={"method": ["last_buy", None]}), "part_not_modelled").endswith(": A.")
    assert message(run(fitment={"failures_per_day": [0.05, None]}), "no_failure_rate").endswith(": B.")
    assert message(run(fitment={"model": "Other"}), "model_without_parts").startswith("M has")


def test_the_method_without_a_target_falls_back_to_a_fill_rate():
    result = run(models={"target_availability": None}, parts={"method": ["availability", None]})
    assert "fill 95%" in message(result, "no_availability_target")
    assert result["method_policies"]["reorder_point"].tolist() == [poisson.ppf(0.95, 1.5)]


def test_the_method_without_any_model_is_reported():
    tables = {"parts": inputs(parts={"method": ["availability", None]})["parts"]}
    result = run_steps(tables, {"as_of": AS_OF.date()}, OWN_STEPS)
    assert "is not stocked" in message(result, "no_availability_target")


def test_rates_and_phases_are_estimated_from_demand():
    history = pd.concat([orders("A", 0.2, phases=4), orders("B", 0.1, quantity=5)])
    result = run(ESTIMATING, fitment={"failures_per_day": None}, orders=history)
    first, second = planned(result, "A"), planned(result, "B")
    assert [first["rate_basis"], second["rate_basis"]] == ["demand", "demand"]
    assert [first["failures_per_day"], second["failures_per_day"]] == pytest.approx([0.2, 0.5], rel=0.3)
    assert first["failure_phases"] in (3, 4)
    assert second["failure_phases"] == 1
    assert second["variance_to_mean"] == pytest.approx(5, rel=0.3)


def test_rates_are_estimated_from_lives():
    lives = pd.DataFrame({"part_id": "B", "age": np.random.default_rng(0).weibull(3, 300) * 2, "failed": True})
    fitment = {"failures_per_day": None, "mean_life_years": [4, None], "quantity_per_unit": [6, 1]}
    result = run(ESTIMATING, fitment=fitment, lifetimes=lives.assign(age_unit="years"))
    first, second = planned(result, "A"), planned(result, "B")
    assert [first["rate_basis"], second["rate_basis"]] == ["mean_life", "life_fit"]
    assert first["failures_per_day"] == pytest.approx(60 / (4 * 365))
    assert second["failures_per_day"] == pytest.approx(10 / (lives["age"].mean() * 365), rel=0.01)


def test_demand_overrules_a_life_that_explains_too_little_of_it():
    result = run(
        ESTIMATING,
        fitment={"failures_per_day": None, "mean_life_years": [10, 0.1]},
        orders=pd.concat([orders("A", 0.2), orders("B", 0.03)]),
    )
    assert planned(result, "A")["rate_basis"] == "demand"
    assert "failures of about 100 a year" in message(result, "failure_rate_doubtful")


def test_lead_time_phases_are_estimated_from_receipts():
    placed = pd.date_range("2018-01-01", periods=400, freq="5D")
    took = pd.to_timedelta(np.random.default_rng(0).gamma(3, 10, 400).round(), unit="D")
    purchases = pd.DataFrame({"part_id": "B", "order_date": placed, "quantity": 1, "receipt_date": placed + took})
    result = run(models={"supply": "single_channel"}, parts={"order_multiple": [4, 1]}, purchases=purchases)
    assert [planned(result, part)["lead_time_phases"] for part in "AB"] == [10, 3]


def test_other_customers_draw_on_the_same_stock():
    alone, shared = (run(ESTIMATING, orders=orders("A", per_day)) for per_day in (0.05, 0.5))
    assert planned(alone, "A")["other_demand_per_day"] == 0
    assert planned(shared, "A")["other_demand_per_day"] == pytest.approx(0.45, rel=0.2)
    assert planned(shared, "A")["max_stock"] > planned(alone, "A")["max_stock"] + 8


def test_demand_is_split_between_models_by_the_units_installed():
    models = {"model": ["M", "N"], "fleet_size": [10, 30], "target_availability": [0.95, None]}
    fitment = {"model": ["M", "N"], "part_id": "A", "failures_per_day": None}
    row = planned(run(ESTIMATING, models=models, fitment=fitment, orders=orders("A", 0.2)), "A")
    assert row["other_demand_per_day"] == pytest.approx(3 * row["failures_per_day"])


def test_a_fleet_size_that_no_stock_allows_is_reported():
    result = run(models={"supply": "single_channel", "required_running": 9})
    assert result["fleet_sizes"].empty
    assert "keeps 9 of M running" in message(result, "fleet_size_unanswered")


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"parts": {"unit_cost": [1, -1]}}, "parts, column unit_cost: B has -1"),
        ({"parts": {"part_id": ["A", "A"]}}, "A is there twice"),
        ({"fitment": {"part_id": ["A", "C"]}}, "C is not in parts"),
        ({"fitment": {"failures_per_day": [1, None]}}, "failures_per_day: B has nan"),
        ({"fitment": {"failures_per_day": [1, 1e9]}}, "too many to plan"),
        ({"models": {"target_availability": 95}}, "a share from 0 to 1"),
        ({"models": {"supply": "serial"}}, "parallel or single_channel"),
        ({"models": {"fleet_size": 10**8}}, "too large to plan"),
        ({"models": {"supply": "single_channel"}, "parts": {"lead_time_phases": 5000}}, "fewer phases"),
    ],
)
def test_bad_frames_get_a_clear_error(change, text):
    with pytest.raises(InputError, match=text):
        plan_availability(**inputs(**change))


def test_availability_of_given_stocks_needs_them():
    with pytest.raises(InputError, match="max_stock: A has none"):
        fleet_availability(**inputs())


@pytest.mark.parametrize(
    ("models", "lot"), [({}, 427), ({"supply": "single_channel"}, 1), ({"availability_budget": 5000}, 1)]
)
def test_a_cheap_fast_part_is_not_bought_one_at_a_time(models, lot):
    """sqrt(2 × 50 × 365 / (0.2 × 1)) = 427 is within a year and a half's demand."""
    inputs_ = inputs(models, {"unit_cost": [1, 900], "lead_time_days": [0.5, 30]}, {"failures_per_day": [1, 0.02]})
    result = run_steps(inputs_, {"as_of": AS_OF.date(), "policy": {"max_lot_years": 1.5}}, OWN_STEPS)
    assert result["method_policies"].set_index("part_id")["order_quantity"].to_dict() == {"A": lot, "B": 1}
