"""The (r, Q) policy, and what it means wherever it is used."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Integers, also_compiled

NOT_STOCKED = -1
"""As a reorder point: the item is bought only for what customers are owed. Its lot is the smallest that is sold."""
HIGHEST_FILL_RATE = 0.9999
"""No stock makes an item certain to be there, and the models stop a little beyond this."""


class Policy(NamedTuple):
    """For each item: when its position is at or below r, order as many lots of Q as lift it above."""

    reorder_point: Integers
    order_quantity: Integers

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Policy":
        return cls(*(np.array(rows[name], np.int64) for name in cls._fields))

    @property
    def is_stocked(self) -> Flags:
        return self.reorder_point > NOT_STOCKED

    @property
    def maximum(self) -> Integers:
        """The highest position that it reaches."""
        return np.where(self.is_stocked, self.reorder_point + self.order_quantity, 0)

    def at(self, site: int) -> "Policy":
        """Of one that is by part and site."""
        return Policy(self.reorder_point[:, site], self.order_quantity[:, site])

    def of_parts(self, rows: Integers | Flags) -> "Policy":
        return Policy(self.reorder_point[rows], self.order_quantity[rows])

    def differs(self, other: "Policy") -> Flags:
        return np.asarray(np.not_equal(self, other).any(axis=0))

    def where(self, chosen: Flags, otherwise: "Policy") -> "Policy":
        """Where `chosen` is by part alone, it holds for all of a part's sites."""
        return Policy(*np.where(chosen[:, None] if chosen.ndim < self.reorder_point.ndim else chosen, self, otherwise))


@also_compiled
def lots_to_lift(position: Any, reorder_point: Any, lot: Any) -> Any:
    """The units in the fewest lots that lift `position` above the reorder point."""
    return np.maximum(-((position - reorder_point - 1) // lot), 0) * lot


POLICY = list(Policy._fields)
"""Its columns in a table."""
