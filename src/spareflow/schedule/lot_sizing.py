"""The least-cost orders by dynamic programming: the optimum of the integer program, for many safety stocks at once.

Counted cumulatively and in order multiples, the plan is lot sizing with a fixed cost and a minimum lot. The state is
the number of multiples received so far.
"""

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled
from spareflow.schedule.problem import TOLERANCE_UNITS, Schedule

TIE = 1e-12
"""Costs this close, relatively, are equal, and the plan then buys later."""


def least_cost_orders(schedule: Schedule, safety_stocks: Integers) -> Integers:
    """Units to order in each month, with a row for each row of `safety_stocks`."""
    orders = np.zeros(safety_stocks.shape, dtype=np.int64)
    order_months = _cheapest_for_each_receipt_month(schedule)
    if not len(order_months):
        return orders
    receipt_months, multiple = schedule.receipt_month[order_months], schedule.order_multiple
    lacking = np.maximum(safety_stocks - schedule.stock_without_orders - TOLERANCE_UNITS, 0)
    # What has come in by one receipt must last until the next.
    needs = np.maximum.accumulate(np.maximum.reduceat(lacking, receipt_months, axis=1), axis=1)
    needs = np.ceil(needs / multiple).astype(np.int64)
    # A unit adds to the stock of every later month, whenever it is used.
    unit_costs = schedule.price[order_months] + schedule.monthly_holding_cost * (schedule.months - receipt_months)
    minimum = -(-schedule.min_order_quantity // multiple)
    lots = _solve(needs, _levels(needs, minimum), unit_costs * multiple, schedule.order_cost, minimum)
    orders[:, order_months] = lots * multiple
    return orders


def _cheapest_for_each_receipt_month(schedule: Schedule) -> Integers:
    """Order months, by receipt month. Of orders that arrive together only the cheapest, and then latest, is of use."""
    months = schedule.useful_orders
    months = months[np.lexsort((-months, schedule.price[months], schedule.receipt_month[months]))]
    return np.asarray(months[np.diff(schedule.receipt_month[months], prepend=-1) > 0])


def _levels(needs: Integers, minimum: int) -> Integers:
    """Sorted totals received among which an optimum lies, so that the work does not grow with the quantities.

    Between two months that end exactly on their need, some optimum has at most one order above the minimum. So every
    total is a need plus or minus whole minimum lots.
    """
    anchors = np.hstack([np.zeros((len(needs), 1), dtype=np.int64), needs])
    if minimum == 1:
        return anchors
    count, highest = anchors.shape[1], int(needs.max()) + minimum
    if highest <= count**2:
        return np.tile(np.arange(highest, dtype=np.int64), (len(needs), 1))
    lots_away = np.arange(count) - np.arange(count)[:, None]
    return np.sort((anchors[:, :, None] + minimum * lots_away).reshape(len(needs), -1).clip(0), axis=1)


@compiled()
def _solve(needs: Integers, levels: Integers, lot_costs: Floats, order_cost: float, minimum: int) -> Integers:
    plans, receipts = needs.shape
    count = levels.shape[1]
    lots = np.empty_like(needs)
    raise_to = np.empty((receipts, count), dtype=np.int64)
    cost_to_go = np.empty((receipts + 1, count))
    for plan in range(plans):
        level = levels[plan]
        for state in range(count):
            cost_to_go[receipts, state] = 0.0
        for receipt in range(receipts - 1, -1, -1):
            need, lot_cost, later = needs[plan, receipt], lot_costs[receipt], cost_to_go[receipt + 1]
            best, best_state, target = np.inf, 0, count - 1
            for state in range(count - 1, -1, -1):
                while target >= 0 and level[target] >= need and level[target] >= level[state] + minimum:
                    cost = lot_cost * level[target] + later[target]
                    if cost <= best * (1 + TIE):
                        best, best_state = cost, target
                    target -= 1
                waiting = later[state] if level[state] >= need else np.inf
                ordering = order_cost + best - lot_cost * level[state]
                if best < np.inf and ordering + TIE * best < waiting:
                    cost_to_go[receipt, state], raise_to[receipt, state] = ordering, best_state
                else:
                    cost_to_go[receipt, state], raise_to[receipt, state] = waiting, state
        state = 0
        for receipt in range(receipts):
            lots[plan, receipt] = level[raise_to[receipt, state]] - level[state]
            state = raise_to[receipt, state]
    return lots
