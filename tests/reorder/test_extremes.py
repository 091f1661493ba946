"""Extreme but legal inputs give a whole plan, under every objective and shortage rule."""

import itertools

import numpy as np
import pandas as pd
import pytest

from extreme_companies import OBJECTIVES, SHORTAGES, extreme_company
from spareflow.notebook import plan_from_frames
from spareflow.reorder.search import BY_UNITS, efficient_policies
from spareflow.settings.policy import PolicySettings
from synthetic_demand import known_demand, parts_named

pytestmark = pytest.mark.long

RULES = list(itertools.product(OBJECTIVES, SHORTAGES, (False, True)))


def assert_whole_plan(tables, settings):
    """Every table is held to its declaration on the way, and a warning of a NaN fails the test."""
    planned = plan_from_frames(tables, settings).tables
    policies = planned["policies"].set_index("part_id")
    assert sorted(policies.index) == sorted(tables["parts"]["part_id"])
    assert policies["expected_fill_rate"].dropna().between(0, 1).all()
    assert (policies["expected_backorders"].dropna() >= 0).all()
    ordered = planned["order_proposals"].merge(tables["parts"], on="part_id", suffixes=("", "_given"))
    assert (ordered["quantity"] >= ordered["min_order_quantity"].fillna(1)).all()


@pytest.mark.parametrize(("objective", "shortage", "is_network"), RULES)
@pytest.mark.parametrize("turn", range(5))
def test_an_extreme_company_is_planned(turn, objective, shortage, is_network):
    seed = turn * len(RULES) + RULES.index((objective, shortage, is_network))
    assert_whole_plan(*extreme_company(seed, objective, shortage, is_network=is_network))


@pytest.mark.parametrize("targets", [np.nan, [np.nan, 0.9, np.nan]])
def test_a_network_whose_parts_cost_nothing_may_aim_at_value(targets):
    orders = {"order_date": pd.date_range("2025-01-01", periods=30, freq="W"), "site_id": ["North", "South"] * 15}
    sites = {"site_id": ["Hub", "North", "South"], "supplied_by": [None, "Hub", "Hub"], "transfer_days": 2}
    tables = {
        "parts": pd.DataFrame({"part_id": ["A"], "unit_cost": 0, "lead_time_days": 14, "min_order_quantity": 1}),
        "orders": pd.DataFrame(orders).assign(part_id="A", quantity=2),
        "sites": pd.DataFrame(sites).assign(target=targets),
    }
    assert_whole_plan(tables, {"policy": {"objective": "value_fill_rate"}})


@pytest.mark.parametrize("shortage", SHORTAGES)
def test_no_option_has_a_negative_outcome_even_before_its_table_is_checked(shortage):
    policy = PolicySettings(objective="value_fill_rate", shortage=shortage)
    cases = itertools.product((0.3, 12), (1, 7, 10**6), (0, 30.4), ((0, 0), (14, 300), (61, 0), (400, 30)))
    for yearly_lines, size, period_days, (lead_days, sd_days) in cases:
        parts = parts_named("A", lead_time_days=lead_days, lead_time_sd_days=sd_days)
        demand = known_demand(yearly_lines, {size: 1.0}, period_days=period_days)
        options = efficient_policies(parts, demand, policy, [BY_UNITS])
        assert options[["average_backorders", "average_stock", "yearly_purchases", "yearly_cost"]].min().min() >= 0
