"""A part's several suppliers, and the tables of their terms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.words import quoted
from spareflow.tables import INPUT_TABLES

TERMS_TABLES = ("suppliers", "price_breaks", "part_suppliers")
_OF_THE_SUPPLIER = (
    *("supplier", "preferred", "unit_cost", "cost_basis", "lead_time_days", "lead_time_sd_days", "lead_time_phases"),
    *("order_cost", "min_order_quantity", "order_multiple", "last_order_date", "status"),
)


def with_one_supplier(parts: pd.DataFrame, ledger: Ledger, *, is_merged: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of each part's preferred supplier, else of its first; and the others as rows of `part_suppliers`.

    With `is_merged` all rows stay, the preferred first, for the rule that makes one of a part's rows.
    """
    columns = INPUT_TABLES["part_suppliers"].column_names
    if not parts["part_id"].duplicated().any():
        return parts, parts[columns].iloc[:0]
    is_preferred = parts["preferred"].isin([True]).to_numpy()
    ranked = parts.iloc[np.argsort(~is_preferred, kind="stable")]
    by_part = ranked.groupby("part_id", sort=False)
    is_further = ranked["supplier"].notna() & (ranked["supplier"] != by_part["supplier"].transform("first"))
    further = ranked[is_further].drop_duplicates(["part_id", "supplier"])
    if is_merged or further.empty:
        return ranked if is_merged else parts, further[columns]
    preferred = parts[is_preferred].groupby("part_id")["supplier"].nunique()
    if len(open_choices := further["part_id"][further["part_id"].map(preferred) != 1].unique()):
        ledger.warn(
            "supplier_assumed",
            "low",
            f"parts gives several suppliers for {counted(len(open_choices), 'part')} ({name_some(open_choices)}) and "
            "no single one as preferred, so each is planned on its first. To choose, tick a column preferred.",
        )
    shared = [name for name in INPUT_TABLES["parts"].column_names[1:] if name not in _OF_THE_SUPPLIER]
    has_several = ranked["part_id"].isin(further["part_id"])
    ranked = ranked.fillna(by_part[shared].transform("first")[has_several])
    rule = "a further supplier of a part, kept in part_suppliers"
    return ledger.drop(ranked, is_further.to_numpy(), "merged", rule).sort_index(), further[columns]


def without_foreign_money(frames: dict[str, pd.DataFrame], home: str | None, ledgers: Mapping[str, Ledger]) -> None:
    """A price that is in another currency than the part's cost cannot be set beside it."""
    for table in (table for table in TERMS_TABLES if "currency" in frames.get(table, ())):
        currency = frames[table]["currency"]
        own = home or next(iter(currency.mode()), None)
        is_foreign = (currency.notna() & (currency != own)).to_numpy()
        reasons = [
            f"It is not {own}, and no rate is known. Give it as input.currency_rates.{quoted(code)}."
            for code in currency[is_foreign]
        ]
        frames[table] = ledgers[table].reject(frames[table], is_foreign, "currency", "another currency", reasons)
