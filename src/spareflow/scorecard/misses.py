"""Which of the lines since the last plan were short, and why."""

from collections import defaultdict
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.items import ITEM, among
from spareflow.core.service_rules import shortage_rules
from spareflow.scorecard.interval import Interval
from spareflow.settings.policy import PolicySettings
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE


def by_the_books(lines: pd.DataFrame, interval: Interval, settings: PolicySettings) -> pd.DataFrame:
    """The lines, with whether each `is_short` by last night's stock and what has come since; and the units `met`."""
    free = interval.stock("on_hand") - interval.stock("backordered") - interval.stock("reserved")
    asked = np.zeros(free.shape)
    np.add.at(asked, (lines["part"], lines["site"]), lines["quantity"])
    # A kit is put together from its parts' stock, which the books of one night cannot follow.
    is_tight = (asked > free) & ~interval.parts["is_kit"].isin([True]).to_numpy()[:, None]
    lines = lines.assign(is_short=False, met=lines["quantity"], is_tight=is_tight[lines["part"], lines["site"]])
    rules, arrivals = shortage_rules(interval.parts, settings), defaultdict(list)
    for row in interval.arrivals.sort_values("day", ascending=False).itertuples():
        arrivals[row.part, row.site].append(row)
    tight = lines[lines["is_tight"].groupby(lines["order_number"]).transform("any")].sort_values(
        ["day", "order_number"]
    )
    found = []
    for _, rows in groupby(tight.itertuples(), attrgetter("order_number")):
        order = list(rows)
        for line in order:
            while (due := arrivals[line.part, line.site]) and due[-1].day <= line.day:
                free[line.part, line.site] += due.pop().quantity
        short = [line.is_tight and line.quantity > free[line.part, line.site] for line in order]
        for line, is_short in zip(order, short, strict=True):
            met = max(free[line.part, line.site], 0) if is_short else line.quantity
            met *= not (any(short) and rules[line.part] == "lost")
            free[line.part, line.site] -= line.quantity if rules[line.part] == "wait" else met
            found.append((is_short, met))
    lines.loc[tight.index, "is_short"], lines.loc[tight.index, "met"] = (
        np.reshape(found, (-1, 2)).T[0] > 0,
        np.reshape(found, (-1, 2)).T[1],
    )
    return lines.drop(columns="is_tight")


def missed_lines(lines: pd.DataFrame, interval: Interval) -> pd.DataFrame:
    """`lines` are those of `by_the_books`. One that only waited for the rest of its order is not counted."""
    failed = ~lines["shipped"].astype(bool) if lines["shipped"].notna().any() else lines["is_short"]
    is_explained = (failed & lines["is_short"]).groupby(lines["order_number"]).transform("any")
    lines = lines[failed & (lines["is_short"] | ~is_explained)]
    tables, parts = interval.tables, interval.parts.iloc[lines["part"]].set_axis(lines.index)
    policies = tables["previous_policies"].set_index(ITEM).reindex(parts[ITEM]).set_axis(lines.index)
    skipped = tables["previous_decision_results"].query("state == 'followed' and (action == 'skip' or quantity == 0)")
    is_unstocked = (interval.policy("reorder_point", -1)[lines["part"], lines["site"]] < 0) & ~parts["method"].isin(
        BOUGHT_AS_A_WHOLE
    )
    unplaced = interval.unplaced.set_index(ITEM).reindex(parts[ITEM]).set_axis(lines.index)
    lead = pd.to_timedelta(parts["lead_time_days"].round(), "D")
    causes = {
        "stock_record_wrong": ~lines["is_short"],
        "never_sold_before": ~(policies["yearly_demand"] > 0),
        "not_stocked_on_purpose": is_unstocked | among(parts[ITEM], skipped[ITEM]),
        "supplier_late": _awaits_a_late_purchase(lines, interval),
        "proposal_not_placed": (unplaced["first_date"] + lead <= lines["day"])
        & (lines["day"] < unplaced["last_date"] + lead),
    }
    return lines[["day", "quantity"]].assign(
        part_id=parts[ITEM],
        site_id=lines["site_id"].astype("str"),
        value=lines["quantity"] * parts["unit_cost"],
        cause=np.select([np.asarray(one, bool) for one in causes.values()], list(causes), "demand_above_range"),
    )


def _awaits_a_late_purchase(lines: pd.DataFrame, interval: Interval) -> Flags:
    purchases = interval.purchases
    stated = pd.to_timedelta(np.ceil(interval.parts["stated_days"].to_numpy()[purchases["part"]]), "D")
    purchases = purchases.assign(due=purchases["due_date"].fillna(purchases["order_date"] + stated))
    is_open = purchases["open_quantity"].fillna(purchases["receipt_date"].isna() * 1.0) > 0
    purchases = purchases.assign(came=purchases["receipt_date"].mask(is_open, interval.today))
    both = (
        lines[["part", "day"]]
        .reset_index()
        .merge(purchases.loc[purchases["came"] > interval.start, ["part", "due", "came"]])
    )
    return np.asarray(lines.index.isin(both.query("due <= day < came")["index"]))
