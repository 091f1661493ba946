"""Kits: three or more parts that come together whenever one of them is ordered, most of the time."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Integers
from spareflow.dependence.groups import Dependence
from spareflow.dependence.rules import PairRules

MAX_COLUMNS, MAX_ROWS = 10, 500
"""The search for frequent itemsets is exponential in parts and slow in orders, so it sees at most so many at a time."""
TRIES_PER_KIT, MOST_KITS_OF_A_PART = 2, 3


def find_kits(dependence: Dependence, max_kits: int = 200) -> pd.DataFrame:
    """The rows of `kits`: at most `max_kits`, mined from the most ordered parts first.

    A kit is a rule from one part to several: the orders that hold all of it meet both of the rules' thresholds.
    """
    pairs = dependence._pairs
    rule_starts = np.searchsorted(pairs.antecedent, np.arange(len(pairs.part_orders) + 1))
    leaders = np.flatnonzero(np.diff(rule_starts) >= 2)
    kits: dict[frozenset[int], int] = {}
    covered: set[int] = set()
    tries = TRIES_PER_KIT * max_kits
    for leader in leaders[np.argsort(-pairs.part_orders[leaders], kind="stable")].tolist():
        if len(kits) >= max_kits or not tries:
            break
        followers = pairs.consequent[rule_starts[leader] : rule_starts[leader + 1]].tolist()
        if leader in covered:
            continue
        tries -= 1
        kits |= (found := _kits_of(pairs, leader, followers))
        covered.update(*found)

    ranked = sorted(kits, key=lambda kit: (-kits[kit], sorted(kit)))[:max_kits]
    rows = [(number, part, len(kit), kits[kit]) for number, kit in enumerate(ranked, 1) for part in sorted(kit)]
    kit_id, part, size, joint = np.array(rows, np.int64).reshape(-1, 4).T
    return pd.DataFrame(
        {
            "kit_id": kit_id,
            "part_id": dependence.links["part_id"].array.take(part),
            "parts": size,
            "orders": joint,
            "confidence": joint / pairs.part_orders[part],
        }
    )


def _kits_of(pairs: PairRules, leader: int, followers: list[int]) -> dict[frozenset[int], int]:
    """The maximal frequent itemsets of the leader's orders, by mlxtend's FP-Max, each with its exact count.

    Followers beyond those that it can search join its largest itemset, while that stays frequent.
    """
    from mlxtend.frequent_patterns import fpmax

    orders, needed = _orders_of(pairs, leader), pairs.needed_orders[leader]
    sample = orders[np.linspace(0, len(orders) - 1, min(len(orders), MAX_ROWS)).round().astype(np.int64)]
    matrix = pd.DataFrame(np.column_stack([_holds(pairs, part, sample) for part in followers[:MAX_COLUMNS]]))
    itemsets = sorted(
        map(sorted, fpmax(matrix, min_support=(needed - 0.5) / len(orders))["itemsets"]),
        key=lambda one: (-len(one), one),
    )
    kits, weaker = {}, followers[MAX_COLUMNS:]
    for columns in itemsets[: 1 if weaker else MOST_KITS_OF_A_PART]:
        kit, joint = {leader}, orders
        for part in [*(followers[column] for column in columns), *weaker]:
            if len(with_it := joint[_holds(pairs, part, joint)]) >= needed:
                kit, joint = kit | {part}, with_it
        kits[frozenset(kit)] = len(joint)
    return {kit: count for kit, count in kits.items() if len(kit) >= 3}


def _orders_of(pairs: PairRules, part: int) -> Integers:
    matrix = pairs.orders_by_part
    return np.asarray(matrix.indices[matrix.indptr[part] : matrix.indptr[part + 1]])


def _holds(pairs: PairRules, part: int, orders: Integers) -> Flags:
    own = _orders_of(pairs, part)
    return np.asarray(own[np.minimum(np.searchsorted(own, orders), len(own) - 1)] == orders)
