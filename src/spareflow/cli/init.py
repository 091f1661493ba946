"""`spareflow init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from spareflow.errors import InputError
from spareflow.settings.load import SETTINGS_FILE
from spareflow.settings.reference import commented_settings
from spareflow.tables import INPUT_TABLES


def init(folder: Path, /, *, empty: Annotated[bool, Parameter(negative=())] = False) -> None:
    """Write an input folder: a synthetic example, or empty templates.

    Parameters
    ----------
    folder
        The folder to write. No file in it is overwritten.
    empty
        Write a header row for each table in place of the example.
    """
    contents = _templates() if empty else _example()
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the name of a new folder.")
    if taken := sorted(name for name in contents if (folder / name).exists()):
        raise InputError(f"{folder} already holds {', '.join(taken)}. Nothing was written; give a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    quoted = shlex.quote(str(folder))
    if empty:
        print(f"Wrote templates to {folder}. Fill in parts.csv and orders.csv or demand.csv; the rest are optional.")
        print(f"Next: spareflow check {quoted}")
    else:
        print(f"Wrote a synthetic ship-engine parts distributor to {folder}.\nNext: spareflow run {quoted}")


def _example() -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (files("spareflow.data") / "example").iterdir()}


def _templates() -> dict[str, bytes]:
    headers = {f"{name}.csv": ",".join(table.column_names) + "\n" for name, table in INPUT_TABLES.items()}
    return {name: text.encode() for name, text in {**headers, SETTINGS_FILE: commented_settings()}.items()}
