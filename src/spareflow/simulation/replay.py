"""Replay customer orders against (r, Q) policies, under any shortage rule."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spareflow.core.arrays import Flags, Floats, Integers, Records
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.errors import InputError
from spareflow.inventory.costs import yearly_cost
from spareflow.inventory.policy import Policy
from spareflow.inventory.shortage import shortage_rule
from spareflow.order_lines import OrderLines
from spareflow.settings.policy import Shortage
from spareflow.simulation.draws import stream_keys
from spareflow.simulation.events import owe_again, run_orders
from spareflow.simulation.records import ARRIVAL, CARRIED, COUNTS, DEBT, NOBODY, STOCK, TERMS, VENDOR
from spareflow.simulation.whole_orders import WholeOrders


@dataclass(frozen=True)
class StockState:
    """Where a replay stopped, and another can go on."""

    day: float
    parts: Records
    arrivals: Records
    """The `day`, `item` and `units` of all that is on its way."""
    debts: Records = field(default_factory=lambda: np.zeros(0, DEBT))
    """What the sites that supply others owe, oldest first."""

    @property
    def on_hand(self) -> Integers:
        return np.asarray(np.maximum(self.parts["net"], 0))


@dataclass(frozen=True)
class Replay:
    """What happened in the measured `days`, by part. Where customers wait, what is "lost" had to wait."""

    days: float
    average_stock: Floats
    average_backorders: Floats
    purchases: Integers
    units_bought: Integers
    lines: Integers
    units: Integers
    lines_lost: Integers
    """Lines that did not ship whole at once. Where a whole order is lost, that is whichever part was short."""
    units_lost: Integers
    lines_short: Integers
    """Lines that the part's own stock could not cover."""
    order_filled: Flags
    """For each order of `orders.between(start_day, end_day)`."""
    line_short: Flags
    """For each line of those orders."""
    state: StockState
    other_costs: Floats | float = 0.0
    """What the transfers of those days cost, and the whole orders that the part started."""

    @property
    def order_fill_rate(self) -> float:
        """1 where there were no orders."""
        return float(self.order_filled.mean()) if len(self.order_filled) else 1.0

    @property
    def unit_fill_rate(self) -> float:
        return 1 - float(self.units_lost.sum() / max(self.units.sum(), 1))

    def value_fill_rate(self, unit_cost: ArrayLike) -> float:
        asked = float((self.units * np.asarray(unit_cost)).sum())
        return 1 - float((self.units_lost * np.asarray(unit_cost)).sum()) / asked if asked else 1.0

    def then(self, later: "Replay") -> "Replay":
        """This replay and the one that went on from it, as one."""
        days = self.days + later.days
        joined = {name: getattr(self, name) + getattr(later, name) for name in (*COUNTS, "other_costs")}
        for name in ("average_stock", "average_backorders"):
            joined[name] = (getattr(self, name) * self.days + getattr(later, name) * later.days) / days
        for name in ("order_filled", "line_short"):
            joined[name] = np.append(getattr(self, name), getattr(later, name))
        return Replay(days=days, state=later.state, **joined)

    def yearly_cost(self, holding_cost: ArrayLike, order_cost: ArrayLike, lost_sale_cost: ArrayLike = 0.0) -> Floats:
        """Each part's cost, given that of holding a unit for a year, of a purchase and of a lost unit."""
        years, rates = self.days / DAYS_PER_YEAR, (np.asarray(holding_cost), np.asarray(order_cost))
        lost = self.units_lost / years * np.asarray(lost_sale_cost)
        return np.asarray(
            yearly_cost(*rates, self.average_stock, self.purchases / years) + lost + self.other_costs / years
        )


class Supply(NamedTuple):
    """By part, as the fields of the simulator's stock."""

    lead_time_days: Floats
    lead_time_sd_days: Floats
    repair_share: Floats
    repair_days: Floats
    key: NDArray[np.uint64]
    review_days: Floats
    shortage: Integers | int


class Levels(NamedTuple):
    """By item: the policy, and the levels at which it joins an order and up to which it is filled, or NaN."""

    policy: Policy
    join_point: Floats | float = np.nan
    up_to: Floats | float = np.nan

    def stock(self, supply: Supply) -> Records:
        """Shaped as the policy, whose first axis is the part's."""
        stock = np.zeros(self.policy.reorder_point.shape, STOCK)
        stock["reorder_point"], stock["lot"] = self.policy.reorder_point, np.maximum(self.policy.order_quantity, 1)
        stock["join_point"] = np.fmax(self.join_point, self.policy.reorder_point)
        stock["up_to"] = np.where(np.isnan(self.join_point), np.nan_to_num(self.up_to), self.policy.maximum)
        for name, values in supply._asdict().items():
            stock.T[name] = values
        stock["supplier"] = NOBODY
        return stock


class Stretch(NamedTuple):
    """What to replay, as `simulate` names it."""

    start_day: float
    end_day: float
    state: StockState | None = None
    opening_stock: ArrayLike | None = None


