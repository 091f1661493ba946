"""From the parts' miss rates to the shares of whole orders, of units and of value that ship at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers, run_starts
from spareflow.core.compiling import compiled
from spareflow.core.items import ITEM
from spareflow.demand.model import Demand
from spareflow.demand.sales import Sales
from spareflow.tables.reorder import MEASURES

_MOST_LINES = 300_000
"""Every price that is tried goes through all of them."""


def recent_orders(sales: Sales, part_ids: pd.Series) -> pd.DataFrame:
    """The lines of the latest orders. Totals are left out: each is an order by itself."""
    order = sales.orders.order_of_line
    lines = np.flatnonzero(sales.period_days == 0)
    if len(lines) > _MOST_LINES:
        lines = lines[order[lines] >= order[lines[-_MOST_LINES]]]
    rows = pd.DataFrame({"order_number": order[lines], ITEM: part_ids.array.take(sales.orders.part[lines])})
    return rows.assign(
        service_class=pd.Series(sales.service_class[lines] if len(sales.service_class) else None, rows.index).astype(
            "str"
        )
    )


@dataclass(frozen=True)
class Service:
    fill_rates: dict[str, float]
    """By each of `MEASURES`."""
    rest_ships: Floats
    """By part: the chance that the other lines of its order can all ship. Only then does its stock rescue the order."""
    lost_units: Floats
    """By part, in a year: those that do not ship at once, whichever part was short."""


class OrderMix:
    """The company's orders, as a picture of which parts the coming ones will hold together."""

    def __init__(
        self,
        order: Integers,
        part: Integers,
        demand: Demand,
        unit_cost: Floats,
        ships_whole: Flags | bool,
        share: Floats | float = 1.0,
    ) -> None:
        """Each line's `order` and `part`.

        Args:
            ships_whole: By part: its line does not ship unless all of its order can.
            share: Of each part's demand, where these are the lines of some class only.
        """
        self._ships_whole = np.broadcast_to(ships_whole, len(unit_cost))
        self.yearly_lines = demand.column("yearly_lines") * share
        self.yearly_demand, self.unit_cost = demand.column("yearly_demand") * share, unit_cost
        self._starts = np.append(run_starts(order), len(order))
        self._part = part
        self._lines = np.bincount(part, minlength=len(self.yearly_lines))
        self._alone = (demand.column("period_days") > 0) | (len(order) == len(self._starts) - 1)
        # A part's old lines stand for as many as it is now expected to have: few, if it is dying.
        expected = self.yearly_lines * len(part) / max(self.yearly_lines[~self._alone].sum(), 1e-12)
        self._relevance = expected / np.maximum(self._lines, 1)
        _, self._orders_per_line = self._averages(np.ones(len(self._lines)))
        self.yearly_orders = float(self.yearly_lines @ self._orders_per_line)

    def volumes(self, share: Floats | float = 1.0) -> dict[str, float]:
        """A year's orders, units and value, in that `share` of each part's lines."""
        units = self.yearly_demand * share
        amounts = (self.yearly_lines * share) @ self._orders_per_line, units.sum(), units @ self.unit_cost
        return dict(zip(MEASURES, map(float, amounts), strict=True))

    def volume(self, measure: str, share: Floats | float = 1.0) -> float:
        """In orders, if nothing has a cost."""
        return self.volumes(share)[measure if self.unit_cost.any() else "orders"]

    def service(self, miss_rate: Floats, unit_miss_rate: Floats, share: Floats | float = 1.0) -> Service:
        """Lines are taken to miss independently; calibration corrects for their missing together."""
        rest_ships, blame = self._averages(miss_rate)
        lost_units = self.yearly_demand * share * (1 - (1 - unit_miss_rate) * self.unit_stakes(rest_ships))
        lost = (self.yearly_lines * share) @ (miss_rate * blame), lost_units.sum(), lost_units @ self.unit_cost
        asked = self.volumes(share)
        rates = {name: 1 - amount / (asked[name] or np.inf) for name, amount in zip(MEASURES, lost, strict=True)}
        return Service({name: float(np.clip(rate, 0, 1)) for name, rate in rates.items()}, rest_ships, lost_units)

    def service_of(self, outcomes: pd.DataFrame) -> Service:
        return self.service(outcomes["miss_rate"].to_numpy(), outcomes["unit_miss_rate"].to_numpy())

    def fill_rates(self, outcomes: pd.DataFrame) -> dict[str, float]:
        return self.service_of(outcomes).fill_rates

    def unit_stakes(self, rest_ships: Floats) -> Floats:
        """The chance that a unit ships if it is in stock."""
        return np.where(self._ships_whole, rest_ships, 1.0)

    def stakes(self, unit_worth: Floats, *, with_companions: bool) -> Floats:
        """What it loses in a year to miss all of each part's lines, and all its units, if a unit is worth so much.

        A missed line loses the other lines of its order, where those ship whole or not at all.
        """
        lines = self.yearly_lines * self._companions(unit_worth) if with_companions else 0 * self.yearly_lines
        return np.array([lines, self.yearly_demand * unit_worth])

    def _companions(self, unit_worth: Floats) -> Floats:
        size = self.yearly_demand / self.yearly_lines.clip(1e-300)
        value = (size * unit_worth * np.minimum(self._relevance, 1) * self._ships_whole)[self._part]
        if not value.any():
            return np.zeros(len(self._lines))
        others = np.repeat(np.add.reduceat(value, self._starts[:-1]), np.diff(self._starts)) - value
        return np.asarray(
            np.bincount(self._part, others.clip(0), len(self._lines)) / np.maximum(self._lines, 1) * ~self._alone
        )

    def _averages(self, miss_rate: Floats) -> tuple[Floats, Floats]:
        """The chance that the rest ships, and the orders lost for each line missed: two misses may share one."""
        if self._alone.all():
            return np.ones(len(miss_rate)), np.ones(len(miss_rate))
        ships = (1 - np.minimum(miss_rate * np.minimum(self._relevance, 1), 1 - 1e-9)) ** np.maximum(self._relevance, 1)
        rest, blame = _sum_over_orders(self._starts, self._part, miss_rate, np.maximum(ships, 1e-9))
        # A few lines say little about a part's orders, so one average line is added.
        rest = (rest + rest.sum() / len(self._part)) / (self._lines + 1)
        blame = np.where(self._lines > 0, blame / np.maximum(self._lines, 1), blame.sum() / len(self._part))
        return np.where(self._alone, 1, rest), np.where(self._alone, 1, blame)


@compiled()
def _sum_over_orders(starts: Integers, part: Integers, miss_rate: Floats, ships: Floats) -> tuple[Floats, Floats]:
    rest, blame = np.zeros(len(ships)), np.zeros(len(ships))
    for order in range(len(starts) - 1):
        all_ship, misses = 1.0, 0.0
        for line in range(starts[order], starts[order + 1]):
            all_ship *= ships[part[line]]
            misses += 1 - ships[part[line]]
        for line in range(starts[order], starts[order + 1]):
            i = part[line]
            others_ship, own_miss = all_ship / ships[i], max(miss_rate[i], 1e-6)
            rest[i] += others_ship
            blame[i] += (1 - (1 - own_miss) * others_ship) / (own_miss + max(misses - (1 - ships[i]), 0.0))
    return rest, blame
