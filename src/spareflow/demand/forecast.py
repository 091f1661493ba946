"""Demand by calendar month, with the range that it will mostly keep to."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spareflow.core.arrays import Floats
from spareflow.core.compiling import compiled
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.constants import Constants
from spareflow.demand.fit import fit_sales
from spareflow.demand.following_fleet import follow_fleet
from spareflow.demand.line_sizes import LineSizes, size_distribution
from spareflow.demand.model import Demand, units_variance
from spareflow.demand.sales import Sales
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

MONTHS = 12
_RANGE = np.array([0.05, 0.95])
_ABOUT_ONE_LINE = 1.3


def fit_demand(
    parts: pd.DataFrame, history: pd.DataFrame, start: date, end: date, stockouts: pd.DataFrame | None = None
) -> Demand:
    """The demand of each of `parts` that has sold.

    `parts` needs `part_id`, `unit_cost` and `lead_time_days`, and may have `category`. `history` and `stockouts` have
    the columns of the tables of those names. They cover the days from `start` up to, but not on, `end`.
    """
    return fit_sales(Sales.from_history(parts, history, start, end, stockouts), parts["part_id"], end, Constants())


def coming_months(as_of: date) -> pd.DatetimeIndex:
    """The month of `as_of`, and the rest of a year from it."""
    return pd.date_range(as_of.replace(day=1), periods=MONTHS + (as_of.day > 1), freq="MS")


def forecast_months(demand: Demand, as_of: date, fleet_demand: pd.DataFrame | None = None) -> pd.DataFrame:
    """The `demand_forecast` table. Parts that follow their fleets in `fleet_demand` take their months from that."""
    demand, months = demand if fleet_demand is None else follow_fleet(demand, fleet_demand, as_of), coming_months(as_of)
    usual = demand.column("yearly_demand")[:, None] * DAYS_PER_MONTH / DAYS_PER_YEAR
    length = np.where(demand.column("period_days")[:, None] >= 28, 1, months.days_in_month.to_numpy() / DAYS_PER_MONTH)
    mean = usual * length
    low, high = (np.round(q[:, None] * mean / np.maximum(usual, 1e-12)) for q in monthly_quantiles(demand, _RANGE).T)
    if demand.pace:
        paced = np.isin(np.arange(len(mean)), demand.pace.part)
        mean[paced], low[paced], high[paced] = _moving_months(demand.of_parts(paced), months)
    return pd.DataFrame(
        {
            "part_id": demand.rates["part_id"].repeat(len(months)).reset_index(drop=True),
            "month": np.tile(months.to_numpy(), len(mean)),
            "mean": mean.ravel(),
            "low": np.minimum(low, np.floor(mean + 0.5)).clip(max=mean).ravel(),
            "high": np.maximum(high, mean).ravel(),
        }
    )


def _moving_months(demand: Demand, months: pd.DatetimeIndex) -> Floats:
    """The mean and its range, by part and month. Days that are already past run at the pace of the rest of theirs."""
    pace, found = demand.pace, []
    for month in months:
        first = (month.date() - pace.as_of).days
        stretch = max(first, 0), max(month.days_in_month + min(first, 0), 1)
        factor = pace.mean(*stretch) * month.days_in_month / DAYS_PER_MONTH
        then = demand.at(pace.part, factor, pace.doubt(*stretch))
        mean = np.empty(len(factor))
        mean[pace.part] = factor * demand.column("yearly_demand")[pace.part] * DAYS_PER_MONTH / DAYS_PER_YEAR
        found.append([mean, *monthly_quantiles(then, _RANGE).T])
    return np.transpose(found, (1, 2, 0))


@step(
    "demand_forecast",
    "Forecasting each month",
    reads=("demand_rates", "demand_sizes", "demand_pace"),
    writes=("demand_forecast",),
    needs=("demand_rates",),
)
def forecast_by_month(tables: Frames, settings: Settings) -> Frames:
    demand = Demand.from_tables(tables["demand_rates"], tables["demand_sizes"], tables["demand_pace"])
    return {"demand_forecast": forecast_months(demand, settings.plan_date)}


def monthly_quantiles(demand: Demand, levels: Floats) -> Floats:
    """By part and level, quantiles of one month's units.

    A month with any demand holds about one line for a slow mover, and then has the distribution of a line's quantity.
    With more lines it is taken as lognormal, with the model's mean and variance.
    """
    lines = demand.column("yearly_lines") * DAYS_PER_MONTH / DAYS_PER_YEAR
    any_demand = np.maximum(1 - _chance_of_none(demand, lines), 1e-12)
    levels_if_any = (levels - (1 - any_demand[:, None])) / any_demand[:, None]
    lines_if_any = np.maximum(lines / any_demand, 1)
    mean = lines * demand.column("size_mean")
    log_variance = np.log(np.maximum(any_demand * (1 + units_variance(demand.rates, lines) / mean**2), 1))[:, None]
    normal = ndtri(np.clip(levels_if_any, 1e-9, 1 - 1e-9))
    many = (mean / any_demand)[:, None] * np.exp(np.sqrt(log_variance) * normal - log_variance / 2)
    one = _size_quantiles(demand.sizes, levels_if_any) * lines_if_any[:, None]
    units = np.maximum(np.round(np.where(lines_if_any[:, None] < _ABOUT_ONE_LINE, one, many)), 1)
    return np.where(levels_if_any > 0, units, 0.0)


def _chance_of_none(demand: Demand, lines: Floats) -> Floats:
    period_days, variance = demand.column("period_days"), np.maximum(demand.column("rate_cv") ** 2, 1e-9)
    periods = DAYS_PER_MONTH / np.maximum(period_days, 1)
    no_totals = np.maximum(1 - lines / periods, 0) ** periods
    return np.where(period_days > 0, no_totals, np.exp(-np.log1p(lines * variance) / variance))


@compiled()
def _size_quantiles(sizes: LineSizes, levels: Floats) -> Floats:
    """Bisection on the quantity, which needs no sorting."""
    out = np.zeros(levels.shape)
    for part in range(len(levels)):
        quantities, chances = size_distribution(sizes, part)
        for k in range(levels.shape[1]):
            low, high = 0.0, np.ceil(2 * sizes.limit[part])
            while levels[part, k] > 0 and high - low > max(1.0, high * 1e-9):
                middle, at_most = np.floor((low + high) / 2), 0.0
                for j in range(len(chances)):
                    at_most += chances[j] if quantities[j] <= middle else 0.0
                low, high = (low, middle) if at_most >= levels[part, k] else (middle, high)
            out[part, k] = high
    return out
