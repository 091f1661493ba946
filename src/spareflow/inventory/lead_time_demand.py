"""The demand that comes while a purchase is on its way: its moments, its tail, and its whole distribution."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, betaln, gammainc, gammainccinv, ndtri

from spareflow.core.arrays import Floats, Integers
from spareflow.core.rhythm import review_days_of, review_wait_days
from spareflow.core.service_rules import shortage_rules
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.line_sizes import LineSizes
from spareflow.demand.model import Demand
from spareflow.inventory.shortage import shortage_numbers
from spareflow.settings.policy import PolicySettings

SHORTEST_LEAD_DAYS = 1.0
"""Orders are proposed once a day, so no replacement comes sooner."""
_LINES_ABOVE = np.array([0.65, 0.33, 0.14, 0.05, 0.013, 0.002])
"""The share of lines that come in a scenario busier than each border: the rare busy ones cause the shortages."""
_LOG_VARIANCES = np.linspace(np.log(1e-5), np.log(16), 200)
"""Scenarios are tabulated for these, from a known rate to the most doubtful that the demand model gives."""
_MONTH_SD_DAYS = 0.8
"""Of the calendar months' lengths."""


class Moments(NamedTuple):
    mean: Floats
    variance: Floats

    @classmethod
    def in_lead_time(cls, daily: "Moments", lead_days: Floats, lead_sd_days: Floats) -> "Moments":
        """Days are independent of each other and of the lead time."""
        return cls(daily.mean * lead_days, daily.variance * lead_days + (daily.mean * lead_sd_days) ** 2)

    def beyond(self, stock: Floats) -> tuple[Floats, Floats]:
        """The chance that demand exceeds `stock`, and the mean excess: negative binomial, or Poisson at the least."""
        odds = np.maximum(self.variance / np.maximum(self.mean, 1e-12) - 1, 1e-6)
        shape, step = np.maximum(self.mean / odds, 1e-12), odds / (1 + odds)
        chance = np.where(self.mean > 0, betainc(stock + 1, shape, step), 0)
        # From the distribution's recursion, E[X; X > k] = mean P(X > k) + (1 + odds) (k + 1) P(X = k + 1).
        edge = np.exp((stock + 1) * np.log(step) - (shape - 1) * np.log1p(odds) - betaln(stock + 1, shape))
        return chance, np.maximum((self.mean - stock) * chance + edge * (self.mean > 0), 0)


class LeadTimeDemand(NamedTuple):
    """For compiled loops, a row for each item. Scenarios, from the quietest to the busiest, are columns."""

    sizes: LineSizes
    scenario_chance: Floats
    scenario_line_share: Floats
    scenario_load: Floats
    """Earlier lines whose replacements are still on order when a line comes."""
    periods: Floats
    """The earlier totals in a lead time; 0 for order lines."""
    part_period_lines: Floats
    """Lines in what is left of the lead time after whole periods: on order, but back before the next total."""
    yearly_lines: Floats
    size_mean: Floats
    size_cv: Floats
    most_purchases: Floats
    """A year: one at each chance to order that follows some demand."""
    shortage: Integers

    @classmethod
    def of(cls, items: pd.DataFrame, demand: Demand, settings: PolicySettings) -> "LeadTimeDemand":
        """Scenarios carry the doubt about the rate and the mean quantity, and the spread of the lead time."""
        (lead_days, lead_sd_days), period_days = resupply_days(items, settings), demand.column("period_days")
        lines = demand.over(0, lead_days).lines
        periods = _earlier_periods(lead_days, lead_sd_days, period_days)
        load = np.where(period_days > 0, demand.over(0, periods * period_days).lines, lines)
        lines, periods, load = np.array([lines, periods, load]) * np.asarray(items.get("lead_pace", 1.0), np.float64)
        other_variance = demand.column("size_mean_cv") ** 2 + (lead_sd_days / lead_days) ** 2
        chance, line_share, busyness = _scenarios(demand.rate_variance, other_variance)
        review_days = review_days_of(items, settings)
        busy_reviews = np.where(period_days > 0, 1, -np.expm1(-demand.over(0, review_days).lines))
        most_purchases = np.where(review_days > 1, busy_reviews * (DAYS_PER_YEAR / review_days), np.inf)
        sizes = demand.column("size_mean"), demand.column("size_cv")
        rules = shortage_numbers(shortage_rules(items, settings))
        rest = demand.over(0, DAYS_PER_YEAR).lines, *sizes, most_purchases, rules
        return cls(demand.sizes, chance, line_share, load[:, None] * busyness, periods, lines - load, *rest)


def resupply_days(items: pd.DataFrame, settings: PolicySettings) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the time from a sale to its replacement: the wait to order, and the lead time."""
    wait_days, wait_sd_days = review_wait_days(items, settings)
    lead_days = np.maximum(items["lead_time_days"].to_numpy(np.float64), SHORTEST_LEAD_DAYS)
    return lead_days + wait_days, np.hypot(items["lead_time_sd_days"].to_numpy(np.float64), wait_sd_days)


def _earlier_periods(lead_days: Floats, lead_sd_days: Floats, period_days: Floats) -> Floats:
    """Averaged over the lead time's spread and the months' uneven lengths."""
    spread = np.hypot(lead_sd_days, np.where(period_days >= 28, _MONTH_SD_DAYS, 0))
    days = (lead_days - 0.5)[:, None] + spread[:, None] * ndtri((np.arange(12) + 0.5) / 12)
    whole = np.maximum(np.floor(days / np.maximum(period_days, 1)[:, None]), 0).mean(axis=1)
    return np.where(period_days > 0, whole, 0.0)


@cache
def _gamma_scenarios() -> tuple[Floats, Floats]:
    """For a gamma with mean 1 and each of the variances: the log chance of each slice, and the log of its mean."""
    shape = np.exp(-_LOG_VARIANCES)[:, None]
    borders = gammainccinv(shape + 1, _LINES_ABOVE)
    chance = np.diff(gammainc(shape, borders), prepend=0, append=1)
    return np.log(chance), np.log(np.diff(1 - _LINES_ABOVE, prepend=0, append=1) / chance)


def _scenarios(rate_variance: Floats, other_variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Chance, share of the lines, and demand in a lead time over its mean. Only a higher rate brings more lines."""
    log_variance = np.log(np.maximum((1 + rate_variance) * (1 + other_variance) - 1, 1e-9))
    chance, busyness = (
        np.exp(np.column_stack([np.interp(log_variance, _LOG_VARIANCES, column) for column in table.T]))
        for table in _gamma_scenarios()
    )
    chance /= chance.sum(axis=1, keepdims=True)
    busyness /= (chance * busyness).sum(axis=1, keepdims=True)
    line_share = chance * busyness ** (rate_variance / (rate_variance + other_variance + 1e-12))[:, None]
    return chance, line_share / line_share.sum(axis=1, keepdims=True), busyness
