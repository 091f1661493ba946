"""Any objective over a network. A part's option is a policy for each of its sites, so the levels are chosen as one."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM
from spareflow.core.lots import lot_for
from spareflow.core.steps import Workspace
from spareflow.errors import InputError
from spareflow.inventory.policy import Policy
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import each_alone, fill_rate
from spareflow.reorder.search import BY_UNITS
from spareflow.tables.frames import Frames

_WEIGHING_ROUNDS, _MOST_WEIGHED_PARTS = 8, 1000
"""Each round solves the network again, so a large assortment's sites are weighed on a sample of its parts."""
_WEIGHT_STEP, _WEIGHT_RANGE = 0.9, 1e3
"""The power of a site's miss rate over its aim by which its weight grows; and how far weights may lie apart."""
_LARGER_LOTS = (1.1, 1.2, 1.35)
_CORRECTIONS, _CLOSE_ENOUGH = 6, 0.03
"""Of the aim, where options only approximate the appraisal; and the share of the misses that may be left unused."""


class _Plan(NamedTuple):
    shortfall: float
    """The most that any goal misses, over what it may; at least 1."""
    total_cost: float
    choices: pd.DataFrame
    policy: Policy


def options(shard: Assortment) -> Frames:
    if shard.settings.policy.uses_published_solver:
        raise InputError('policy.solver = "hadley_whitin" models one site, and sites lists several. Remove the solver.')
    return _options(shard, None)


def _options(assortment: Assortment, site_weights: Floats | None) -> Frames:
    if assortment.items.empty:
        return {}
    rankings = fill_rate.rankings(assortment) if assortment.settings.policy.targets else [BY_UNITS]
    by_part, by_site = assortment.network.options(rankings, site_weights)
    return {"reorder_options": by_part, "site_options": by_site}


def choose(assortment: Assortment) -> Frames:
    if not assortment.settings.policy.targets:
        plan = _Plan(1.0, 0.0, *_each_part_alone(assortment))
    elif assortment.sites.table["target"].isna().all():
        plan = _reaching(assortment, _Misses.of(assortment))
    else:
        allowed = _Misses.of(assortment)
        plan = _reaching(_weighted(assortment, _site_weights(assortment, allowed)), allowed)
        # Weights also shift where the shortage costs are saved, so they are used only if some target needs them.
        if assortment.items["shortage_cost"].any():
            plan = min(plan, _reaching(assortment, allowed), key=lambda attempt: attempt[:2])
    choices, policy = plan.choices, plan.policy
    part, site = np.nonzero(policy.differs(Policy(np.full_like(policy[0], -1), np.ones_like(policy[1]))))
    by_site = {name: values[part, site] for name, values in policy._asdict().items()}
    return {
        "first_choices": choices.assign(set_by="network", to_tune=False),
        "site_choices": pd.DataFrame({ITEM: choices[ITEM].array.take(part), "site": site} | by_site),
    }


def tune(shard: Assortment) -> Frames:
    """The simulator tunes groups at one site only."""
    return {}


balance = fill_rate.balance


def _each_part_alone(assortment: Assortment) -> tuple[pd.DataFrame, Policy]:
    rows, unit_cost, least_fill = each_alone.best_options(assortment)
    policy = _just_enough(assortment, assortment.policy_in(rows), least_fill)
    outcome = assortment.network.appraise(policy).by_part
    return outcome.assign(missed_line_cost=0.0, missed_unit_cost=unit_cost, least_fill_rate=least_fill), policy


