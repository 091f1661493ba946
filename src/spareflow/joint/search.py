"""The gaps and lots of one supplier's parts. Each part in turn answers the orders that the others start.

A part weighs its own costs, and what its orders do to the rest. That is taken to be `A` for each order and `H` for each
day of the mean time since the last, as it is exactly where demand is certain. Each part's share of them is measured.
"""

from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.core.compiling import compiled, inner_loop
from spareflow.inventory.joint_lots import COST, GAP, LOT, PURCHASES, SHARES, TERMS, UNSTOCKED_COST, depths_of
from spareflow.joint.cycles import Cycle, Lattice, cycles, lattice, own_quiet, time_weights

CELLS = 40
"""The deepest that a part may fall. Its cell is as many units as that takes."""
LOT_FACTORS = (0.0, 0.5, 0.8, 1.0, 1.3)
"""Of the best lot: the lots that are appraised beside it."""
_SWEEPS = 4
_FIRST_SHAPE = 4
"""Of the Weibull time between orders that the first sweep starts from."""
_BUSIER = 1.3
"""The factor on the others' hazard by which a part's stake in them is measured."""
_LEAST_LOG = -50.0
_STEPS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1))

PART = np.dtype(
    [(name, np.int64) for name in ("cells", "cell", "least_lot", "multiple", "gap", "lot", "top")]
    + [(name, np.float64) for name in ("jumps", "variance", "doubt", "least_lot_purchases", "line_cost")]
    + [(name, np.float64) for name in ("unstocked_cost", "flow_cost", "per_order", "per_day")]
    + [("is_stocked", np.bool_), ("is_bought_unstocked", np.bool_)],
    align=True,
)
"""Rates and costs are by the day. `top` is the maximum's place among the part's levels, and `flow_cost` is hλ."""


class Supplier(NamedTuple):
    days: Floats
    review_days: float
    order_cost: float
    deterrent: float
    """What an order is taken to cost: more than it does, where orders must grow to a minimum value."""
    cycle_days: float
    """A first guess at the time between orders."""


class _Others(NamedTuple):
    """What one part sees of the rest."""

    quiet: Floats
    per_order: float
    per_day: float


@compiled(error_model="numpy")
def order_together(parts: np.ndarray, jumps: Floats, levels: Floats, supplier: Supplier, terms: Floats) -> float:
    """Fills `terms` by part and lot factor, by the day, and returns the orders a day.

    `levels` has each part's holding and shortage cost at positions a cell apart, from the lowest that it may fall to.
    """
    days, own = supplier.days, np.empty((len(parts), len(supplier.days)))
    everyone = np.maximum(-((days / supplier.cycle_days) ** _FIRST_SHAPE), _LEAST_LOG)
    own[:] = everyone / len(parts)
    per_order, per_day = supplier.deterrent + parts["per_order"].sum(), parts["per_day"].sum()
    for sweep in range(_SWEEPS + 1):
        for place in range(len(parts)):
            part = parts[place]
            everyone -= own[place]
            per_order, per_day = per_order - part["per_order"], per_day - part["per_day"]
            others = _Others(np.exp(np.minimum(everyone, 0.0)), per_order, max(per_day, 0.0))
            demand = lattice(jumps[place, : part["cells"] + 2], part["jumps"], (part["variance"], part["doubt"]), days)
            cycle = cycles(demand, time_weights(days, supplier.review_days, others.quiet), part["cells"])
            if sweep < _SWEEPS:
                quiet = _answer(parts[place:], levels[place], demand, cycle, others, supplier)
                own[place] = np.maximum(np.log(quiet), _LEAST_LOG)
            else:
                _appraise(parts[place:], cycle, others, supplier, terms[place])
            everyone += own[place]
            per_order, per_day = per_order + part["per_order"], per_day + part["per_day"]
    orders = 1 / time_weights(days, supplier.review_days, np.exp(np.minimum(everyone, 0.0)))[1].sum()
    stakes = parts["flow_cost"] * (parts["is_stocked"] | parts["is_bought_unstocked"])
    for place in range(len(parts)):
        share = supplier.order_cost * orders * stakes[place] / max(stakes.sum(), 1e-300)
        for row in range(terms.shape[1]):
            for cost in (COST, UNSTOCKED_COST):
                terms[place, row, cost] = max(terms[place, row, cost] + share, 0.0)
    return float(orders)


