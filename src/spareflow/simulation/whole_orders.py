"""Suppliers whose parts are bought in whole orders, as the simulator holds them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Records
from spareflow.core.items import given
from spareflow.core.lots import lot_for
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.simulation.records import NOBODY, TERMS, VENDOR

EARLIEST_YEARS = 1.0
"""Nothing is bought for a minimum value that would still be above the reorder point after so long."""


class WholeOrders(NamedTuple):
    """For each item of a replay's stock."""

    vendor: np.ndarray
    next_of_vendor: np.ndarray
    order_cost: Floats
    terms: Records
    vendors: Records

    @classmethod
    def of(cls, parts: pd.DataFrame, daily_demand: Floats, buys: np.ndarray) -> "WholeOrders | None":
        """`daily_demand` is by part and site, and `buys` by site. None where no supplier has such terms."""
        cost, least = (np.nan_to_num(given(parts, name)) for name in ("whole_order_cost", "min_order_value"))
        is_whole = ((cost > 0) | (least > 0))[:, None] & buys
        if not is_whole.any():
            return None
        part, site = np.nonzero(is_whole)
        item, vendor = np.flatnonzero(is_whole), np.full(is_whole.size, NOBODY)
        vendor[item] = pd.factorize(pd.factorize(parts["supplier"])[0][part] * len(buys) + site)[0]
        following = np.full(len(vendor), NOBODY)
        following[item] = pd.Series(item).groupby(vendor[item]).shift(-1, fill_value=NOBODY)
        first = np.unique(vendor[item], return_index=True)[1]
        vendors, terms = np.zeros(len(first), VENDOR), np.zeros(daily_demand.shape, TERMS)
        vendors["first_item"], vendors["min_value"] = item[first], least[part[first]]
        vendors["first_waiting"] = vendors["started_by"] = NOBODY
        by_part = {"unit_cost": parts["unit_cost"], "multiple": parts["order_multiple"], "least_lot": lot_for(parts)}
        for name, values in by_part.items():
            terms[name] = np.asarray(values)[:, None]
        terms["daily_demand"], terms["most_units"] = daily_demand, daily_demand * early_days(parts)[:, None]
        return cls(vendor, following, cost.repeat(len(buys)), terms.ravel(), vendors)


def early_days(parts: pd.DataFrame) -> Floats:
    return np.asarray(np.fmin(given(parts, "shelf_life_days"), EARLIEST_YEARS * DAYS_PER_YEAR))
