"""Levels at the other sites for the parts that a last buy or a schedule buys for the whole company."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, among
from spareflow.core.steps import Workspace, step
from spareflow.inventory.policy import Policy
from spareflow.network.standing import STANDING_READS, standing_rules
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import across_sites, each_alone
from spareflow.settings.model import Settings
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE

_MOST_REGRET, _MOST_MISSES = 1.25, 1.1
"""Of levels that are kept, over the cost and the units missed of tonight's best."""
_NO_TERMS = (
    *("whole_order_cost", "review_days"),
    *("repair_share", "repair_days", "base_repair_share", "base_repair_days"),
)


@step(
    "branch_levels",
    "Stocking branches with parts that are bought as a whole",
    reads=("planned_parts", "planned_sites", "demand_rates", "demand_sizes", "site_shares", *STANDING_READS),
    writes=("site_choices",),
    settings=("policy", "plan"),
    needs=("site_shares",),
)
def stock_branches(tables: Frames, settings: Settings) -> Frames:
    """Such a part is bought for the first site, on which the others draw as on a supplier that delivers at once.

    They hold the cheapest levels that ship `policy.target` of its units, on the demand of their history. A part keeps
    the previous run's levels while they ship about as much, and cost little more.
    """
    parts = tables["planned_parts"][tables["planned_parts"]["method"].isin(BOUGHT_AS_A_WHOLE)]
    at_once = {"lead_time_days": 0.0, "lead_time_sd_days": 0.0, "min_order_quantity": 1, "order_multiple": 1}
    parts = parts.assign(method="reorder", **at_once, **dict.fromkeys(_NO_TERMS, np.nan))
    standing = standing_rules(tables, settings, BOUGHT_AS_A_WHOLE)
    terms = settings.policy.model_dump(include={"target", "shortage", "max_lot_years"})
    settings = settings.model_copy(update={"policy": PolicySettings(objective="part_fill_rate", **terms)})
    given = {**tables, "planned_parts": parts}
    if (problem := Assortment(Workspace(given), settings)).items.empty:
        return {}
    problem = Assortment(Workspace({**given, **across_sites.options(problem)}), settings)
    best = problem.policy_in(each_alone.best_options(problem)[0])
    was = problem.sites.policy(standing, problem.items.assign(**best.at(0)._asdict()))
    was.reorder_point[:, 0], was.order_quantity[:, 0] = best.at(0)
    (old_cost, old_misses), (cost, misses) = (_at_the_branches(_figures(problem, one)) for one in (was, best))
    allowed = np.maximum(misses * _MOST_MISSES, (1 - settings.policy.target) * problem.items["yearly_demand"])
    figures = _figures(
        problem,
        was.where(
            np.asarray((old_cost <= cost * _MOST_REGRET) & (old_misses <= allowed))
            & among(problem.items[ITEM], standing[ITEM]),
            best,
        ),
    )
    part, site = np.nonzero((problem.flow > 0) & (np.arange(len(problem.sites)) > 0))
    rows = {ITEM: problem.items[ITEM].array.take(part), "site": site}
    return {"site_choices": pd.DataFrame(rows | {name: values[part, site] for name, values in figures.items()})}


def _figures(problem: Assortment, policy: Policy) -> dict[str, Any]:
    network = problem.network
    return network.at_sites(network.appraise(policy), problem.items["yearly_demand"].to_numpy()) | policy._asdict()


def _at_the_branches(figures: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Each part's yearly cost there, and the units that it misses."""
    missed = figures["yearly_demand"] * (1 - figures["expected_fill_rate"])
    return figures["yearly_cost"][:, 1:].sum(axis=1), missed[:, 1:].sum(axis=1)
