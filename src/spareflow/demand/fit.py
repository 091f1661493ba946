"""From the history to each part's demand: the flat model, and over it the movement that validation bears out."""

from dataclasses import replace
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags, Floats
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.arrivals import NEW_FOR_DAYS, Arrivals, forecast_arrivals, tune_arrivals
from spareflow.demand.constants import Constants
from spareflow.demand.in_stock import while_in_stock
from spareflow.demand.line_sizes import LineSizes
from spareflow.demand.model import Demand
from spareflow.demand.moving import Moving, moving_parts
from spareflow.demand.pace import Pace, stretch_edges
from spareflow.demand.restating import at_todays_rate, evened
from spareflow.demand.sales import Sales
from spareflow.demand.sizes import Sizes, forecast_sizes, tune_sizes, usual_quantity
from spareflow.demand.tuning import folds
from spareflow.tables.reorder import DEMAND_RATES, DEMAND_SIZES

# The usual borders between kinds of demand (Syntetos, Boylan and Croston, 2005).
_INTERMITTENT_ABOVE_MONTHS = 1.32
_ERRATIC_ABOVE_CV = 0.7


def fit_sales(sales: Sales, part_ids: pd.Series, as_of: date, constants: Constants, may_move: bool = True) -> Demand:
    """The demand from `as_of` on of those of `part_ids` that have sold. What `constants` lacks is fitted by
    backtests inside `sales`. Unless it `may_move`, each part has one flat rate.
    """
    sales = while_in_stock(sales.in_one_form())
    sold = sales.lines_seen > 0
    if not sold.any():
        return Demand.from_tables(DEMAND_RATES.empty(), DEMAND_SIZES.empty())
    past_folds = cache(partial(folds, sales))
    arrival_values = constants.of("arrivals", lambda: tune_arrivals(sales, past_folds()))
    size_values = constants.of("sizes", lambda: tune_sizes(sales, past_folds()))
    sales, part_ids = sales.of_parts(sold), part_ids[sold].reset_index(drop=True)
    arrivals, flat_rate = (
        forecast_arrivals(sales, arrival_values),
        partial(_flat_rate, arrival_values, size_values["forgetting"]),
    )
    flat = _flat_demand(sales, part_ids, arrivals, forecast_sizes(sales, size_values))
    edges = as_of.toordinal() - sales.first_ordinal + stretch_edges(as_of)
    moving = (
        moving_parts(evened(sales, flat), part_ids, flat_rate, ~arrivals.is_dead, edges, constants) if may_move else []
    )
    if not moving:
        return flat
    yearly_demand, pace = _blended(flat, moving, as_of)
    if any(len(form.past_rate) for form in moving):
        sales = at_todays_rate(sales, flat, moving)
        size_values = constants.of("sizes_at_todays_rate", lambda: tune_sizes(sales, folds(sales)))
        flat = _flat_demand(sales, part_ids, arrivals, forecast_sizes(sales, size_values))
    demand = flat.at(pace.part, yearly_demand / flat.column("yearly_demand")[pace.part], pace.doubt(0, DAYS_PER_YEAR))
    return replace(demand, pace=pace)


def _flat_rate(values: dict[str, float], forgetting: float, sales: Sales) -> Floats:
    rate = np.zeros(sales.part_count)
    if len(sales.period_days):
        rate[sales.lines_seen > 0] = forecast_arrivals(sales, values).lines_per_day
    return rate * usual_quantity(sales, forgetting) if sales.period_days.any() else rate


def _flat_demand(sales: Sales, part_ids: pd.Series, arrivals: Arrivals, own: Sizes) -> Demand:
    is_new = (arrivals.age_days < NEW_FOR_DAYS) & ((arrivals.age_days < sales.end_day / 2) | (sales.lines_seen < 3))
    rates = pd.DataFrame(
        {
            "part_id": part_ids,
            "rate_cv": arrivals.rate_cv,
            "period_days": sales.part_period_days,
            "lines_seen": sales.lines_seen,
            "days_silent": arrivals.days_silent,
            "lines_missed": arrivals.lines_missed,
            "follows_fleet": False,
        }
    )
    quantity = own.quantity.astype(np.float64)
    sizes = LineSizes(own.median, own.spread, own.tail_power, own.limit, own.starts, quantity, own.share)
    demand = Demand(rates, sizes, arrivals.half_life_days).with_sizes(sizes)
    size_cv = demand.column("size_cv")
    rates = demand.rates.assign(
        size_mean_cv=np.minimum(size_cv, 1) / np.sqrt(own.effective_lines + 1),
        pattern=_patterns(arrivals.lines_per_day, sales.part_period_days, size_cv, arrivals.is_dead, is_new),
    )
    return replace(demand, rates=rates).with_yearly_lines(arrivals.lines_per_day * DAYS_PER_YEAR)


def _blended(flat: Demand, moving: list[Moving], as_of: date) -> tuple[Floats, Pace]:
    """The moving parts' units in the coming year, and their pace."""
    part, rate, variance, belief = (
        np.concatenate([getattr(form, name) for form in moving]) for name in ("part", "rate", "variance", "belief")
    )
    units = rate * np.where(flat.column("period_days") > 0, 1, flat.column("size_mean"))[part, None] * DAYS_PER_YEAR
    belief, flat_units = belief[:, None], flat.column("yearly_demand")[part, None]
    units = belief * units + (1 - belief) * flat_units
    variance = belief * variance + (1 - belief) * flat.rate_variance[part, None]
    pace = Pace(part, as_of, stretch_edges(as_of), units, variance)
    yearly_demand = pace.mean(0, DAYS_PER_YEAR)
    return yearly_demand, replace(pace, level=units / yearly_demand[:, None])


def _patterns(
    lines_per_day: Floats, period_days: Floats, size_cv: Floats, is_dead: Flags, is_new: Flags
) -> NDArray[np.str_]:
    lines = lines_per_day * DAYS_PER_MONTH
    busy_months = np.where(period_days >= 28, lines, -np.expm1(-lines))
    gaps, varies = busy_months < 1 / _INTERMITTENT_ABOVE_MONTHS, size_cv > _ERRATIC_ABOVE_CV
    kinds = {"dead": is_dead, "new": is_new, "lumpy": gaps & varies, "intermittent": gaps, "erratic": varies}
    return np.select(list(kinds.values()), list(kinds), "steady")
