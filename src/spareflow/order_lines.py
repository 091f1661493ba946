"""The demand history as arrays, for compiled loops and sparse algebra."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers, run_starts
from spareflow.core.items import part_positions
from spareflow.errors import InputError

_ORDERS_OF_A_BLOCK = 500_000


@dataclass(frozen=True)
class OrderLines:
    """Orders in time order. Order k came on `day[k]` and owns the lines `starts[k]:starts[k + 1]`."""

    starts: Integers
    day: Floats
    part: Integers
    quantity: Integers

    @classmethod
    def from_history(cls, history: pd.DataFrame, part_ids: pd.Series, origin: date) -> "OrderLines":
        """`part` indexes `part_ids`, lines of other parts are left out, and `day` counts from `origin`."""
        part = part_positions(history["part_id"], part_ids)
        kept = part >= 0 if (part < 0).any() else slice(None)
        number = history["order_number"].to_numpy()[kept]
        firsts = run_starts(number)
        dates = history["order_date"].to_numpy()[kept][firsts]
        return cls(
            starts=np.append(firsts, len(number)),
            day=(dates - np.datetime64(origin, "us")) / np.timedelta64(1, "D"),
            part=part[kept],
            quantity=np.require(history["quantity"].to_numpy(np.int64)[kept], requirements="W"),
        )

    @property
    def order_of_line(self) -> Integers:
        return np.repeat(np.arange(len(self.day)), np.diff(self.starts))

    def between(self, first_day: float, stop_day: float) -> "OrderLines":
        """The orders from `first_day` up to, but not on, `stop_day`."""
        return self._of_orders(*np.searchsorted(self.day, [first_day, stop_day]))

    def blocks(self) -> Iterator["OrderLines"]:
        """All orders, so many at a time that what is worked out for each line stays small."""
        for first in range(0, len(self.day), _ORDERS_OF_A_BLOCK):
            yield self._of_orders(first, min(first + _ORDERS_OF_A_BLOCK, len(self.day)))

    def _of_orders(self, first: int, stop: int) -> "OrderLines":
        lines = slice(self.starts[first], self.starts[stop])
        starts = self.starts[first : stop + 1] - self.starts[first]
        return OrderLines(starts, self.day[first:stop], self.part[lines], self.quantity[lines])

    def check(self, part_count: int) -> None:
        """Compiled loops do not check their indexes, so this does it for them."""
        sizes_agree = len(self.starts) == len(self.day) + 1 and len(self.part) == len(self.quantity)
        if not sizes_agree or self.starts[0] != 0 or self.starts[-1] != len(self.part):
            raise InputError("orders.starts must run from 0 to the number of lines, and be one longer than orders.day")
        if (np.diff(self.starts) < 1).any() or not (np.diff(self.day) >= 0).all():
            raise InputError("orders must be in time order, each with at least one line")
        if len(self.part) and not (0 <= self.part.min() <= self.part.max() < part_count):
            raise InputError(f"orders.part must index the {part_count} parts given")
        if len(self.part) and self.quantity.min() < 1:
            raise InputError("orders.quantity must be at least 1")
