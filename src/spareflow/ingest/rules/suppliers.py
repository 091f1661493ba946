"""A part's several suppliers, and the tables of their terms."""

import numpy as np
import pandas as pd

from spareflow.core.wording import counted, name_some
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.costs import own_currency
from spareflow.ingest.rules.facts import is_out_of_force, keep_dated_terms
from spareflow.ingest.rules.labels import means
from spareflow.ingest.rules.sites import as_listed
from spareflow.ingest.words import quoted
from spareflow.tables import INPUT_TABLES

_TERMS = ["supplier", "lead_time_days", "lead_time_sd_days", "min_order_quantity", "order_multiple"]
_OF_THE_SUPPLIER = (
    *("supplier", "preferred", "unit_cost", "cost_basis", "lead_time_days", "lead_time_sd_days", "lead_time_phases"),
    *("order_cost", "min_order_quantity", "order_multiple", "last_order_date", "status"),
)


def of_those_who_buy(parts: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """A row whose vendor has ended, or whose site draws on another, gives no terms, unless the part has no other."""
    is_past, draws = is_out_of_force(parts, context), pd.Series(means(parts, "transfer"), parts.index)
    if "site_id" in parts and (sites := context.sites) is not None:
        draws |= as_listed(parts["site_id"], sites["site_id"]).isin(sites["site_id"][sites["supplied_by"].notna()])
    keep_dated_terms(parts[~draws], ledger, context)
    if not (is_idle := is_past | draws).any():
        return parts
    has_other = (~is_idle).groupby(parts["part_id"]).transform("any")
    reason = f"{ledger.file}: the only terms of {name_some(parts['part_id'][is_past & ~has_other])} are not in force."
    ledger.doubt(parts[is_past & ~has_other], "terms_lapsed", reason)
    own = parts.drop(columns=_TERMS).groupby("part_id", sort=False).transform("first")
    shared = own.columns.difference([name for name in own if name.startswith("_")])
    rule = "terms of a vendor that has ended, or of a site that does not buy"
    return ledger.drop(parts.fillna(own[shared]), (is_idle & has_other).to_numpy(), "merged", rule)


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
    if is_merged:
        # A vendor has a row for each price, and sells from the least of their quantities.
        least = ranked["min_order_quantity"].mask(is_further).groupby(ranked["part_id"]).transform("min")
        ranked = ranked if "site_id" in ranked else ranked.assign(min_order_quantity=least)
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
    shared = [name for name in INPUT_TABLES["parts"].column_names[1:] if name in parts and name not in _OF_THE_SUPPLIER]
    has_several = ranked["part_id"].isin(further["part_id"])
    ranked = ranked.fillna(by_part[shared].transform("first")[has_several])
    rule = "a further supplier of a part, kept in part_suppliers"
    return ledger.drop(ranked, is_further.to_numpy(), "merged", rule).sort_index(), further[columns]


def without_foreign_money(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """A price that is in another currency than the part's cost cannot be set beside it."""
    if "currency" not in frame:
        return frame
    own = own_currency(context.frames) or next(iter(frame["currency"].mode()), None)
    is_foreign = (frame["currency"].notna() & (frame["currency"] != own)).to_numpy()
    reasons = [
        f"It is not {own}, and no rate is known. Give it as input.currency_rates.{quoted(code)}."
        for code in frame["currency"][is_foreign]
    ]
    return ledger.reject(frame, is_foreign, "currency", "another currency", reasons)
