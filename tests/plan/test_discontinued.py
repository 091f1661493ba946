import itertools

import numpy as np
import pandas as pd
import pytest

from pipeline import ROOT, plan_folder
from plan_inputs import kpi, monthly, of_kind, planned, row
from spareflow.tables.shared import METHODS

PARTS = "part_id,unit_cost,lead_time_days,status; A,10,30,Discontinued; B,10,30,active"
PROVISIONING_FIGURES = [
    "period_years",
    "annual_hours",
    "failures_per_hour",
    "base_repair_share",
    "base_repair_days",
    "depot_repair_days",
    "expected_demand",
]
SALES = pd.concat([monthly(part_id, [10] * 24) for part_id in "AB"])


@pytest.fixture(scope="module")
def every_reason_to_buy():
    """Each method, with and without an override and a last order date. Every part has a twin that is discontinued."""
    cases = itertools.product([None, *METHODS], [False, True], [None, "2025-01-20"], [None, "discontinued"])
    parts = pd.DataFrame(cases, columns=["method", "overridden", "last_order_date", "status"])
    parts = parts.assign(
        part_id=[f"P{number:02}" for number in parts.index],
        unit_cost=10,
        lead_time_days=30,
        last_order_date=pd.to_datetime(parts["last_order_date"]),
    )
    names, random = parts[["part_id"]], np.random.default_rng(0)
    months = pd.DataFrame({"month": pd.date_range("2025-01-01", periods=6, freq="MS"), "demand": 8})
    return parts, planned(
        parts=parts.drop(columns="overridden"),
        demand=pd.concat([monthly(part_id, random.integers(1, 9, 12)) for part_id in parts["part_id"]]),
        stock=names.assign(on_hand=0, backordered=random.integers(1, 9, len(parts))),
        overrides=names[parts["overridden"]].assign(reorder_point=5, order_quantity=5),
        schedule=names.merge(months, how="cross"),
        models="model,fleet_size,target_availability; T,5,0.9",
        fitment=names.assign(model="T"),
        provisioning=names.assign(model="T", protection_level=0.9, **dict.fromkeys(PROVISIONING_FIGURES, 1)),
    )


@pytest.mark.parametrize("table", ["order_proposals", "provisioning_plan"])
def test_only_the_twins_that_are_not_discontinued_are_bought(every_reason_to_buy, table):
    parts, result = every_reason_to_buy
    assert set(result[table]["part_id"]) == set(parts["part_id"][parts["status"].isna()])


def test_no_model_plans_a_discontinued_part(every_reason_to_buy):
    parts, result = every_reason_to_buy
    gone = parts.loc[parts["status"].notna(), ["part_id"]]
    policies = result["policies"].merge(gone)[["method", "reorder_point", "order_quantity", "yearly_cost"]]
    assert policies.drop_duplicates().to_numpy().tolist() == [["discontinued", -1, 0, 0]]
    for table in "purchase_schedule", "availability_plan", "last_time_buy":
        assert result[table].merge(gone).empty


def test_each_reason_to_buy_that_was_passed_over_is_an_exception(every_reason_to_buy):
    parts, result = every_reason_to_buy
    gone = parts[parts["status"].notna()]
    expected = {
        "discontinued_in_schedule": gone,
        "discontinued_in_provisioning": gone,
        "discontinued_last_order": gone[gone["last_order_date"].notna()],
        "override_unused": gone[gone["overridden"]],
        "no_policy": gone[:0],
    }
    for kind, rows in expected.items():
        assert set(of_kind(result, kind)["part_id"]) == set(rows["part_id"]), kind
    assert set(of_kind(result, "discontinued_in_schedule")["value_at_risk"]) == {6 * 8 * 10}


@pytest.mark.parametrize(("on_hand", "short"), [(20, 100), (150, 0)])
def test_a_year_of_demand_beyond_the_position_is_an_exception(on_hand, short):
    result = planned(parts=PARTS, demand=SALES, stock=f"part_id,on_hand; A,{on_hand}")
    assert of_kind(result, "discontinued_in_use")["value_at_risk"].sum() == pytest.approx(10 * short, rel=0.06)


def test_the_change_is_listed_and_the_part_does_not_count_against_service():
    before = planned(parts=PARTS.replace("Discontinued", ""), demand=SALES[:24])
    after = planned(previous=before, parts=PARTS, demand=SALES[:24])
    change = after["changes"].query("field == 'method'")
    assert change[["part_id", "before", "after"]].to_numpy().tolist() == [["A", "reorder", "discontinued"]]
    assert kpi(after, "expected_order_fill_rate") == 1


def test_the_successor_of_a_discontinued_part_is_bought_for_it():
    result = planned(
        parts=PARTS, stock="part_id,on_hand,backordered; A,0,3", supersessions="old_part_id,new_part_id; A,B"
    )
    assert row(result, "order_proposals", "B").quantity == 3


def test_a_discontinued_part_of_a_fleet_gets_its_forecast_and_no_last_buy():
    result = plan_folder(ROOT / "data/muffler", {"defaults.status": "discontinued"})
    assert result["last_time_buy"]["need"].sum() > 0
    assert result["last_time_buy"]["quantity"].sum() == len(result["order_proposals"]) == 0
