"""The rule that most ERP systems apply: the economic order quantity, and normal safety stock with one factor."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class TextbookRule:
    lead_time_demand: Moments
    order_quantity: Integers
    is_stocked: Flags | bool = True
    own_factor: Floats | float = np.nan
    """By site: a safety factor in place of the one that is asked for."""

    @classmethod
    def from_sales(cls, sales: Sales, parts: pd.DataFrame, settings: PolicySettings) -> "TextbookRule":
        return cls._of(_daily_demand(sales), parts, settings)

    @classmethod
    def at_sites(cls, sales: Sales, parts: pd.DataFrame, sites: Sites, settings: PolicySettings) -> "TextbookRule":
        """Each site plans alone, on its own demand and that of the sites below it.

        For a part that it has not sold yet, it expects the share that it has of all lines.
        """
        is_below, everywhere, rules = sites.with_those_below(np.eye(len(sites))) > 0, np.array(_daily_demand(sales)), []
        for site, row in enumerate(sites.table.itertuples()):
            terms, rules_there, own = parts, settings, is_below[sales.site, site]
            if not sites.buys[site]:
                transfer = {"lead_time_days": row.transfer_days, "order_cost": row.transfer_cost}
                terms = parts.assign(**transfer, lead_time_sd_days=0.0, min_order_quantity=1, order_multiple=1)
                terms = terms.assign(whole_order_cost=np.nan, review_days=np.nan)
                rules_there = settings.model_copy(update={"review_days": 1})
            daily = _daily_demand(sales.of_lines(own))
            rules.append(
                cls._of(Moments(*np.where(daily.mean > 0, daily, everywhere * own.mean())), terms, rules_there)
            )
        moments = Moments(*np.stack([np.array(rule.lead_time_demand) for rule in rules], axis=2))
        has_customers = sites.with_those_below(np.bincount(sales.site, minlength=len(sites))) > 0
        return cls(moments, np.column_stack([rule.order_quantity for rule in rules]), has_customers)

    @classmethod
    def _of(cls, daily: Moments, parts: pd.DataFrame, settings: PolicySettings) -> "TextbookRule":
        """A lot is at most a year's demand."""
        yearly = daily.mean * DAYS_PER_YEAR
        economic = np.round(_economic_lots(parts, yearly, settings))
        lot = lot_for(parts, np.maximum(np.minimum(economic, np.ceil(yearly)), 1))
        return cls(Moments.in_lead_time(daily, *resupply_days(parts, settings)), lot)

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
        group, days = pd.factorize(parts["supplier"])[0] + 1, review_days_of(parts, settings)
        for _ in range(_ROUNDS):
            lines = yearly / lot.clip(1) * days / DAYS_PER_YEAR
            lot = economic_lot(holding, line_cost + whole * np.exp(lines - np.bincount(group, lines)[group]), yearly)
    return lot


def _daily_demand(sales: Sales) -> Moments:
    """From monthly totals over the whole of `sales`."""
    months = max(round(sales.end_day / DAYS_PER_MONTH), 2)
    month = np.minimum((sales.line_day * months / sales.end_day).astype(np.int64), months - 1)
    cell = sales.orders.part * months + month
    totals = np.bincount(cell, sales.orders.quantity, sales.part_count * months).reshape(-1, months)
    return Moments(totals.sum(axis=1) / sales.end_day, totals.var(axis=1, ddof=1) * months / sales.end_day)
