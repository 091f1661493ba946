"""Quantities that a supplier accepts."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Floats, Integers

_DECIMALS = 9
"""Beyond these lies the noise of floating-point sums, which must not turn 3 into 4."""
ROUNDING_TOLERANCE = 1e-6
"""Units by which a sum of quantities may miss a whole number, and still be it."""


def in_whole_units(quantity: pd.Series, item: pd.Series, *, round_up: bool) -> pd.Series:
    """Rounds each item's running total, so that ten lines of 0.1 are one unit and not ten, or none."""
    so_far = quantity.groupby(item).cumsum()
    whole = np.ceil(so_far - ROUNDING_TOLERANCE) if round_up else np.floor(so_far + ROUNDING_TOLERANCE)
    return pd.Series(whole - whole.groupby(item).shift(fill_value=0.0)).astype(np.int64)


def round_up_to_packs(need: ArrayLike, minimum: ArrayLike, pack: ArrayLike) -> Floats:
    """The least whole number of packs, in units, that covers both the need and the minimum; 0 for no need."""
    units, size = np.round(np.asarray(need, np.float64), _DECIMALS), np.asarray(pack, np.float64)
    packs = np.ceil(np.round(np.maximum(units, np.asarray(minimum)) / size, _DECIMALS))
    return np.where(units > 0, np.round(packs * size, _DECIMALS), 0.0)


def round_up_to_lot(need: ArrayLike, minimum: ArrayLike, multiple: ArrayLike) -> Integers:
    return np.rint(round_up_to_packs(need, minimum, multiple)).astype(np.int64)


def lot_for(items: pd.DataFrame, need: ArrayLike = 1) -> Integers:
    """The least that each item's supplier sells which covers `need`; by default, its smallest lot."""
    return round_up_to_lot(need, items["min_order_quantity"].to_numpy(), items["order_multiple"].to_numpy())


def largest_lot(items: pd.DataFrame, most_units: Floats) -> Floats:
    """The most that is sold within `most_units`, and any `most_lot`, unless even the smallest lot is more."""
    most_units = np.fmin(most_units, np.asarray(items.get("most_lot", np.nan)))
    multiple = items["order_multiple"].to_numpy()
    return np.asarray(np.maximum(np.floor(most_units / multiple) * multiple, lot_for(items)))
