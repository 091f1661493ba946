"""The arrays that the models pass about."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[np.void]
"""Named fields, which compiled loops read in one place in memory."""

Amount = TypeVar("Amount", float, Floats)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def run_starts(values: Integers) -> Integers:
    """The places at which a stretch of equal values begins."""
    begins = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return np.flatnonzero(begins)


def also_compiled(function: _Function) -> _Function:
    """Lets one formula serve whole arrays in Python, and single numbers in compiled loops."""
    from numba.extending import register_jitable  # Numba is slow to import, and reading files needs none.

    return cast("_Function", register_jitable(function))
