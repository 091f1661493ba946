"""Policies by the purchase-dependence paper's two models: least cost in all, and least cost for a fill rate."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from spareflow.core.arrays import Flags, Floats
from spareflow.errors import InputError
from spareflow.inventory.outcomes import with_figures
from spareflow.lost_sales.bundles import Bundles
from spareflow.lost_sales.groups import Sampling, align_links
from spareflow.lost_sales.items import Items, checked_parts, column, describe_items
from spareflow.lost_sales.normal_model import least_cost_policies, shortage_per_cycle
from spareflow.lost_sales.reasons import give_reasons
from spareflow.lost_sales.search import OUTCOME, Outcomes, policy_of, running_cost
from spareflow.lost_sales.service_level import policies_for_losses, share_out_losses
from spareflow.lost_sales.tuning import measure, tune
from spareflow.order_lines import OrderLines
from spareflow.settings.policy import PolicySettings
from spareflow.tables.shared import POLICY_COLUMNS

LEAST_YEARLY_LINES = 0.02
"""A part expected to sell less often is dead: it is not stocked unless it has a `min_fill_rate`."""


def plan_lost_sales(
    parts: pd.DataFrame,
    orders: OrderLines,
    links: pd.DataFrame | None = None,
    *,
    objective: Literal["cost", "part_fill_rate"],
    target: float = 0.95,
    dependence: bool = True,
    solver: Literal["tuned", "hadley_whitin"] = "tuned",
    max_lot_years: float = 5,
    half_life_days: float = math.inf,
    seed: int = 0,
    shortage: Literal["lost", "partial"] = "lost",
    review_days: int = 1,
) -> pd.DataFrame:
    """A policy for each of `parts`, in their order, with its expected outcome and a reason.

    `orders.part` indexes `parts`, which has `part_id`, `unit_cost`, `holding_rate`, `order_cost`, `lead_time_days`,
    `yearly_demand` and, for "cost", `lost_sale_cost`. It may have `lead_time_sd_days`, `min_order_quantity`,
    `order_multiple`, `min_fill_rate`, `yearly_demand_cv` (the forecast's uncertainty) and `lead_time_demand_sd`.
    `links` is `find_dependence(...).links`. Orders are resampled with weights that halve every `half_life_days`.
    `shortage` and `review_days` are as the settings; where what is there ships, no part's sales hang on another's.
    """
    if objective not in ("cost", "part_fill_rate") or shortage not in ("lost", "partial"):
        raise InputError('objective must be "cost" or "part_fill_rate", and shortage "lost" or "partial"')
    try:
        aim = {"objective": objective, "target": target, "solver": solver, "max_lot_years": min(max_lot_years, 1e9)}
        settings = PolicySettings.model_validate(aim | {"shortage": shortage, "review_days": review_days})
    except ValidationError as error:
        raise InputError(
            "; ".join(f"{''.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors())
        ) from None
    links = align_links(parts, links if dependence and shortage == "lost" else None)
    if solver == "hadley_whitin":
        links = links.assign(outside_lost_sale_cost=0.0, outside_companions=0.0)
    parts = checked_parts(parts).drop(columns="review_days", errors="ignore")
    items = describe_items(parts, orders, settings)
    live = items["yearly_demand"] >= LEAST_YEARLY_LINES * items["line_units"]
    if objective == "cost":
        items["lost_unit_cost"] = lost_sale_costs(parts, live) + links["outside_lost_sale_cost"].to_numpy()
    else:
        items["lost_unit_limit"] = (1 - target) / (1 + links["outside_companions"].to_numpy())
        items["may_drop"] = 0

    sampling = Sampling(repeats=3, most_lines=50_000, half_life_days=half_life_days, seed=seed)
    outcomes = _hold_without_demand(items)
    outcomes[live] = _solve(items[live], orders, links, live, objective, solver == "tuned", sampling)
    # Each other group or lone part on its orders is taken to be short as often as this one is allowed to be.
    outside_losses = np.where(objective == "cost", 0, 1 - target - items["lost_unit_limit"])
    columns = {
        "part_id": parts["part_id"].array,
        **policy_of(outcomes, parts)._asdict(),
        "unit_miss_rate": 1 - np.clip((1 - outcomes["lost_share"]) * (1 - outside_losses), 0, 1),
        "average_stock": outcomes["average_stock"],
        "yearly_purchases": outcomes["purchases"],
        "other_cost": 0.0,
    }
    policies = with_figures(parts, items["yearly_demand"], pd.DataFrame(columns), settings)
    goal = target if objective == "part_fill_rate" else None
    return policies.assign(reason=give_reasons(policies, items, links, live, goal, solver))[
        [column.name for column in POLICY_COLUMNS]
    ]


def _solve(
    items: Items, orders: OrderLines, links: pd.DataFrame, live: Flags, objective: str, tuned: bool, sampling: Sampling
) -> Outcomes:
    """First each part alone, bearing its share of what its group loses; then the groups as they are."""
    groups = Bundles.gather(orders, links["part_id"], links["group_id"], live)
    if tuned:
        _allow_for_short_history(items, groups)
    alone = items.copy()
    if objective == "cost":
        alone["lost_unit_cost"] += links["extra_lost_sale_cost"].to_numpy()[live]
        outcomes = _normal_outcomes(alone, *least_cost_policies(alone))
    else:
        alone["lost_unit_limit"] = share_out_losses(items, groups)
        outcomes = _normal_outcomes(alone, *policies_for_losses(alone, alone["lost_unit_limit"]))

    if tuned:
        outcomes["point"] = np.maximum(outcomes["point"], items["least_point"])
    else:
        saved = (1 - outcomes["lost_share"]) * alone["yearly_demand"] * alone["lost_unit_cost"]
        outcomes["point"][(running_cost(outcomes, alone) >= saved) & (items["may_drop"] > 0)] = -1

    # The published policies are simulated too: their own formula promises too much.
    simulated = partial(tune if tuned else measure, part_ids=links["part_id"][live])
    singles = Bundles.gather(orders, links["part_id"], None, live) if groups.has_groups else groups
    outcomes = simulated(outcomes, alone, singles, sampling=sampling, least_parts=1)
    outcomes["lost_share"] = np.minimum(groups.losses(outcomes["lost_share"]), 1)
    if not groups.has_groups:
        return outcomes
    # A group has more to choose than one part, and so more ways to fit a short sample's luck.
    return simulated(outcomes, items, groups, sampling=replace(sampling, repeats=8), least_parts=2)


def lost_sale_costs(parts: pd.DataFrame, live: Flags) -> Floats:
    try:
        return column(parts, "lost_sale_cost", np.where(live, np.nan, 0))
    except InputError as error:
        raise InputError(
            f'{error}. policy.objective = "cost" weighs stock against lost sales: fill the column in, give '
            "lost_sale_cost under [defaults], or choose another objective"
        ) from None


def _allow_for_short_history(items: Items, bundles: Bundles) -> None:
    """Tighten the limits by about two standard errors of a loss rate that rests on so many lines, at most a fifth."""
    margin = np.minimum(4 / np.sqrt(bundles.part_lines), 0.2)
    for name in ("lost_unit_limit", "short_line_limit"):
        items[name] *= np.where(items[name] < 1, 1 - margin, 1)


def _normal_outcomes(items: Items, point: Floats, lot: Floats) -> Outcomes:
    """A cycle sells Q and loses η; the published cost drops η from its length, which overstates large losses."""
    shortage = shortage_per_cycle(items, point)
    outcomes = np.zeros(len(items), OUTCOME)
    outcomes["point"], outcomes["lot"] = point, lot
    outcomes["average_stock"] = lot / 2 + point - items["lead_demand"] + shortage
    outcomes["purchases"] = items["yearly_demand"] / (lot + shortage)
    outcomes["lost_share"] = shortage / (lot + shortage)
    return outcomes


def _hold_without_demand(items: Items) -> Outcomes:
    """Nothing; or, where there is a `min_fill_rate`, enough for one order of the usual size."""
    held = items["short_line_limit"] < 1
    outcomes = np.zeros(len(items), OUTCOME)
    outcomes["point"] = np.where(held, np.ceil(items["line_units"]) - 1, -1)
    outcomes["lot"] = items["least_lot"]
    outcomes["average_stock"] = held * (outcomes["point"] + outcomes["lot"])
    outcomes["lost_share"] = ~held
    return outcomes
