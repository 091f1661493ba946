"""Settings for a process that is Spareflow's own."""

import contextlib
import ctypes
import gc
import os
import platform
import sys
from collections.abc import Iterator

_TRIM_THRESHOLD, _MOST_MAPPINGS, _MOST_ARENAS = -1, -4, -8
"""The numbers of these options in glibc's malloc.h."""


def reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, which must then clear every page of the next."""
    if platform.libc_ver()[0] == "glibc":
        # Arrow's own pool keeps a heap for each thread, which NumPy cannot reuse.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        for option, value in ((_MOST_ARENAS, 1), (_MOST_MAPPINGS, 0), (_TRIM_THRESHOLD, 2**30)):
            ctypes.CDLL(None).mallopt(option, value)


def return_freed_memory() -> None:
    """Before work whose memory comes from Python's own pools, which cannot reuse glibc's."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def switch_threads_sooner() -> None:
    """After each of NumPy's short calls, a step would wait 5 ms for its turn behind one that runs plain Python."""
    sys.setswitchinterval(0.0003)


@contextlib.contextmanager
def loading_libraries() -> Iterator[None]:
    """All that exists at the end is never collected. Python would look through it again and again, for a tenth of a
    small run's time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
