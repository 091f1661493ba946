"""Fleets whose owners stop coming back when the warranty ends, simulated cohort by cohort."""

import numpy as np
import pandas as pd
import pytest

from combinations import each, orders
from combinations import plan as plan_company
from fleet_simulation import NOW, last_buy_parts
from pipeline import TO_THE_ORDERS, run_steps
from spareflow import InputError
from spareflow.fleet.shipments import by_year, shipments
from spareflow.tables import CATALOGUE

pytestmark = pytest.mark.long

MONTHS = pd.date_range("2021-01-01", periods=84, freq="MS")
TODAY, END = 60, pd.Timestamp("2027-12-31")


def company(seed=0, launches=(0, 9, 18, 27, 36), warranties=(24,) * 5, after=0.1):
    """Each model ships for a year and has eight parts. Returns the tables, and each part's demand to `END`."""
    random, fleet, demand, later = np.random.default_rng(seed), [], [], {}
    for model, (launch, warranty) in enumerate(zip(launches, warranties, strict=True)):
        shipped = np.zeros(len(MONTHS))
        shipped[launch : launch + 12] = random.integers(2_000, 6_000, 12)
        fleet.append(
            pd.DataFrame({"model": f"M{model}", "year": MONTHS.year, "month": MONTHS.month, "shipped": shipped})
        )
        ages = np.arange(len(MONTHS))
        repairs = np.convolve(shipped, np.where(ages < warranty, 1.0, after) * 0.99**ages)[: len(MONTHS)]
        for part in range(8):
            units = random.poisson(repairs * random.uniform(2e-4, 4e-3))
            later[name := f"M{model}-{part}"] = units[TODAY:].sum()
            demand.append(pd.DataFrame({"part_id": name, "period": MONTHS, "quantity": units})[:TODAY])
    tables = {
        "parts": last_buy_parts(list(later), support_end_date=END),
        "fitment": pd.DataFrame({"part_id": list(later), "model": [name[:2] for name in later]}),
        "fleet": pd.concat(fleet).query("shipped > 0"),
        "demand": pd.concat(demand).query("quantity > 0"),
    }
    return tables, pd.Series(later)


def buys(result):
    return result["last_time_buy"].query("chosen").set_index("part_id")


def error(result, later):
    return (buys(result)["remaining_demand"] - later).abs().sum() / later.sum()


@pytest.mark.parametrize("seed", range(3))
def test_older_models_show_the_young_ones_the_end_of_their_warranty(plan, seed):
    tables, later = company(seed)
    result = plan(tables)
    chosen = buys(result).loc[later.index]
    assert set(chosen.loc["M3":, "basis"]) == {"age_curve"}
    # The youngest model is still at its peak, and would be bought three times over on its own history.
    assert error(result, later) < 0.25
    assert later.between(chosen["low"], chosen["high"]).mean() >= 0.8
    assert (chosen["target_stock"] >= later).mean() >= 0.8


@pytest.mark.parametrize("share", [0.1, np.nan], ids=["given", "learnt"])
def test_a_longer_warranty_is_read_from_models(plan, share):
    warranties = (18, 18, 24, 18, 36)
    tables, later = company(warranties=warranties)
    models = pd.DataFrame({"model": [f"M{n}" for n in range(5)], "warranty_months": warranties})
    assert error(plan(tables), later) > 0.3
    assert error(plan(tables | {"models": models.assign(after_warranty_share=share)}), later) < 0.15


def test_the_evidence_is_what_a_run_a_year_ago_forecast_and_what_was_then_used(plan):
    tables, _ = company()
    row, demand = buys(plan(tables)).loc["M3-0"], tables["demand"]
    assert row["tested_from"] == pd.Timestamp(NOW - 1, 1, 1)
    assert row["tested_use"] == demand.query("part_id == 'M3-0' and period >= '2025'")["quantity"].sum()
    parts = tables["parts"].assign(support_end_date=pd.Timestamp("2025-12-31"))
    then = buys(plan(tables | {"parts": parts, "demand": demand.query("period < '2025'")}, as_of="2025-01-01"))
    assert row["tested_forecast"] == pytest.approx(then.loc["M3-0", "remaining_demand"], 0.03)
    assert (
        f"bought {row['tested_buy']:,.0f} for the time since, and {row['tested_use']:,.0f} were used" in row["reason"]
    )


