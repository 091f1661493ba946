"""A scheduled part in the terms that all models share: its policy for the coming year, and what to order now."""

from math import ceil

import numpy as np
import pandas as pd
from scipy.special import ndtr

from spareflow.core.arrays import Floats
from spareflow.core.units import DAYS_PER_MONTH
from spareflow.inventory.policy import POLICY
from spareflow.schedule.choice import SafetyStockChoice
from spareflow.schedule.gather import ScheduledPart
from spareflow.schedule.months import Calendar
from spareflow.schedule.problem import TOLERANCE_UNITS
from spareflow.schedule.purchases import PurchasePlan
from spareflow.schedule.reasons import order_reason, policy_reason
from spareflow.schedule.results import Columns

NEAR_SHARE = 0.2


def method_policies(part: ScheduledPart, choice: SafetyStockChoice) -> Columns:
    """The reorder point and the lot only describe the plan: its position at this month's order, and its middle lot."""
    plan = choice.chosen.plan
    schedule = plan.schedule
    year = schedule.year == 0
    years = (year.sum() - schedule.now) / 12
    receipt = min(int(schedule.receipt_month[0]), schedule.months - 1)
    cover = schedule.demand[: receipt + 1].sum() + plan.safety_stock[receipt]
    lots = np.sort(plan.orders[plan.orders > 0])
    average_stock = ((plan.stock.clip(0) + (plan.stock + schedule.demand).clip(0)) / 2)[year].mean()
    ordering_cost = schedule.order_cost * np.count_nonzero(plan.orders[year]) / max(years, 1)
    return {
        "method": ["schedule"],
        "reorder_point": [ceil(cover - TOLERANCE_UNITS) - 1],
        "order_quantity": [lots[len(lots) // 2] if len(lots) else 0],
        "safety_stock": [plan.safety_stock[year].mean()],
        "expected_fill_rate": [_fill_rate(plan)],
        "average_stock_value": [average_stock * part.unit_cost],
        "yearly_demand": [schedule.demand[year].sum() / years],
        "yearly_cost": [12 * schedule.monthly_holding_cost * average_stock + ordering_cost],
        "reason": [policy_reason(part, choice) + part.repairs],
    }


def described_as_before(policies: pd.DataFrame, standing: pd.DataFrame) -> pd.DataFrame:
    """The two figures drift with each day of the month, and nothing is ordered by them, so near ones stand."""
    before = standing.set_index("part_id")[POLICY].reindex(policies["part_id"]).set_axis(policies.index)
    is_near = (before - policies[POLICY]).abs() <= (NEAR_SHARE * policies[POLICY]).clip(lower=1)
    return policies.assign(**policies[POLICY].mask(is_near & (policies[POLICY] > 0), before))


def method_needs(part: ScheduledPart, plan: PurchasePlan, calendar: Calendar) -> Columns:
    if not plan.orders[0]:
        return {}
    return {
        "quantity": [plan.orders[0]],
        "unit_price": [plan.schedule.price[0]],
        "lead_time_days": [round(plan.schedule.lead_time_months[0] * DAYS_PER_MONTH)],
        "reason": [order_reason(plan, calendar)],
        "usable": [_usable(plan, part.shelf_life_months)],
    }


def _usable(plan: PurchasePlan, keeping_months: float) -> float:
    """What this month's order must bring for the months in which it keeps, its own at least; NaN if it always does."""
    if np.isnan(keeping_months):
        return np.nan
    schedule = plan.schedule
    last = int(min(max(schedule.arrival_time[0] + keeping_months - 1, schedule.receipt_month[0]), schedule.months - 1))
    supply = schedule.opening_stock + schedule.open_quantities[schedule.open_months <= last].sum()
    return max(float(np.ceil(schedule.demand[: last + 1].sum() + plan.safety_stock[last] - supply)), 1.0)


def _fill_rate(plan: PurchasePlan) -> float:
    """In the first year, with deliveries on time. Errors in demand are normal, and made good a lead time later."""
    schedule = plan.schedule
    month = np.arange(min(schedule.months, 12))
    demand, stock = schedule.demand[month], plan.stock[month]
    if not demand.any():
        return 1.0
    variance = np.append(0, np.cumsum(schedule.demand_sd[month] ** 2))
    corrected = np.clip(month - np.ceil(schedule.lead_time_months[month]), 0, None).astype(np.int64)
    owed_at_end = _expected_owed(stock, variance[month + 1] - variance[corrected])
    owed_at_start = _expected_owed(stock + demand, variance[month] - variance[corrected])
    return float(1 - np.clip(owed_at_end - owed_at_start, 0, demand).sum() / demand.sum())


def _expected_owed(stock: Floats, variance: Floats) -> Floats:
    sd = np.sqrt(variance.clip(TOLERANCE_UNITS**2))
    z = (stock / sd).clip(-30, 30)
    return np.asarray(sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - stock * ndtr(-z))
