"""A digest of the code, so that a cached result never outlives what made it."""

import functools
import importlib
from importlib.metadata import version
from pathlib import Path

from spareflow.storage.cache import digest

_PACKAGES = ("spareflow", "spareflow.flows", "spareflow.tasks")
_LIBRARIES = (
    "charset-normalizer",
    "mlxtend",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "python-calamine",
    "scipy",
    "statsmodels",
)


def source_digest(folders: list[Path]) -> str:
    # A set, because an installed package holds `flows` and `tasks` and a checkout keeps them beside it.
    paths = (path for folder in folders for pattern in ("*.py", "profiles/*.toml") for path in folder.rglob(pattern))
    files = {digest(path.read_bytes().replace(b"\r\n", b"\n")) for path in paths}
    return digest(" ".join(sorted(files)).encode())


@functools.cache
def code_digest() -> str:
    folders = [Path(str(importlib.import_module(package).__file__)).parent for package in _PACKAGES]
    return digest(" ".join([source_digest(folders), *map(version, _LIBRARIES)]).encode())
