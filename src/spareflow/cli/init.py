"""`spareflow init`."""

import re
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from spareflow.core.service_rules import SHORTAGE_RULES, ServiceRules
from spareflow.errors import InputError
from spareflow.settings.load import SETTINGS_FILE
from spareflow.settings.policy import Shortage
from spareflow.settings.reference import commented_settings
from spareflow.tables import INPUT_TABLES


def init(
    folder: Path,
    /,
    *,
    empty: Annotated[bool, Parameter(negative=())] = False,
    network: Annotated[bool, Parameter(negative=())] = False,
    shortage: Shortage | None = None,
) -> None:
    """Write an input folder: a synthetic example, or empty templates.

    Parameters
    ----------
    folder
        The folder to write. No file in it is overwritten.
    empty
        Write a header row for each table in place of the example.
    network
        Write the example's variant with a centre, two branches, a van, repairs and suppliers' terms.
    shortage
        What happens when a part is short: the whole order is `lost` (the default), a `partial` order ships and the
        rest is lost, or customers `wait` for the rest.
    """
    if empty and network:
        raise InputError("Give --empty or --network, not both: the templates have the tables of a network too.")
    contents = _templates() if empty else _example("network" if network else "example")
    if shortage:
        contents[SETTINGS_FILE] = _with_shortage(contents[SETTINGS_FILE].decode(), shortage).encode()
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
    else:
        print(f"Wrote a synthetic ship-engine parts distributor{' with four sites' * network} to {folder}.")
    print(f"What happens when a part is short? It changes the plan. Set shortage under [policy] in {SETTINGS_FILE}:")
    for name, meaning in SHORTAGE_RULES.items():
        in_force = name == (shortage or ServiceRules().shortage)
        print(f"  {name:<8} {meaning}{' (in force)' if in_force else ''}")
    print(f"Next: spareflow {'check' if empty else 'run'} {quoted}")


def _with_shortage(settings: str, shortage: Shortage) -> str:
    """In the templates, the setting and its section are comments."""
    settings = re.sub(r"(?m)^# \[policy\]", "[policy]", settings)
    return re.sub(r'(?m)^(# )?shortage = "\w+"', f'shortage = "{shortage}"', settings)


def _example(name: str) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (files("spareflow.data") / name).iterdir()}


def _templates() -> dict[str, bytes]:
    headers = {f"{name}.csv": ",".join(table.column_names) + "\n" for name, table in INPUT_TABLES.items()}
    return {name: text.encode() for name, text in {**headers, SETTINGS_FILE: commented_settings()}.items()}
