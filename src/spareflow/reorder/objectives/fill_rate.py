"""The least holding and ordering cost at which a share of all orders, of their value, or of both, ships at once."""

import numpy as np
import pandas as pd

from spareflow.core.items import places, rows_for
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, yearly_cost
from spareflow.inventory.policy import Policy
from spareflow.lost_sales.refine import refine_groups
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.options import Options
from spareflow.reorder.search import BY_LINES, BY_UNITS
from spareflow.reorder.shadow_price import Allocator
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames

_PRICES = {"orders": ("order_price", "money an order"), "value": ("value_price", "money for each unit of money")}
_MOST_GROUPS = 200
"""Simulation is slow, so only the groups that cost most are tuned."""


def rankings(settings: PolicySettings) -> list[float]:
    """Where a missed line loses its whole order, lines matter to the value shipped too."""
    if "value" not in settings.targets:
        return [BY_LINES]
    return (
        [BY_LINES, (BY_LINES + BY_UNITS) / 2, BY_UNITS]
        if settings.value_target or settings.shortage == "lost"
        else [BY_UNITS]
    )


def options(shard: Assortment) -> Frames:
    return shard.efficient_policies(rankings(shard.settings.policy))


def choose(assortment: Assortment) -> Frames:
    """Groups are tuned for complete orders, so only where those are all that is aimed at."""
    allocator, policy = assortment.allocator, assortment.settings.policy
    choices = allocator.choices(allocator.reaching(assortment.aims))
    group = assortment.rows_of("part_links")["group_id"]
    group = group.mask(group.isin(group[assortment.has_supplier_terms]))
    dearest = choices["yearly_cost"].groupby(group).sum().nlargest(_MOST_GROUPS).index
    return {
        "first_choices": choices.assign(
            to_tune=group.isin(dearest) & policy.dependence & ("value" not in policy.targets)
        )
    }


def tune(shard: Assortment) -> Frames:
    first, settings = shard.rows_of("first_choices"), shard.settings
    if not first["to_tune"].any():
        return {}
    links, line_cost = shard.rows_of("part_links")[first["to_tune"]], first["missed_line_cost"].to_numpy()
    limits = settings.policy, settings.seed
    return {"group_policies": refine_groups(shard.covered, shard.orders, links, Policy.of(first), line_cost, *limits)}


def balance(assortment: Assortment) -> Frames:
    first, tuned = assortment.rows_of("first_choices").drop(columns="to_tune"), assortment.rows_of("group_policies")
    choices = _with_tuned_groups(assortment, first, tuned) if len(tuned) else first
    prices = [
        (*_PRICES[measure], choices[_PRICES[measure][0]].iloc[0]) for measure in assortment.settings.policy.targets
    ]
    return {"reorder_choices": choices, "figures": pd.DataFrame(prices, columns=["name", "unit", "value"])}


def _with_tuned_groups(assortment: Assortment, first: pd.DataFrame, tuned: pd.DataFrame) -> pd.DataFrame:
    """The other items meet the target again. The tuned groups are taken only if the same service then costs less.

    The order model cannot see that a group's parts run out together. So the simulator's word is taken for what the
    tuning changes, and what the model misses of that is kept as `unmodelled_fill_rate`.
    """
    mix, listed, items = assortment.mix, assortment.options, rows_for(assortment.items, tuned)
    is_tuned = places(assortment.items, tuned) >= 0
    fixed = assortment.outcomes_of(tuned)
    cost = yearly_cost(*cost_rates(items, LEAST_HOLDING_COST), fixed["average_stock"], fixed["yearly_purchases"])
    rows = [listed.table[~np.repeat(is_tuned, np.diff(listed.starts))], fixed.assign(step=0, yearly_cost=cost)]
    allocator = Allocator(Options(pd.concat(rows), assortment.items), mix)

    aim, modelled = (
        mix.fill_rates(first)["orders"],
        mix.fill_rates(rows_for(pd.concat([fixed, first[~is_tuned]]), first)),
    )
    unmodelled = aim + tuned["yearly_orders_gained"].sum() / mix.yearly_orders - modelled["orders"]
    allocation = allocator.reaching({"orders": aim - unmodelled})
    final = allocator.choices(allocation)
    extra_cost = (final["yearly_cost"] - first["yearly_cost"])[~is_tuned].sum() + tuned["yearly_cost_change"].sum()
    if allocation.fill_rates["orders"] + unmodelled < aim - 1e-12 or extra_cost >= 0:
        return first
    return final.assign(
        # Damping and overrides are priced against the figure that the group was tuned at.
        missed_line_cost=final["missed_line_cost"].mask(is_tuned, first["missed_line_cost"]),
        set_by=final["set_by"].mask(is_tuned, "tuning"),
        unmodelled_fill_rate=is_tuned * unmodelled / is_tuned.sum(),
    )
