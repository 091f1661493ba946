"""Planning as a run on an earlier day would have, and replaying the orders that followed."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.items import places, rows_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.steps import Workspace
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.demand.tuning import horizon_days, in_whole_steps
from spareflow.inventory.policy import Policy
from spareflow.inventory.prices import price_at
from spareflow.inventory.repair import repair_terms
from spareflow.order_lines import OrderLines
from spareflow.prepare.history import history_before
from spareflow.reorder.assortment import Assortment, reorder_items
from spareflow.reorder.calibration import Evidence
from spareflow.reorder.planner import FROM_HISTORY
from spareflow.reorder.shadow_price import Allocation
from spareflow.settings import Settings
from spareflow.simulation import Replay, StockState
from spareflow.simulation.draws import stream_keys
from spareflow.simulation.network import simulate_network
from spareflow.simulation.records import ARRIVAL, STOCK
from spareflow.simulation.replay import Levels, Stretch, Supply, run_stock
from spareflow.simulation.whole_orders import WholeOrders
from spareflow.tables.frames import Frames

LEAST_HISTORY_DAYS, LEAST_ORDERS = 84, 30
"""With less, or fewer on either side of a cut, a replay would show little but chance."""
_CUTS_UP_TO = ((3, 8_000, 800_000), (2, 30_000, 3_000_000))
"""So many cuts for up to so many parts and lines; one beyond, where a single replay has orders enough."""
_SITES_OF_A_PART = 5
"""In a wider network, a part counts as several."""
_PRICE_STEP = 2.5
"""Between the plans that are replayed along the service curve."""
_MOST_WARM_UP_LINES = 1_000_000
"""Every replay runs them all. Two typical lead times are kept in any case."""
_MOST_THREADS = 3
"""Each holds a plan of its own in memory."""
_PARTS_FOR_THREADS = 2_000
"""With fewer, the time is Python's own, and threads only get in each other's way."""
_MOVING_SHARE = 0.1
"""Where parts whose demand moves have more of the lines, no plan is meant to stand for a whole replay."""
STANDING_TABLES = ("planned_parts", "planned_sites", "planned_suppliers", "planned_breaks", "stockout_spells")
"""A run on an earlier day is taken to have had these as they are tonight."""
_NO_STATE = StockState(0.0, np.zeros(0, STOCK), np.zeros(0, ARRIVAL))
_Made = TypeVar("_Made")

Schedule = Mapping[float, Policy]
"""The policies in force from each day on, the first of which is the cut."""


@dataclass(frozen=True)
class Trial:
    """It covers the items that had sold by the cut: nothing could have been planned for the others."""

    then: Assortment
    """As a run on the day of the cut had it, up to its options."""
    sales: Sales
    """Up to the end of the replay. A policy may read only those before its own day."""
    past: Sales
    replayed: Sales
    """Enough of the past to settle the stock, then the orders from the cut on."""

    replanned: Callable[[float, float], Assortment]
    """As a run on a day had it, for policies that stand so many days."""

    @classmethod
    def at_cut(cls, tables: Frames, sales: Sales, cut_day: float, settings: Settings) -> "Trial":
        """`sales` are those of the reorder items, up to the end of the replay."""

        def replanned(day: float, stand_days: float) -> Assortment:
            return assortment_on(tables, sales.first_ordinal + day, stand_days, settings)

        then = replanned(cut_day, (sales.end_day - cut_day) / _most_cuts(sales.before(cut_day)))
        sales = sales.of_parts(places(reorder_items(tables), then.items) >= 0)
        past, replayed = sales.before(cut_day), sales
        if len(past.line_day) > _MOST_WARM_UP_LINES:
            first_day = min(past.line_day[-_MOST_WARM_UP_LINES], cut_day - 2 * np.median(past.lead_time_days))
            replayed = sales.of_lines(sales.line_day >= first_day)
        return cls(then, sales, past, replayed, replanned)

    def replay(
        self, schedule: Schedule, state: StockState | None = None, up_to: Floats | float = np.nan, *, joins: bool = True
    ) -> Replay:
        """Without a `state` to start from, the stock has settled under the first policy. No rival `joins`."""
        pieces: list[Replay] = []
        for (start, policy), end in zip(schedule.items(), [*list(schedule)[1:], self.replayed.end_day], strict=True):
            join_point: Floats | float = np.nan
            if joins and self._whole_orders:
                then = self.then if start == self.past.end_day else self.known[start]
                join_point = then.join_points(self.then.items, policy)
            pieces.append(
                self._run(Levels(policy, join_point, up_to), start, end, pieces[-1].state if pieces else state)
            )
        # Dozens of replays are kept, and their states are most of their size.
        return replace(reduce(Replay.then, pieces), state=_NO_STATE)

    def left_by(self, policy: Policy, up_to: Floats | float = np.nan) -> StockState:
        """The stock that a rival's policy would have left at the cut."""
        return self._run(Levels(policy, up_to=up_to), self.past.end_day - 1, self.past.end_day, None).state

    def _run(self, levels: Levels, start: float, end: float, state: StockState | None) -> Replay:
        sites, stretch = self.then.sites, Stretch(start, end, state, self.then.settings.policy.shortage)
        if not sites.is_network:
            return run_stock(self.replayed.orders, levels.stock(self._supply), stretch, self._whole_orders)
        links = sites.supplier, sites.column("transfer_days"), sites.column("transfer_cost")
        orders, site = self.replayed.orders, self.replayed.site
        return simulate_network(orders, site, levels, self._supply, links, stretch, self._whole_orders)

    @cached_property
    def _supply(self) -> Supply:
        parts, settings = self.parts, self.then.settings
        lead_days, lead_sd_days = (parts[name].to_numpy() for name in ("lead_time_days", "lead_time_sd_days"))
        keys = stream_keys(pd.Series(range(len(parts))), settings.seed)
        return Supply(lead_days, lead_sd_days, *repair_terms(parts), keys, review_days_of(parts, settings.policy))

    @cached_property
    def _whole_orders(self) -> WholeOrders | None:
        then, daily = self.then, self.then.items["yearly_demand"].to_numpy()[:, None] / DAYS_PER_YEAR
        if then.sites.is_network:
            return WholeOrders.of(self.parts, daily * then.network.flow, then.sites.buys)
        return WholeOrders.of(self.parts, daily, np.ones(1, np.bool_))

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
        row = places(self.then.items, then.items)
        return Policy(policy.reorder_point[row], policy.order_quantity[row])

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

    @cached_property
    def known(self) -> dict[float, Assortment]:
        """At the cut and at each replan."""
        days = self.replan_days
        stretches = zip(days, np.diff([*days, self.replayed.end_day]), strict=True)
        later = side_by_side(self.replanned, stretches, self.then.tables)
        return {self.past.end_day: self.then, **dict(zip(days, later, strict=True))}

    @property
    def demand_moves(self) -> bool:
        lines = self.then.demand.column("yearly_lines")
        return bool(lines @ self.then.items["moves"] > _MOVING_SHARE * lines.sum())

    @cached_property
    def evidence(self) -> dict[str, Evidence]:
        """Modelled against replayed losses along the service curve, by measure."""
        plans = self._plans_along_the_curve()
        schedules = (
            {day: self.replayed_of(then, then.policy_in(own[k].rows)) for day, (then, own) in plans.items()}
            for k in range(len(plans[self.past.end_day][1]))
        )
        replayed = side_by_side(
            lambda schedule: self.fill_rates(self.replay(schedule)), zip(schedules), self.then.tables
        )
        orders = np.diff(np.searchsorted(self.later.day, [*plans, np.inf])) / len(self.later.day)
        modelled = sum(
            share * pd.DataFrame([allocation.fill_rates for allocation in own])
            for share, (_, own) in zip(orders, plans.values(), strict=True)
        )
        lost = 1 - pd.DataFrame(modelled), 1 - pd.DataFrame(replayed)
        return {
            name: Evidence(lost[0][name].to_numpy(), lost[1][name].to_numpy(), count)
            for name, count in self.equal_orders.items()
        }

    def _plans_along_the_curve(self) -> dict[float, tuple[Assortment, list[Allocation]]]:
        """At the cut and, where demand moves, at each replan: the plans at the same ladder of prices."""
        sweep = self.then.allocator.sweep(_PRICE_STEP)
        plans = {self.past.end_day: (self.then, sweep)}
        for day, then in list(self.known.items())[1:] if self.demand_moves else ():
            replayed = then.of_items(places(then.items, self.then.items) >= 0)
            plans[day] = replayed, [replayed.allocator.at_price(one.shadow_price) for one in sweep]
        return plans

    @property
    def replan_days(self) -> list[float]:
        """They cut the replay into as many stretches as the company's size allows cuts."""
        first, last = self.past.end_day, self.replayed.end_day
        step = np.ceil(in_whole_steps(last - first) / _most_cuts(self.past))
        return sorted(self.replayed.cuts(step, first + step / 2, last - step / 2))[: _most_cuts(self.past) - 1]


