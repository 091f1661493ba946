"""Settings for a process that is Spareflow's own."""

import contextlib
import ctypes
import gc
import mmap
import os
import platform
import sys
from collections.abc import Iterator

_TRIM_THRESHOLD, _MOST_MAPPINGS, _MOST_ARENAS = -1, -4, -8
"""The numbers of these options in glibc's malloc.h."""
_HEAP_BYTES = 2**34


def reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, which must then clear every page of the next."""
    if platform.libc_ver()[0] == "glibc":
        # Arrow's own pool keeps a heap for each thread, which NumPy cannot reuse.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        for option, value in ((_MOST_ARENAS, 1), (_MOST_MAPPINGS, 0), (_TRIM_THRESHOLD, -1)):
            ctypes.CDLL(None).mallopt(option, value)
        _use_huge_pages()


def _use_huge_pages() -> None:
    """Arrow's arrays come in pages of 4 KB, whose first use takes a fifth of a large run. NumPy asks for huge ones.

    So the heap is grown once, without being touched, and marked as NumPy marks its own arrays.
    """
    import resource  # Windows has none.

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        return
    libc, size = ctypes.CDLL(None), min(_HEAP_BYTES, os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE // 2)
    libc.malloc.restype = ctypes.c_void_p
    if heap := libc.malloc(ctypes.c_size_t(size)):
        libc.madvise(ctypes.c_void_p(heap - heap % mmap.PAGESIZE), ctypes.c_size_t(size), mmap.MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(heap))


def return_freed_memory() -> None:
    """Before work whose memory comes from Python's own pools, which cannot reuse glibc's."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def spare_memory() -> None:
    """Undoes `reuse_freed_memory`: the gaps between arrays of a gigabyte would add a third to a run's memory."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_MOST_MAPPINGS, 2**16)
    return_freed_memory()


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
        gc.set_threshold(50_000, 20, 20)
        gc.enable()
