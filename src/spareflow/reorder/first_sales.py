"""What customers will ask of parts that have never sold. No policy stocks those, so the promise must allow for it."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import run_starts
from spareflow.core.items import ITEM, among, places
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import shortage_rules
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames

_LEAST_HISTORY_DAYS = 84
"""In a shorter history, most parts are selling for the first time."""


@step(
    "first_sales",
    "Allowing for parts that have never sold",
    reads=("planned_parts", "history", "history_window", "demand_rates"),
    writes=("first_sales", "figures"),
    settings=("policy",),
    needs=("history",),
    at_any_target=True,
)
def expect_first_sales(tables: Frames, settings: Settings) -> Frames:
    """From the last quarter of the history, up to a year: the lines that came before a new part's first delivery could.

    Each listed part that has yet to sell is as likely to start as those were then. So the share shrinks with the
    number of such parts, and is 0 where every listed part has sold.
    """
    parts, history = tables["planned_parts"].query("method == 'reorder'"), tables["history"]
    start, end = tables["history_window"].iloc[0][["start", "end"]]
    since = end - pd.Timedelta(days=min((end - start).days // 4, DAYS_PER_YEAR))
    part, first_row = places(history, parts), history["order_date"].searchsorted(since)
    is_unsold = np.bincount(part[:first_row] + 1, minlength=len(parts) + 1)[1:] == 0
    lines, part = history.iloc[first_row:][part[first_row:] >= 0], part[first_row:][part[first_row:] >= 0]
    if (end - start).days < _LEAST_HISTORY_DAYS or lines.empty:
        return {}
    day, first_day = (lines["order_date"] - since).dt.days.to_numpy(), np.full(len(parts), np.inf)
    np.minimum.at(first_day, part[is_unsold[part]], day[is_unsold[part]])
    is_bare = is_unsold & (parts["min_fill_rate"] == 0).to_numpy()
    is_bare &= ~among(parts[ITEM], tables["demand_rates"].query("lines_seen == 0")[ITEM])
    stocked_on = first_day + parts["lead_time_days"].to_numpy() + review_days_of(parts, settings.policy)
    is_early = is_bare[part] & (day < stocked_on[part])
    starts, units = run_starts(lines["order_number"].to_numpy()), lines["quantity"].to_numpy(np.float64)
    order_fails = np.logical_or.reduceat(is_early, starts)
    ships_whole = (shortage_rules(parts, settings.policy) == "lost")[part]
    is_lost = is_early | (np.repeat(order_fails, np.diff(starts, append=len(part))) & ships_whole)
    weights = {"units": units, "value": units * parts["unit_cost"].to_numpy()[part]}
    shares = {"orders": order_fails.mean()} | {
        name: one @ is_lost / (one.sum() or np.inf) for name, one in weights.items()
    }
    waiting, begun = (is_bare & np.isinf(first_day)).sum(), (is_bare & np.isfinite(first_day)).sum()
    expected = pd.Series(shares).clip(0, 1) * waiting / max(waiting + begun / 2, 1)
    figures = [("new_part_line_share", is_early.mean(), "share"), ("new_part_order_share", expected["orders"], "share")]
    return {
        "first_sales": expected.rename_axis("measure").reset_index(name="share"),
        "figures": pd.DataFrame(figures * bool(begun), columns=["name", "value", "unit"]),
    }
