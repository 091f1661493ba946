"""Keeps the previous run's policies where tonight's are hardly better.

Every night the plan is weighed against that night's best, never against the night before, so what damping gives up
cannot add up over time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.inventory.policy import Policy
from spareflow.network.sites import Sites
from spareflow.reorder.assortment import Assortment

LARGEST_PART_REGRET = 0.25
"""No policy may cost this much more than its part's best, shortages included, however cheap the part is."""
SEASONAL_SLACK = 0.1
"""Where demand runs this far from the year's mean, no reorder point is kept that is as far from the model's."""
PRICE_FACTORS = tuple(1.02**step for step in sorted(range(-25, 26), key=abs))
"""On the shadow price, nearest first: the items that change anyway may make up for the kept ones at any of these."""
WORTHWHILE = 0.95
"""A price further from the model's is taken only if it leaves less than this share of the changes."""
SERVICE_MARGINS = (0, 1 / 16, 1 / 4, 1, 4)
"""Priced shortage to be saved, in budgets; each is tried in turn until the promise holds."""


@dataclass(frozen=True)
class Alternative:
    """A policy for each item, with its yearly cost and its priced shortage, each less that of the model's choice."""

    policy: Policy
    extra_cost: Floats
    extra_shortage: Floats

    @property
    def regret(self) -> Floats:
        return self.extra_cost + self.extra_shortage

    def where(self, chosen: Flags, otherwise: "Alternative") -> "Alternative":
        extras = np.where(
            chosen, [self.extra_cost, self.extra_shortage], [otherwise.extra_cost, otherwise.extra_shortage]
        )
        return Alternative(_where(chosen, self.policy, otherwise.policy), *extras)


class Damped(NamedTuple):
    rows: pd.DataFrame
    """The appraised policies to publish in place of the model's, with their `source` and their `regret` a year."""
    policy: Policy
    """Of every item; in a network, by site."""


def damp(assortment: Assortment, overridden: pd.DataFrame, budget: float) -> Damped:
    """Where the objective has a shadow price, the items that change anyway may move past the model's choice, or stop
    short of it, to make up for the service that the kept ones lose or gain. A part's sites are kept all or none.
    """
    items, choices, sites = assortment.items, assortment.rows_of("reorder_choices"), assortment.sites
    every_item, targets = np.arange(len(items)), assortment.settings.policy.targets
    cost, shortage = choices["yearly_cost"].to_numpy(), assortment.shortage_cost(choices, every_item)
    most_regret = LARGEST_PART_REGRET * (cost + shortage)

    def alternative(policy: Policy, outcomes: pd.DataFrame) -> Alternative:
        extra_shortage = assortment.shortage_cost(outcomes, every_item) - shortage
        return Alternative(policy, outcomes["yearly_cost"].to_numpy() - cost, extra_shortage)

    model = alternative(assortment.chosen, choices)
    is_free, was = _free_items(assortment, choices, overridden)
    lots = was.order_quantity[:, sites.buys] if sites.is_network else was.order_quantity[:, None]
    is_sold = np.all([lot_for(items, lot.clip(1)) == lot for lot in lots.T], axis=0)
    # The lot of an item that is not stocked means nothing, so there is nothing to keep.
    keepable = is_free & is_sold & _anywhere(was.is_stocked | model.policy.is_stocked)
    tried = _where(keepable, was, model.policy)
    before, _ = _appraised(assortment, tried)
    unchanged = Alternative(was, *np.zeros((2, len(items))))
    old = alternative(tried, before).where(keepable & _differs(was, model.policy), unchanged)
    falls_short = (1 - before["miss_rate"] < items["min_fill_rate"]) | (
        1 - before["unit_miss_rate"] < choices["least_fill_rate"]
    )
    lags = _lags_the_season(assortment, Policy.of(before), Policy.of(choices))
    keepable &= (old.regret <= most_regret) & ~falls_short.to_numpy() & ~lags

    at_prices, allowances, floors = {1.0: model}, [np.inf], {}
    if targets and keepable.any():
        options, furthest = assortment.options, {True: model, False: model}
        weighed = options.table[["yearly_cost", "miss_rate", "unit_miss_rate"]]
        for factor in _price_factors(sites):
            rows = options.best_rows(factor * assortment.cost_of_missing_all)
            other = alternative(assortment.policy_in(rows), weighed.iloc[rows])
            near = is_free & (other.regret <= most_regret) & _differs(other.policy, model.policy)
            at_prices[factor] = furthest[factor > 1] = other.where(near, furthest[factor > 1])
        allowances = [-margin * budget for margin in SERVICE_MARGINS]
        aims = targets | dict(enumerate(sites.column("target")))
        floors = {name: min(aims.get(name, 0), rate) for name, rate in _appraised(assortment, model.policy)[1].items()}
    # Priced shortage follows the fill rates only to first order, so the promise itself has the last word.
    for allowance in allowances:
        plan = fewest_changes(old, keepable, at_prices, budget, allowance) or model
        damped, promise = _appraised(assortment, plan.policy)
        if all(rate >= floors.get(name, 0) for name, rate in promise.items()):
            source = np.where(_differs(plan.policy, was), "balanced", "kept")
            return Damped(
                damped.assign(source=source, regret=plan.regret)[_differs(plan.policy, model.policy)], plan.policy
            )
    return Damped(damped.assign(source="kept", regret=0.0).iloc[:0], model.policy)


