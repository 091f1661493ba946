"""Choosing one option for each part, where options trade cost against loss: the multiple-choice knapsack."""

from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled

ROUNDING = 1e-12
"""Sums of money are compared to this share, so that three units at 0.1 fit a budget of 0.3."""
CLOSE_ENOUGH = 1e-10
FULL_EFFORT = 20_000_000
"""Partial choices that one search may try: a limit on work, not on time, so that the answer repeats."""


@dataclass(frozen=True)
class Packing:
    choice: Integers
    """The option chosen for each part."""
    gap: float
    """No choice beats this one by more; 0 where it is proven best."""


class Knapsack:
    """Part i owns the options `starts[i]:starts[i + 1]`, in order of cost.

    Where a limit cannot be met, the answer is the choice that comes nearest: check it.
    """

    def __init__(self, starts: Integers, cost: Floats, loss: Floats) -> None:
        self.starts, self.cost, self.loss = starts, cost, loss
        self._cheapest, before, after, part = _efficient_steps(starts, cost, loss)
        extra, saved = cost[after] - cost[before], loss[before] - loss[after]
        order = np.argsort(-saved / extra, kind="stable")
        self._after, self._part, self._saving_rate = after[order], part[order], (saved / extra)[order]
        self.costs: Floats = cost[self._cheapest].sum() + np.append(0.0, np.cumsum(extra[order]))
        """Total cost after each number of steps, best buy first."""
        # Summed from the far end, where losses are small and would drown in the rounding of the first steps.
        left = np.append(np.cumsum(saved[order][::-1])[::-1], 0.0)
        self.losses: Floats = loss[self.after_steps(len(order))].sum() + left

    def after_steps(self, steps: int) -> Integers:
        """The choice after that many best buys."""
        choice: Integers = self._cheapest.copy()
        np.maximum.at(choice, self._part[:steps], self._after[:steps])
        return choice

    def cost_bound(self, loss_limit: float | Floats) -> Floats:
        """The least cost within a limit on loss if options could be mixed; infinite where none is within it."""
        return np.asarray(np.interp(loss_limit, self.losses[::-1], self.costs[::-1], left=np.inf))

    def steps_within(self, budget: float) -> int:
        return max(int(np.searchsorted(self.costs, budget * (1 + ROUNDING), side="right")) - 1, 0)

    def steps_to_reach(self, loss_limit: float) -> int:
        return min(int(np.searchsorted(-self.losses, -loss_limit)), len(self._after))

    def price(self, steps: int) -> float:
        """What the last of that many steps paid for a unit of loss."""
        return float(1 / self._saving_rate[steps - 1]) if steps else 0.0

    def least_loss(self, budget: float, effort: int = FULL_EFFORT) -> Packing:
        steps, limit = self.steps_within(budget), budget * (1 + ROUNDING)
        start = self.after_steps(steps)
        if steps == len(self._after) or self.costs[0] > limit:
            return Packing(start, 0.0)
        return _improve(self.starts, self.cost, self.loss, limit, start, self._saving_rate[steps], effort)

    def least_cost(self, loss_limit: float, effort: int = FULL_EFFORT) -> Packing:
        steps = self.steps_to_reach(loss_limit)
        start = self.after_steps(steps)
        if steps == 0 or self.losses[steps] > loss_limit:
            return Packing(start, 0.0)
        return _improve(self.starts, self.loss, self.cost, loss_limit, start, self.price(steps), effort)


@compiled()
def _efficient_steps(starts: Integers, cost: Floats, loss: Floats) -> tuple[Integers, Integers, Integers, Integers]:
    """Each part's cheapest option, and the steps along its lower convex hull: from, to, and whose."""
    cheapest = np.empty(len(starts) - 1, np.int64)
    before, after, owner = np.empty(len(cost), np.int64), np.empty(len(cost), np.int64), np.empty(len(cost), np.int64)
    steps = 0
    for part in range(len(cheapest)):
        first_step, last = steps, starts[part]
        cheapest[part] = last
        for option in range(starts[part] + 1, starts[part + 1]):
            if loss[option] >= loss[last]:
                continue
            while steps > first_step:
                previous = before[steps - 1]
                rate = (loss[previous] - loss[last]) * (cost[option] - cost[last])
                if rate >= (loss[last] - loss[option]) * (cost[last] - cost[previous]):
                    break
                steps, last = steps - 1, previous
            if cost[option] > cost[last]:
                before[steps], after[steps], owner[steps] = last, option, part
                steps += 1
            else:
                cheapest[part] = option
            last = option
    return cheapest, before[:steps], after[:steps], owner[:steps]


