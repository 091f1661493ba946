"""The phase-type (s, Q) Markov chain of Kim and Kim: a supplier who moves one lot at a time.

Count a state's level as its deficit: units below the maximum stock. A failure goes one level deeper, and a delivery
comes back one lot. Nothing above the deepest level depends on how deep that is, so one elimination of the banded
generator, level by level, serves every maximum stock; each then costs only a back-substitution over its backorders.
"""

import numpy as np

from spareflow.availability.part import NO_BACKORDERS, Levels, Part
from spareflow.availability.shortfall import NEGLIGIBLE, Shortfall
from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled, inner_loop
from spareflow.errors import InputError

LEAST_DEPTH = 50
MOST_DEPTH = 50_000
MOST_WORK = 3e10
MOST_STORED = 3e7


class SingleChannelSupply:
    """`floor` is the most backorders that the part can have: K in the paper."""

    def __init__(self, part: Part, floor: int) -> None:
        failure_phases, ship_phases = part.failure_phases, int(part.lead_time_phases)
        ship_rate = ship_phases / part.lead_time_days
        states, reach = failure_phases * ship_phases, min(part.lot, floor + 1)
        most = min(
            MOST_DEPTH + floor,
            MOST_WORK / (states**2 * (states + part.lot * failure_phases)),
            MOST_STORED / (reach * failure_phases * (failure_phases + 1)),
        )
        if most < 2 * part.lot + LEAST_DEPTH:
            raise _too_large(part)
        depth = int(most if part.fixed_stock is None else min(most, part.fixed_stock + floor))
        failure_rate = failure_phases * part.demand_per_day / ship_rate
        deepest, mean_deficit, visits = _eliminate(failure_rate, failure_phases, ship_phases, part.lot, reach, depth)
        depth, cut_short = len(deepest) - 1, deepest[-1, -1] > NEGLIGIBLE
        if cut_short and depth < floor + (2 * part.lot if part.fixed_stock is None else part.fixed_stock):
            raise _too_large(part)
        stock = part.stock_levels(depth - floor if cut_short else int(np.argmax(deepest[:, -1] < NO_BACKORDERS)))
        # A floor that is never reached might as well not be there.
        floors = np.minimum(stock + floor, depth)
        short = _substitute(deepest, visits, stock, floors, min(floor, depth))
        self._backorders = short[:, 1:]
        on_hand = stock - mean_deficit[floors] + short @ np.arange(short.shape[1])
        self.levels = Levels(stock, np.clip(1 - short.sum(axis=1), 0.0, 1.0), np.maximum(on_hand, 0.0))

    def shortfall(self, fleet_size: int, share: float) -> Shortfall:
        return Shortfall.from_chances(self._backorders, fleet_size, share)


def _too_large(part: Part) -> InputError:
    return InputError(
        f"Part {part.part_id}, with a lot of {part.lot:,} and {part.lead_time_phases:.0f} by {part.failure_phases} "
        "phases, is too large for the single-channel chain. Give it fewer phases, or set supply to parallel in models."
    )


@compiled()
def _eliminate(
    failure_rate: float, failure_phases: int, ship_phases: int, lot: int, reach: int, most: int
) -> tuple[Floats, Floats, Floats]:
    """Time is counted in shipping phases, so those have rate 1. State `s * failure_phases + f` is in phases s and f.

    For the chain whose deepest level is d, `deepest[d]` holds that level's chances in the last shipping phase, by
    failure phase, and then its whole chance. `visits[d, j, f]` holds, in the same layout, the time that a delivery
    leaving level d + 1 + j in failure phase f spends on level d before the chain first goes deeper than d.
    """
    phases, states = failure_phases, failure_phases * ship_phases
    arriving = states - phases
    deepest, mean_deficit = np.zeros((most + 1, phases + 1)), np.zeros(most + 1)
    visits = np.empty((most + 1, reach, phases, phases + 1))
    # Slot e % lot follows the deliveries from level e: where they enter the current level, and their time and
    # deficit on the way. The first lot of levels has no room for a delivery, so those slots start empty.
    entry, spent = np.zeros((lot, phases, states)), np.zeros((lot, phases, 2))
    rates, inverse, stay = np.empty((states, states)), np.empty((states, states)), np.empty(states)
    per_state = np.empty((states, 2))
    for level in range(most + 1):
        own = level % lot
        for state in range(states):
            detour = state >= arriving
            per_state[state, 0] = 1 + (spent[own, state - arriving, 0] if detour else 0.0)
            per_state[state, 1] = level + (spent[own, state - arriving, 1] if detour else 0.0)
        _fill_rates(rates, entry[own], failure_rate, 0.0)
        mean_deficit[level] = _settle(rates, inverse, per_state, deepest[level])
        if deepest[level, phases] <= NEGLIGIBLE:
            return deepest[: level + 1], mean_deficit, visits
        _fill_rates(rates, entry[own], failure_rate, failure_rate)
        _invert(rates, inverse)
        for phase in range(phases):
            spent[own, phase, 0] = spent[own, phase, 1] = 0.0
            for state in range(states):
                entry[own, phase, state] = 1.0 if state == phase else 0.0
        for ahead in range(lot):
            slot = (level + 1 + ahead) % lot
            for phase in range(phases):
                total = _cross(entry[slot, phase], spent[slot, phase], inverse, per_state, stay, phases, failure_rate)
                if ahead < reach:
                    visits[level, ahead, phase, phases] = total
                    for other in range(phases):
                        visits[level, ahead, phase, other] = stay[arriving + other]
    return deepest, mean_deficit, visits


