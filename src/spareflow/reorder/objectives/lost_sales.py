"""The objectives `cost` and `part_fill_rate` where sales are lost: the published models, on this planner's demand."""

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.core.wording import name_some
from spareflow.errors import InputError
from spareflow.inventory.costs import cost_rates, yearly_cost
from spareflow.inventory.outcomes import model_outcomes
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.lost_sales import plan_lost_sales
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import each_alone
from spareflow.reorder.objectives.each_alone import balance
from spareflow.reorder.objectives.fill_rate import MOST_GROUPS
from spareflow.reorder.reasons import FOLLOWS_FLEET, pace_in_words
from spareflow.reorder.search import BY_LINES
from spareflow.tables.frames import Frames

__all__ = ["balance", "choose", "options", "tune"]

_MOST_SINGLE_PARTS = 5_000


def options(shard: Assortment) -> Frames:
    return shard.efficient_policies([BY_LINES])


def choose(assortment: Assortment) -> Frames:
    """Simulation is slow, so only the groups, and the parts outside them, with most demand by value get it."""
    items, group = (
        assortment.items,
        assortment.group_ids.where(lambda ids: ids.notna() & assortment.settings.policy.dependence),
    )
    value = items["yearly_demand"] * items["unit_cost"]
    groups, singles = value.groupby(group).sum().nlargest(MOST_GROUPS), value[group.isna()].nlargest(_MOST_SINGLE_PARTS)
    return {"simulated_parts": items[[ITEM]][group.isin(groups.index) | items.index.isin(singles.index)]}


def tune(shard: Assortment) -> Frames:
    """The published models replay past orders, and buy each line alone. The others are solved on the demand model.

    Past totals are not those of the coming weeks where demand moves; such an item loses nothing by that, as a total
    is an order by itself. A group goes as a whole if any of its items has terms of its own.
    """
    policy, group = shard.settings.policy, shard.group_ids
    if policy.solver == "hadley_whitin" and shard.has_own_terms.any():
        own = shard.items[shard.has_own_terms]
        raise InputError(
            'policy.solver = "hadley_whitin" models each line alone, lost orders and nightly ordering, but '
            "suppliers gives an "
            "order_cost or review_days, or service_classes a shortage rule, for "
            f"{name_some(own['supplier'].fillna(own[ITEM]))}. "
            "Remove the solver, or those."
        )
    alone = shard.items["moves"].to_numpy() & (shard.demand.column("period_days") > 0)
    alone = (alone | (places(shard.items, shard.tables["simulated_parts"]) < 0)) & (policy.solver == "tuned")
    alone |= shard.demand.column("lines_seen") == 0
    if shard.has_own_terms.any():
        alone |= shard.has_own_terms | group.isin(group[shard.has_own_terms].dropna()).to_numpy()
    found = [
        solve(shard.of_items(kept)) for solve, kept in ((each_alone.tune, alone), (_on_history, ~alone)) if kept.any()
    ]
    return {name: pd.concat([one[name] for one in found if name in one]) for name in found[-1]}


def _on_history(shard: Assortment) -> Frames:
    items, rates, settings = shard.items, shard.demand.rates, shard.settings
    terms = settings.policy.model_dump(exclude={"value_target", "replan_days"})
    policies = plan_lost_sales(shard.covered, shard.orders, shard.tables["part_links"], **terms, seed=settings.seed)
    policies["reason"] += np.where(rates["follows_fleet"], f" {FOLLOWS_FLEET}", "")
    cover = shard.rows_of("demand_cover")
    paces = [f" {pace_in_words(days, pace)}" for days, pace in zip(cover["days"], cover["pace"], strict=True)]
    policies.loc[items["moves"], "reason"] += np.array(paces, object)
    is_dead = np.asarray((rates["pattern"] == "dead") & (items["min_fill_rate"] == 0))
    policy = Policy(np.full(len(items), NOT_STOCKED), lot_for(items)).where(is_dead, Policy.of(policies))
    outcome = model_outcomes(items, shard.demand, policy, settings.policy)
    choices = outcome.assign(
        yearly_cost=yearly_cost(*cost_rates(items), outcome["average_stock"], outcome["yearly_purchases"]),
        # The cost of a missed line that each policy implies.
        missed_line_cost=shard.options.slope_at(outcome["miss_rate"].to_numpy()) / shard.demand.column("yearly_lines"),
        missed_unit_cost=0.0,
        set_by=np.where(is_dead, "no_demand", "own_model"),
        least_fill_rate=(1 - outcome["unit_miss_rate"]) * (terms["objective"] == "part_fill_rate"),
    )
    return {"method_policies": policies[~is_dead], "reorder_choices": choices}
