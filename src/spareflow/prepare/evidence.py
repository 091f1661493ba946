"""Which purchases say how long a part takes to come today."""

import re

import numpy as np
import pandas as pd

from spareflow.findings import counted, finding, name_some

CALL_OFF_DUE_SPREAD_DAYS = 14
"""Lines of one order that are due this far apart were asked for at intervals."""
CALL_OFF_DELIVERIES, CALL_OFF_RECEIPT_SPREAD_DAYS = 4, 90
"""Without due dates, it takes this many deliveries over this long to tell a blanket order from a split delivery."""


def lead_time_evidence(purchases: pd.DataFrame, parts: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The dated purchases from each part's present supplier, with `call_off` settled."""
    purchases = purchases[purchases["order_date"].notna() & (purchases["quantity"] > 0)]
    former = _from_another_supplier(purchases, parts)
    kept = purchases[~former]
    kept = kept.assign(call_off=_call_offs(kept))
    notes = (
        ("other_supplier", purchases[former], "came from another supplier than the part has now"),
        ("call_offs", kept[kept["call_off"]], "were called off a blanket order on dates agreed ahead"),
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
    return kept, findings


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


def _from_another_supplier(purchases: pd.DataFrame, parts: pd.DataFrame) -> pd.Series:
    present = purchases["part_id"].map(parts.set_index("part_id")["supplier"]).astype("str")
    if _are_codes(present) != _are_codes(purchases["supplier"]) and not _same(present, purchases["supplier"]).any():
        # One table numbers its suppliers and the other names them, so only the latest purchase can say who it is.
        by_date = purchases.sort_values("order_date", kind="stable")
        present = by_date.groupby("part_id")["supplier"].transform("last").reindex(purchases.index)
    return present.notna() & purchases["supplier"].notna() & ~_same(present, purchases["supplier"])


def _are_codes(suppliers: pd.Series) -> bool:
    return bool(suppliers.dropna().drop_duplicates().str.fullmatch(r"\S*\d\S*").mean() > 0.5)


def _same(one: pd.Series, other: pd.Series) -> pd.Series:
    """`Alder` is `ALDER GmbH` and `0100023 Alder`."""
    codes, pairs = pd.factorize(one.fillna("") + "\n" + other.fillna(""))
    words = (
        [{word.lstrip("0") for word in re.findall(r"\w+", name.casefold())} for name in pair.split("\n", 1)]
        for pair in pairs
    )
    alike = np.array([bool(ours and theirs) and (ours <= theirs or theirs <= ours) for ours, theirs in words], bool)
    return pd.Series(alike[codes], one.index)
