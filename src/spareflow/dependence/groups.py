"""Dependence groups, and what a part's shortage costs in sales of other parts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import given
from spareflow.dependence.rules import PairRules, default_min_orders, mine_pairs
from spareflow.errors import InputError
from spareflow.order_lines import OrderLines
from spareflow.settings import Settings
from spareflow.tables.frames import Frames


@dataclass(frozen=True)
class Dependence:
    rules: pd.DataFrame
    """The rows of `association_rules`."""
    groups: pd.DataFrame
    """The rows of `dependence_groups`."""
    links: pd.DataFrame
    """A row for each of the parts, in their order: what the lost-sales models need to know about its companions."""
    min_orders: int
    _pairs: PairRules = field(repr=False)

    @property
    def crowded_parts(self) -> int:
        """Parts with so many rules that only their strongest were kept."""
        return self._pairs.crowded_parts


def dependence_in(tables: Frames, settings: Settings, orders: OrderLines | None = None) -> Dependence:
    """Among all `planned_parts`. `orders` are their `history`, where the caller has it in that form already."""
    parts = tables["planned_parts"]
    orders = orders or OrderLines.from_history(tables["history"], parts["part_id"], settings.plan_date)
    counted = given(parts, "shortage_cost")
    parts = parts.assign(lost_sale_cost=np.where(counted > 0, counted, given(parts, "lost_sale_cost")))
    return find_dependence(orders, parts, settings.rules.min_orders, settings.rules.min_confidence)


def find_dependence(
    orders: OrderLines, parts: pd.DataFrame, min_orders: int | None = None, min_confidence: float = 0.7
) -> Dependence:
    """Mine the one-to-one rules and link them into groups.

    `orders.part` indexes the rows of `parts`, which has `part_id` and may have `lost_sale_cost`. A rule needs
    `min_orders` joint orders (by default 5 to 80, by the size of the history), and these must be `min_confidence` of
    the antecedent's orders.
    """
    if min_orders is None:
        min_orders = default_min_orders(len(orders.day))
    if min_orders < 1 or not 0 < min_confidence <= 1:
        raise InputError("min_orders must be at least 1, and min_confidence above 0 and at most 1")
    orders.check(len(parts))
    ids = parts["part_id"].reset_index(drop=True)
    pairs = mine_pairs(orders, len(parts), min_orders, min_confidence)
    confidence = pairs.joint_orders / pairs.part_orders[pairs.antecedent]
    rules = pd.DataFrame(
        {
            "antecedent": ids.array.take(pairs.antecedent),
            "consequent": ids.array.take(pairs.consequent),
            "orders": pairs.joint_orders,
            "confidence": confidence,
            "lift": confidence * len(orders.day) / pairs.part_orders[pairs.consequent],
        }
    )

    graph = sparse.coo_array((pairs.joint_orders, (pairs.antecedent, pairs.consequent)), shape=(len(ids), len(ids)))
    _, group = connected_components(graph, directed=False)
    grouped = np.bincount(group)[group] > 1
    cost = parts.reindex(columns=["lost_sale_cost"])["lost_sale_cost"].to_numpy(np.float64)
    unpriced = np.isnan(cost)
    extra, outside, companions = _shared_losses(orders, group, grouped, np.nan_to_num(cost), pairs.part_orders)
    by_name = ids[grouped].sort_values()
    links = pd.DataFrame(
        {
            "part_id": ids,
            "group_id": by_name.groupby(group[by_name.index]).transform("first").reindex(ids.index),
            "extra_lost_sale_cost": extra,
            "outside_lost_sale_cost": outside,
            "outside_companions": companions,
        }
    )
    others_priced = np.bincount(group, unpriced)[group] == unpriced
    groups = links[["part_id", "group_id"]].assign(extra_lost_sale_cost=np.where(others_priced, extra, np.nan))
    groups = groups[grouped].sort_values(["group_id", "part_id"], ignore_index=True)
    return Dependence(rules, groups, links, min_orders, pairs)


def _shared_losses(
    orders: OrderLines, group: NDArray[np.int32], grouped: Flags, lost_sale_cost: Floats, part_orders: Integers
) -> tuple[Floats, Floats, Floats]:
    """α within the group, α outside it, and the number of outside groups and lone parts on a part's orders.

    α_i = Σ_j (p_ij / p_j) λ_j π_j / λ_i is the worth of the other lines on i's orders, each at its part's mean size,
    over i's units. Summing it by order needs no matrix of pairs. A bundle is the lines of one group on one order.
    """
    count = len(group)
    units = np.bincount(orders.part, orders.quantity, count)
    line_worth, sums = units / np.maximum(part_orders, 1) * lost_sale_cost, np.zeros((3, count))
    for block in orders.blocks():
        worth, sizes, firsts = line_worth[block.part], np.diff(block.starts), block.starts[:-1]
        linked = np.flatnonzero(grouped[block.part])
        linked_part = block.part[linked]
        bundle, _ = pd.factorize(block.order_of_line[linked] * count + group[linked_part])
        mates_worth = np.bincount(bundle, worth[linked])[bundle] - worth[linked]
        bundle_share = np.ones(len(block.part))
        bundle_share[linked] = 1 / np.bincount(bundle)[bundle]

        outside_worth = np.repeat(np.add.reduceat(worth, firsts), sizes) - worth
        outside_worth[linked] -= mates_worth
        other_bundles = np.repeat(np.add.reduceat(bundle_share, firsts).round() - 1, sizes)
        sums[0] += np.bincount(linked_part, mates_worth, count)
        sums[1] += np.bincount(block.part, outside_worth * bundle_share, count)
        sums[2] += np.bincount(block.part, other_bundles * block.quantity, count)
    within, outside, companions = np.maximum(sums, 0) / np.maximum(units, 1)
    return within, outside, companions
