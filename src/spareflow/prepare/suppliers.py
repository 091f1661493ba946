"""The suppliers' terms and prices, matched to the planned parts."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.findings import finding, part_findings
from spareflow.core.items import among, rows_for
from spareflow.core.wording import counted, money, name_some
from spareflow.prepare.evidence import bare_name, is_same_supplier
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import OTHER_SUPPLIERS, PLANNED_BREAKS, SUPPLIER_TERMS

TERMS = [column.name for column in SUPPLIER_TERMS]
_DOUBTFUL_FACTOR = 3
"""A break this far from the part's cost is more likely for another unit, or in another currency."""


def with_supplier_terms(
    parts: pd.DataFrame, tables: Frames, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame, list[pd.DataFrame]]:
    """The parts, `planned_suppliers`, and findings. Parts that spell one such supplier differently take one name."""
    given = tables["suppliers"].rename(columns={"order_cost": "whole_order_cost"}).set_index("supplier")
    terms = given[TERMS].where(given[TERMS] > [0, 0, 1]).dropna(how="all")
    listed = as_listed_supplier(parts["supplier"], given.index)
    has_terms = among(listed, terms.index)
    names = parts["supplier"][has_terms].groupby(listed[has_terms]).first()
    parts = parts.assign(**terms.reindex(listed).set_axis(parts.index))
    parts["supplier"] = parts["supplier"].mask(has_terms, names.reindex(listed).set_axis(parts.index))
    last = _last_purchases(tables["purchases"], parts, given.index, as_of) if len(names) else pd.Series()
    planned = terms.loc[names.index].assign(supplier=names, last_purchase_date=last)
    idle = terms.index.difference(names.index)
    message = (
        f"suppliers gives terms for {counted(len(idle), 'supplier')} ({name_some(idle)}) that no planned part is "
        "bought from, so they were not used. If one is, spell it as in parts."
    )
    findings = [finding("supplier_unused", "low" if len(names) else "high", message)] if len(idle) else []
    return parts, planned.reset_index(drop=True), findings


def as_listed_supplier(names: pd.Series, listed: pd.Index) -> pd.Series:
    """Case, punctuation and a legal form do not count, unless they are all that tells two apart."""
    if listed.empty:
        return names
    by_bare_name = pd.Series(listed, listed.map(bare_name))
    by_bare_name = by_bare_name[~by_bare_name.index.duplicated(keep=False)].drop("", errors="ignore")
    found = {name: name if name in listed else by_bare_name.get(bare_name(name)) for name in names.dropna().unique()}
    return names.map(found).astype("str")


def _last_purchases(purchases: pd.DataFrame, parts: pd.DataFrame, listed: pd.Index, as_of: date) -> pd.Series:
    placed = purchases[(purchases["order_date"] <= pd.Timestamp(as_of)) & (purchases["quantity"] > 0)]
    own = parts.set_index("part_id")["supplier"].reindex(placed["part_id"]).set_axis(placed.index)
    named = as_listed_supplier(placed["supplier"], listed)
    # One table may number its suppliers, and the other name them.
    is_own = placed["supplier"].isna() | named.isna().all() | is_same_supplier(placed["supplier"], own)
    return placed["order_date"].groupby(named.fillna(as_listed_supplier(own, listed).where(is_own))).max()


def planned_breaks(parts: pd.DataFrame, tables: Frames, as_of: date) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    given = tables["price_breaks"]
    if given.empty:
        return PLANNED_BREAKS.empty(), []
    breaks = given[among(given["part_id"], parts["part_id"])].reset_index(drop=True)
    part = rows_for(parts, breaks)
    is_own = (
        breaks["supplier"].isna() | part["supplier"].isna() | is_same_supplier(breaks["supplier"], part["supplier"])
    )
    breaks = breaks.assign(usable_days=_usable_days(part, tables["stock"], as_of), cost=part["unit_cost"])
    # A price that names the supplier goes before one that names none.
    breaks = breaks[is_own & (breaks["unit_cost"] > 0)].sort_values(["part_id", "min_quantity", "supplier"])
    breaks = breaks.drop_duplicates(["part_id", "min_quantity"])
    unused = given["part_id"][~among(given["part_id"], breaks["part_id"]) | (given["unit_cost"] == 0)]
    message = (
        f"{counted(len(unused), 'price break')} ({name_some(unused)}) had no price, or no planned part that is bought "
        "from that supplier, and were not used. Spell the parts and suppliers as in parts."
    )
    findings = [finding("price_break_unused", "low" if len(breaks) else "high", message)] if len(unused) else []
    is_odd = (breaks["unit_cost"] > _DOUBTFUL_FACTOR * breaks["cost"]) | (
        breaks["cost"] > _DOUBTFUL_FACTOR * breaks["unit_cost"]
    )
    odd = breaks[is_odd].drop_duplicates("part_id")
    messages = [
        f"From {row.min_quantity:,g} up a unit costs {money(row.unit_cost)}, against {money(row.cost)} in parts. "
        "Check that both are for one unit, in one currency."
        for row in odd.itertuples()
    ]
    stake = (odd["unit_cost"] - odd["cost"]).abs() * odd["min_quantity"]
    doubts = part_findings("price_break_doubtful", "high", odd["part_id"], messages, stake)
    return breaks[PLANNED_BREAKS.column_names].reset_index(drop=True), [*findings, doubts]


def _usable_days(parts: pd.DataFrame, stock: pd.DataFrame, as_of: date) -> pd.Series:
    """Where no shelf life is given, a new unit keeps at least as long as those in stock still do."""
    today = pd.Timestamp(as_of)
    expiry = stock.groupby("part_id")["expiry_date"].max().reindex(parts["part_id"]).set_axis(parts.index)
    keeps = parts["shelf_life_days"].fillna((expiry - today).dt.days)
    return pd.Series(np.fmin(keeps, (parts["support_end_date"] - today).dt.days - parts["lead_time_days"])).clip(0)


def other_suppliers(parts: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    if given.empty:
        return OTHER_SUPPLIERS.empty()
    given = given[among(given["part_id"], parts["part_id"])].reset_index(drop=True)
    others = given[~is_same_supplier(given["supplier"], rows_for(parts, given)["supplier"])]
    # An ERP writes 0 for a lead time or a price that nobody gave.
    return others.assign(**{name: others[name].where(others[name] > 0) for name in ("unit_cost", "lead_time_days")})
