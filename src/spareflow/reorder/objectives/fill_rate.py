"""The least total cost at which a share of all orders, of their value, or of both, ships at once."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import places, rows_for
from spareflow.inventory.costs import LEAST_HOLDING_COST, cost_rates, yearly_cost
from spareflow.inventory.policy import Policy
from spareflow.lost_sales.refine import refine_groups
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.search import BY_LINES, BY_UNITS
from spareflow.reorder.shadow_price import Allocator
from spareflow.tables.frames import Frames

_PRICES = {"orders": ("order_price", "money an order"), "value": ("value_price", "money for each unit of money")}
_BY_BOTH = (BY_LINES + BY_UNITS) / 2
MOST_GROUPS = 200
"""Simulation is slow, so only the groups that cost most are tuned."""


def rankings(assortment: Assortment) -> list[float]:
    """A target for orders prices lines, and a shortage cost units. A missed line can also lose its order's value."""
    policy = assortment.settings.policy
    if "value" not in policy.targets:
        return [_BY_BOTH] if assortment.items["shortage_cost"].any() else [BY_LINES]
    is_by_units = not policy.value_target and policy.shortage != "lost"
    return [BY_UNITS] if is_by_units else [BY_LINES, _BY_BOTH, BY_UNITS]


def options(shard: Assortment) -> Frames:
    return shard.efficient_policies(rankings(shard))


def choose(assortment: Assortment) -> Frames:
    """Groups are tuned for complete orders, so only under one target, for those."""
    policy = assortment.settings.policy
    allocator, allocation = assortment.allocate(assortment.aims, map(assortment.aim_of, assortment.class_goals))
    choices = allocator.choices(allocation)
    group = assortment.group_ids
    group = group.mask(group.isin(group[assortment.has_own_terms]))
    dearest = choices["yearly_cost"].groupby(group).sum().nlargest(MOST_GROUPS).index
    may_tune = policy.dependence and "value" not in policy.targets and not assortment.class_goals
    # The simulator's search prices lost orders, and lines that ship apart do not lose each other's units.
    may_tune &= policy.shortage == "lost" or not assortment.items["shortage_cost"].any()
    return {"first_choices": choices.assign(to_tune=group.isin(dearest) & may_tune)}


def tune(shard: Assortment) -> Frames:
    first, settings = shard.rows_of("first_choices"), shard.settings
    if not first["to_tune"].any():
        return {}
    shard, first = shard.of_items(first["to_tune"].to_numpy()), first[first["to_tune"]].reset_index(drop=True)
    links, limits = shard.rows_of("part_links"), (settings.policy, settings.seed)
    return {
        "group_policies": refine_groups(
            shard.covered, shard.orders, links, Policy.of(first), _line_costs(shard, first), *limits
        )
    }


def _line_costs(assortment: Assortment, choices: pd.DataFrame) -> Floats:
    """Of a missed line of each item, with its units."""
    size = assortment.demand.column("size_mean")
    return np.asarray(choices["missed_line_cost"].to_numpy() + choices["missed_unit_cost"].to_numpy() * size)


def balance(assortment: Assortment) -> Frames:
    first, tuned = assortment.rows_of("first_choices").drop(columns="to_tune"), assortment.rows_of("group_policies")
    choices = _with_tuned_groups(assortment, first, tuned) if len(tuned) else first
    prices = [
        (*_PRICES[measure], choices[_PRICES[measure][0]].iloc[0]) for measure in assortment.settings.policy.targets
    ]
    return {"reorder_choices": choices, "figures": pd.DataFrame(prices, columns=["name", "unit", "value"])}


def _with_tuned_groups(assortment: Assortment, first: pd.DataFrame, tuned: pd.DataFrame) -> pd.DataFrame:
    """The other items meet the target again. The tuned groups are taken only if the total cost is then less.

    The order model cannot see that a group's parts run out together. So the simulator's word is taken for what the
    tuning changes, and what the model misses of that is kept as `unmodelled_fill_rate`.
    """
    mix, listed, items = assortment.mix, assortment.options, rows_for(assortment.items, tuned)
    is_tuned = places(assortment.items, tuned) >= 0
    fixed = assortment.outcomes_of(tuned)
    cost = yearly_cost(*cost_rates(items, LEAST_HOLDING_COST), fixed["average_stock"], fixed["yearly_purchases"])
    fixed = fixed.assign(yearly_cost=cost).set_axis(np.flatnonzero(is_tuned))
    allocator = Allocator(listed.held_to(fixed), mix, assortment.allocator.shortage_cost)
    aim, with_tuned = mix.fill_rates(first)["orders"], rows_for(pd.concat([fixed, first[~is_tuned]]), first)
    unmodelled = aim + tuned["yearly_orders_gained"].sum() / mix.yearly_orders - mix.fill_rates(with_tuned)["orders"]
    # Service that no target asks for is only worth what it saves.
    aim = aim if first["order_price"].any() else min(aim, assortment.aims["orders"])
    allocation = allocator.reaching({"orders": aim - unmodelled})
    final = allocator.choices(allocation)
    final.loc[is_tuned, fixed.columns] = fixed
    extra_cost = (final["yearly_cost"] - first["yearly_cost"])[~is_tuned].sum() + tuned["yearly_cost_change"].sum()
    extra_cost += allocator.yearly_shortage_cost(final) - allocator.yearly_shortage_cost(with_tuned)
    order_worth = (_line_costs(assortment, first) - first["order_price"].to_numpy()).clip(0)
    extra_cost -= tuned["yearly_orders_gained"].to_numpy() @ order_worth[is_tuned]
    if allocation.fill_rates["orders"] + unmodelled < aim - 1e-12 or extra_cost >= 0:
        return first
    return final.assign(
        # Damping and overrides are priced against the figure that the group was tuned at.
        missed_line_cost=final["missed_line_cost"].mask(is_tuned, first["missed_line_cost"]),
        set_by=final["set_by"].mask(is_tuned, "tuning"),
        unmodelled_fill_rate=is_tuned * unmodelled / is_tuned.sum(),
    )