def _improve(
    starts: Integers, weight: Floats, value: Floats, capacity: float, start: Integers, price: float, effort: int
) -> Packing:
    """Least total value within a capacity, by dynamic programming outward from the relaxed optimum.

    At `price` for a unit of weight every part's option in `start` is its best, so any choice exceeds the relaxed
    optimum by the regrets of its options plus the price of the capacity that it leaves unused.
    """
    base = np.repeat(start, np.diff(starts))
    shift = weight - weight[base]
    regret = np.maximum(value - value[base] + price * shift, 0.0)
    order, least_regret, shed_rate, fill_rate = _cheapest_changes_first(starts, shift, regret, price)
    over, regrets = np.array([weight[start].sum() - capacity]), np.zeros(1)
    best_excess, best_at, best_state = -price * over[0], -1, 0
    unexplored, tolerance = np.inf, CLOSE_ENOUGH * abs(value[start].sum())
    parents, options = [], []
    for at, part in enumerate(order):
        floor = regrets + np.maximum(least_regret[at], np.where(over > 0, shed_rate[at], -fill_rate[at]) * over)
        alive = np.flatnonzero(floor < best_excess - tolerance)
        tried = starts[part] + np.flatnonzero(regret[starts[part] : starts[part + 1]] < best_excess)
        if len(alive) and len(alive) > (room := max(effort, 0) // (20 * len(tried))):
            ranked = alive[np.argsort(floor[alive], kind="stable")]
            alive, unexplored = ranked[:room], min(unexplored, floor[ranked[room]])
        if not len(alive):
            break
        effort -= len(alive) * len(tried) + 100
        over, regrets = (shift[tried, None] + over[alive]).ravel(), (regret[tried, None] + regrets[alive]).ravel()
        front = _pareto_front(over, regrets - price * over, np.flatnonzero(regrets < best_excess))
        over, regrets = over[front], regrets[front]
        parents.append(alive[front % len(alive)])
        options.append(tried[front // len(alive)])
        fits = int(np.searchsorted(over, 0.0, side="right")) - 1
        if fits >= 0 and (excess := regrets[fits] - price * over[fits]) < best_excess:
            best_excess, best_at, best_state = excess, at, fits
    choice = start.copy()
    for at in range(best_at, -1, -1):
        choice[order[at]], best_state = options[at][best_state], parents[at][best_state]
    return Packing(choice, float(max(best_excess - unexplored, 0.0)))


def _cheapest_changes_first(
    starts: Integers, shift: Floats, regret: Floats, price: float
) -> tuple[Integers, Floats, Floats, Floats]:
    """Parts by their least regret; and from each on, the least regret a unit of weight shed and a unit filled."""

    def least(numerator: Floats, denominator: Floats, ceiling: float) -> Floats:
        ratio = np.full(len(shift), ceiling)
        with np.errstate(over="ignore"):
            np.divide(numerator, denominator, out=ratio, where=denominator > 0)
        return np.asarray(np.minimum(np.minimum.reduceat(ratio, starts[:-1]), ceiling))

    least_regret = least(regret, (shift != 0).astype(np.float64), np.inf)
    order = np.argsort(least_regret, kind="stable")
    shed, fill = least(regret, -shift, 1e150), least(regret, shift, price)
    shed, fill = (np.minimum.accumulate(rate[order][::-1])[::-1] for rate in (shed, fill))
    return order, least_regret[order], shed, fill


def _pareto_front(weight: Floats, value: Floats, among: Integers) -> Integers:
    """Those that nothing lighter equals in value, lightest first."""
    ranked = among[np.argsort(weight[among], kind="stable")]
    return np.asarray(ranked[value[ranked] < np.append(np.inf, np.minimum.accumulate(value[ranked])[:-1])])