@inner_loop()
def _fill_rates(rates: Floats, returns: Floats, failure_rate: float, exit_rate: float) -> None:
    """Minus the generator of one level, with each delivery replaced by its return from the levels above."""
    phases, states = returns.shape
    for state in range(states):
        last_phase = state % phases == phases - 1
        for other in range(states):
            rates[state, other] = -returns[state - states + phases, other] if state >= states - phases else 0.0
        if state < states - phases:
            rates[state, state + phases] -= 1.0
        if not last_phase:
            rates[state, state + 1] -= failure_rate
        rates[state, state] = 0.0
        leaving = exit_rate if last_phase else 0.0
        for other in range(states):
            leaving -= rates[state, other]
        rates[state, state] = leaving


@inner_loop()
def _settle(rates: Floats, inverse: Floats, per_state: Floats, chances: Floats) -> float:
    """Solve the level as the deepest one (equations 8 and 9), fill `chances` and return the mean deficit."""
    states, phases = len(rates), len(chances) - 1
    for state in range(states):
        rates[state, states - 1] = 1.0
    _invert(rates, inverse)
    time = deficit = 0.0
    for state in range(states):
        time += inverse[states - 1, state] * per_state[state, 0]
        deficit += inverse[states - 1, state] * per_state[state, 1]
    for phase in range(phases):
        chances[phase] = max(inverse[states - 1, states - phases + phase], 0.0) / time
    chances[phases] = 1 / time
    return float(deficit / time)


@inner_loop(fastmath={"reassoc", "contract"}, inline="always")
def _cross(
    entry: Floats, spent: Floats, inverse: Floats, per_state: Floats, stay: Floats, phases: int, failure_rate: float
) -> float:
    """Carry one delivery across a level: fill `stay` with its time in each state, and return their sum."""
    states = len(stay)
    for state in range(states):
        stay[state] = 0.0
    for source in range(states):
        if entry[source] > 0:
            for state in range(states):
                stay[state] += entry[source] * inverse[source, state]
            entry[source] = 0.0
    total = 0.0
    for state in range(states):
        total += stay[state]
        spent[0] += stay[state] * per_state[state, 0]
        spent[1] += stay[state] * per_state[state, 1]
    for first in range(0, states, phases):
        entry[first] = failure_rate * stay[first + phases - 1]
    return total


@inner_loop()
def _invert(matrix: Floats, inverse: Floats) -> None:
    """Gauss-Jordan, in place of LAPACK whose overhead dwarfs such small blocks. Dominant diagonals need no pivoting."""
    size = len(matrix)
    for row in range(size):
        for column in range(size):
            inverse[row, column] = matrix[row, column]
    for pivot in range(size):
        factor = 1 / inverse[pivot, pivot]
        inverse[pivot, pivot] = 1.0
        for column in range(size):
            inverse[pivot, column] *= factor
        for row in range(size):
            factor = inverse[row, pivot]
            if row != pivot and factor != 0:
                inverse[row, pivot] = 0.0
                for column in range(size):
                    inverse[row, column] -= factor * inverse[pivot, column]


@compiled(fastmath={"reassoc", "contract"})
def _substitute(deepest: Floats, visits: Floats, stock: Integers, floors: Integers, most: int) -> Floats:
    """For each maximum stock, the chances that net stock is 0, -1, -2..., where its deepest level is in `floors`."""
    reach, phases = visits.shape[1], visits.shape[2]
    short, chances = np.zeros((len(stock), most + 1)), np.zeros((most + 1, phases + 1))
    for row in range(len(stock)):
        last = floors[row] - stock[row]
        for count in range(last, -1, -1):
            for column in range(phases + 1):
                chance = deepest[floors[row], column] if count == last else 0.0
                for ahead in range(min(reach, last - count)):
                    for phase in range(phases):
                        chance += chances[count + 1 + ahead, phase] * visits[stock[row] + count, ahead, phase, column]
                chances[count, column] = chance
            short[row, count] = chances[count, phases]
    return short
