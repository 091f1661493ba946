"""What is particular to the parts list: one row from many, discontinued parts, and `[defaults]`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.items import among
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing.dates import read_dates
from spareflow.ingest.parsing.numbers import read_numbers
from spareflow.ingest.parsing.values import checked, read_labels
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.facts import unit_factors
from spareflow.ingest.rules.labels import means
from spareflow.ingest.sources.sheet import Cells
from spareflow.ingest.words import nearest, settings_lines
from spareflow.tables import INPUT_TABLES
from spareflow.tables.shared import DISCONTINUED

NAMED_ELSEWHERE = "the parts named in other tables"
GIVE_A_COST = f"Or give one cost for all parts that have none, such as:{settings_lines('defaults', 'unit_cost = 1')}"

_PARTS = INPUT_TABLES["parts"]
# ERPNext fills in 2099 for a part that has no end.
_END_IN_SIGHT = pd.Timedelta(days=3653)


def parse_defaults(defaults: Mapping[str, object]) -> dict[str, Any]:
    """Each value held to the same checks as a cell of its column."""
    names, parsed = _PARTS.column_names[1:], {}
    for name, value in defaults.items():
        if name not in names:
            raise InputError(
                f"spareflow.toml: defaults.{name} is not a column of parts. Did you mean {nearest(name, names)}?"
            )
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
    parts = parts.assign(**{name: pd.Series(index=parts.index, dtype="str") for name in defaults if name not in parts})
    for name in defaults:
        ledger.count("adjusted", f"{name} taken from the defaults in the settings", parts[name].isna().sum())
    return parts.fillna(dict(defaults)) if defaults else parts


def with_minimum_in_stock_units(parts: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    if "minimum_unit" not in parts:
        return parts
    terms = ["min_order_quantity", "order_multiple"]
    stated = parts[(parts[terms] > 0).any(axis=1)].drop(columns="unit_factor", errors="ignore")
    factor = unit_factors(stated, "minimum_unit", ledger, context).reindex(parts.index, fill_value=1.0)
    # A vendor who sells by the dozen sells no odd pieces, but one who sells by the tonne may sell 300 kg.
    is_pack = (factor > 1) & (parts["min_order_quantity"] % 1 == 0) & context.units.is_piece(parts["part_id"])
    parts = parts.assign(order_multiple=parts["order_multiple"].mask(is_pack & parts["order_multiple"].isna(), 1))
    return parts.assign(**parts[terms].mul(factor, axis=0))


def one_row_for_each_part(lines: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Parts from a file of transactions. Free and written-off lines say nothing of a part's cost."""
    numbers = [column.name for column in _PARTS.columns if column.kind == "number"]
    groups = lines.assign(unit_cost=lines["unit_cost"].where(lines["unit_cost"] > 0)).groupby("part_id", sort=False)
    parts = groups.last().assign(**groups[numbers].median())
    parts["unit_cost"] = parts["unit_cost"].fillna(lines.groupby("part_id", sort=False)["unit_cost"].max())
    rule = "further lines of a part, which takes the median of their numbers and the last of their texts"
    ledger.count("merged", rule, len(lines) - len(parts))
    return parts.reset_index()


def first_row_of_each_part(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """An ERP lists a part once for each plant, location or supplier. It is bought as long as any of them buys it."""
    if not rows["part_id"].duplicated().any():
        return rows
    groups = rows.assign(unit_cost=rows["unit_cost"].mask(rows["unit_cost"] == 0)).groupby("part_id", sort=False)
    parts = groups.first().fillna({"unit_cost": rows.groupby("part_id")["unit_cost"].max()})
    for meaning in (DISCONTINUED, "made"):
        parts[f"_{meaning}"] = pd.Series(means(rows, meaning), rows.index).groupby(rows["part_id"]).all()
    ledger.count("merged", "further rows of a part, which takes the first value of each column", len(rows) - len(parts))
    return parts.reset_index()


def with_idle_parts_free(parts: pd.DataFrame, frames: Mapping[str, pd.DataFrame], ledger: Ledger) -> pd.DataFrame:
    """An ERP's lists are full of parts that were never bought or used. Without demand, no cost is needed."""
    idle = parts["unit_cost"].isna()
    for table in (table for table in frames.keys() - {"parts", "stock", "purchases"} if "part_id" in frames[table]):
        idle &= ~among(parts["part_id"], frames[table]["part_id"])
    ledger.count("adjusted", "no cost and no demand, so valued at nothing", idle.sum())
    return parts.assign(unit_cost=parts["unit_cost"].mask(idle, 0.0))


def with_ends_of_life(parts: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """`status` says `discontinued` for every ERP's word for it. An end of life in sight ends buying and support."""
    made = parts["made"].mask(means(parts, "made"), 1)
    # An ERP lets nobody buy what is made.
    ended, as_of = means(parts, DISCONTINUED) & (made != 1).to_numpy(), context.as_of
    if "end_of_life" in parts:
        end = parts["end_of_life"]
        ended = ended | (end <= pd.Timestamp(as_of)).to_numpy()
        has_own = parts["last_order_date"].notna() | parts["support_end_date"].notna()
        ahead = ~ended & ~has_own & (end < pd.Timestamp(as_of) + _END_IN_SIGHT)
        ledger.count("adjusted", "bought and supplied up to its end of life", ahead.sum())
        parts = parts.assign(**{name: parts[name].mask(ahead, end) for name in ("last_order_date", "support_end_date")})
    ledger.count("adjusted", "discontinued, and so not bought", ended.sum())
    return parts.assign(status=parts["status"].mask(ended, DISCONTINUED), made=made)
