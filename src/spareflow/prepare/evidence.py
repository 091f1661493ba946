"""Which purchases say how long a part takes to come today."""

import re
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.findings import finding
from spareflow.core.wording import counted, name_some

CALL_OFF_DUE_SPREAD_DAYS = 14
"""Lines of one order that are due this far apart were asked for at intervals."""
CALL_OFF_DELIVERIES, CALL_OFF_RECEIPT_SPREAD_DAYS = 3, 90
"""Where due dates do not tell, this many deliveries over this long are a blanket order, not a split delivery."""


def latest_suppliers(purchases: pd.DataFrame, as_of: date) -> pd.Series:
    """By part. A line without any date is taken to be open, and so to be the latest."""
    placed = purchases[~(purchases["order_date"] > pd.Timestamp(as_of)) & (purchases["quantity"] > 0)]
    placed = placed.assign(day=placed["order_date"].fillna(placed["receipt_date"]).fillna(placed["due_date"]))
    return placed.sort_values("day", kind="stable").groupby("part_id")["supplier"].last()


_LEGAL_FORM = re.compile(
    "ab|ag|as|bv|co|company|corp|corporation|gmbh|inc|kg|limited|llc|ltda?|nv|oy|plc|pty|pvt|sa|sarl|sas|sl|spa|srl|"
    "주|주식회사|[0-9]*"
)


def lead_time_evidence(
    purchases: pd.DataFrame, parts: pd.DataFrame, latest: pd.Series, as_of: date
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The dated purchases from each part's present supplier, without call-offs. `parts` has the listed suppliers."""
    purchases = purchases[(purchases["order_date"] <= pd.Timestamp(as_of)) & (purchases["quantity"] > 0)]
    former = _from_another_supplier(purchases, parts, latest)
    kept = purchases[~former]
    called_off = _call_offs(kept)
    notes = (
        ("other_supplier", purchases[former], "came from another supplier than the part has now"),
        ("call_offs", kept[called_off], "were called off a blanket order on dates agreed ahead"),
    )
    findings = [
        finding(
            kind,
            "low",
            f"No lead time was measured from {counted(len(lines), 'purchase')} ({name_some(lines['part_id'])}) "
            f"that {why}.",
        )
        for kind, lines, why in notes
        if len(lines)
    ]
    return kept[~called_off], findings


def promised_days(purchases: pd.DataFrame, part_ids: pd.Series) -> pd.Series:
    """Each part's median time from an order to its first due date. Systems that were told none put the order's own."""
    days = (purchases["due_date"] - purchases["order_date"]).dt.days
    first = days[days > 0].groupby([purchases["part_id"], purchases["order_date"]]).min()
    return first.groupby("part_id").median().reindex(part_ids).set_axis(part_ids.index).astype(np.float64)


def _call_offs(purchases: pd.DataFrame) -> pd.Series:
    lines = purchases.groupby(["part_id", "order_date"], sort=False)
    due, arrived = (
        (lines[name].transform("max") - lines[name].transform("min")).dt.days for name in ("due_date", "receipt_date")
    )
    drawn_out = (lines["receipt_date"].transform("nunique") >= CALL_OFF_DELIVERIES) & (
        arrived > CALL_OFF_RECEIPT_SPREAD_DAYS
    )
    by_dates = (due >= CALL_OFF_DUE_SPREAD_DAYS) | drawn_out
    return purchases["call_off"].where(purchases["call_off"].notna(), by_dates).astype(bool)


def _from_another_supplier(purchases: pd.DataFrame, parts: pd.DataFrame, latest: pd.Series) -> pd.Series:
    listed, last = (
        by_part.reindex(purchases["part_id"]).set_axis(purchases.index)
        for by_part in (parts.set_index("part_id")["supplier"], latest)
    )
    sellers = purchases["supplier"]
    # Where one table numbers its suppliers and the other names them, only the latest purchase can say who it is.
    comparable = _are_codes(listed) == _are_codes(sellers) or is_same_supplier(listed, sellers).any()
    present = listed.fillna(last) if comparable else last
    return present.notna() & sellers.notna() & ~is_same_supplier(present, sellers)


def _are_codes(suppliers: pd.Series) -> bool:
    return bool(suppliers.dropna().drop_duplicates().str.fullmatch(r"\S*\d|\S*\d\d\S*").mean() > 0.5)


def is_same_supplier(one: pd.Series, other: pd.Series) -> pd.Series:
    codes, pairs = pd.factorize(one.fillna("") + "\x1f" + other.fillna(""))
    return pd.Series(np.array([_alike(*pair.split("\x1f", 1)) for pair in pairs], bool)[codes], one.index)


def _alike(one: str, other: str) -> bool:
    """`Alder` is `ALDER GmbH` and `0100023 Alder`, and `A.B.C.` is `ABC`, but `Alder China` is another."""
    ours, theirs = _words(one), _words(other)
    if not (ours and theirs):
        return False
    names = ["".join(word for word in words if not _LEGAL_FORM.fullmatch(word)) for words in (ours, theirs)]
    numbers = [{word for word in words if word.isdigit()} for words in (ours, theirs)]
    if all(numbers):
        return bool(numbers[0] & numbers[1]) and (names[0] == names[1] or not all(names))
    return names[0] == names[1] if any(names) else ours == theirs


def bare_name(supplier: str) -> str:
    """Without case, punctuation or a legal form."""
    return "".join(word for word in _words(supplier) if word.isdigit() or not _LEGAL_FORM.fullmatch(word))


def _words(name: str) -> list[str]:
    return [word.lstrip("0") for word in re.findall(r"\w+", name.casefold().replace(".", ""))]