@inner_loop(error_model="numpy")
def _answer(
    parts: np.ndarray, level: Floats, demand: Lattice, cycle: Cycle, others: _Others, supplier: Supplier
) -> Floats:
    """Sets the first part's policy and its stake in the others' orders, and returns its own chance of starting none."""
    part, least_gap = parts[0], -(-parts[0]["least_lot"] // parts[0]["cell"])
    gap, top = part["gap"], part["top"]
    least, lot = _best_lot(cycle, level, gap, top, part["line_cost"], others)
    step = 4
    while step:
        centre = gap, top
        for wider, higher in _STEPS:
            tried = centre[0] + wider * step, centre[1] + higher * step
            if least_gap <= tried[0] <= min(part["cells"], tried[1] + 1) and tried[1] < 2 * part["cells"]:
                cost, its_lot = _best_lot(cycle, level, tried[0], tried[1], part["line_cost"], others)
                if cost < least * (1 - 1e-9):
                    least, lot, (gap, top) = cost, its_lot, tried
        step = step // 2 if (gap, top) == centre else step
    part["gap"], part["lot"], part["top"] = gap, lot, top

    unstocked = np.exp(-part["least_lot_purchases"] * part["is_bought_unstocked"] * supplier.days)
    part["is_stocked"] = least < part["unstocked_cost"] + _cost_to_others(unstocked, others, supplier)
    part["per_order"] = part["per_day"] = 0.0
    if not part["is_stocked"]:
        return np.asarray(unstocked)
    busier = cycles(demand, time_weights(supplier.days, supplier.review_days, others.quiet**_BUSIER), gap)
    now, then = (_rates(cycle, level, gap, lot, top), _rates(busier, level, gap, lot, top))
    part["per_order"] = part["line_cost"] * (now[1] / now[2]) ** 3
    saved = now[0] - then[0] + part["line_cost"] * (now[1] - then[1]) - part["per_order"] * (now[2] - then[2])
    part["per_day"] = max(saved, 0.0) / max(now[3] - then[3], 1e-4 * now[3])
    quiet: Floats = own_quiet(demand, cycle, gap, lot)
    return quiet


@inner_loop(error_model="numpy")
def _best_lot(cycle: Cycle, level: Floats, gap: int, top: int, line_cost: float, others: _Others) -> tuple[float, int]:
    """And what all parts then cost a day, but for a constant."""
    cost, time, least, lot = line_cost + others.per_order * cycle.starts[:gap].sum(), 0.0, np.inf, gap
    for depth in range(min(cycle.time.shape[1], top + 1)):
        cost += cycle.time[gap - 1, depth] * level[top - depth] + cycle.aged[gap - 1, depth] * others.per_day
        time += cycle.time[gap - 1, depth]
        if depth + 1 >= gap and cost < least * time:
            least, lot = cost / time, depth + 1
    return least, lot


@inner_loop(error_model="numpy")
def _rates(cycle: Cycle, level: Floats, gap: int, lot: int, top: int) -> tuple[float, float, float, float]:
    """Its holding and shortage cost, its purchases and all orders, a day; and the mean time since the last order."""
    cost = time = aged = 0.0
    for depth in range(lot):
        cost += cycle.time[gap - 1, depth] * level[max(top - depth, 0)]
        time, aged = time + cycle.time[gap - 1, depth], aged + cycle.aged[gap - 1, depth]
    return cost / time, 1 / time, cycle.starts[:gap].sum() / time, aged / time


@inner_loop(error_model="numpy")
def _cost_to_others(quiet: Floats, others: _Others, supplier: Supplier) -> float:
    weights = time_weights(supplier.days, supplier.review_days, quiet * others.quiet)
    return float((others.per_order + others.per_day * weights[2].sum()) / weights[1].sum())


@inner_loop(error_model="numpy")
def _appraise(parts: np.ndarray, cycle: Cycle, others: _Others, supplier: Supplier, terms: Floats) -> None:
    """Of the first part. Its cost to the others is counted from that of the policy which they have answered."""
    part, no_level = parts[0], np.zeros(1)
    cell, least_gap = part["cell"], -(-part["least_lot"] // part["cell"])
    at_random = np.exp(-part["least_lot_purchases"] * supplier.days)
    answered = unstocked = _cost_to_others(at_random ** (1.0 * part["is_bought_unstocked"]), others, supplier)
    for row, factor in enumerate(LOT_FACTORS):
        lot = min(max(round(factor * part["lot"]), least_gap), part["cells"])
        gap = min(part["gap"], lot)
        _, purchases, orders, age = _rates(cycle, no_level, gap, lot, 0)
        terms[row, LOT], terms[row, GAP], terms[row, PURCHASES] = lot * cell, gap * cell, purchases
        terms[row, COST] = others.per_order * orders + others.per_day * age
        _share_out(cycle.time[gap - 1, :lot], cell, depths_of(lot * cell, part["multiple"]), terms[row, SHARES:TERMS])
        if factor == 1 and part["is_stocked"]:
            answered = terms[row, COST]
    if least_gap * cell > part["least_lot"]:
        # The smallest lot is no whole number of cells, and leaves no room to join.
        terms[0], bought = 0.0, -np.expm1(-part["least_lot_purchases"] * supplier.review_days) / supplier.review_days
        terms[0, LOT] = terms[0, GAP] = part["least_lot"]
        terms[0, PURCHASES], terms[0, COST], terms[0, -1] = bought, _cost_to_others(at_random, others, supplier), 1
    for row in range(len(terms)):
        terms[row, COST], terms[row, UNSTOCKED_COST] = terms[row, COST] - answered, unstocked - answered


@inner_loop(error_model="numpy")
def _share_out(time: Floats, cell: int, depths: Floats, shares: Floats) -> None:
    """The time at each depth as a mix of even spreads down to each of `depths`, with the same mean."""
    node = 0
    for cells in range(1, len(time) + 1):
        weight = cells * (time[cells - 1] - (time[cells] if cells < len(time) else 0.0))
        while node < len(depths) - 2 and depths[node + 1] < cells * cell:
            node += 1
        further = min(max((cells * cell - depths[node]) / max(depths[node + 1] - depths[node], 1), 0.0), 1.0)
        shares[node] += weight * (1 - further)
        shares[node + 1] += weight * further
    for node in range(len(shares)):
        shares[node] = max(shares[node], 0.0)
    shares /= shares.sum()
