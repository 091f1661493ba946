"""Columns without values that take no memory. Most optional columns of ten million order lines are such."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_CHUNK_ROWS = 2**18


def arrow_nulls(rows: int, kind: pa.DataType) -> pa.ChunkedArray:
    """One short array, over and over."""
    chunk = pa.nulls(min(rows, _CHUNK_ROWS), kind)
    return pa.chunked_array([chunk[: rows - start] for start in range(0, rows, _CHUNK_ROWS)], kind)


def pandas_nulls(rows: int, kind: pa.DataType) -> Any:
    """Text, times or numbers, which cannot be changed in place."""
    if pa.types.is_string(kind):
        return pd.array(arrow_nulls(rows, pa.large_string()), dtype="str")
    return np.broadcast_to(np.datetime64("NaT", "us") if pa.types.is_temporal(kind) else np.nan, rows)