def simulate(
    orders: OrderLines,
    reorder_point: ArrayLike,
    order_quantity: ArrayLike,
    lead_time_days: ArrayLike,
    lead_time_sd_days: ArrayLike = 0.0,
    *,
    start_day: float,
    end_day: float,
    opening_stock: ArrayLike | None = None,
    part_ids: pd.Series | None = None,
    seed: int = 0,
    state: StockState | None = None,
    shortage: Shortage = "lost",
    review_days: int = 1,
    order_up_to: ArrayLike = 0,
    repair_share: ArrayLike = 0.0,
    repair_days: ArrayLike = 0.0,
) -> Replay:
    """Run the orders before `end_day`, and measure from `start_day` on; earlier orders warm the stock up.

    A part opens with r + Q on hand unless `opening_stock` says otherwise, and is reordered when its position is at or
    below r, in as many lots as lift it above. r = -1 is bought only for what is owed, and a lot of 0 counts as 1.
    Goods due at the moment of an order serve it. Lead times are gamma and may overtake each other. A part's n-th
    purchase takes the same time under every policy; with `part_ids`, also wherever the part stands among the others.
    With the `state` of an earlier replay it goes on from there, under these policies, with the orders since.

    `shortage` is as the setting. With `review_days` above 1, purchases are placed at the end of every so many days
    from day 0. A part whose `order_up_to` is above r is filled up to that, in whole lots. Each unit that is sold
    comes back after `repair_days` with the chance `repair_share`, and counts in the position until then.
    """
    count = np.size(reorder_point)
    given = {"lead_time_days": lead_time_days, "lead_time_sd_days": lead_time_sd_days, "repair_share": repair_share}
    point = per_part("reorder_point", reorder_point, count, least=-1).reshape(count)
    policy = Policy(point.astype(np.int64), per_part("order_quantity", order_quantity, count).astype(np.int64))
    days, sd_days, share = (per_part(name, values, count) for name, values in given.items())
    keys = np.zeros(count, np.uint64)
    if sd_days.any() or share.any():
        keys = stream_keys(pd.Series(range(count)) if part_ids is None else part_ids, seed)
    rest = per_part("repair_days", repair_days, count), keys, per_part("review_days", review_days, 1, least=1)
    levels = Levels(policy, up_to=per_part("order_up_to", order_up_to, count))
    stock = levels.stock(Supply(days, sd_days, np.minimum(share, 1), *rest, shortage_rule(shortage)))
    return run_stock(orders, stock, Stretch(start_day, end_day, state, opening_stock))


def run_stock(orders: OrderLines, stock: Records, stretch: Stretch, whole: WholeOrders | None = None) -> Replay:
    """`stock` has each item's policy and supply."""
    start_day, end_day, state, opening_stock = stretch
    if not (math.isfinite(start_day) and start_day < end_day < math.inf):
        raise InputError(f"end_day ({end_day}) must be finite and later than start_day ({start_day})")
    buying, stock["vendor"] = (np.zeros(0, VENDOR), np.zeros(0, TERMS)), NOBODY
    if whole:
        stock["vendor"], stock["next_of_vendor"] = whole.vendor, whole.next_of_vendor
        buying = whole.vendors.copy(), whole.terms
    orders.check(len(stock))
    run = orders.between(state.day if state else -math.inf, end_day)
    start, end = float(start_day), float(end_day)
    if state is None:
        full = np.maximum(Policy(stock["reorder_point"], stock["lot"]).maximum, stock["up_to"])
        stock["net"] = per_part("opening_stock", full if opening_stock is None else opening_stock, len(stock))
        stock["order_day"] = -math.inf
        state = StockState(run.day.min(initial=start), stock, np.zeros(0, ARRIVAL))
    elif opening_stock is not None or state.day > start or len(state.parts) != len(stock):
        raise InputError("state must be of the same parts and from start_day or earlier, and replaces opening_stock")
    for name in CARRIED:
        stock[name] = state.parts[name]
    stock["position"] = stock["net"] + np.bincount(state.arrivals["item"], state.arrivals["units"], len(stock))
    stock["since"], debts = start, _room_for_debts(stock, state, len(run.part))

    filled, short = np.zeros(len(run.day), np.bool_), np.zeros(len(run.part), np.bool_)
    starts, part, quantity = (_fixed(array, np.int64) for array in (run.starts, run.part, run.quantity))
    day, days = _fixed(run.day, np.float64), (float(state.day), start, end)
    arrivals = run_orders(starts, day, part, quantity, stock, state.arrivals, debts, buying, days, filled, short)
    # An order that has yet to go out is found again by the replay that goes on.
    arrivals = arrivals[arrivals["item"] >= 0]
    first, owed = np.searchsorted(run.day, start), debts[1 : debts[0]["next"] + 1]
    return Replay(
        days=end - start,
        average_stock=stock["unit_days"] / (end - start),
        average_backorders=stock["owed_days"] / (end - start),
        order_filled=filled[first:],
        line_short=short[run.starts[first] :],
        state=StockState(end, stock, arrivals, owed[owed["units"] > 0]),
        other_costs=stock["orders_started"] * whole.order_cost if whole else 0.0,
        **{name: stock[name].copy() for name in COUNTS},
    )


def _room_for_debts(stock: Records, state: StockState, lines: int) -> Records:
    """With those of `state`, which are on order for the sites that they are owed to."""
    levels, above = 0, np.flatnonzero(stock["supplies"])
    while len(above):
        levels, above = levels + 1, stock["supplier"][above]
        above = above[above != NOBODY]
    # A line, or the opening, adds at most one debt at each level.
    debts = np.zeros(1 + len(state.debts) + (lines + len(stock)) * levels, DEBT)
    stock["first_owed"] = NOBODY
    if len(state.debts):
        owe_again(stock, debts, state.debts)
        to_sites = state.debts[state.debts["to"] != NOBODY]
        np.add.at(stock["position"], to_sites["to"], to_sites["units"])
    return debts


def per_part(name: str, values: ArrayLike, count: int, least: int = 0) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape not in ((), (count,)) or not (np.isfinite(numbers) & (numbers >= least)).all():
        raise InputError(f"{name} must be a number of at least {least}, or one for each of the {count} parts")
    return numbers


def _fixed(array: NDArray[np.generic], dtype: type[np.generic]) -> NDArray[np.generic]:
    """Numba compiles once for each mix of read-only and writable arguments; this makes it one."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view
