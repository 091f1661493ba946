"""Columns that are read only to understand the others, and are gone once a table is clean."""

import tomllib
from dataclasses import replace
from functools import cache

from spareflow.ingest.words import packaged
from spareflow.tables import INPUT_TABLES, Column, Table
from spareflow.tables.spellings import column_spellings

_HELPERS = tomllib.loads(packaged("helper_columns"))["helpers"]
_HELPERS_OF = {(table, helper["name"]): helper for helper in _HELPERS for table in helper["tables"].split()}
# A negative one of these is a return, which the rules must see.
_SIGNED = {"purchases": ("quantity", "open_quantity"), "stock": ("reserved", "unusable", "in_transit")}
_OFTEN_SOMETHING_ELSE = (
    "shipped_date",
    "reserved",
    "expiry_date",
    "unusable",
    "open_quantity",
    "call_off",
    "preferred",
    "made",
)


@cache
def readable_table(name: str) -> Table:
    """The table as it is read: its own columns, then its helpers."""
    table = INPUT_TABLES[name]
    own = (replace(one, minimum=None) if one.name in _SIGNED.get(name, ()) else one for one in table.columns)
    helpers = (
        Column(
            helper,
            one.get("kind", "text"),
            one["meaning"],
            one.get("unit", ""),
            optional=True,
            spellings=column_spellings(name, helper),
        )
        for (owner, helper), one in _HELPERS_OF.items()
        if owner == name and helper not in table.column_names
    )
    return replace(table, columns=(*own, *helpers))


def is_helper(table: str, name: str) -> bool:
    """A few are in the clean table as well. Until then they are absent, and not empty, unless a file has them."""
    return (table, name) in _HELPERS_OF


def needs_fitting_values(table: str, name: str) -> bool:
    """Whether a header alone is too little: `Reserved` may head quantities, ticks or names."""
    return is_helper(table, name) or name in _OFTEN_SOMETHING_ELSE
