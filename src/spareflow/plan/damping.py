"""Keeps the previous run's policies where tonight's are hardly better.

Every night the plan is weighed against that night's best, never against the night before, so what damping gives up
cannot add up over time.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import ITEM, places
from spareflow.core.lots import lot_for
from spareflow.inventory.policy import Policy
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


def damp(assortment: Assortment, overridden: pd.DataFrame, budget: float) -> pd.DataFrame:
    """The appraised policies to publish in place of the model's, with their `source` and their `regret` a year.

    Where the objective has a shadow price, the items that change anyway may move past the model's choice, or stop
    short of it, to make up for the service that the kept ones lose or gain.
    """
    items, choices = assortment.items, assortment.rows_of("reorder_choices")
    every_item, targets = np.arange(len(items)), assortment.settings.policy.targets
    cost, shortage = choices["yearly_cost"].to_numpy(), assortment.shortage_cost(choices, every_item)
    most_regret = LARGEST_PART_REGRET * (cost + shortage)

    def alternative(outcomes: pd.DataFrame) -> Alternative:
        extra_shortage = assortment.shortage_cost(outcomes, every_item) - shortage
        return Alternative(Policy.of(outcomes), outcomes["yearly_cost"].to_numpy() - cost, extra_shortage)

    def appraised(policy: Policy) -> pd.DataFrame:
        return assortment.appraise(items[[ITEM]].assign(**policy._asdict()))

    model = alternative(choices)
    is_free, was = _free_items(assortment, choices, overridden)
    # The lot of an item that is not stocked means nothing, so there is nothing to keep.
    is_sold = lot_for(items, was.order_quantity.clip(1)) == was.order_quantity
    keepable = is_free & is_sold & (was.is_stocked | model.policy.is_stocked)
    before = appraised(was.where(keepable, model.policy))
    old = alternative(before).where(keepable & was.differs(model.policy), Alternative(was, *np.zeros((2, len(items)))))
    falls_short = (1 - before["miss_rate"] < items["min_fill_rate"]) | (
        1 - before["unit_miss_rate"] < choices["least_fill_rate"]
    )
    keepable &= (old.regret <= most_regret) & ~falls_short.to_numpy() & ~_lags_the_season(assortment, was, model.policy)

    at_prices, allowances, floors = {1.0: model}, [np.inf], {}
    if targets and keepable.any():
        options, furthest = assortment.options, {True: model, False: model}
        for factor in PRICE_FACTORS[1:]:
            other = alternative(options.table.iloc[options.best_rows(factor * assortment.cost_of_missing_all)])
            near = is_free & (other.regret <= most_regret) & other.policy.differs(model.policy)
            at_prices[factor] = furthest[factor > 1] = other.where(near, furthest[factor > 1])
        allowances = [-margin * budget for margin in SERVICE_MARGINS]
        floors = {name: min(targets.get(name, 0), rate) for name, rate in assortment.promise(choices).items()}
    # Priced shortage follows the fill rates only to first order, so the promise itself has the last word.
    for allowance in allowances:
        plan = fewest_changes(old, keepable, at_prices, budget, allowance) or model
        damped = appraised(plan.policy)
        if all(rate >= floors.get(name, 0) for name, rate in assortment.promise(damped).items()):
            source = np.where(plan.policy.differs(was), "balanced", "kept")
            return damped.assign(source=source, regret=plan.regret)[plan.policy.differs(model.policy)]
    return damped.iloc[:0]


def fewest_changes(
    old: Alternative, keepable: Flags, at_prices: dict[float, Alternative], budget: float, allowance: float
) -> Alternative | None:
    """The plan that changes least, with extra shortage within `allowance` and extra cost within `budget`, if any.

    `at_prices` has the policies that are best when the price of a shortage is multiplied by each factor. At each, the
    old policies are kept in order of what they lose at that price: a Lagrangian relaxation of the two limits.
    """
    found, changes = None, np.inf
    for factor, new in at_prices.items():
        differs = old.policy.differs(new.policy)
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
    was = np.array(Policy.of(choices))
    was[:, is_free] = Policy.of(previous.iloc[row[is_free]])
    return is_free, Policy(*was)
