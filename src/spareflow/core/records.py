"""A frame's rows one by one, for the sentences that are written for every part."""

from collections import namedtuple
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import pandas as pd


def records(rows: pd.DataFrame) -> Iterator[Any]:
    """As `itertuples`, which is several times slower on text."""
    return map(partial(tuple.__new__, _record_type(*rows)), zip(*(rows[name].tolist() for name in rows), strict=True))


@cache
def _record_type(*columns: str) -> Any:
    return namedtuple("record", columns)
