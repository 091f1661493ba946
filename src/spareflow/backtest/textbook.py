"""The rule that most ERP systems apply: the economic order quantity, and normal safety stock with one factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import given
from spareflow.core.lots import lot_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, economic_lot
from spareflow.inventory.lead_time_demand import Moments, resupply_days
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.network.sites import Sites
from spareflow.settings.policy import PolicySettings

SUPPLYING_FACTORS = (np.nan, 0.0, 1.5)
"""The safety factors that are tried at the sites that supply others; the first stands for that of the rest."""
_ROUNDS = 3
_TERMS = (
    *("supplier", "unit_cost", "holding_rate", "order_cost", "whole_order_cost", "review_days"),
    *("lead_time_days", "lead_time_sd_days", "min_order_quantity", "order_multiple"),
)


@dataclass(frozen=True)
class TextbookRule:
    lead_time_demand: Moments
    order_quantity: Integers
    is_stocked: Flags | bool = True
    own_factor: Floats | float = np.nan
    """By site: a safety factor in place of the one that is asked for."""

    @classmethod
    def at_sites(cls, sales: Sales, parts: pd.DataFrame, sites: Sites, settings: PolicySettings) -> "TextbookRule":
        """Each site plans alone, on its own demand and that of the sites below it.

        For a part that it has not sold yet, it expects the share that it has of all lines.
        """
        lines = sites.with_those_below(np.bincount(sales.line_site, minlength=len(sites)))
        own, buys = _daily_demand(sales, sites), np.tile(sites.buys, len(parts))
        everywhere = _daily_demand(sales, None) if sites.is_network else own
        daily = Moments(
            *np.where(own.mean > 0, own, np.array(everywhere) * lines / len(sales.line_site)).reshape(2, -1)
        )
        # A row for each part at each site. A transfer has none of a supplier's terms.
        terms = parts.filter(_TERMS).iloc[np.arange(len(parts)).repeat(len(sites))].reset_index(drop=True)
        site = np.tile(np.arange(len(sites)), len(parts))
        terms = terms.assign(review_days=review_days_of(terms, settings), site=site)
        transfer: dict[str, Any] = {
            "lead_time_days": sites.column("transfer_days")[site],
            "order_cost": sites.column("transfer_cost")[site],
        }
        transfer |= {
            "lead_time_sd_days": 0,
            "whole_order_cost": 0,
            "min_order_quantity": 1,
            "order_multiple": 1,
            "review_days": 1,
        }
        terms = terms.assign(**{name: np.where(buys, given(terms, name), value) for name, value in transfer.items()})
        settings, yearly = settings.model_copy(update={"review_days": 1}), daily.mean * DAYS_PER_YEAR
        # A lot is at most a year's demand.
        lot = lot_for(
            terms, np.maximum(np.minimum(np.round(_economic_lots(terms, yearly, settings)), np.ceil(yearly)), 1)
        )
        moments = np.reshape(Moments.in_lead_time(daily, *resupply_days(terms, settings)), (2, len(parts), -1))
        return cls(Moments(*moments), lot.reshape(len(parts), -1), lines > 0)

    def policy(self, safety_factor: float) -> Policy:
        mean, variance = self.lead_time_demand
        factor = np.where(np.isnan(self.own_factor), safety_factor, self.own_factor)
        point = np.maximum(np.ceil(mean + factor * np.sqrt(variance)), 0).astype(np.int64)
        return Policy(np.where(self.is_stocked, point, NOT_STOCKED), self.order_quantity)


def _economic_lots(parts: pd.DataFrame, yearly: Floats, settings: PolicySettings) -> Floats:
    """A line bears the cost of a whole order by the chance that no other part starts one on its day."""
    (holding, line_cost), whole = cost_rates(parts, LEAST_HOLDING_COST), np.nan_to_num(given(parts, "whole_order_cost"))
    lot = economic_lot(holding, line_cost + whole, yearly)
    if whole.any():
        group, days = (
            parts.groupby(["supplier", "site"], dropna=False).ngroup().to_numpy(),
            review_days_of(parts, settings),
        )
        for _ in range(_ROUNDS):
            lines = yearly / lot.clip(1) * days / DAYS_PER_YEAR
            lot = economic_lot(holding, line_cost + whole * np.exp(lines - np.bincount(group, lines)[group]), yearly)
    return lot


def _daily_demand(sales: Sales, sites: Sites | None) -> Moments:
    """By part and site, with the sites below, from all the monthly totals. Without `sites`, as one."""
    months, count = max(round(sales.end_day / DAYS_PER_MONTH), 2), len(sites) if sites else 1
    cell = (sales.line_day * months / sales.end_day).astype(np.int64).clip(max=months - 1)
    cell += sales.orders.part * months
    if count > 1:
        cell = cell * count + sales.line_site
    totals = np.bincount(cell, sales.orders.quantity, sales.part_count * months * count).reshape(-1, months, count)
    totals = sites.with_those_below(totals) if sites else totals
    return Moments(totals.sum(axis=1) / sales.end_day, totals.var(axis=1, ddof=1) * months / sales.end_day)
