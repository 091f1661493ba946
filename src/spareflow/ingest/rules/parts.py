"""What is particular to the parts list: prices for a pack, one row from many lines, and `[defaults]`."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing.dates import read_dates
from spareflow.ingest.parsing.numbers import read_numbers
from spareflow.ingest.parsing.values import checked, read_labels
from spareflow.ingest.sources.sheet import Cells
from spareflow.ingest.words import settings_lines
from spareflow.tables import INPUT_TABLES

_PARTS = INPUT_TABLES["parts"]


def parse_defaults(defaults: Mapping[str, object]) -> dict[str, Any]:
    """Each value held to the same checks as a cell of its column."""
    names, parsed = _PARTS.column_names[1:], {}
    for name, value in defaults.items():
        if name not in names:
            nearest = difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
            raise InputError(f"spareflow.toml: defaults.{name} is not a column of parts. Did you mean {nearest}?")
        column, cells = _PARTS.column(name), Cells.from_values([value])
        if column.kind == "text":
            values = read_labels(cells, column)[0]
        elif column.kind == "date":
            values = read_dates(cells, "ymd").values("ymd")
        else:
            values = read_numbers(cells, column.unit).values(".")
        values, faults = checked(values, np.zeros(1, dtype=bool), column)
        if reason := next((fault.reason for fault in faults if fault.rows.any()), None):
            raise InputError(f"spareflow.toml: defaults.{name} = {cells.at(0)}: {reason}")
        parsed[name] = values[0]
    return parsed


def with_defaults(parts: pd.DataFrame, defaults: Mapping[str, Any], ledger: Ledger) -> pd.DataFrame:
    for name in defaults:
        ledger.count("adjusted", f"{name} taken from the defaults in the settings", parts[name].isna().sum())
    return parts.fillna(dict(defaults)) if defaults else parts


def with_cost_of_one_unit(parts: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """SAP gives a price for 1, 10, 100 or 1,000 units, and says which in another column."""
    units = parts["priced_per"].fillna(1).clip(lower=1)
    odd = (units != 10 ** np.log10(units).round()).to_numpy()
    if odd.any():
        lines = settings_lines("sources.parts", 'columns = { priced_per = "" }')
        ledger.mends["priced_per"] = f"If that column is not the number of units that the price is for:{lines}"
    reason = "The number of units that a price is for must be 1, 10, 100, 1000 and so on."
    parts = ledger.reject(parts, odd, "priced_per", "an odd price unit", reason)
    ledger.count("adjusted", "cost divided by the number of units that it is for", (units[~odd] > 1).sum())
    return parts.assign(unit_cost=parts["unit_cost"] / units[~odd])


def one_row_for_each_part(lines: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Parts from a file of transactions. Free and written-off lines say nothing of a part's cost."""
    numbers = [column.name for column in _PARTS.columns if column.kind == "number"]
    groups = lines.assign(unit_cost=lines["unit_cost"].where(lines["unit_cost"] > 0)).groupby("part_id", sort=False)
    parts = groups.last().assign(**groups[numbers].median())
    parts["unit_cost"] = parts["unit_cost"].fillna(lines.groupby("part_id", sort=False)["unit_cost"].max())
    rule = "further lines of a part, which takes the median of their numbers and the last of their texts"
    ledger.count("merged", rule, len(lines) - len(parts))
    return parts.reset_index()
