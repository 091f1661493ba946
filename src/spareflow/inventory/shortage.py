"""What a shortage does, as the numbers by which compiled loops know the choices of `policy.shortage`."""

from typing import get_args

import numpy as np
from numpy.typing import NDArray

from spareflow.core.arrays import Integers
from spareflow.errors import InputError
from spareflow.settings.policy import Shortage

LOST, PARTIAL, WAIT = range(3)


def shortage_rule(name: str) -> int:
    if name not in get_args(Shortage):
        raise InputError(f"shortage must be one of {', '.join(get_args(Shortage))}, not {name!r}")
    return get_args(Shortage).index(name)


def shortage_numbers(names: NDArray[np.str_]) -> Integers:
    return np.select([names == name for name in get_args(Shortage)], [LOST, PARTIAL, WAIT]).astype(np.int64)
