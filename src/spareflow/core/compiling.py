"""How loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba

Decorator = Callable[[Callable[..., Any]], Any]


def compiled(**options: Any) -> Decorator:
    """For a loop that Python calls. It is kept on disk where that can be written, and lets other threads run."""
    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Numba found no folder to write to. A shared temporary one will not do: its cache is code that gets run.
            return numba.njit(**options)(function)

    return decorate


def inner_loop(*, allocates: bool = True, **options: Any) -> Decorator:
    """For one that only compiled loops call, and that is therefore compiled without a way in from Python.

    Unless it `allocates`, it counts no references to its arrays, which can take longer than the work itself.
    """
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": allocates}

    def decorate(function: Callable[..., Any]) -> Any:
        return _InnerLoop(numba.njit(**options)(function))

    return decorate


@compiled()
def load_compiler() -> None:
    """The first compiled call of a process takes half a second, which a run can spend while it waits for its server."""


class _InnerLoop:
    """Numba takes it for the loop. Python cannot call it, which would crash."""

    def __init__(self, loop: Any) -> None:
        self._loop = loop

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loop, name)
