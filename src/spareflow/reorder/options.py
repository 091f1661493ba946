"""Each item's efficient policies, and the one that is best at given costs of a shortage."""

from copy import copy

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled
from spareflow.core.items import places


class Options:
    """Item k has the rows `starts[k]:starts[k + 1]` of `table`, from the cheapest up."""

    def __init__(self, reorder_options: pd.DataFrame, items: pd.DataFrame) -> None:
        item = places(reorder_options, items)
        self.starts = np.append(0, np.cumsum(np.bincount(item, minlength=len(items))))
        order = np.empty(len(item), np.int64)
        order[self.starts[item] + reorder_options["step"].to_numpy()] = np.arange(len(item))
        self.table = reorder_options if (np.diff(order) == 1).all() else reorder_options.iloc[order]
        self.miss_rate, self.yearly_cost = self.table["miss_rate"].to_numpy(), self.table["yearly_cost"].to_numpy()
        self.unit_miss_rate = self.table["unit_miss_rate"].to_numpy()

    def held_to(self, fixed: pd.DataFrame) -> "Options":
        """For choosing, every option of the items in its index has the outcome in `fixed`. `table` is unchanged."""
        held, counts = copy(self), np.diff(self.starts)
        rows = np.repeat(np.isin(np.arange(len(counts)), fixed.index), counts)
        for name in ("miss_rate", "unit_miss_rate", "yearly_cost"):
            values = getattr(self, name).copy()
            values[rows] = np.repeat(fixed[name], counts[fixed.index])
            # Numba compiles anew for an array that can be written.
            values.flags.writeable = False
            setattr(held, name, values)
        return held

    def slopes(self, miss_rate: Floats) -> Floats:
        """The extra yearly cost of each option for each share of `miss_rate` that it saves; 0 for an item's first."""
        slope = np.zeros(len(miss_rate))
        saved = -np.diff(miss_rate)
        np.divide(np.diff(self.yearly_cost), saved, out=slope[1:], where=saved > 0)
        slope[self.starts[:-1]] = 0
        return slope

    def best_rows(self, cost_of_missing_all: Floats) -> Integers:
        """Its two rows are what it would cost each item in a year to miss all its lines, and all its units."""
        return np.asarray(
            _cheapest(self.starts, self.yearly_cost, self.miss_rate, self.unit_miss_rate, cost_of_missing_all)
        )

    def first_rows(self, most_unit_miss_rate: Floats) -> Integers:
        """Each item's cheapest option that misses no more of its units; its best, if all do."""
        misses_more = self.unit_miss_rate > np.repeat(most_unit_miss_rate, np.diff(self.starts))
        return np.asarray(
            np.minimum(self.starts[:-1] + np.add.reduceat(misses_more, self.starts[:-1]), self.starts[1:] - 1)
        )

    def slope_at(self, miss_rate: Floats) -> Floats:
        """The yearly cost of missing all lines at which each item would choose about this miss rate."""
        misses_as_many = self.miss_rate >= np.repeat(miss_rate, np.diff(self.starts))
        row = self.starts[:-1] + np.maximum(np.add.reduceat(misses_as_many, self.starts[:-1]), 1)
        return np.asarray(self.slopes(self.miss_rate)[np.minimum(row, self.starts[1:] - 1)])


@compiled()
def _cheapest(starts: Integers, cost: Floats, miss_rate: Floats, unit_miss_rate: Floats, prices: Floats) -> Integers:
    rows = starts[:-1].copy()
    for item in range(len(rows)):
        least = np.inf
        for row in range(starts[item], starts[item + 1]):
            if cost[row] > least:
                break
            total = cost[row] + prices[0, item] * miss_rate[row] + prices[1, item] * unit_miss_rate[row]
            if total <= least:
                rows[item], least = row, total
    return rows
