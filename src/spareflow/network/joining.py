"""Can-order policies at the sites that buy. The network's search knows them as ordinary policies.

Each stands for the one with its maximum and its mean position, at a cost a line that covers its whole orders too.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.inventory.joint_lots import COST, LOT, PURCHASES, JointLots
from spareflow.inventory.policy import Policy

_MOST_LOTS = 3
"""That are searched for a part."""


@dataclass(frozen=True)
class Joining:
    """Matrices are by part and site."""

    buyers: list[JointLots]

    @classmethod
    def of(cls, joint_lots: pd.DataFrame, parts: pd.DataFrame) -> "Joining":
        return cls([JointLots(joint_lots, parts, site) for site in np.unique(joint_lots["site"])])

    def line_costs(self, line_cost: Floats, yearly_units: Floats) -> Floats:
        """Exact at each part's best lot."""
        line_cost = line_cost.copy()
        for lots in self.buyers:
            best = _ladder(lots, 1)[:, 0]
            terms, own = lots.at(best), line_cost[:, lots.site]
            lines = yearly_units[:, lots.site].clip(1e-12) / lots.even_lots(best)
            own[lots.is_joint] = ((own * terms[:, PURCHASES] + terms[:, COST]) / lines)[lots.is_joint]
        return line_cost

    def even_lots(self, candidates: Floats) -> Floats:
        """With each joint part's own in place of its `candidates`, which are along the last axis."""
        for lots in self.buyers:
            even = np.column_stack([lots.even_lots(lot) for lot in _ladder(lots, candidates.shape[2]).T])
            candidates[lots.is_joint, lots.site] = even[lots.is_joint]
        return candidates

    def as_ordinary(self, policy: Policy) -> Policy:
        both = np.array(policy)
        for lots in self.buyers:
            both[:, :, lots.site] = lots.as_ordinary(policy.at(lots.site))
        return Policy(*both)

    def as_published(self, item: Integers, policy: Policy) -> Policy:
        """Of options, each of which is that of `item`. Where the maximum is less than the lot, it rises to it."""
        both = np.array(policy)
        for lots in self.buyers:
            own, ladder = policy.at(lots.site), _ladder(lots, _MOST_LOTS)[:, ::-1]
            even = np.column_stack([lots.even_lots(lot) for lot in ladder.T])[item]
            lot = ladder[item, np.abs(even - own.order_quantity[:, None]).argmin(axis=1)]
            joined = Policy(np.maximum(own.maximum - lot, 0), lot)
            both[:, :, lots.site] = joined.where(lots.is_joint[item] & own.is_stocked, own)
        return Policy(*both)


def _ladder(lots: JointLots, count: int) -> Integers:
    """Each part's `count` largest lots that are searched, from the smallest, which is repeated where it has fewer."""
    starts, terms = lots.searched
    row = np.maximum(starts[1:, None] - np.arange(count, 0, -1), starts[:-1, None])
    return np.where(lots.is_joint[:, None], np.append(terms[:, LOT], 1)[row], 1).astype(np.int64)
