"""Spread one step's long calls over the cores. They must let other threads run, as NumPy's and compiled loops do."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")
MOST_CORES = 8
"""In use at once on one machine, since the work on each holds tables of its own in memory."""
_FEW_ROWS = 20_000
"""With fewer, the time is Python's own, and threads would only get in each other's way."""


def usable_cores() -> int:
    return min(os.cpu_count() or 1, MOST_CORES)


def threaded_map(call: Callable[[_Given], _Made], given: Iterable[_Given], rows: int) -> list[_Made]:
    """The results in order. `rows` is the size of the data that the calls work on."""
    if rows < _FEW_ROWS:
        return list(map(call, given))
    with ThreadPoolExecutor(usable_cores()) as threads:
        return list(threads.map(call, given))
