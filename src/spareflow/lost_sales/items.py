"""What the lost-sales models know about each part."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Floats, Records
from spareflow.core.lots import largest_lot, lot_for
from spareflow.core.rhythm import review_wait_days
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import name_some
from spareflow.errors import InputError
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, economic_lot
from spareflow.inventory.lead_time_demand import Moments
from spareflow.inventory.policy import HIGHEST_FILL_RATE
from spareflow.inventory.shortage import shortage_rule
from spareflow.order_lines import OrderLines
from spareflow.settings.policy import PolicySettings

Items = Records
"""An array of ITEM records."""

_FIELDS = (
    *("yearly_demand", "yearly_demand_cv", "lead_time_days", "lead_time_sd_days"),
    "line_units",  # mean size of an order line
    *("lead_demand", "lead_demand_sd"),  # of the demand in a lead time
    *("holding_cost", "order_cost", "lost_unit_cost", "lost_order_cost"),
    "lost_unit_limit",  # share of its units, whichever part was short
    "short_line_limit",  # share of its lines that its own stock fails
    "may_drop",  # 1 where it may be left unstocked
    *("least_point", "least_lot", "most_lot", "multiple"),
    *("shortage", "review_days"),
    "step_days",  # where its lines come at most once in so many days, such as a week's totals; else 0
)
ITEM = np.dtype([(name, np.float64) for name in _FIELDS])

_REQUIRED = ("unit_cost", "holding_rate", "order_cost", "lead_time_days", "yearly_demand")
_OPTIONAL = ("lead_time_sd_days", "yearly_demand_cv", "min_fill_rate", "min_order_quantity", "order_multiple")


def checked_parts(parts: pd.DataFrame) -> pd.DataFrame:
    """With every column that the models read."""
    given = {name: column(parts, name, 0 if name in _OPTIONAL else None) for name in (*_REQUIRED, *_OPTIONAL)}
    return parts.assign(**given | {"order_multiple": np.maximum(given["order_multiple"], 1)})


def describe_items(parts: pd.DataFrame, orders: OrderLines, settings: PolicySettings) -> Items:
    """Lost sales are left free and unlimited, apart from `min_fill_rate`: each objective sets its own terms."""
    orders.check(len(parts))
    parts, items = checked_parts(parts), np.zeros(len(parts), ITEM)
    for name in ("yearly_demand", "yearly_demand_cv", "lead_time_days", "lead_time_sd_days"):
        items[name] = parts[name]

    lines = np.bincount(orders.part, minlength=len(parts))
    units = np.maximum(np.bincount(orders.part, orders.quantity, len(parts)), 1)
    squares = np.maximum(np.bincount(orders.part, orders.quantity.astype(np.float64) ** 2, len(parts)), 1)
    items["line_units"], daily = units / np.maximum(lines, 1), items["yearly_demand"] / DAYS_PER_YEAR
    wait_days, wait_sd_days = review_wait_days(parts, settings)
    lead_time = items["lead_time_days"] + wait_days, np.hypot(items["lead_time_sd_days"], wait_sd_days)
    items["shortage"], items["review_days"] = shortage_rule(settings.shortage), settings.review_days
    if settings.shortage != "lost" or settings.review_days > 1:
        items["step_days"] = _step_days(orders, len(parts))
    items["lead_demand"], variance = Moments.in_lead_time(Moments(daily, daily * squares / units), *lead_time)
    sd = np.sqrt(variance + (items["lead_demand"] * items["yearly_demand_cv"]) ** 2)
    items["lead_demand_sd"] = np.maximum(column(parts, "lead_time_demand_sd", sd), 1e-6)

    items["holding_cost"], items["order_cost"] = cost_rates(parts, LEAST_HOLDING_COST)
    items["lost_unit_limit"], items["may_drop"] = 1, parts["min_fill_rate"] == 0
    items["short_line_limit"] = 1 - np.minimum(parts["min_fill_rate"], HIGHEST_FILL_RATE)
    items["multiple"], items["least_lot"] = parts["order_multiple"], lot_for(parts)
    items["most_lot"] = largest_lot(parts, settings.max_lot_years * items["yearly_demand"])
    # With a lower reorder point, stock could rest above it and yet be too little for any order, for ever.
    smallest = np.full(len(parts), np.iinfo(np.int64).max)
    np.minimum.at(smallest, orders.part, orders.quantity)
    items["least_point"] = np.where((lines > 0) & (settings.shortage == "lost"), smallest - 1, 0)
    return items


def _step_days(orders: OrderLines, count: int) -> Floats:
    """A part keeps step if most of its gaps are about its shortest, and that is a day or more."""
    lines = pd.DataFrame({"part": orders.part, "day": orders.day[orders.order_of_line]})
    gaps = lines.groupby("part")["day"].diff().groupby(lines["part"])
    shortest, middle = (of.reindex(range(count)).to_numpy() for of in (gaps.min(), gaps.median()))
    return np.where((shortest >= 1) & (middle <= shortest * 31 / 28), middle, 0.0)


def column(parts: pd.DataFrame, name: str, default: ArrayLike | None = None) -> Floats:
    """A column of numbers from 0 up, with `default` in its gaps."""
    values: Floats = parts.reindex(columns=[name])[name].to_numpy(np.float64, na_value=np.nan)
    if default is not None:
        values = np.where(np.isnan(values), default, values)
    bad = parts["part_id"][~(np.isfinite(values) & (values >= 0))]
    if len(bad):
        raise InputError(f"parts, column {name}: a number of at least 0 is needed for {name_some(map(str, bad))}")
    return values


def allowed_lot(items: Items, lot: Floats) -> Floats:
    """The nearest lot that the supplier sells."""
    nearest = np.round(lot / items["multiple"]) * items["multiple"]
    return np.asarray(np.clip(nearest, items["least_lot"], items["most_lot"]), dtype=np.float64)


def economic_lots(items: Items) -> Floats:
    return economic_lot(items["holding_cost"], items["order_cost"], items["yearly_demand"])
