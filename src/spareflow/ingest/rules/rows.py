"""Rows with gaps: in an ERP's own report a gap is no slip, but a heading, a charge, a service or a zero."""

import pandas as pd

from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.rules.context import Context
from spareflow.ingest.words import quoted
from spareflow.tables import INPUT_TABLES

# Up to this share of lines, those without a part are taken for charges and services.
_MOST_UNNAMED_SHARE = 0.1
_ZERO_MEANS_UNSET = ("lead_time_days", "order_multiple", "current_order_quantity", "current_max_stock")


def with_required_values(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    # A part's cost may yet come from another table or the settings.
    required = [column.name for column in INPUT_TABLES[ledger.table].columns if not column.optional]
    return without_gaps(frame, ["part_id"] if ledger.table == "parts" else required, ledger)


def without_gaps(frame: pd.DataFrame, required: list[str], ledger: Ledger) -> pd.DataFrame:
    for name in required:
        mend = f", or set defaults.{name}" if ledger.table == "parts" and name != "part_id" else ""
        reason = f"It is empty, and {name} is needed. Fill it in{mend}."
        frame = ledger.reject(frame, frame[name].isna().to_numpy(), name, f"no {name}", reason)
    return frame


def without_unnamed(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    report = context.vocabularies[ledger.table].report
    for name in report.expects if report else ():
        if report and name in readable_table(ledger.table).column_names and not ledger.header(name):
            reason = f"{ledger.file} is read as {report.title}, but has no column for {name}, and is easily misread."
            mend = f'Add it to the export, or set sources.{ledger.table}.columns.{name} to its header, or to "".'
            is_issues_only = name == "movement_type" and (frame["quantity"] < 0).all()
            if name not in context.source(ledger).columns:
                ledger.warn("absent_column", "medium", f"{reason} {mend}")
                ledger.doubt(frame[: 0 if is_issues_only else None], "absent_column", reason, mend)
    unnamed = frame["part_id"].isna().to_numpy()
    if not ledger.is_report or unnamed.all():
        return frame
    lost = frame["other_id"][unnamed & (frame.get("quantity", 0) != 0)].dropna() if "other_id" in frame else []
    if len(lost) > _MOST_UNNAMED_SHARE * len(frame):
        ledger.warn(
            "unknown_parts",
            "high",
            f"{ledger.file}: {counted(len(lost), 'row')} ({listing(map(quoted, dict.fromkeys(lost)), 3)}) have no "
            "part number, nor a name that the parts list knows, and were left out. If they are stock, give them a "
            "number.",
        )
    return ledger.drop(frame, unnamed, "excluded", "no part: headings, totals, texts, services and further values")


def without_charges(lines: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """A charge, such as a way of shipping, recurs and never has a quantity. A part that lacks one is a fault."""
    if not ledger.is_report:
        return lines
    quantities = lines.groupby("part_id")["quantity"]
    is_charge = (quantities.transform("count") == 0) & (quantities.transform("size") > 1)
    is_empty = is_charge | ((lines["quantity"].fillna(0) == 0) & lines["order_date"].isna())
    return ledger.drop(lines, is_empty.to_numpy(), "excluded", "no quantity: headings and charges")


def with_zeros_unset(parts: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    if not ledger.is_report:
        return parts
    # A reorder point of 0 is a rule only where something says how much to order.
    no_rule = (parts["current_max_stock"] == 0) & ~(parts["current_order_quantity"] > 0)
    point = parts["current_reorder_point"]
    parts = parts.assign(current_reorder_point=point.mask(no_rule & (point == 0)))
    return parts.assign(**{name: parts[name].mask(parts[name] == 0) for name in _ZERO_MEANS_UNSET})


def with_gaps_as_no_stock(stock: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    if not ledger.is_report:
        return stock
    ledger.count("adjusted", "no quantity, read as no stock", stock["on_hand"].isna().sum())
    return stock.fillna({"on_hand": 0})
