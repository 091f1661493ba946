"""What a policy costs. In the usual symbols, h is the cost of holding a unit for a year and A that of a purchase."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Amount, Floats, also_compiled
from spareflow.core.items import given
from spareflow.core.lots import largest_lot, lot_for
from spareflow.settings.policy import PolicySettings

_LOTS_OVER_ECONOMIC = 1.35 ** np.arange(-4, 4)
"""Cost is flat about the best lot: at this spacing the nearest costs about 1% more at worst."""
LEAST_HOLDING_COST = 1e-4
"""The h at which policies are chosen for a free part, which would otherwise be stocked without end."""


def cost_rates(items: pd.DataFrame, least_holding_cost: float = 0.0) -> tuple[Floats, Floats]:
    """Each item's h and A."""
    holding_cost = np.array(items["unit_cost"] * items["holding_rate"], np.float64)
    return np.maximum(holding_cost, least_holding_cost), np.array(items["order_cost"], np.float64)


@also_compiled
def yearly_cost(holding_cost: Amount, order_cost: Amount, average_stock: Amount, yearly_purchases: Amount) -> Amount:
    return holding_cost * average_stock + order_cost * yearly_purchases


def economic_lot(holding_cost: Floats, order_cost: Floats, yearly_demand: Floats) -> Floats:
    """The economic order quantity, sqrt(2Aλ/h), unrounded."""
    return np.asarray(np.sqrt(2 * order_cost * yearly_demand / holding_cost))


def whole_order_shares(items: pd.DataFrame, yearly_demand: Floats) -> Floats:
    """Each item's part of its supplier's cost for an order, by hλ: on top of A, it gives the lot of a common cycle."""
    whole = np.nan_to_num(given(items, "whole_order_cost"))
    if not whole.any():
        return whole
    stake, group = cost_rates(items, LEAST_HOLDING_COST)[0] * yearly_demand, pd.factorize(items["supplier"])[0] + 1
    return np.asarray(whole * stake / np.bincount(group, stake)[group].clip(1e-300))


def candidate_lots(items: pd.DataFrame, yearly_demand: Floats, max_lot_years: float) -> Floats:
    """A row for each item: its smallest lot, and then those about the economic one, with repeats."""
    most, multiple = np.maximum(yearly_demand, 1e-9) * max_lot_years, items["order_multiple"].to_numpy()
    economic = economic_lot(*cost_rates(items, LEAST_HOLDING_COST), yearly_demand)
    lots = np.round(np.minimum(economic, most) * _LOTS_OVER_ECONOMIC[:, None] / multiple) * multiple
    return np.ascontiguousarray(np.clip([0 * most, *lots], lot_for(items), largest_lot(items, most)).T)


def with_shortage_costs(parts: pd.DataFrame, settings: PolicySettings) -> pd.DataFrame:
    """With a `shortage_cost` for each. The objective `cost` counts a `lost_sale_cost` at any `costs.shortage_rate`."""
    stated, usual = given(parts, "lost_sale_cost"), np.nan_to_num(given(parts, "shortage_cost"))
    if settings.objective != "cost":
        return parts.assign(shortage_cost=usual)
    lost_sale_cost = np.where(np.isnan(stated) & ((usual > 0) | (parts["unit_cost"] == 0)), usual, stated)
    return parts.assign(lost_sale_cost=lost_sale_cost, shortage_cost=np.nan_to_num(lost_sale_cost))
