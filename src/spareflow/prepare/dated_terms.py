"""Prices and suppliers that hold between two dates."""

from datetime import date

import pandas as pd

from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.items import ITEM, among, rows_for
from spareflow.prepare.evidence import is_same_supplier
from spareflow.tables.frames import stack


def holds_on(terms: pd.DataFrame, day: pd.Series | pd.Timestamp) -> pd.Series:
    return ~((terms["valid_from"] > day) | (terms["valid_to"] < day))


def with_terms_in_force(
    parts: pd.DataFrame, dated: pd.DataFrame, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The parts, `planned_terms` and doubts.

    A dated row of `part_suppliers` for the part's own supplier gives its cost and lead time while it holds. Once all
    of that supplier's rows have ended, the other that came into force last takes over.
    """
    dated, today = dated[among(dated[ITEM], parts[ITEM])].reset_index(drop=True), pd.Timestamp(as_of)
    if dated.empty:
        return parts, dated, gather_doubts([])
    listed = rows_for(parts, dated)
    is_offer, has_dates = dated["table"] == "part_suppliers", dated[["valid_from", "valid_to"]].notna().any(axis=1)
    is_own, holds = is_same_supplier(dated["supplier"], listed["supplier"]), holds_on(dated, today)
    has_ended = (dated["valid_to"] < today)[is_offer & is_own].groupby(dated[ITEM]).all()
    is_left = among(dated[ITEM], has_ended.index[has_ended])
    taken = dated[is_offer & holds & ((is_own & has_dates) | is_left)].assign(supplier=dated["supplier"].mask(is_own))
    taken = taken.sort_values("valid_from", na_position="first", kind="stable").drop_duplicates(ITEM, keep="last")
    names = ["supplier", "unit_cost", "lead_time_days"]
    changes = taken.set_index(ITEM)[names].replace(0.0, float("nan")).reindex(parts[ITEM]).set_axis(parts.index)
    changed = parts.assign(**{name: changes[name].fillna(parts[name]) for name in names})
    # The listed cost holds again after a price that ends.
    usual = listed[~is_left][[ITEM, "unit_cost"]].drop_duplicates().assign(table="listed")
    supplier = rows_for(changed, dated)["supplier"]
    is_ours = dated["supplier"].isna() | supplier.isna() | is_same_supplier(dated["supplier"], supplier)
    stranded = dated[ITEM][is_left & ~among(dated[ITEM], taken[ITEM])].unique()
    reason = "Its supplier's rows in part_suppliers have all ended, and no other's holds."
    terms = stack([usual, dated[is_ours & (has_dates | ~is_offer)]], dated[:0])
    return changed, terms, part_doubts("terms_lapsed", "terms", stranded, reason)
