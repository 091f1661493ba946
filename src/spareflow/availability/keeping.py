"""Keeping last night's stocks. Many plans cost almost the same, so the cheapest would flit between them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spareflow.availability.plan import AvailabilityPlan, solve
from spareflow.availability.problem import FleetsAndParts

MOST_EXTRA_COST, MOST_EXTRA_DOWNTIME = 1.05, 1.02
"""Over those of tonight's best plan. Downtime counts only under a budget, or a target that is out of reach."""


def in_place_of(best: AvailabilityPlan, previous: FleetsAndParts, parts: pd.DataFrame) -> AvailabilityPlan | None:
    """The plan with the stocks that `previous` fixes, if it does what `best` does, with that one's curve and bounds."""
    kept, theirs = solve(previous, curve=False), best.summary
    ours = kept.summary
    is_as_available = (ours["status"] == "target_met") | (
        1 - ours["availability"] <= (1 - theirs["availability"]) * MOST_EXTRA_DOWNTIME
    )
    will_do = (
        is_as_available & (ours["status"] == theirs["status"]) & (ours["cost"] <= theirs["cost"] * MOST_EXTRA_COST)
    )
    floors = np.minimum(parts["min_fill_rate"].to_numpy(), best.stock["expected_fill_rate"])
    value, least = (one.stock["max_stock"] @ parts["unit_cost"].to_numpy() for one in (kept, best))
    if not will_do.all() or (kept.stock["expected_fill_rate"] < floors).any() or value > least * MOST_EXTRA_COST:
        return None
    gap = (1 - theirs["cost_bound"] / ours["cost"].clip(lower=1e-9)).clip(0, 1)
    summary = ours.assign(cost_bound=np.minimum(theirs["cost_bound"], ours["cost"]), gap=gap)
    curve = best.curve.copy()
    curve.loc[curve["chosen"], ["cost", "availability"]] = ours[["cost", "availability"]].to_numpy()
    return replace(kept, summary=summary, curve=curve, findings=best.findings)
