"""The demand history as arrays, for compiled loops and sparse algebra."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def part_positions(part_ids: pd.Series, among: pd.Series) -> NDArray[np.int64]:
    """Each of `part_ids` as its position in `among`, or -1 where it is not there."""
    if isinstance(part_ids.dtype, pd.CategoricalDtype):
        of_names = part_positions(part_ids.cat.categories.to_series(), among)
        return np.asarray(np.append(of_names, -1)[part_ids.cat.codes])
    known = pa.array(among, pa.large_string())
    found = pc.index_in(pa.array(part_ids, pa.large_string()), value_set=known).fill_null(-1)
    return np.asarray(found, dtype=np.int64)


def among(part_ids: pd.Series, others: pd.Series) -> NDArray[np.bool_]:
    """As `isin`, which takes seconds where `others` is long."""
    return part_positions(part_ids, others) >= 0


@dataclass(frozen=True)
class OrderLines:
    """Orders in time order. Order k came on `day[k]` and owns the lines `starts[k]:starts[k + 1]`."""

    starts: NDArray[np.int64]
    day: NDArray[np.float64]
    part: NDArray[np.int64]
    quantity: NDArray[np.int64]

    @classmethod
    def from_history(cls, history: pd.DataFrame, part_ids: pd.Series, origin: date) -> "OrderLines":
        """`part` indexes `part_ids`, lines of other parts are left out, and `day` counts from `origin`."""
        part = part_positions(history["part_id"], part_ids)
        kept = part >= 0
        number = history["order_number"].to_numpy()[kept]
        firsts = np.flatnonzero(np.diff(number, prepend=-1))
        dates = history["order_date"].to_numpy()[kept][firsts]
        return cls(
            starts=np.append(firsts, len(number)),
            day=(dates - np.datetime64(origin, "us")) / np.timedelta64(1, "D"),
            part=part[kept],
            quantity=history["quantity"].to_numpy(np.int64)[kept],
        )

    @property
    def order_of_line(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.day)), np.diff(self.starts))

    def between(self, first_day: float, stop_day: float) -> "OrderLines":
        """The orders from `first_day` up to, but not on, `stop_day`."""
        first, stop = np.searchsorted(self.day, [first_day, stop_day])
        lines = slice(self.starts[first], self.starts[stop])
        starts = self.starts[first : stop + 1] - self.starts[first]
        return OrderLines(starts, self.day[first:stop], self.part[lines], self.quantity[lines])
