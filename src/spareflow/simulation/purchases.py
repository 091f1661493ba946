"""How a replay buys: a line at a time, or in whole orders to a supplier."""

import heapq
import math
from typing import Any

import numpy as np

from spareflow.core.arrays import Records
from spareflow.core.compiling import inner_loop
from spareflow.inventory.policy import lots_to_lift
from spareflow.simulation.draws import Stream, gamma, restart
from spareflow.simulation.records import NOBODY, Arrivals

_END_OF_DAY = 1 - 1e-6


@inner_loop()
def purchase(item: Any, now: float, start: float, stream: Stream) -> int:
    """The units to come on `due_day`. A need is known before its chance to order, and later ones join it."""
    order_day = _order_day(item, now)
    joins = item["review_days"] > 1 and order_day == item["order_day"] and item["due_day"] > now
    fills_up = item["up_to"] > item["reorder_point"] >= 0
    if item["position"] > item["reorder_point"] and not (joins and fills_up):
        return 0
    wanted = item["up_to"] if fills_up else item["reorder_point"] + 1
    units: int = lots_to_lift(item["position"], wanted - 1, item["lot"])
    _add_line(item, units, order_day, (now, start), stream, joins)
    return units


@inner_loop()
def wait_for_order(arrivals: Arrivals, item: Any, index: int, vendor: Any, now: float) -> None:
    if item["position"] <= item["join_point"] and not item["is_waiting"]:
        item["is_waiting"], item["next_waiting"], vendor["first_waiting"] = 1, vendor["first_waiting"], index
    if item["position"] <= item["reorder_point"] and vendor["started_by"] == NOBODY:
        vendor["started_by"], vendor["order_day"] = index, _order_day(item, now)
        heapq.heappush(arrivals, (math.floor(vendor["order_day"]) + _END_OF_DAY, -1 - int(item["vendor"]), 0))


@inner_loop()
def send_order(
    arrivals: Arrivals, stock: Records, terms: Records, vendor: Any, times: tuple[float, float], stream: Stream
) -> None:
    """With every item that is at its join point; then with the lots that are needed soonest, up to the minimum."""
    (now, start), index, value = times, vendor["first_waiting"], 0.0
    while index != NOBODY:
        item, units = stock[index], 0
        if item["position"] <= item["join_point"]:
            units = lots_to_lift(item["position"], item["reorder_point"], item["lot"])
            if item["up_to"] > item["reorder_point"] >= 0:
                room = (item["up_to"] - item["position"]) // terms[index]["multiple"] * terms[index]["multiple"]
                units = int(max(room, terms[index]["least_lot"]))
            _add_line(item, units, vendor["order_day"], times, stream, item["order_day"] == vendor["order_day"])
            heapq.heappush(arrivals, (item["due_day"], index, units))
        item["is_waiting"], value, index = 0, value + units * terms[index]["unit_cost"], np.int64(item["next_waiting"])
    stock[vendor["started_by"]]["orders_started"] += now >= start and value > 0
    vendor["first_waiting"] = vendor["started_by"] = NOBODY
    while 0 < value < vendor["min_value"]:
        index = _needed_soonest(stock, terms, vendor)
        if index == NOBODY:
            return
        item, own = stock[index], terms[index]
        lacking = math.ceil((vendor["min_value"] - value) / own["unit_cost"] / own["multiple"]) * own["multiple"]
        units = min(item["lot"], int(max(lacking, own["least_lot"])))
        _add_line(item, units, vendor["order_day"], times, stream, item["order_day"] == vendor["order_day"])
        heapq.heappush(arrivals, (item["due_day"], index, units))
        value += units * own["unit_cost"]


@inner_loop()
def _needed_soonest(stock: Records, terms: Records, vendor: Any) -> int:
    index, best, soonest = vendor["first_item"], np.int64(NOBODY), math.inf
    while index != NOBODY:
        item, own = stock[index], terms[index]
        above = item["position"] - item["reorder_point"]
        may_add = item["reorder_point"] >= 0 and own["unit_cost"] > 0 and above + item["lot"] <= own["most_units"]
        if may_add and above < soonest * own["daily_demand"]:
            best, soonest = index, above / own["daily_demand"]
        index = np.int64(item["next_of_vendor"])
    return int(best)


@inner_loop()
def _order_day(item: Any, now: float) -> float:
    every = item["review_days"]
    return float(math.ceil((math.floor(now) + 1) / every) * every - 1 if every > 1 else now)


@inner_loop()
def _add_line(
    item: Any, units: int, order_day: float, times: tuple[float, float], stream: Stream, is_on_order: bool
) -> None:
    now, start = times
    if not is_on_order:
        restart(stream, item["key"], item["placed"])
        lead_days = gamma(stream, item["lead_time_days"], item["lead_time_sd_days"])
        item["order_day"], item["due_day"] = order_day, max(order_day + lead_days, now)
        item["placed"] += 1
        item["purchases"] += now >= start
    item["position"] += units
    item["units_bought"] += units * (now >= start)
