"""One-to-one association rules, from the sparse product of the orders-by-parts matrix with itself."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spareflow.core.arrays import Integers
from spareflow.core.compiling import compiled, inner_loop
from spareflow.order_lines import OrderLines

MAX_RULES_PER_PART = 100
"""A few orders that each list the whole catalogue would otherwise give a rule for every pair of parts."""


@dataclass(frozen=True)
class PairRules:
    """Rules by part position, sorted by antecedent and then by falling joint orders."""

    antecedent: Integers
    consequent: Integers
    joint_orders: Integers
    part_orders: Integers
    """For each part, the orders that hold it."""
    needed_orders: Integers
    """For each part, the joint orders that a rule from it needs."""
    orders_by_part: sparse.csr_array
    """Parts by orders, without orders of one line."""
    crowded_parts: int
    """Parts that had more than MAX_RULES_PER_PART rules, and kept their strongest."""


def default_min_orders(order_count: int) -> int:
    """From 5, below which chance makes rules, up to the paper's 80 at about 100,000 orders."""
    return min(max(round(math.sqrt(order_count) / 4), 5), 80)


def mine_pairs(orders: OrderLines, part_count: int, min_orders: int, min_confidence: float) -> PairRules:
    part_orders = np.bincount(orders.part, minlength=part_count)
    # The tolerance keeps 7 orders in 10 at a confidence of 0.7.
    needed = np.maximum(np.ceil(min_confidence * part_orders - 1e-9), min_orders).astype(np.int64)
    sizes = np.diff(orders.starts)
    shared = np.flatnonzero(sizes > 1)
    smallest_first = shared[np.argsort(np.minimum(sizes[shared], 2**16 - 1).astype(np.uint16), kind="stable")]
    ones = np.ones(len(orders.part), np.bool_)
    by_order = sparse.csr_array((ones, orders.part, orders.starts), shape=(len(sizes), part_count))[smallest_first]
    by_part = by_order.T.tocsr()
    arrays = (by_part.indptr, by_part.indices, by_order.indptr, by_order.indices)
    found, crowded = _strong_products(*(array.astype(np.int64, copy=False) for array in arrays), needed)
    antecedent, consequent, joint = found.reshape(-1, 3).T
    order = np.lexsort((consequent, -joint, antecedent))
    return PairRules(antecedent[order], consequent[order], joint[order], part_orders, needed, by_part, crowded)


@compiled()
def _strong_products(
    part_starts: Integers, part_orders: Integers, order_starts: Integers, order_parts: Integers, needed: Integers
) -> tuple[Integers, int]:
    """The entries of the product that reach `needed`, as flat (row, column, count) triples.

    It works a row at a time, so memory is one counter a part. A row is given up as soon as no count can still reach
    its threshold; with small orders first, most rows never open a large one. SciPy's product can do neither.
    """
    counts, met = np.zeros(len(needed), np.int64), np.zeros(len(needed), np.int64)
    found = [np.int64(0) for _ in range(0)]
    crowded = 0
    for part in range(len(needed)):
        met_count = best = 0
        for slot in range(part_starts[part], part_starts[part + 1]):
            if best + part_starts[part + 1] - slot < needed[part]:
                break
            order = part_orders[slot]
            for line in range(order_starts[order], order_starts[order + 1]):
                other = order_parts[line]
                if other != part:
                    met[met_count] = other
                    met_count += counts[other] == 0
                    counts[other] += 1
                    best = max(best, counts[other])
        floor, ties = _cutoff(counts, met[:met_count], needed[part], best)
        left_out = False
        for other in met[:met_count]:
            if counts[other] > floor or (counts[other] == floor and ties > 0):
                ties -= counts[other] == floor
                found.append(np.int64(part))
                found.append(other)
                found.append(counts[other])
            else:
                left_out |= counts[other] >= needed[part]
            counts[other] = 0
        crowded += left_out
    return np.array(found), crowded


@inner_loop()
def _cutoff(counts: Integers, met: Integers, needed: int, best: int) -> tuple[int, int]:
    """The least count that is kept, and how many rules there is room for at just that count."""
    room = MAX_RULES_PER_PART
    if best < needed:
        return needed, room
    tally = np.zeros(best + 1, np.int64)
    for other in met:
        tally[counts[other]] += 1
    while best > needed and tally[best] < room:
        room -= tally[best]
        best -= 1
    return best, room
