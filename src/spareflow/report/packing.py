"""How data travels inside the page: as columns, in compressed JSON."""

import base64
import gzip
import json
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

DECIMALS = 5


def plain(values: pd.Series) -> list[Any]:
    """A column as JSON values: gaps are null and dates are ISO text."""
    present = values.notna().to_numpy()
    if pd.api.types.is_datetime64_any_dtype(values):
        values = pd.Series(np.datetime_as_string(values.to_numpy(), unit="D"))
    elif pd.api.types.is_float_dtype(values):
        values = values.round(DECIMALS)
    cells = values.to_numpy(object, copy=True)
    cells[~present] = None
    return list(cells.tolist())


def pack(data: object) -> str:
    """Base64 holds no markup, so no user's text can end the element that carries it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False, default=_as_json)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=3, mtime=0)).decode()


def _as_json(value: Any) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return {field.name: getattr(value, field.name) for field in fields(value)}