def assortment_on(tables: Frames, ordinal: float, stand_days: float, settings: Settings) -> Assortment:
    """As a run on that day of the calendar had it, up to its options."""
    policy = settings.policy.model_copy(update={"replan_days": round(stand_days)})
    settings = settings.model_copy(update={"as_of": date.fromordinal(int(ordinal)), "policy": policy})
    known = {name: tables[name] for name in STANDING_TABLES if name in tables}
    known |= history_before(tables, settings.plan_date)
    return Assortment(Workspace(known, checked=False).run(FROM_HISTORY, settings), settings)


def trials(tables: Frames, sales: Sales, settings: Settings, made: list[Trial]) -> list[Trial]:
    """From the latest cut back, while there are orders enough. Each is replayed up to the next cut.

    One that is among those `made` already is not made again.
    """
    by_days, windows = {(trial.past.end_day, trial.replayed.end_day): trial for trial in made}, []
    for cut_day in _cuts(sales):
        past, later = sales.before(cut_day), sales.orders.between(cut_day, np.inf)
        of_known_items = pd.unique(later.order_of_line[past.lines_seen[later.part] > 0])
        if min(len(past.orders.day), len(of_known_items)) < LEAST_ORDERS:
            break
        windows.append((sales, cut_day))
        sales = past
    return side_by_side(
        lambda sales, cut_day: by_days.get((cut_day, sales.end_day)) or Trial.at_cut(tables, sales, cut_day, settings),
        windows,
        tables,
    )


