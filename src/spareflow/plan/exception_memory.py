"""Which exceptions are new, which have stood since when, which a buyer has seen, and which are gone."""

import pandas as pd

from spareflow.core.items import ITEM
from spareflow.tables.feedback import GONE_EXCEPTIONS
from spareflow.tables.frames import Frames
from spareflow.tables.plan import EXCEPTIONS

_KEY = ["kind", ITEM]
_MUCH_WORSE = 2.0
MEMORY_TABLES = ("previous_exceptions", "previous_gone_exceptions", "planned_decisions", "baseline")


def with_memory(exceptions: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> Frames:
    """`exceptions` and `gone_exceptions`. One is the same as last night's if it has the same kind and part."""
    last_night = tables["baseline"]["plan_date"].min()
    before = tables["previous_exceptions"][: None if pd.notna(last_night) else 0]
    before = before.assign(since=before["since"].fillna(last_night))
    known = before.groupby(_KEY, dropna=False, as_index=False).agg(
        since=("since", "min"), then=("value_at_risk", "max"), seen_at_risk=("seen_at_risk", "max")
    )
    rows = exceptions.merge(known, how="left").fillna({"since": today})
    decisions = tables["planned_decisions"]
    decisions = decisions[decisions["state"].isin(["followed", "spent"]) & (decisions["until"] >= today)]
    # To order a last buy, or to skip it, is to have seen it.
    seen = decisions.assign(kind=decisions["kind"].where(decisions["action"] == "seen", "last_buy_due"))
    seen = rows[_KEY].merge(seen.groupby(_KEY, dropna=False, as_index=False)["date"].max(), how="left")["date"]
    measure = rows["seen_at_risk"].mask(seen >= last_night).fillna(rows["then"]).fillna(rows["value_at_risk"])
    rows["seen_at_risk"] = measure.where(seen.notna())
    is_seen = rows["value_at_risk"] <= _MUCH_WORSE * rows["seen_at_risk"]
    rows["status"] = pd.Series("open", rows.index).mask(rows["since"] >= today, "new").mask(is_seen, "seen")
    rows["severity"] = rows["severity"].mask(is_seen, "low")
    earlier = pd.concat([before, tables["previous_gone_exceptions"][: None if last_night == today else 0]])
    gone = earlier.merge(rows[_KEY].drop_duplicates(), how="left", indicator=True).query("_merge == 'left_only'")
    return {
        "exceptions": rows.loc[is_seen.sort_values(kind="stable").index, EXCEPTIONS.column_names],
        "gone_exceptions": gone.loc[gone["since"] < today, GONE_EXCEPTIONS.column_names],
    }
