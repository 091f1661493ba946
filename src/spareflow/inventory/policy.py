"""The (r, Q) policy, and what it means wherever it is used."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Integers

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

    def differs(self, other: "Policy") -> Flags:
        return np.asarray(np.not_equal(self, other).any(axis=0))

    def where(self, chosen: Flags, otherwise: "Policy") -> "Policy":
        return Policy(*np.where(chosen, self, otherwise))


POLICY = list(Policy._fields)
"""Its columns in a table."""