def side_by_side(work: Callable[..., _Made], arguments: Iterable[Iterable[Any]], tables: Frames) -> list[_Made]:
    """The rest of the plan waits for the backtest, and its compiled loops let other threads run."""
    is_large = len(tables["planned_parts"]) >= _PARTS_FOR_THREADS
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS) if is_large else 1) as threads:
        return list(threads.map(lambda given: work(*given), arguments))


def trials_known_at_cut(made: list[Trial]) -> list[Trial]:
    """Those of a run at the latest cut. They would double the wait of a large company, or of one whose trials replan,
    so it uses tonight's earlier ones.
    """
    if _most_cuts(made[0].past) < _CUTS_UP_TO[0][0] or made[0].demand_moves:
        return made[1:]
    tables, settings = made[0].then.tables, made[0].then.settings
    return trials(tables, Sales.from_tables(reorder_items(tables), tables), settings, made)


def _most_cuts(past: Sales) -> int:
    size = past.part_count * max((past.site.max(initial=0) + 1) / _SITES_OF_A_PART, 1), len(past.period_days)
    return next((count for count, *limits in _CUTS_UP_TO if np.less_equal(size, limits).all()), 1)


def _cuts(sales: Sales) -> list[float]:
    """A replay covers a quarter of the history, up to a year, or as long as a policy commits stock."""
    if sales.end_day < LEAST_HISTORY_DAYS:
        return []
    window_days = max(horizon_days(sales), in_whole_steps(min(sales.end_day / 4, DAYS_PER_YEAR)))
    half_steps = sales.cuts(np.ceil(window_days / 2), sales.end_day / 4, sales.end_day - 0.75 * window_days)
    cuts = half_steps[:1]
    most = _most_cuts(sales.before(cuts[0])) if cuts else 0
    for day in half_steps:
        if len(cuts) < most and cuts[-1] - day > 0.8 * window_days:
            cuts.append(day)
    return cuts
