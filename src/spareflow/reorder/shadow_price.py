"""The least total cost that reaches a target: every item picks its own best option, at its shortage cost plus a
shadow price for a complete order or for value shipped. The price is 0 where the shortage costs alone reach the target.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.reorder.options import Options
from spareflow.reorder.order_mix import OrderMix

_ROUNDS = 3
"""Of choosing in the light of the other items' choices. They need not settle, so the rounds are counted."""
_SETTLING_ROUNDS = 2
_CURVE_FROM, _CURVE_TO = 0.3, 0.9997
"""The fill rates between which someone might set a target."""
_NEAR_CHEAPEST = 0.85
"""The curve has no plan between the cheapest in all and one with this share of its misses."""
_WIDEST_LOG_RATIO, _HALVINGS = 9.0, 8
"""Of the two prices, against that at which an order is worth its mean value; and the steps that find it, to 7%."""

Aims = Mapping[str, float]
"""Fill rates as modelled, by measure."""


@dataclass(frozen=True)
class Allocation:
    shadow_price: float
    rows: Integers
    """Each item's row in the options."""
    cost_of_missing_all: Floats
    """As `Options.best_rows` takes it."""
    fill_rates: dict[str, float]
    """Of the allocator's goal, as modelled, before calibration."""
    priced: Floats
    """The part of `cost_of_missing_all` that comes from the shadow price."""


