"""Importing large libraries without searching them for garbage."""

import contextlib
import gc
from collections.abc import Iterator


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
