"""One name for a part, where the tables of an export know it by different ones."""

import pandas as pd

from spareflow.core.items import among
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.words import fold, quoted

NAME_PARTS = ("orders", "demand", "stock", "purchases")
"""The tables whose parts make the parts list where there is none."""
_SAP_PADDED = r"0\d{17}|0\d{39}"


def list_parts(context: Context) -> None:
    """Before any table's own rules."""
    frames = context.frames
    if "other_id" in frames.get("parts", ()):
        frames["parts"] = frames["parts"].assign(part_id=frames["parts"]["part_id"].fillna(frames["parts"]["other_id"]))
    if any(ledger.is_report for ledger in context.ledgers.values()):
        _without_padding(frames, context.ledgers, [table for table in (*NAME_PARTS, "parts") if table in frames])
    context.listed = frames.get("parts")


def renamed(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    parts = context.listed
    if ledger.table not in NAME_PARTS:
        return frame
    # A line whose name is in no parts list is a charge or a text. Stock is a part's, whatever it is called.
    if "other_id" in frame and ("on_hand" in frame or parts is None):
        frame = frame.assign(part_id=frame["part_id"].fillna(frame["other_id"]))
    if parts is None:
        return frame
    of_parts = context.ledgers["parts"]
    # Outside a known report, only for a column of ids in which no part's own number occurs.
    is_by_id = "internal_id" in parts and fold(ledger.header("part_id") or "").endswith("id")
    if ledger.is_report or of_parts.is_report or (is_by_id and not among(frame["part_id"], parts["part_id"]).any()):
        return _by_aliases(frame, parts, ledger, of_parts)
    return frame


def without_services(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    if context.listed is None or len(context.listed) == len(parts := context.frames.get("parts", context.listed)):
        return frame
    services = context.listed["part_id"].dropna()
    services = services[~among(services, pd.concat([parts, *context.ledgers["parts"].lost])["part_id"])]
    return ledger.drop(frame, among(frame["part_id"], services), "excluded", "not kept in stock, by the parts list")


def loosely(part_id: str) -> str:
    """Without what spreadsheets and typists change: leading zeros, case, punctuation and a trailing `.0`."""
    return fold(part_id.removesuffix(".0")).lstrip("0")


def _without_padding(frames: dict[str, pd.DataFrame], ledgers: dict[str, Ledger], tables: list[str]) -> None:
    """SAP's tables pad a material number with zeros, and its lists do not."""
    names = {table: pd.Series(frames[table]["part_id"].dropna().unique(), dtype="str") for table in tables}
    padded = {table: own[own.str.fullmatch(_SAP_PADDED)] for table, own in names.items()}
    if any(among(own.str.lstrip("0"), plain).any() for own in padded.values() for plain in names.values()):
        for table, own in padded.items():
            ids = frames[table]["part_id"]
            is_padded = among(ids, own)
            ledgers[table].count("adjusted", "part numbers freed of their leading zeros", is_padded.sum())
            frames[table] = frames[table].assign(part_id=ids.mask(is_padded, ids.str.lstrip("0")))


def _by_aliases(frame: pd.DataFrame, parts: pd.DataFrame, ledger: Ledger, of_parts: Ledger) -> pd.DataFrame:
    parts = parts[parts["part_id"].notna()]
    ids, own_header = frame["part_id"], fold(ledger.header("part_id") or "")
    named = ids.where(among(ids, parts["part_id"]))
    for column in (name for name in ("internal_id", "other_id", "description") if of_parts.header(name)):
        pairs = parts[[column, "part_id"]].dropna().drop_duplicates()
        by_alias = pairs.drop_duplicates(column, keep=False).set_index(column)["part_id"]
        found, header = ids.map(by_alias), of_parts.header(column) or ""
        # The database's number for one part may be the code of another.
        found = found.fillna(named) if column == "internal_id" and fold(header) == own_header else named.fillna(found)
        if "other_id" in frame:
            found = found.fillna(frame["other_id"].where(ids.isna()).map(by_alias))
        changed = found.notna() & (found != named)
        ledger.count("adjusted", f"named by {quoted(header)} in the parts list", changed.sum())
        named = found
    return frame.assign(part_id=named.fillna(ids).astype("str"))
