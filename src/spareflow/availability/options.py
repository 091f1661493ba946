"""Each part's stock levels, and what they do to each fleet that it is on."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from spareflow.availability.fleet import Fleet
from spareflow.availability.network import NetworkSupply
from spareflow.availability.parallel import ParallelSupply
from spareflow.availability.part import Levels, Part
from spareflow.availability.problem import FleetsAndParts, Model
from spareflow.availability.shortfall import Shortfall
from spareflow.availability.single_channel import SingleChannelSupply
from spareflow.core.arrays import Floats, Integers

FULL_LOAD = 0.999
CEILING = 0.9999
"""No stock gives certainty, so this stands in for a target of 1, and a budget is not spent beyond it."""
MOST_OTHERS_WAITING = 1000


@dataclass(frozen=True)
class FleetOptions:
    model: Model
    whole: Fleet
    searched: Fleet
    """`whole`, but as if the parts in `set_aside` were always in stock."""
    set_aside: Integers
    """Parts, by position in the model, whose stock is fixed and which would keep the rest from being planned."""
    aim: float
    stock: Integers
    unit_cost: Floats
    """Both by option."""

    @property
    def cost(self) -> Floats:
        return self.stock * self.unit_cost

    def choice(self, level: Integers) -> Integers:
        """The fleet's options, given the level of every part in the problem."""
        return self.whole.starts[:-1] + level[self.model.parts]

    def take(self, choice: Integers, level: Integers) -> None:
        level[self.model.parts] = choice - self.whole.starts[:-1]

    def by_option(self, by_part: Floats) -> Floats:
        return np.repeat(by_part, np.diff(self.whole.starts))


def overloaded(part: Part) -> bool:
    return part.load >= FULL_LOAD


def weigh_options(problem: FleetsAndParts) -> tuple[list[Levels], list[FleetOptions]]:
    """The levels of each part, and the options of each model."""
    uses: list[list[tuple[Model, float]]] = [[] for _ in problem.parts]
    for model in problem.models:
        for at, rate in zip(model.parts, model.failures_per_day, strict=True):
            demand = problem.parts[at].demand_per_day
            uses[at].append((model, rate / demand if rate < demand * (1 - 1e-12) else 1.0))
    levels, shortfalls = [], []
    for part, its_uses in zip(problem.parts, uses, strict=True):
        supply = _supply(part, its_uses)
        every = supply.levels
        first = int(np.argmax(every.fill_rate >= min(part.min_fill_rate, CEILING, every.fill_rate[-1])))
        levels.append(Levels(every.stock[first:], every.fill_rate[first:], every.on_hand[first:]))
        shortfalls.append(
            {model.name: supply.shortfall(model.size, share).from_level(first) for model, share in its_uses}
        )
    return levels, [
        _fleet_options(model, problem, levels, [shortfalls[at].pop(model.name) for at in model.parts])
        for model in problem.models
    ]


def _supply(part: Part, uses: list[tuple[Model, float]]) -> ParallelSupply | SingleChannelSupply | NetworkSupply:
    if part.placement:
        return NetworkSupply(part, part.placement)
    if not part.single_channel:
        return ParallelSupply(part)
    if overloaded(part) and part.fixed_stock is None:
        # The shelf is empty in the long run whatever its size, so it gets what a supplier who kept up would call for.
        cover = part.lead_time_demand + 3 * math.sqrt(part.lead_time_demand)
        part = replace(part, fixed_stock=part.lot + math.ceil(cover))
    machines, share = sum(model.size for model, _ in uses), sum(share for _, share in uses)
    others = min(machines * (1 - share) / share, MOST_OTHERS_WAITING) if share else MOST_OTHERS_WAITING
    return SingleChannelSupply(part, machines + max(round(others), 0))


def _fleet_options(
    model: Model, problem: FleetsAndParts, levels: list[Levels], shortfalls: list[Shortfall]
) -> FleetOptions:
    whole = Fleet(model.size, shortfalls, normalise=model.single_channel)
    sizes, tops = np.diff(whole.starts), whole.starts[1:] - 1
    parts = [problem.parts[at] for at in model.parts]

    def without(aside: Integers) -> Fleet:
        return whole.without(aside) if len(aside) else whole

    if model.target is None:
        aim, aside = CEILING, np.flatnonzero([overloaded(part) for part in parts])
    else:
        aim = min(model.target, CEILING) if model.target > 1 - 1e-6 else model.target
        fixed = np.flatnonzero((sizes == 1) & (whole.backorders[tops] > 0))
        worst = fixed[np.argsort(-whole.backorders[tops[fixed]], kind="stable")]
        aside = worst[
            : bisect_left(range(len(worst)), True, key=lambda n: without(worst[:n]).availability(tops) >= aim)
        ]
    searched = without(aside)
    best = searched.availability(tops)
    return FleetOptions(
        model,
        whole,
        searched,
        aside,
        aim if best >= aim else best * CEILING,
        np.concatenate([levels[at].stock for at in model.parts]),
        np.repeat([float(part.unit_cost) for part in parts], sizes),
    )
