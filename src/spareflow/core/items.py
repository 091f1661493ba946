"""Finding items in tables. An item is what has a stock and a policy of its own: with one site, a part.

Planning holds items in one order and knows them by their places in it. This module turns keys into those places.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.arrays import Flags, Floats, Integers

ITEM = "part_id"
"""The key of an item in the tables."""


def part_positions(part_ids: pd.Series, among: pd.Series) -> Integers:
    """Each of `part_ids` as its position in `among`, or -1 where it is not there."""
    if isinstance(part_ids.dtype, pd.CategoricalDtype):
        of_names = part_positions(part_ids.cat.categories.to_series(), among)
        return np.asarray(np.append(of_names, -1)[part_ids.cat.codes])
    known = pa.array(among, pa.large_string())
    found = pc.index_in(pa.array(part_ids, pa.large_string()), value_set=known).fill_null(-1)
    return np.asarray(found, dtype=np.int64)


def among(part_ids: pd.Series | pd.Index, others: pd.Series | pd.Index) -> Flags:
    """As `isin`, which takes seconds where `others` is long."""
    return part_positions(pd.Series(part_ids), pd.Series(others)) >= 0


def places(rows: pd.DataFrame, items: pd.DataFrame) -> Integers:
    """For each of `rows`, the place of its item in `items`, or -1."""
    return part_positions(rows[ITEM], items[ITEM])


def rows_for(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """The table's rows for those of `items` that it has, in their order."""
    row = places(items, table)
    return table.iloc[row[row >= 0]].reset_index(drop=True)


def given(items: pd.DataFrame, name: str) -> Floats:
    """An optional column, which a caller's own frame may lack: NaN where it is not given."""
    return np.array(items[name], np.float64) if name in items else np.full(len(items), np.nan)
