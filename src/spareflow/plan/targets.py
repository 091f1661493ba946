"""What the plan gives each service class, and every target that it does not reach."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spareflow.core.findings import finding
from spareflow.core.wording import fine_percent, name_some, percent
from spareflow.network.model import Appraisal
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.goals import Goal
from spareflow.tables.reorder import FILL_RATES

_NOTICEABLE = 0.005
_TABLES = {"site": "sites", "class": "service_classes"}
_KINDS = {"class": "class_target_missed", "site": "site_target_missed", "rest": "target_missed"}


def class_service(assortment: Assortment, outcomes: pd.DataFrame) -> pd.DataFrame:
    """`outcomes` are the items', as settled."""
    classes, rows = assortment.tables["planned_classes"], []
    for name in classes["service_class"]:
        row = {"parts": 0, "yearly_orders": 0.0}
        if len(outcomes) and (mix := assortment.class_mix(name)).yearly_orders > 0:
            promise = assortment.calibrated(mix.fill_rates(outcomes))
            row = {"parts": int((mix.yearly_lines > 0).sum()), "yearly_orders": mix.yearly_orders}
            row |= {f"expected_{FILL_RATES[measure]}": promise[measure] for measure in ("orders", "value")}
        rows.append(row)
    return classes.join(pd.DataFrame(rows, classes.index))


def missed_targets(
    assortment: Assortment, outcomes: pd.DataFrame, at_sites: Appraisal | None
) -> Iterator[pd.DataFrame]:
    """Those that the settled policies fall short of, and those that do nothing."""
    policy, sites = assortment.settings.policy, assortment.sites.table
    if not policy.targets:
        given = {
            "site": sites.set_index("site_id"),
            "class": assortment.tables["planned_classes"].set_index("service_class"),
        }
        for kind, rows in given.items():
            if len(names := rows.index[rows["target"].notna()]):
                message = (
                    f"The targets of {name_some(names)} in {_TABLES[kind]} do nothing, as the objective "
                    f'"{policy.objective}" '
                    'plans each part alone. Clear them, or choose "order_fill_rate" or "value_fill_rate".'
                )
                yield finding(f"{kind}_target_unused", "high", message)
        return
    is_told = (assortment.tables["findings"]["kind"] == "target_unreachable").any()
    rates, served = (
        assortment.calibration(policy.measure).promise(assortment.goal_fill_rates(outcomes, at_sites)),
        set(),
    )
    for goal, rate in zip(assortment.goals, rates, strict=True):
        promise = rate * (1 if goal.kind == "class" else assortment.sold_share(policy.measure))
        served |= set() if np.isnan(rate) else {(goal.kind, goal.name)}
        if promise < goal.target - _NOTICEABLE and not (is_told and goal.kind == "rest"):
            yield finding(_KINDS[goal.kind], "high", _shortfall(goal, promise, len(assortment.goals) > 1))
    if idle := [name for name in sites["site_id"][sites["target"].notna()] if ("site", name) not in served]:
        message = (
            f"The targets of {name_some(pd.Series(idle))} in sites do nothing, as no customer orders reorder "
            "parts there. "
            "A site that only supplies others is stocked for their targets."
        )
        yield finding("site_target_unused", "low", message)


def _shortfall(goal: Goal, promise: float, has_others: bool) -> str:
    if goal.kind == "rest":
        who = "The orders without a target of their own" if has_others else "The orders"
        return (
            f"{who} can be promised {percent(promise)} together, against a policy.target of "
            f"{fine_percent(goal.target)}. Look at the overrides, or lower the target."
        )
    where = "its overrides and those of the sites above it" if goal.kind == "site" else "its parts' overrides"
    return (
        f"{goal.name} has a target of {fine_percent(goal.target)}, and the plan can promise it {percent(promise)}. "
        f"Look at {where}, or lower its target."
    )
