"""Shadow prices for a complete order and for value shipped, at which every item picks its own best option."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.reorder.options import Options
from spareflow.reorder.order_mix import OrderMix

_ROUNDS = 3
"""Of choosing in the light of the other items' choices. They need not settle, so the rounds are counted."""
_CURVE_FROM, _CURVE_TO = 0.3, 0.9997
"""The fill rates between which someone might set a target."""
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
    """As modelled, before calibration."""


@dataclass(frozen=True)
class Allocator:
    options: Options
    mix: OrderMix
    dependence: bool = True
    order_weight: float = 1.0
    value_weight: float = 0.0
    """The two weights turn the one shadow price into those of an order, and of a unit of money."""

    def at_price(self, price: float) -> Allocation:
        """An item's stock is worth less where the rest of its orders may fail, which depends in turn on the others'."""
        options, mix, rest_ships = self.options, self.mix, np.ones(len(self.mix.yearly_lines))
        for _ in range(_ROUNDS if self.dependence else 1):
            costs = price * np.array([rest_ships, mix.unit_stakes(rest_ships)]) * self._stakes
            rows = options.best_rows(costs)
            service = mix.service(options.miss_rate[rows], options.unit_miss_rate[rows])
            if np.array_equal(rest_ships, service.rest_ships):
                break
            rest_ships = service.rest_ships
        return Allocation(price, rows, costs, service.fill_rates)

    def reaching(self, aims: Aims, tolerance: float = 3e-3) -> Allocation:
        """At the lowest price that reaches all of `aims`, or comes as near as any price does."""
        (low, high), best = self._price_range, self.most_generous
        while high / low > 1 + tolerance:
            found = self.at_price(float(np.sqrt(low * high)))
            if all(
                found.fill_rates[name] >= min(aim, self.most_generous.fill_rates[name]) for name, aim in aims.items()
            ):
                high, best = found.shadow_price, found
            else:
                low = found.shadow_price
        return best

    def weighted_for(self, aims: Aims) -> "Allocator":
        """With the weights that reach `aims` at least cost. Of two aims, the one that is passed by more gives way."""
        if "orders" not in aims:
            return replace(self, order_weight=0.0, value_weight=1.0)
        if "value" not in aims or self.reaching({"orders": aims["orders"]}).fill_rates["value"] >= aims["value"]:
            return self
        even = self.mix.yearly_orders / (self.mix.yearly_demand @ self.mix.unit_cost)
        low, high, tried = -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO, []
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            allocator = replace(self, value_weight=even * np.exp(middle))
            found = allocator.reaching(aims)
            tried.append((self.options.yearly_cost[found.rows].sum(), allocator))
            orders, value = ((1 - found.fill_rates[name]) / max(1 - aims[name], 1e-9) for name in ("orders", "value"))
            low, high = (middle, high) if orders < value else (low, middle)
        return min(tried, key=lambda attempt: attempt[0])[1]

    def sweep(self, step: float = 1.5) -> list[Allocation]:
        """From poor service to near perfect, each `step` times the price of the last and better."""
        (lowest, highest), measure = self._price_range, "orders" if self.order_weight else "value"
        found = [self.reaching({measure: 0.9}, tolerance=0.5)]
        while found[0].fill_rates[measure] > _CURVE_FROM and found[0].shadow_price > lowest:
            found.insert(0, self.at_price(found[0].shadow_price / step))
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
        mix, with_others = self.mix, self.value_weight * self.dependence
        line_worth = self.order_weight + (with_others and with_others * mix.companion_value)
        return np.array([line_worth * mix.yearly_lines, self.value_weight * mix.yearly_demand * mix.unit_cost])

    @cached_property
    def _price_range(self) -> tuple[float, float]:
        """The top leaves room for items whose orders mostly fail anyway."""
        options = self.options
        lines, units = np.repeat(self._stakes, np.diff(options.starts), axis=1)
        prices = options.slopes(lines * options.miss_rate + units * options.unit_miss_rate)
        prices = prices[prices > 0]
        return (float(prices.min()) / 2, float(prices.max()) * 100) if len(prices) else (1.0, 1.0)
