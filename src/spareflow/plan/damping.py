"""Keeps the previous run's policies where tonight's are hardly better.

Every night the kept policies are weighed against that night's best, never against the night before, so what damping
gives up cannot add up over time.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.reorder.appraisal import appraise_policies, promised_fill_rates
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

Floats = NDArray[np.float64]
RULE = ["part_id", "reorder_point", "order_quantity"]

LARGEST_PART_REGRET = 0.25
"""A policy that costs this much more than its part's best, shortages included, changes however cheap the part is."""
PART_FILL_TOLERANCE = 0.001
SHORTAGE_WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)
SERVICE_ROUNDS = 8


def policies_to_keep(
    tables: Frames, best: pd.DataFrame, previous: pd.DataFrame, free: pd.Series, settings: Settings
) -> pd.DataFrame:
    """The appraisals of the previous policies that stay, with `regret`: what changing would save in a year.

    `best` has the model's policies of all reorder parts beside their `planned_parts` columns. Only those marked
    `free` may be kept. The result has the index of `best`.
    """
    old, new = _candidates(tables, best[free], previous, settings)
    if old.empty:
        return old
    extra_cost = (old["yearly_cost"] - new["yearly_cost"]).to_numpy()
    regret = old["regret"].to_numpy()
    budget = settings.plan.damping * best["yearly_cost"].sum()
    if settings.policy.objective != "order_fill_rate":
        return old[most_kept(extra_cost, regret - extra_cost, budget, np.inf)]

    # Priced shortage is only the slope of the order fill rate, so the promise itself has the last word.
    floor = min(settings.policy.target, _promise(tables, best))
    shortage = regret - extra_cost
    allowance, step = budget, budget / 2
    for _ in range(SERVICE_ROUNDS):
        kept = old[most_kept(extra_cost, shortage, budget, allowance)]
        if _promise(tables, pd.concat([best.drop(kept.index), kept])) >= floor:
            return kept
        allowance, step = min(allowance - step, 0.0) if allowance > 0 else allowance - budget / 8, step
    return old.iloc[:0]


def most_kept(extra_cost: Floats, shortage: Floats, budget: float, allowance: float) -> NDArray[np.bool_]:
    """As many items as possible with `shortage` summing to at most `allowance`, and cost, with and without it, to at
    most `budget`. A knapsack with few limits and many small items, which ranking by a weighted sum all but solves.
    """
    kept = np.zeros(len(extra_cost), bool)
    for weight in SHORTAGE_WEIGHTS:
        ranking = np.argsort(extra_cost + weight * shortage, kind="stable")
        cost_so_far, shortage_so_far = extra_cost[ranking].cumsum(), shortage[ranking].cumsum()
        fits = (cost_so_far + np.maximum(shortage_so_far, 0) <= budget) & (shortage_so_far <= allowance)
        if (count := np.flatnonzero(fits).max(initial=-1) + 1) > kept.sum():
            kept[:] = False
            kept[ranking[:count]] = True
    return kept


def _candidates(
    tables: Frames, best: pd.DataFrame, previous: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The appraisals of old and new, for each part whose old policy differs and is still allowed."""
    previous = previous[(previous["method"] == "reorder") & (previous["source"] != "override")]
    was = best[["part_id"]].join(previous[RULE].set_index("part_id"), on="part_id")
    lot, stocked = was["order_quantity"], was["reorder_point"] >= 0
    rates = tables["demand_rates"]
    alive = best["part_id"].isin(rates["part_id"][rates["pattern"] != "dead"])
    differs = (was[RULE[1:]] != best[RULE[1:]]).any(axis=1)
    sold_in = (lot >= best["min_order_quantity"]) & (lot % best["order_multiple"] == 0)
    rows = best.index[differs & sold_in & alive & (stocked | (best["reorder_point"] >= 0))]
    was = was.loc[rows].astype({"reorder_point": np.int64, "order_quantity": np.int64})
    old = appraise_policies(tables, was).set_axis(rows)
    new = appraise_policies(tables, best.loc[rows, RULE]).set_axis(rows)
    old["regret"] = old["total_cost"] - new["total_cost"]
    allowed = old["regret"] <= LARGEST_PART_REGRET * new["total_cost"]
    allowed &= old["line_fill_rate"] >= best.loc[rows, "min_fill_rate"]
    if settings.policy.objective == "part_fill_rate":
        allowed &= old["expected_fill_rate"] >= new["expected_fill_rate"] - PART_FILL_TOLERANCE
    return old[allowed], new[allowed]


def _promise(tables: Frames, policies: pd.DataFrame) -> float:
    return promised_fill_rates(tables, policies[RULE].sort_index()).get("expected_order_fill_rate", 1.0)
