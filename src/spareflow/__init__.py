"""Spareflow: a nightly spare-parts planner."""

from importlib.metadata import version

from spareflow.errors import InputError

__version__ = version("spareflow")
__all__ = ["InputError", "__version__"]