def _appraised(assortment: Assortment, policy: Policy) -> tuple[pd.DataFrame, dict[str | int, float]]:
    """Each item's figures; and the promise by measure and, in a network, by the place of each site."""
    by_site = {}
    if assortment.sites.is_network:
        found = assortment.network.appraise(policy)
        by_site = assortment.site_promises(found)[assortment.settings.policy.measure].dropna().to_dict()
        assortment, policy = assortment.with_outcomes(found.by_part), Policy.of(found.by_part)
    figures = assortment.appraise(assortment.items[[ITEM]].assign(**policy._asdict()))
    return figures, assortment.promise_of(figures) | by_site


def _price_factors(sites: Sites) -> tuple[float, ...]:
    """A network's plans are large, so it tries fewer. Its options do not weigh the sites' own targets."""
    if not sites.is_network:
        return PRICE_FACTORS[1:]
    return () if sites.table["target"].notna().any() else tuple(f for k, f in enumerate(PRICE_FACTORS[1:]) if k % 6 < 2)


def _anywhere(flags: Flags) -> Flags:
    return np.asarray(flags.reshape(len(flags), -1).any(axis=1))


def _differs(one: Policy, other: Policy) -> Flags:
    return _anywhere(one.differs(other))


def _where(chosen: Flags, one: Policy, otherwise: Policy) -> Policy:
    return one.where(chosen[:, None] if one.reorder_point.ndim > 1 else chosen, otherwise)


def fewest_changes(
    old: Alternative, keepable: Flags, at_prices: dict[float, Alternative], budget: float, allowance: float
) -> Alternative | None:
    """The plan that changes least, with extra shortage within `allowance` and extra cost within `budget`, if any.

    `at_prices` has the policies that are best when the price of a shortage is multiplied by each factor. At each, the
    old policies are kept in order of what they lose at that price: a Lagrangian relaxation of the two limits.
    """
    found, changes = None, np.inf
    for factor, new in at_prices.items():
        differs = _differs(old.policy, new.policy)
        rows = np.flatnonzero(keepable & differs)
        cost, shortage = (old.extra_cost - new.extra_cost)[rows], (old.extra_shortage - new.extra_shortage)[rows]
        ranking = np.argsort(cost + factor * shortage, kind="stable")
        cost_so_far = new.extra_cost.sum() + np.append(0, cost[ranking].cumsum())
        shortage_so_far = new.extra_shortage.sum() + np.append(0, shortage[ranking].cumsum())
        fits = (cost_so_far + np.maximum(shortage_so_far, 0) <= budget) & (shortage_so_far <= allowance)
        count = np.flatnonzero(fits).max(initial=-1)
        if count >= 0 and (left := differs.sum() - count) < WORTHWHILE * changes:
            kept = np.zeros(len(keepable), bool)
            kept[rows[ranking[:count]]] = True
            found, changes = old.where(kept, new), left
    return found


def _lags_the_season(assortment: Assortment, was: Policy, best: Policy) -> Flags:
    """A year's cost understates such a move: the weeks that it is for will not come again."""
    cover = assortment.tables["demand_cover"]
    pace = np.append(cover["pace"], 1)[places(assortment.items, cover)]
    moved = np.abs(was.reorder_point - best.reorder_point) > SEASONAL_SLACK * (best.reorder_point + 1)
    return np.asarray(moved & (np.abs(np.log(pace.clip(1e-9))) > np.log1p(SEASONAL_SLACK)))


def _free_items(assortment: Assortment, choices: pd.DataFrame, overridden: pd.DataFrame) -> tuple[Flags, Policy]:
    """The living items that the model set both tonight and in the previous run; and their policies then.

    Those tuned with their group on the simulator are left out: the promise counts on exactly those policies.
    """
    previous = assortment.tables["previous_policies"].query("method == 'reorder' and source != 'override'")
    row = places(choices, previous)
    is_free = (row >= 0) & (places(choices, overridden) < 0) & (choices["set_by"] != "tuning").to_numpy()
    is_free &= (assortment.demand.rates["pattern"] != "dead").to_numpy()
    if assortment.sites.is_network:
        then = assortment.tables["previous_site_policies"]
        is_free &= places(choices, then) >= 0
        return is_free, _where(is_free, assortment.sites.policy(then, choices), assortment.chosen)
    is_free &= len(set(assortment.tables["previous_site_policies"]["site_id"])) < 2
    was = np.array(Policy.of(choices))
    was[:, is_free] = Policy.of(previous.iloc[row[is_free]])
    return is_free, Policy(*was)
