"""From rows in doubt and rejected rows to the parts that they touch, and by how much."""

import numpy as np
import pandas as pd

from spareflow.core.doubts import NEGLIGIBLE_SHARE, RECENT_DAYS, UNBOUNDED, Bearing, part_doubts
from spareflow.core.items import among
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.identities import loosely, renamed

_BEARS_ON: dict[str, tuple[Bearing, str]] = {
    "orders": ("demand", "quantity"),
    "demand": ("demand", "quantity"),
    "stock": ("position", "on_hand"),
    "purchases": ("position", "open_quantity"),
    "draft_purchases": ("position", "quantity"),
    "transfers": ("position", "quantity"),
    "needs": ("position", "quantity"),
}
"""With the column of the units that do so. Any other table bears on a part's terms."""
PLAN_NO_ORDER = ("part_suppliers", "provisioning")
_NO_CODE = r"[#?\s-].*|(?i:n/a|null|none|nan)"


def with_doubts_recorded(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """For rows that count, before any are added up."""
    bears_on, amount = _BEARS_ON.get(ledger.table, ("terms", ""))
    for doubt in ledger.doubts if ledger.table not in PLAN_NO_ORDER else ():
        rows = frame.merge(doubt.rows, on=[SOURCE, ROW])
        units = rows.get("units", rows.get(amount, pd.Series(1.0, rows.index))).abs()
        rows = rows.assign(units=units, since=_dates(rows))[units > 0]
        parts = _by_part(rows, context).groupby("part_id").agg(units=("units", "sum"), since=("since", "min"))
        less, more = (parts["units"] * times * bool(amount) for times in (doubt.less, doubt.more))
        bounds = {"less": more, "more": less} if ledger.table == "needs" else {"less": less, "more": more}
        context.doubts.append(
            part_doubts(doubt.kind, bears_on, parts.index, doubt.reason, doubt.mend, **bounds, since=parts["since"])
        )
    return frame


def doubts_of_rejected_rows(ledger: Ledger, context: Context) -> pd.DataFrame:
    """A row that was left out may have added any number of units, or one more line of demand."""
    bears_on, amount = _BEARS_ON.get(ledger.table, ("terms", ""))
    kept, places = context.frames[ledger.table], pd.concat(ledger.rejections)
    places = pd.DataFrame({SOURCE: places["source"], ROW: places["row"], "reason": ledger.in_words(places)})
    lost = renamed(
        pd.concat([kept[:0], *ledger.lost], ignore_index=True), Ledger(ledger.table, ledger.sources), context
    )
    rows = _by_part(places.drop_duplicates([SOURCE, ROW]).merge(lost, how="left"), context)
    if amount == "open_quantity":
        known = rows.reindex(columns=["open_quantity", "received_quantity"])
        left = known["open_quantity"].fillna(rows["quantity"] - known["received_quantity"])
        may_be_open = rows["receipt_date"].isna() | any(map(ledger.header, known.columns))
        rows = rows[(left > 0) | (left.isna() & may_be_open)]
    rows = _of_known_parts(rows.assign(since=_dates(rows)), ledger, context)
    less = more = pd.Series(0.0, rows.index)
    if bears_on == "demand":
        own = kept[among(kept["part_id"], rows["part_id"].dropna())].groupby("part_id")[amount].max()
        less = more = rows[amount].abs().fillna(rows["part_id"].map(own)).fillna(1)
    elif amount == "on_hand":
        promised = rows[["reserved", "backordered"]].fillna(UNBOUNDED).filter(ledger.sources[-1].headers)
        less, more = promised.abs().sum(axis=1) - rows["on_hand"].fillna(0).clip(upper=0), more + UNBOUNDED
    elif bears_on == "position":
        less, more = (less + UNBOUNDED, more) if "need_date" in rows else (less, more + UNBOUNDED)
    mend = f"Mend the row, or leave it out with sources.{ledger.table}.exclude."
    return part_doubts(
        "rejected_row", bears_on, rows["part_id"], rows["reason"], mend, less=less, more=more, since=rows["since"]
    )


def _of_known_parts(rows: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """A code that no parts list has touches its look-alike. A row without any code may be that of any part."""
    known, kept = context.frames["parts"]["part_id"], context.frames[ledger.table]
    if ledger.table == "parts":
        # Its demand shows that a part which cannot be planned is missed.
        sold = [lost for name in context.ledgers.keys() & {"orders", "demand"} for lost in context.ledgers[name].lost]
        return rows[among(rows["part_id"], pd.concat([known, *(lost["part_id"] for lost in sold)]).dropna())]
    is_known = among(rows["part_id"], known)
    look_alikes = {} if is_known.all() else {loosely(part): part for part in known}
    named = rows["part_id"].where(is_known, rows["part_id"].map(loosely, na_action="ignore").map(look_alikes))
    unnamed = rows[named.isna() & (rows["part_id"].isna() | rows["part_id"].str.fullmatch(_NO_CODE))].assign(
        part_id=None
    )
    if _BEARS_ON.get(ledger.table, ("",))[0] == "demand" and len(unnamed):
        dates = _dates(kept)
        is_telling = len(unnamed) > NEGLIGIBLE_SHARE * (dates > dates.max() - pd.Timedelta(days=RECENT_DAYS)).sum()
        unnamed = unnamed[: len(unnamed) * is_telling]
    elif "on_hand" in kept and not ledger.total("merged"):
        unnamed = unnamed[:1].drop(columns="part_id").merge(known[~among(known, kept["part_id"])], "cross")
    return pd.concat([rows.assign(part_id=named).dropna(subset="part_id"), unnamed], ignore_index=True)


def _by_part(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A row of a supplier or a model is one for each of its parts."""
    if "extra_quantity" in rows and "parts" in context.frames:
        of_category = rows[rows["part_id"].isna()].dropna(subset="category").drop(columns="part_id")
        is_named = rows["part_id"].notna()
        return pd.concat([rows[is_named], of_category.merge(context.frames["parts"][["category", "part_id"]])])
    if "old_part_id" in rows:
        return pd.concat([rows.assign(part_id=rows[name]) for name in ("old_part_id", "new_part_id")])
    for key, table in (("model", "fitment"), ("supplier", "parts")):
        if "part_id" not in rows and key in rows and table in context.frames:
            return rows.dropna(subset=key).merge(context.frames[table][[key, "part_id"]])
    return rows if "part_id" in rows else rows.iloc[:0].assign(part_id=pd.array([], "str"))


def _dates(rows: pd.DataFrame) -> pd.Series:
    dates = rows.get("order_date", rows.get("period", pd.Series(np.datetime64("NaT", "us"), rows.index)))
    return dates.dt.normalize()
