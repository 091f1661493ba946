"""Keeps the previous run's policies where tonight's are hardly better.

Every night the plan is weighed against that night's best, never against the night before, so what damping gives up
cannot add up over time.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import ITEM, places, rows_for
from spareflow.core.lots import lot_for
from spareflow.inventory.policy import POLICY, Policy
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
        return Alternative(self.policy.where(chosen, otherwise.policy), *extras)


class Damped(NamedTuple):
    """By item."""

    policy: Policy
    is_kept: Flags
    """Whether that is the previous run's."""
    regret: Floats
    """What it costs a year beyond the model's choice, shortages included."""


def damp(assortment: Assortment, is_pinned: Flags, budget: float) -> Damped:
    """The policies that change least from the previous run's, within `budget` a year. Pinned items are left alone.

    Where the objective has a shadow price, the items that change anyway may move past the model's choice, or stop
    short of it, to make up for the service that the kept ones lose or gain. A part's sites are kept all or none.
    """
    items, choices, sites = assortment.items, assortment.rows_of("reorder_choices"), assortment.sites
    every_item, targets = np.arange(len(items)), assortment.targets
    cost, shortage = choices["yearly_cost"].to_numpy(), assortment.shortage_cost(choices, every_item)
    most_regret = LARGEST_PART_REGRET * (cost + shortage)

    def alternative(policy: Policy, outcomes: pd.DataFrame) -> Alternative:
        extra_shortage = assortment.shortage_cost(outcomes, every_item) - shortage
        return Alternative(policy, outcomes["yearly_cost"].to_numpy() - cost, extra_shortage)

    model = alternative(assortment.chosen, choices)
    is_free, was = _free_items(assortment, choices, is_pinned)
    lots = was.order_quantity[:, sites.buys]
    is_sold = np.all([lot_for(items, lot.clip(1)) == lot for lot in lots.T], axis=0)
    # The lot of an item that is not stocked means nothing, so there is nothing to keep.
    keepable = is_free & is_sold & (was.is_stocked | model.policy.is_stocked).any(axis=1)
    tried = was.where(keepable, model.policy)
    before = _appraised(assortment, tried).figures
    unchanged = Alternative(was, *np.zeros((2, len(items))))
    old = alternative(tried, before).where(keepable & _differs(was, model.policy), unchanged)
    falls_short = (1 - before["miss_rate"] < items["min_fill_rate"]) | (
        1 - before["unit_miss_rate"] < choices["least_fill_rate"]
    )
    lags = _lags_the_season(assortment, Policy.of(before), Policy.of(choices))
    keepable &= (old.regret <= most_regret) & ~falls_short.to_numpy() & ~lags

    at_prices, allowances, floors = {1.0: model}, [np.inf], {}
    if targets and keepable.any():
        aims: dict[Any, float] = {name: assortment.raised(name, target) for name, target in targets.items()}
        aims |= {place: assortment.target_of(goal) for place, goal in enumerate(assortment.goals)}
        floors = {name: min(aims[name], rate) for name, rate in _appraised(assortment, model.policy).promise.items()}
    # A network's options are too coarse to balance with, and without a shadow price there is nothing to make up for.
    if floors and not sites.is_network and choices[["order_price", "value_price"]].any(axis=None):
        options, furthest = assortment.options, {True: model, False: model}
        weighed = options.table[["yearly_cost", "miss_rate", "unit_miss_rate"]]
        for factor in PRICE_FACTORS[1:]:
            rows = options.best_rows(factor * assortment.cost_of_missing_all)
            other = alternative(assortment.policy_in(rows), weighed.iloc[rows])
            near = is_free & (other.regret <= most_regret) & _differs(other.policy, model.policy)
            at_prices[factor] = furthest[factor > 1] = other.where(near, furthest[factor > 1])
        allowances = [-margin * budget for margin in SERVICE_MARGINS]
    # Priced shortage follows the fill rates only to first order, so the promise itself has the last word.
    plans = (fewest_changes(old, keepable, at_prices, budget, allowance) for allowance in allowances)
    first = next(plans) or model
    holding = (one for one in chain([first], plans) if one and not _unmet(_appraised(assortment, one.policy), floors))
    plan = next(holding, None) or _giving_way(assortment, first, model, floors)
    return Damped(plan.policy, ~_differs(plan.policy, was), plan.regret)


class _Appraised(NamedTuple):
    figures: pd.DataFrame
    promise: dict[Any, float]
    """By the place of each goal, and by measure for a second target."""
    missed_lines: Floats
    """A year, by item and site."""


def _appraised(assortment: Assortment, policy: Policy) -> _Appraised:
    figures, at_sites = assortment.appraise_at_sites(assortment.items, policy)
    measure = assortment.settings.policy.measure
    by_goal = pd.Series(assortment.calibration(measure).promise(assortment.goal_fill_rates(figures, at_sites)))
    others = {
        name: rate
        for name, rate in assortment.promise_of(figures).items()
        if name in assortment.targets and name != measure
    }
    missed = at_sites.miss_rate * assortment.network.share if at_sites else figures[["miss_rate"]].to_numpy()
    lines = assortment.demand.column("yearly_lines")[:, None]
    return _Appraised(figures, {**others, **by_goal.dropna().to_dict()}, missed * lines)


def _unmet(found: _Appraised, floors: dict[Any, float]) -> list[Any]:
    return [name for name, rate in found.promise.items() if rate < floors.get(name, 0)]


def _giving_way(assortment: Assortment, plan: Alternative, model: Alternative, floors: dict[Any, float]) -> Alternative:
    """`plan`, with ever more items at the model's choice, from those that miss most where the promise falls short."""
    least = _appraised(assortment, model.policy).missed_lines
    for count in 2 ** np.arange(len(least).bit_length() + 1).repeat(2):
        if not (unmet := _unmet(found := _appraised(assortment, plan.policy), floors)):
            return plan
        goal = assortment.goals[next((one for one in unmet if isinstance(one, int)), -1)]
        harm = (found.missed_lines - least) @ goal.sites * goal.mix.yearly_lines / assortment.mix.yearly_lines
        plan = model.where((np.argsort(np.argsort(-harm, kind="stable")) < count) & (harm > 0), plan)
    return model


def _differs(one: Policy, other: Policy) -> Flags:
    return np.asarray(one.differs(other).any(axis=1))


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


def _free_items(assortment: Assortment, choices: pd.DataFrame, is_pinned: Flags) -> tuple[Flags, Policy]:
    """The living items that the model set both tonight and in the previous run; and their policies then.

    Those tuned with their group on the simulator are left out: the promise counts on exactly those policies.
    """
    previous = assortment.tables["previous_policies"].query("method == 'reorder' and source != 'override'")
    row = places(choices, previous)
    is_free = (row >= 0) & ~is_pinned & (choices["set_by"] != "tuning").to_numpy()
    is_free &= (assortment.demand.rates["pattern"] != "dead").to_numpy()
    by_site = assortment.tables["previous_site_policies"]
    # Totals say nothing of a network's sites, and a network's totals are no policy for one.
    is_free &= (by_site["site_id"].nunique() > 1) == assortment.sites.is_network
    then = pd.concat([previous, choices])[[ITEM, *POLICY]].drop_duplicates(ITEM)
    was = assortment.sites.policy(by_site[by_site["site_id"].isin(assortment.sites.ids)], rows_for(then, choices))
    return is_free, was.where(is_free, assortment.chosen)
