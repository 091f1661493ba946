"""Any objective over a network. A part's option is a policy for each of its sites, so the levels are chosen as one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.items import ITEM
from spareflow.core.lots import lot_for
from spareflow.core.steps import Workspace
from spareflow.errors import InputError
from spareflow.inventory.policy import Policy
from spareflow.reorder.assortment import Assortment
from spareflow.reorder.objectives import each_alone, fill_rate
from spareflow.reorder.search import BY_UNITS
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames

_WEIGHING_ROUNDS, _MOST_WEIGHED_PARTS = 8, 1000
"""Each round solves the network again, so a large assortment's sites are weighed on a sample of its parts."""
_WEIGHT_STEP, _WEIGHT_RANGE = 0.9, 1e3
"""The power of a site's miss rate over its aim by which its weight grows; and how far weights may lie apart."""
_LARGER_LOTS = (1.1, 1.2, 1.35)
_CORRECTIONS, _CLOSE_ENOUGH = 6, 0.03
"""Of the aim, where options only approximate the appraisal; and the share of the misses that may be left unused."""


def rankings(settings: PolicySettings) -> list[float]:
    return fill_rate.rankings(settings) if settings.targets else [BY_UNITS]


def options(shard: Assortment) -> Frames:
    if shard.settings.policy.uses_published_solver:
        raise InputError('policy.solver = "hadley_whitin" models one site, and sites lists several. Remove the solver.')
    return _options(shard, None)


def _options(assortment: Assortment, site_weights: Floats | None) -> Frames:
    if assortment.items.empty:
        return {}
    by_part, by_site = assortment.network.options(rankings(assortment.settings.policy), site_weights)
    return {"reorder_options": by_part, "site_options": by_site}


def choose(assortment: Assortment) -> Frames:
    if not assortment.settings.policy.targets:
        plan = _each_part_alone(assortment)
    elif assortment.sites.table["target"].isna().all():
        plan = _reaching(assortment, _Goals.of(assortment))
    else:
        goals = _Goals.of(assortment)
        plan = _reaching(_weighted(assortment, _site_weights(assortment, goals)), goals)
    choices, policy = plan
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


@dataclass(frozen=True)
class _Goals:
    """A site with a target of its own is a group; the others together are the last."""

    group: Integers
    misses: Floats
    """The share that each group may miss, as modelled."""

    @classmethod
    def of(cls, assortment: Assortment) -> "_Goals":
        measure, own = assortment.settings.policy.measure, assortment.sites.table["target"].to_numpy(np.float64)
        has_own = ~np.isnan(own)
        aims = [*(assortment.aim(measure, target) for target in own[has_own]), assortment.aims[measure]]
        return cls(np.where(has_own, np.cumsum(has_own) - 1, has_own.sum()), np.maximum(1 - np.array(aims), 1e-9))

    def overall(self, assortment: Assortment) -> float:
        return float(np.average(self.misses[self.group], weights=assortment.site_volumes))

    def over(self, assortment: Assortment, by_site: Floats) -> Floats:
        """Each group's miss rate over its aim; NaN for one without demand."""
        volumes = assortment.site_volumes
        missed, in_all = (np.bincount(self.group, one, len(self.misses)) for one in (volumes * (1 - by_site), volumes))
        return np.asarray(missed / np.where(in_all > 0, in_all, np.nan) / self.misses)


def _attempt(assortment: Assortment, goals: _Goals, misses: float) -> tuple[pd.DataFrame, Policy, Floats]:
    """The plan that misses that share in all by its options, and how far each group is from its aim."""
    measure, allocator = assortment.settings.policy.measure, assortment.allocator
    allocation = allocator.reaching(assortment.aims | {measure: 1 - misses})
    policy = assortment.policy_in(allocation.rows)
    found = assortment.network.appraise(policy)
    choices = allocator.choices(allocation).assign(**found.by_part)
    if len(goals.misses) == 1:
        return choices, policy, (1 - assortment.mix.fill_rates(choices)[measure]) / goals.misses
    return choices, policy, goals.over(assortment, assortment.site_fill_rates(found)[measure].to_numpy())


def _reaching(assortment: Assortment, goals: _Goals) -> tuple[pd.DataFrame, Policy]:
    """The cheapest of a few attempts that meets every aim, or else the nearest."""
    misses, tried = goals.overall(assortment), []
    for _ in range(_CORRECTIONS):
        choices, policy, over = _attempt(assortment, goals, misses)
        worst = float(np.nanmax(over))
        tried.append((max(worst, 1 + 1e-9), choices["yearly_cost"].sum(), choices, policy))
        is_as_listed = len(tried) == 1 and len(over) == 1 and (assortment.sites.supplier <= 0).all()
        is_as_listed &= assortment.tables["joint_lots"].empty
        if worst <= 1 + 1e-9 and (is_as_listed or worst > 1 - _CLOSE_ENOUGH):
            break
        misses = min(misses * (1 - _CLOSE_ENOUGH / 2) / max(worst, 0.5), 1.0)
    return min(tried, key=lambda attempt: attempt[:2])[2:]


def _site_weights(assortment: Assortment, goals: _Goals) -> Floats:
    """Lagrange multipliers: what a miss costs at each site, for every group to reach its aim at one price."""
    every = -(-len(assortment.items) // _MOST_WEIGHED_PARTS)
    by_cost = np.argsort(np.argsort(assortment.items["unit_cost"].to_numpy(), kind="stable"))
    sample, tried = assortment.of_items(by_cost % every == 0), []
    weights = goals.overall(assortment) / goals.misses
    for _ in range(_WEIGHING_ROUNDS):
        over = _attempt(_weighted(sample, weights[goals.group]), goals, goals.overall(assortment))[2].clip(0.1, 10)
        tried.append((np.nanmax(over) / np.nanmin(over), weights))
        if tried[-1][0] < 1 + _CLOSE_ENOUGH:
            break
        weights = (weights * np.nan_to_num(over, nan=1) ** _WEIGHT_STEP).clip(1 / _WEIGHT_RANGE, _WEIGHT_RANGE)
    return np.asarray(min(tried, key=lambda attempt: attempt[0])[1][goals.group])


def _weighted(assortment: Assortment, site_weights: Floats) -> Assortment:
    tables = {**assortment.tables, **_options(assortment, site_weights)}
    return Assortment(Workspace(tables), assortment.settings)