def _just_enough(assortment: Assortment, policy: Policy, least_fill: Floats) -> Policy:
    """Options lie some way apart, so the first site's policy is trimmed as far as each part's own target allows.

    Its reorder point is bisected, and then one less is tried with larger lots.
    """
    items, (point, lot) = assortment.items, policy.at(0)

    def cost_with(first: Policy) -> Floats:
        both = np.array(policy)
        both[:, :, 0] = first
        found = assortment.network.appraise(Policy(*both)).by_part
        holds = (1 - found["unit_miss_rate"] >= least_fill) & (1 - found["miss_rate"] >= items["min_fill_rate"])
        return np.where(holds & (least_fill > 0) & first.is_stocked, found["yearly_cost"], np.inf)

    too_low = point // 2 - 1
    while least_fill.any() and (point - too_low > 1).any():
        middle = np.maximum((point + too_low) // 2, too_low + 1)
        holds = np.isfinite(cost_with(Policy(middle, lot)))
        point[holds], too_low = middle[holds], np.where(holds, too_low, np.minimum(middle, point - 1))
    leaner, most = Policy(point - 1, lot.copy()), assortment.network.lots[:, 0].max(axis=1)
    for factor in _LARGER_LOTS if least_fill.any() else ():
        tried = Policy(leaner.reorder_point, lot_for(items, np.minimum(leaner.order_quantity * factor, most)))
        point[:], lot[:] = tried.where(cost_with(tried) < cost_with(Policy(point, lot)), Policy(point, lot))
    return policy


class _Misses(NamedTuple):
    """The share that each of an assortment's goals may miss, as modelled."""

    by_goal: dict[Any, float]
    by_site: Floats
    """That of the goal which covers the site's usual orders."""

    @classmethod
    def of(cls, assortment: Assortment) -> "_Misses":
        by_goal = {(goal.kind, goal.name): max(1 - assortment.aim_of(goal), 1e-9) for goal in assortment.goals}
        return cls(by_goal, _at_sites(assortment, np.array(list(by_goal.values()))))

    def of_goals(self, assortment: Assortment) -> Floats:
        """A sample of the parts may lack some classes."""
        return np.array([self.by_goal[goal.kind, goal.name] for goal in assortment.goals])

    def to_price(self, assortment: Assortment) -> Floats:
        """For the goals that have a shadow price: each class, and then all sites together."""
        overall = np.average(self.by_site, weights=assortment.site_volumes)
        return np.append(self.of_goals(assortment)[: len(assortment.class_goals)], overall)


def _at_sites(assortment: Assortment, by_goal: Floats) -> Floats:
    covers = np.array([goal.sites & (goal.kind != "class") for goal in assortment.goals])
    return np.asarray(by_goal[covers.argmax(axis=0)])


def _attempt(assortment: Assortment, allowed: _Misses, misses: Floats) -> tuple[pd.DataFrame, Policy, Floats]:
    """The plan whose options miss those shares, as `to_price` lists them; and each goal's misses over what it may."""
    aims = assortment.aims | {assortment.settings.policy.measure: 1 - misses[-1]}
    allocator, allocation = assortment.allocate(aims, 1 - misses[:-1])
    choices, policy = allocator.choices(allocation), assortment.policy_in(allocation.rows)
    found = assortment.network.appraise(policy)
    over = (1 - assortment.goal_fill_rates(found.by_part, found)) / allowed.of_goals(assortment)
    return choices.assign(**found.by_part), policy, over


def _reaching(assortment: Assortment, allowed: _Misses) -> _Plan:
    """The cheapest of a few attempts that meets every aim, or else the nearest."""
    misses, tried, classes = allowed.to_price(assortment), [], len(assortment.class_goals)
    for _ in range(_CORRECTIONS):
        choices, policy, over = _attempt(assortment, allowed, misses)
        worst = np.nan_to_num(np.append(over[:classes], np.fmax.reduce(over[classes:])), nan=1)
        total_cost = choices["yearly_cost"].sum() + assortment.allocator.yearly_shortage_cost(choices)
        tried.append(_Plan(max(worst.max(), 1 + 1e-9), total_cost, choices, policy))
        is_as_listed = len(tried) == 1 and len(over) == 1 and (assortment.sites.supplier <= 0).all()
        is_as_listed &= assortment.tables["joint_lots"].empty
        is_cheapest = not classes and not choices[["order_price", "value_price"]].any(axis=None)
        if worst.max() <= 1 + 1e-9 and (is_as_listed or is_cheapest or worst.min() > 1 - _CLOSE_ENOUGH):
            break
        misses = np.minimum(misses * (1 - _CLOSE_ENOUGH / 2) / np.maximum(worst, 0.5), 1.0)
    return min(tried, key=lambda attempt: attempt[:2])


def _site_weights(assortment: Assortment, allowed: _Misses) -> Floats:
    """Lagrange multipliers: what a miss costs at each site, for every site's goal to reach its aim at one price."""
    every = -(-len(assortment.items) // _MOST_WEIGHED_PARTS)
    by_cost = np.argsort(np.argsort(assortment.items["unit_cost"].to_numpy(), kind="stable"))
    sample, tried = assortment.of_items(by_cost % every == 0), []
    misses = allowed.to_price(sample)
    weights = misses[-1] / allowed.by_site
    for _ in range(_WEIGHING_ROUNDS):
        over = _at_sites(sample, _attempt(_weighted(sample, weights), allowed, misses)[2]).clip(0.1, 10)
        tried.append((np.fmax.reduce(over) / np.fmin.reduce(over), weights))
        if not tried[-1][0] >= 1 + _CLOSE_ENOUGH:
            break
        weights = (weights * np.nan_to_num(over, nan=1) ** _WEIGHT_STEP).clip(1 / _WEIGHT_RANGE, _WEIGHT_RANGE)
    return np.asarray(min(tried, key=lambda attempt: attempt[0])[1])


def _weighted(assortment: Assortment, site_weights: Floats) -> Assortment:
    tables = {**assortment.tables, **_options(assortment, site_weights)}
    return Assortment(Workspace(tables), assortment.settings)