def held(tables, **settings):
    stock = tables["parts"][["part_id"]].assign(on_hand=0)
    result = run_steps(tables | {"stock": stock}, {"as_of": f"{NOW}-01-01", **settings}, TO_THE_ORDERS)
    assert not set(result["held_lines"]["part_id"]) & set(result["order_proposals"]["part_id"])
    return result["held_lines"].set_index("part_id")["kind"].to_dict()


def test_a_large_buy_is_held_if_its_method_failed_a_year_ago():
    tables, _ = company()
    demand = tables["demand"]
    surge = demand["quantity"].mask(
        (demand["part_id"] == "M4-0") & (demand["period"] >= "2025"), demand["quantity"] * 9
    )
    assert held(tables) == {}
    tables["demand"] = demand.assign(quantity=surge)
    assert held(tables) == {"M4-0": "last_buy_test_failed"}
    assert held(tables, audit={"accepted": {"last_buy_test_failed": ["M4-0"]}}) == {}
    assert held(tables | {"parts": tables["parts"].assign(unit_cost=0.01)}) == {}


def test_a_large_buy_is_held_if_it_rests_on_an_assumed_machine_life():
    tables = {
        "parts": last_buy_parts(["P"], unit_cost=100.0),
        "fleet": pd.DataFrame({"model": "M", "year": [2022, 2023], "shipped": 1_000}),
        "fitment": pd.DataFrame({"model": ["M"], "part_id": "P", "mean_life_years": 10, "failure_mode": "accident"}),
    }
    assert held(tables) == {"P": "machine_life_assumed"}
    assert held(tables | {"parts": tables["parts"].assign(support_end_date=END)}) == {}
    assert held(tables | {"scrap": pd.DataFrame({"model": "M", "age_years": range(1, 11), "scrap_share": 0.1})}) == {}


def test_a_years_total_beside_its_months_is_their_sum():
    rows = {"model": "M", "year": [2024, 2024, 2024, 2025], "month": [np.nan, 11, 12, 2], "shipped": [130, 10, 20, 7]}
    fleet = CATALOGUE["fleet"].conform(pd.DataFrame(rows))
    assert by_year(fleet)["shipped"].tolist() == [130, 7]
    times, shipped = shipments(fleet, 2026.0)
    assert shipped.tolist() == [10] * 11 + [20, 0, 7]
    assert times[[0, -1]] == pytest.approx([2024, 2025 + 2 / 12])


def test_a_target_still_needs_a_fleet_size():
    with pytest.raises(InputError, match="fleet_size"):
        plan_company("availability", 1, {"models": "model,target_availability; M,0.95"})


NEW_FLEET = {
    "fleet": "model,year,shipped; NEW,2025,1200; NEW,2026,1200",
    "fitment": "model,part_id,mean_life_years,failure_mode; NEW,D,5,accident",
}


@pytest.mark.parametrize("has_history", [True, False])
@pytest.mark.parametrize("sites", [1, 3])
@pytest.mark.parametrize("objective", ["order_fill_rate", "cost", "part_fill_rate"])
def test_a_new_models_part_is_stocked_before_it_has_sold(objective, sites, has_history):
    """1,200 machines ship evenly through the year, so 600 run on average, and each fails once in five years."""
    sales = {"orders": orders().query("part_id != 'D'") if has_history else None}
    given = {"policy.objective": objective, "parts": {"lost_sale_cost": 500.0}, "stock": each("on_hand", 0)}
    result = plan_company("reorder", sites, NEW_FLEET, sales, given)
    policy = result["policies"].set_index("part_id").loc["D"]
    assert policy["yearly_demand"] == pytest.approx(120, 0.02)
    # Its first weeks are slow, and the policy is for those.
    assert 0 <= policy["reorder_point"] < 15
    assert "D" in set(result["order_proposals"]["part_id"])
