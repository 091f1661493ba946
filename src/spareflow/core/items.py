"""Finding items in tables. An item is a part as the planner holds it, with a policy for each of its sites.

Planning holds items in one order and knows them by their places in it. This module turns keys into those places.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.arrays import Flags, Floats, Integers

ITEM = "part_id"
"""The key of an item in the tables."""
_FEW_ROWS = 2_000


def part_positions(part_ids: pd.Series, among: pd.Series) -> Integers:
    """Each of `part_ids` as its position in `among`, or -1 where it is not there."""
    if isinstance(part_ids.dtype, pd.CategoricalDtype):
        of_names = part_positions(part_ids.cat.categories.to_series(), among)
        return np.asarray(np.append(of_names, -1)[part_ids.cat.codes])
    wanted, known = _texts(part_ids), _texts(among)
    if len(wanted) < _FEW_ROWS:
        return _looked_up(wanted, known)
    # Most tables hold all items in the order of their keys, or many rows of each together. Comparing beats hashing.
    if wanted.equals(known) and pc.all(pc.less(known[:-1], known[1:]), skip_nulls=False).as_py():
        return np.arange(len(wanted))
    if len(_run_starts(wanted[:_FEW_ROWS])) > _FEW_ROWS / 2:
        return _looked_up(wanted, known)
    starts = _run_starts(wanted)
    return np.repeat(_looked_up(wanted.take(starts), known), np.diff(starts, append=len(wanted)))


def _texts(names: pd.Series) -> pa.ChunkedArray:
    texts = pa.array(names.array if isinstance(names.dtype, pd.StringDtype) else names, pa.large_string())
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


def _looked_up(wanted: pa.ChunkedArray, known: pa.ChunkedArray) -> Integers:
    return np.asarray(pc.index_in(wanted, value_set=known).fill_null(-1), dtype=np.int64)


def _run_starts(texts: pa.ChunkedArray) -> Integers:
    return np.flatnonzero(np.append(True, np.asarray(pc.not_equal(texts[1:], texts[:-1]).fill_null(True))))


def among(part_ids: pd.Series | pd.Index, others: pd.Series | pd.Index) -> Flags:
    """As `isin`, which takes seconds where `others` is long."""
    return part_positions(pd.Series(part_ids), pd.Series(others)) >= 0


def places(rows: pd.DataFrame, items: pd.DataFrame) -> Integers:
    """For each of `rows`, the place of its item in `items`, or -1."""
    return part_positions(rows[ITEM], items[ITEM])


def rows_for(table: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """The table's rows for those of `items` that it has, in their order."""
    row = places(items, table)
    is_as_it_stands = len(row) == len(table) and np.array_equal(row, np.arange(len(row)))
    return (table if is_as_it_stands else table.iloc[row[row >= 0]]).reset_index(drop=True)


def given(items: pd.DataFrame, name: str) -> Floats:
    """An optional column, which a caller's own frame may lack: NaN where it is not given."""
    return np.array(items[name], np.float64) if name in items else np.full(len(items), np.nan)
