"""How data travels inside the page: as columns, in compressed JSON."""

import base64
import gzip
import json
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

DECIMALS = 5
_PLAIN_DATA: TypeAdapter[Any] = TypeAdapter(Any)


def plain(values: pd.Series, decimals: int = DECIMALS) -> list[Any]:
    """A column as JSON values: gaps are null and dates are ISO text."""
    cells, absent = values.to_numpy(), pd.isna(values.array)
    if cells.dtype.kind == "M":
        cells = np.datetime_as_string(cells, unit="D")
    elif cells.dtype.kind == "f":
        cells = cells.round(decimals)
    if absent.any():
        cells = cells.astype(object)
        cells[absent] = None
    return list(cells.tolist())


def as_plain(data: object) -> Any:
    """Dataclasses and NumPy's numbers as plain data. A number that is not finite is a fault, and is raised."""
    return json.loads(json.dumps(data, allow_nan=False, default=_as_json))


def pack(plain_data: object) -> str:
    """Base64 holds no markup, so no user's text can end the element that carries it."""
    # Pydantic writes numbers several times faster than the json module does.
    return base64.b64encode(gzip.compress(_PLAIN_DATA.dump_json(plain_data), compresslevel=3, mtime=0)).decode()


def _as_json(value: Any) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return {field.name: getattr(value, field.name) for field in fields(value)}
