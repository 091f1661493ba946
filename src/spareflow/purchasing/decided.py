"""What became of each decision, and what it costs or risks against the plan's own line."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.findings import gather, part_findings
from spareflow.core.items import ITEM, among
from spareflow.core.lots import round_up_to_packs
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import about, exact, money
from spareflow.network.sites import Sites
from spareflow.plan.part_sheet import sale_value
from spareflow.purchasing.risk import Delay
from spareflow.tables.frames import Frames

_LONGEST_HOLD_YEARS = 10
_ACTIONS = {"order": "order it", "skip": "skip it", "seen": "mark an exception as seen"}


def decision_results(possible: pd.DataFrame, deferred: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> Frames:
    """`decision_results` and `findings`. `possible` are the possible lines, with `decided` and `proposed`."""
    rows = tables["planned_decisions"].reset_index(drop=True)
    if rows.empty:
        return {"findings": gather([])}
    live = rows[(rows["state"] == "followed") & (rows["action"] != "seen")]
    live = live.assign(site=Sites.of(tables).places(live["site_id"]).clip(0), row=live.index)
    lines = possible.merge(live[[ITEM, "site", "row", "until"]])
    days = ((lines["until"] - today).dt.days + 1).clip(upper=DAYS_PER_YEAR).to_numpy(np.float64)
    less, more = (
        (lines["proposed"] - lines["decided"]).clip(lower=0),
        (lines["decided"] - lines["proposed"]).clip(lower=0),
    )
    # What is left of a smaller order is proposed again by the next plan.
    days = np.where(lines["decided"] > 0, 1.0, days)
    delay = Delay(lines.assign(units=lines["proposed"]), tables, days, today)
    short = np.where(
        lines["method"] == "last_buy", less, delay.units_saved(lines["decided"].to_numpy(), less.to_numpy())
    )
    early = (lines["proposed"] + more / 2 + (lines["left"] - lines["reorder_point"]).clip(lower=0)) / lines[
        "yearly_demand"
    ]
    lines = lines.assign(short=short, value_at_risk=short * sale_value(lines))
    lines["holding_cost"] = more * lines["unit_cost"] * lines["holding_rate"] * np.fmin(early, _LONGEST_HOLD_YEARS)
    lines = lines.set_index("row")
    rows = rows.join(lines[["proposed", "value_at_risk", "holding_cost"]])
    rows.loc[live.index, "reason"] = "The plan has no line for it tonight."
    rows.loc[lines.index, "reason"] = pd.array(list(map(_price, lines.itertuples())), "str")
    rows.loc[(rows["state"] == "followed") & (rows["action"] == "seen"), "reason"] = "The exception is marked as seen."
    is_closed = (
        (rows["state"] == "followed")
        & (rows["quantity"] > 0)
        & among(rows[ITEM], deferred[ITEM][deferred["cause"] == "closed"])
    )
    rows.loc[is_closed, ["state", "reason"]] = (
        "not_followed",
        "Its supplier is closed. It will be followed if it still holds then.",
    )
    failed = rows[rows["state"] == "not_followed"]
    messages = [
        f"The decision of {row.date:%Y-%m-%d} to {_ACTIONS[row.action]} was not followed. {row.reason}"
        for row in failed.itertuples()
    ]
    severity = np.where(failed["action"] == "seen", "low", "high")
    return {
        "decision_results": rows,
        "findings": part_findings("decision_not_followed", severity, failed[ITEM], messages, 0),
    }


def _price(line: Any) -> str:
    text = f"The plan would order {exact(line.proposed) if line.proposed else 'none'}."
    if line.decided < line.proposed:
        lacks = "lacking of its last buy" if line.method == "last_buy" else "short"
        bought = exact(line.decided) if line.decided else "none"
        text += f" Buying {bought} is expected to leave {about(line.short)} more {lacks}, "
        text += f"worth {money(line.value_at_risk)}."
    if line.decided > line.proposed:
        text += f" The further units cost about {money(line.holding_cost)} to hold."
    if line.decided != round_up_to_packs(line.decided, line.min_order_quantity, line.step):
        text += f" Its supplier sells from {line.min_order_quantity:,}, in multiples of {exact(line.step)}."
    return text
