"""The search of Kim and Kim (figure 3)."""

import numpy as np

from spareflow.availability.fleet import Fleet, Packed, changed_availability
from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled


def greedy(fleet: Fleet, cost: Floats, target: float) -> Integers:
    """Start each part where it has no backorder for `target` of the time, then add the best unit by equation 19."""
    tops = fleet.starts[1:] - 1
    enough = np.where(fleet.none_down >= target, np.arange(len(cost)), len(cost))
    choice: Integers = np.minimum(np.minimum.reduceat(enough, fleet.starts[:-1]), tops)
    _add_units(fleet.packed, fleet.none_down, fleet.size, fleet.normalise, cost, target, tops, choice)
    return choice


@compiled()
def _add_units(
    packed: Packed,
    none_down: Floats,
    size: int,
    normalise: bool,
    cost: Floats,
    target: float,
    tops: Integers,
    choice: Integers,
) -> None:
    stop = choice.copy()
    while True:
        for part in range(len(choice)):
            stop[part] = min(choice[part] + 1, tops[part]) + 1
        changed = changed_availability(packed, none_down, choice, choice, stop, size, normalise)
        best, best_gain, at = -1, -np.inf, 0
        for part in range(len(choice)):
            if choice[part] < tops[part]:
                gain = (changed[at + 1] - changed[at]) / max(cost[choice[part] + 1] - cost[choice[part]], 1e-12)
                if gain > best_gain:
                    best, best_gain = part, gain
            at += stop[part] - choice[part]
        if best < 0 or changed[0] >= target:
            return
        choice[best] += 1