@dataclass(frozen=True)
class Allocator:
    options: Options
    mix: OrderMix
    shortage_cost: Floats
    """Of a unit of each item."""
    dependence: bool = True
    order_weight: float = 1.0
    value_weight: float = 0.0
    """The two weights turn the one shadow price into those of an order, and of a unit of money."""
    class_mix: OrderMix | None = None
    """The orders that the price is for, if not all of `mix`."""
    priced_by_others: Floats | float = 0.0
    """As `Allocation.priced`, of the other classes' targets."""

    @property
    def goal(self) -> OrderMix:
        return self.class_mix or self.mix

    def at_price(self, price: float) -> Allocation:
        """An item's stock is worth less where the rest of its orders may fail, which depends in turn on the others'."""
        options, mixes = self.options, list(dict.fromkeys([self.mix, self.goal]))
        rests = [np.ones(len(self.shortage_cost))] * len(mixes)
        for _ in range(_ROUNDS if self.dependence else 1):
            chances = [np.array([rest, self.mix.unit_stakes(rest)]) for rest in rests]
            priced = price * chances[-1] * self._stakes
            costs = chances[0] * self._shortage_stakes + priced + self.priced_by_others
            rows = options.best_rows(costs)
            found = [mix.service(options.miss_rate[rows], options.unit_miss_rate[rows]) for mix in mixes]
            if np.array_equal(rests[0], found[0].rest_ships):
                break
            rests = [service.rest_ships for service in found]
        return Allocation(price, rows, costs, found[-1].fill_rates, priced)

    def reaching(self, aims: Aims, tolerance: float = 3e-3, least_price: float = 0.0) -> Allocation:
        """At the lowest price that reaches all of `aims`, or comes as near as any price does."""

        def reaches(found: Allocation) -> bool:
            return all(
                found.fill_rates[name] >= min(aim, self.most_generous.fill_rates[name]) for name, aim in aims.items()
            )

        if self._has_own_reasons and reaches(lowest := self.at_price(least_price)):
            return lowest
        (low, high), best = self._price_range, self.most_generous
        low = max(low, least_price)
        while high / low > 1 + tolerance:
            if reaches(found := self.at_price(float(np.sqrt(low * high)))):
                high, best = found.shadow_price, found
            else:
                low = found.shadow_price
        return best

    def yearly_shortage_cost(self, outcomes: pd.DataFrame) -> float:
        """As modelled, with a row for each item."""
        return float(self.mix.service_of(outcomes).lost_units @ self.shortage_cost)

    def weighted_for(self, aims: Aims) -> "Allocator":
        """With the weights that reach `aims` at least cost. Of two aims, the one that is passed by more gives way."""
        if "orders" not in aims:
            return replace(self, order_weight=0.0, value_weight=1.0)
        if "value" not in aims or self.reaching({"orders": aims["orders"]}).fill_rates["value"] >= aims["value"]:
            return self
        even = self.goal.yearly_orders / (self.goal.yearly_demand @ self.goal.unit_cost)
        low, high, tried = -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO, []
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            allocator = replace(self, value_weight=even * np.exp(middle))
            found = allocator.reaching(aims)
            chosen = self.options.table.iloc[found.rows]
            tried.append((chosen["yearly_cost"].sum() + self.yearly_shortage_cost(chosen), allocator))
            orders, value = ((1 - found.fill_rates[name]) / max(1 - aims[name], 1e-9) for name in ("orders", "value"))
            low, high = (middle, high) if orders < value else (low, middle)
        return min(tried, key=lambda attempt: attempt[0])[1]

    def sweep(self, step: float = 1.5) -> list[Allocation]:
        """From the least total cost, or poor service, to near perfect: each `step` times the last price, and better."""
        (lowest, highest), measure = self._price_range, "orders" if self.order_weight else "value"
        cheapest = [self.at_price(0.0)] * self._has_own_reasons
        least = max([_CURVE_FROM, *(1 - (1 - one.fill_rates[measure]) * _NEAR_CHEAPEST for one in cheapest)])
        found = [self.reaching({measure: max(0.9, least)}, tolerance=0.5, least_price=lowest)]
        while found[0].fill_rates[measure] > least and found[0].shadow_price > lowest:
            found.insert(0, self.at_price(found[0].shadow_price / step))
        found = cheapest + found
        while found[-1].fill_rates[measure] < _CURVE_TO and found[-1].shadow_price < highest:
            found.append(self.at_price(found[-1].shadow_price * step))
        best_so_far = np.maximum.accumulate([allocation.fill_rates[measure] for allocation in found])
        return [found[k] for k in np.unique(best_so_far, return_index=True)[1]]

    def choices(self, allocation: Allocation) -> pd.DataFrame:
        """As rows of `reorder_choices`."""
        rows = self.options.table.iloc[allocation.rows].reset_index(drop=True)
        return rows.assign(
            set_by=np.where((rows.pop("step") == 0) & (rows["reorder_point"] >= 0), "cheapest", "shadow_price"),
            missed_line_cost=allocation.cost_of_missing_all[0] / self.mix.yearly_lines,
            missed_unit_cost=allocation.cost_of_missing_all[1] / self.mix.yearly_demand,
            order_price=allocation.shadow_price * self.order_weight,
            value_price=allocation.shadow_price * self.value_weight,
        )

    @cached_property
    def most_generous(self) -> Allocation:
        return self.at_price(self._price_range[1])

    @cached_property
    def _stakes(self) -> Floats:
        """What each item's lines, and its units, are worth in a year at a price of 1."""
        by_value = self.goal.stakes(self.value_weight * self.goal.unit_cost, with_companions=self.dependence)
        return np.asarray(by_value + np.outer([self.order_weight, 0], self.goal.yearly_lines))

    @cached_property
    def _shortage_stakes(self) -> Floats:
        return self.mix.stakes(self.shortage_cost, with_companions=self.dependence)

    @cached_property
    def _has_own_reasons(self) -> bool:
        """Whether anything is stocked for at a price of 0."""
        return bool(self.shortage_cost.any() or np.any(self.priced_by_others))

    @cached_property
    def _price_range(self) -> tuple[float, float]:
        """The top leaves room for items whose orders mostly fail anyway; the bottom, for those that need a nudge."""
        options = self.options
        lines, units = np.repeat(self._stakes, np.diff(options.starts), axis=1)
        prices = options.slopes(lines * options.miss_rate + units * options.unit_miss_rate)
        prices = prices[prices > 0]
        lowest = float(prices.min(initial=np.inf)) / (200 if self._has_own_reasons else 2)
        return (lowest, float(prices.max()) * 100) if len(prices) else (1.0, 1.0)


def reaching_all(allocators: Sequence[Allocator], aims: Sequence[Aims]) -> Allocation:
    """At a price for each allocator's goal, such that all reach their aims. The result is the last allocator's.

    Each price is set in turn, given the others (Gauss-Seidel on the Lagrange multipliers). In the last round none may
    fall, so that no goal loses what another had bought for it.
    """
    found: dict[int, Allocation] = {}
    for is_last in [False] * _SETTLING_ROUNDS + [True] if len(allocators) > 1 else [False]:
        for place, (allocator, aim) in enumerate(zip(allocators, aims, strict=True)):
            if others := [one.priced for at, one in found.items() if at != place]:
                allocator = replace(allocator, priced_by_others=np.sum(others, axis=0))
            found[place] = allocator.reaching(aim, least_price=found[place].shadow_price if is_last else 0.0)
    return found[len(allocators) - 1]
