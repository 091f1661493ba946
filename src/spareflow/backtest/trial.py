"""Replaying the orders that followed an earlier day, against the plans of that day and of its replans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.items import places, rows_for
from spareflow.core.lazy import cached_property
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import shortage_rules
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.inventory.policy import Policy
from spareflow.inventory.prices import price_at
from spareflow.inventory.repair import repair_terms
from spareflow.inventory.shortage import shortage_numbers
from spareflow.order_lines import OrderLines
from spareflow.reorder.assortment import CLASS_TABLES, Assortment
from spareflow.simulation import Replay, StockState
from spareflow.simulation.draws import stream_keys
from spareflow.simulation.network import simulate_network
from spareflow.simulation.records import ARRIVAL, STOCK
from spareflow.simulation.replay import Levels, Stretch, Supply
from spareflow.simulation.whole_orders import WholeOrders
from spareflow.tables.frames import Frames

STANDING_TABLES = ("planned_parts", "planned_sites", "planned_suppliers", "planned_breaks", *CLASS_TABLES)
"""A run on an earlier day is taken to have had these as they are tonight."""
HISTORY_TABLES = ("history", "history_window", "stockout_spells")
_MOST_WARM_UP_LINES = 1_000_000
"""Every replay runs them all. Two typical lead times are kept in any case."""
_NO_STATE = StockState(0.0, np.zeros(0, STOCK), np.zeros(0, ARRIVAL))

Schedule = Mapping[float, Policy]
"""The policies in force from each day on, the first of which is the cut."""


@dataclass(frozen=True)
class Trial:
    """It covers the items that had sold by the cut: nothing could have been planned for the others."""

    known: dict[float, Assortment]
    """As runs on the day of the cut and on those of the replans had them."""
    sales: Sales
    """Up to the end of the replay. A policy may read only those before its own day."""
    past: Sales
    replayed: Sales
    """Enough of the past to settle the stock, then the orders from the cut on."""

    @classmethod
    def of(cls, tables: Frames, plans: Sequence[Assortment]) -> "Trial":
        """`tables` hold the history up to the end of the replay. `plans` are those of the cut and of its replans."""
        start = tables["history_window"]["start"].iloc[0].date()
        known = {float((plan.settings.plan_date - start).days): plan for plan in plans}
        cut_day = min(known)
        sales = replayed = Sales.from_tables(rows_for(tables["planned_parts"], plans[0].items), tables)
        past = sales.before(cut_day)
        if (first_line := len(past.period_days) - _MOST_WARM_UP_LINES) > 0:
            first_order = np.searchsorted(past.orders.starts, first_line, "right") - 1
            first_day = min(past.orders.day[first_order], cut_day - 2 * np.median(past.lead_time_days))
            replayed = sales.since(first_day)
        return cls(known, sales, past, replayed)

    @property
    def then(self) -> Assortment:
        """At the cut."""
        return self.known[self.past.end_day]

    def replay(
        self, schedule: Schedule, state: StockState | None = None, up_to: Floats | float = np.nan, *, joins: bool = True
    ) -> Replay:
        """Without a `state` to start from, the stock has settled under the first policy. No rival `joins`."""
        pieces: list[Replay] = []
        for (start, policy), end in zip(schedule.items(), [*list(schedule)[1:], self.replayed.end_day], strict=True):
            join_point: Floats | float = np.nan
            if joins and self._whole_orders:
                join_point = self.known[start].join_points(self.then.items, policy)
            pieces.append(
                self._run(Levels(policy, join_point, up_to), start, end, pieces[-1].state if pieces else state)
            )
        # Dozens of replays are kept, and their states are most of their size.
        return replace(reduce(Replay.then, pieces), state=_NO_STATE)

    def left_by(self, policy: Policy, up_to: Floats | float = np.nan) -> StockState:
        """The stock that a rival's policy would have left at the cut."""
        return self._run(Levels(policy, up_to=up_to), self.past.end_day - 1, self.past.end_day, None).state

    def _run(self, levels: Levels, start: float, end: float, state: StockState | None) -> Replay:
        sites, stretch = self.then.sites, Stretch(start, end, state)
        links = sites.supplier, sites.column("transfer_days"), sites.column("transfer_cost")
        orders, site = self.replayed.orders, self.replayed.line_site
        return simulate_network(orders, site, levels, self._supply, links, stretch, self._whole_orders)

    @cached_property
    def _supply(self) -> Supply:
        parts, settings = self.parts, self.then.settings
        lead_days, lead_sd_days = (parts[name].to_numpy() for name in ("lead_time_days", "lead_time_sd_days"))
        keys = stream_keys(pd.Series(range(len(parts))), settings.seed)
        rules = review_days_of(parts, settings.policy), shortage_numbers(shortage_rules(parts, settings.policy))
        return Supply(lead_days, lead_sd_days, *repair_terms(parts), keys, *rules)

    @cached_property
    def _whole_orders(self) -> WholeOrders | None:
        then, daily = self.then, self.then.items["yearly_demand"].to_numpy()[:, None] / DAYS_PER_YEAR
        return WholeOrders.of(self.parts, daily * then.flow, then.sites.buys)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """The items with their own lead times and order costs: a replay repairs and buys apart."""
        own = rows_for(self.then.tables["planned_parts"], self.then.items)
        return own.assign(holding_rate=self.then.items["holding_rate"])

    def price_paid(self, replay: Replay) -> Floats:
        """By item, that of its mean line."""
        mean_line = replay.units_bought / replay.purchases.clip(1)
        return price_at(self.parts, mean_line, self.then.tables["planned_breaks"])

    def replayed_of(self, then: Assortment, policy: Policy) -> Policy:
        """A policy of that assortment, for the items that are replayed."""
        return policy.of_parts(places(self.then.items, then.items))

    @property
    def later_sites(self) -> Integers:
        """Of each order of `later`."""
        return self.replayed.site[len(self.replayed.site) - len(self.later.part) :][self.later.starts[:-1]]

    def fill_rates(self, replay: Replay) -> dict[str, float]:
        value = replay.value_fill_rate(self.then.items["unit_cost"])
        return {"orders": replay.order_fill_rate, "units": replay.unit_fill_rate, "value": value}

    @cached_property
    def later(self) -> OrderLines:
        return self.replayed.orders.between(self.past.end_day, np.inf)

    @cached_property
    def equal_orders(self) -> dict[str, float]:
        """By measure, how many orders of equal weight would say as much as those replayed (Kish's number)."""
        later, unit_cost = self.later, self.then.items["unit_cost"].to_numpy()
        lines = {"units": later.quantity.astype(np.float64), "value": later.quantity * unit_cost[later.part]}
        weights = {name: np.add.reduceat(weight, later.starts[:-1]) for name, weight in lines.items()}
        return {"orders": len(later.day)} | {name: w.sum() ** 2 / (w @ w or np.inf) for name, w in weights.items()}
