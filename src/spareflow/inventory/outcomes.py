"""Policies beside what comes of them, as tables: in stock and misses, and in the figures that are published."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, given
from spareflow.core.rhythm import review_wait_days
from spareflow.core.service_rules import customers_wait
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.model import Demand
from spareflow.inventory.costs import cost_rates, yearly_cost
from spareflow.inventory.joint_lots import JointLots
from spareflow.inventory.lead_time_demand import LeadTimeDemand, resupply_days
from spareflow.inventory.policy import Policy
from spareflow.settings.policy import PolicySettings


def model_outcomes(
    items: pd.DataFrame, demand: Demand, policy: Policy, settings: PolicySettings, joint: JointLots | None = None
) -> pd.DataFrame:
    """`demand` and `policy` are in the order of `items`, and `joint` is of them."""
    rows, other_cost = (joint or JointLots.none(items)).outcomes(LeadTimeDemand.of(items, demand, settings), policy)
    return outcome_table(items[ITEM].array, policy, rows, demand.column("size_mean")).assign(other_cost=other_cost)


def outcome_table(item_ids: ArrayLike, policy: Policy, rows: Floats, size_mean: Floats | float) -> pd.DataFrame:
    """`rows` are as `service.outcome` gives them."""
    missed, shipped, stock, purchases, owed = rows.T
    rates = {"miss_rate": missed, "unit_miss_rate": np.clip(1 - shipped / size_mean, 0, 1)}
    amounts = {"average_stock": stock, "yearly_purchases": purchases, "average_backorders": owed, "other_cost": 0.0}
    return pd.DataFrame({ITEM: item_ids, **policy._asdict(), **rates, **amounts})


def with_figures(
    items: pd.DataFrame, yearly_demand: Floats, outcome: pd.DataFrame, settings: PolicySettings
) -> pd.DataFrame:
    """Adds the figures of `method_policies`. A safety stock is never below 0: an empty shelf holds no less."""
    stock, purchases = outcome["average_stock"].to_numpy(), outcome["yearly_purchases"].to_numpy()
    daily_demand, days = (
        yearly_demand / DAYS_PER_YEAR,
        items["lead_time_days"].to_numpy() + review_wait_days(items, settings)[0],
    )
    owed = np.where(customers_wait(items, settings), given(outcome, "average_backorders"), np.nan)
    waiting = daily_demand * given(outcome, "unit_miss_rate")
    # Little's law. No unit waits longer than its own replacement takes, however the two tails were cut off.
    wait_days = np.minimum(owed / np.where(waiting > 0, waiting, np.inf), np.add(*resupply_days(items, settings)))
    return outcome.assign(
        method="reorder",
        safety_stock=np.maximum(outcome["reorder_point"] - daily_demand * days, 0),
        expected_fill_rate=1 - outcome["miss_rate" if settings.objective == "order_fill_rate" else "unit_miss_rate"],
        average_stock_value=stock * items["unit_cost"].to_numpy(),
        yearly_demand=yearly_demand,
        yearly_cost=yearly_cost(*cost_rates(items), stock, purchases) + outcome["other_cost"].to_numpy(),
        expected_backorders=owed,
        expected_wait_days=wait_days,
    )
