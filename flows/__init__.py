"""Prefect flows: the order of the steps.

`replan` runs everything; `evaluate`, `ingest_input` and `run_model` run a part of it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from spareflow.flows.environment import apply_defaults

if TYPE_CHECKING:
    from spareflow.flows.nightly import evaluate, ingest_input, replan, run_model

__all__ = ["evaluate", "ingest_input", "replan", "run_model"]

apply_defaults()


def __getattr__(name: str) -> Any:
    # Importing Prefect takes seconds, so it waits until a flow is asked for.
    if name in __all__:
        return getattr(importlib.import_module("spareflow.flows.nightly"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
