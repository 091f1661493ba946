"""The compiled loop of a replay: sales, purchases, transfers, repairs and deliveries in time order."""

import heapq
import math
from typing import Any

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers, Records
from spareflow.core.compiling import compiled, inner_loop
from spareflow.inventory.policy import lots_to_lift
from spareflow.inventory.shortage import LOST, WAIT
from spareflow.simulation.draws import Stream, restart, uniform
from spareflow.simulation.purchases import purchase, send_order, wait_for_order
from spareflow.simulation.records import ARRIVAL, NOBODY, Arrivals, Buying

_MOST_DRAWS = 64


@compiled()
def run_orders(
    starts: Integers,
    day: Floats,
    part: Integers,
    quantity: Integers,
    stock: Records,
    on_order: Records,
    debts: Records,
    buying: Buying,
    days: tuple[float, float, float],
    filled: Flags,
    short: Flags,
) -> Records:
    """Returns what is on order. `days` are the opening and the measured stretch.

    `debts` has room for all that may come, and its first record counts those in use in its `next`.
    """
    (opening, start, end), vendors = days, buying[0]
    stream = np.zeros(1, np.uint64)
    arrivals = [(line["day"], line["item"], line["units"]) for line in on_order]
    arrivals.append((math.inf, 0, 0))
    heapq.heapify(arrivals)

    for index in range(len(stock) - 1, -1, -1):
        _reorder(arrivals, stock, debts, vendors, index, (opening, start), stream)

    for order in range(len(day)):
        now = day[order]
        if arrivals[0][0] <= now:
            _advance(arrivals, stock, debts, buying, (now, start), stream)
        complete = True
        for line in range(starts[order], starts[order + 1]):
            short[line] = quantity[line] > stock[part[line]]["net"]
            complete &= not short[line]
        filled[order] = complete
        for line in range(starts[order], starts[order + 1]):
            item = stock[part[line]]
            sold = _sell(item, quantity[line], complete, now, start)
            if sold and item["supplies"] and item["net"] < 0:
                _owe(stock, debts, part[line], np.int64(NOBODY), min(sold, -item["net"]))
            if sold and item["repair_share"]:
                _send_to_repair(arrivals, stock, part[line], sold, now, stream)
            if sold and (item["position"] <= item["join_point"] or item["up_to"]):
                _reorder(arrivals, stock, debts, vendors, part[line], (now, start), stream)

    _advance(arrivals, stock, debts, buying, (end, start), stream)
    for index in range(len(stock)):
        _move(stock[index], 0, end)
    still_open: Records = _as_records(arrivals)
    return still_open


@inner_loop()
def _reorder(
    arrivals: Arrivals,
    stock: Records,
    debts: Records,
    vendors: Records,
    index: int,
    times: tuple[float, float],
    stream: Stream,
) -> None:
    """A site's request may make its supplier reorder in turn, up to the site that buys."""
    now, start = times
    item = stock[index]
    while item["supplier"] != NOBODY:
        if item["position"] > item["reorder_point"]:
            return
        units = lots_to_lift(item["position"], item["reorder_point"], item["lot"])
        item["position"] += units
        # A day's requests go as one line.
        item["purchases"] += now >= start and math.floor(now) != item["order_day"]
        item["order_day"] = math.floor(now)
        source = stock[item["supplier"]]
        sent = min(units, max(source["net"], 0))
        source["position"] -= units
        _move(source, -units, now)
        if sent:
            heapq.heappush(arrivals, (now + item["lead_time_days"], index, sent))
        if sent < units:
            _owe(stock, debts, np.int64(item["supplier"]), index, units - sent)
        index, item = int(item["supplier"]), source
    if item["vendor"] != NOBODY:
        wait_for_order(arrivals, item, index, vendors[item["vendor"]], now)
        return
    units = purchase(item, now, start, stream)
    if units:
        heapq.heappush(arrivals, (item["due_day"], index, units))


@inner_loop()
def _owe(stock: Records, debts: Records, index: int, to: int, units: int) -> None:
    item, place = stock[index], debts[0]["next"] + 1
    debt, debts[0]["next"] = debts[place], place
    debt["item"], debt["to"], debt["units"], debt["next"] = index, to, units, NOBODY
    if item["first_owed"] == NOBODY:
        item["first_owed"] = place
    else:
        debts[item["last_owed"]]["next"] = place
    item["last_owed"] = place
    item["owed_to_sites"] += units * (to != NOBODY)


@compiled()
def owe_again(stock: Records, debts: Records, carried: Records) -> None:
    for debt in carried:
        _owe(stock, debts, debt["item"], debt["to"], debt["units"])


@inner_loop()
def _send_to_repair(arrivals: Arrivals, stock: Records, index: int, sold: int, now: float, stream: Stream) -> None:
    """Each unit comes back by chance, to the site that buys. The units of a large line go in batches."""
    while stock[index]["supplier"] != NOBODY:
        index = int(stock[index]["supplier"])
    item, units, batches = stock[index], 0, min(sold, _MOST_DRAWS)
    restart(stream, ~item["key"], item["failures"])
    item["failures"] += 1
    for batch in range(batches):
        units += (uniform(stream) < item["repair_share"]) * ((sold + batch) // batches)
    if units:
        item["position"] += units
        heapq.heappush(arrivals, (now + item["repair_days"], index, units))


@inner_loop()
def _advance(
    arrivals: Arrivals, stock: Records, debts: Records, buying: Buying, times: tuple[float, float], stream: Stream
) -> None:
    """Sends the orders and receives the deliveries that are due."""
    while arrivals[0][0] <= times[0]:
        due, index, units = heapq.heappop(arrivals)
        if index < 0:
            send_order(arrivals, stock, buying[1], buying[0][-1 - index], (due, times[1]), stream)
            continue
        item = stock[index]
        _move(item, units, due)
        while units and item["first_owed"] != NOBODY:
            debt = debts[item["first_owed"]]
            sent = min(units, debt["units"])
            units -= sent
            debt["units"] -= sent
            if debt["to"] != NOBODY:
                item["owed_to_sites"] -= sent
                heapq.heappush(arrivals, (due + stock[debt["to"]]["lead_time_days"], debt["to"], sent))
            if not debt["units"]:
                item["first_owed"] = debt["next"]


@inner_loop()
def _as_records(arrivals: Arrivals) -> Records:
    """Without the heap's endless last entry."""
    records = np.empty(len(arrivals) - 1, ARRIVAL)
    for place in range(len(records)):
        line = records[place]
        line["day"], line["item"], line["units"] = heapq.heappop(arrivals)
    return records


@inner_loop()
def _move(item: Any, units: int, now: float) -> None:
    """Counts the measured time at the old level first."""
    if now > item["since"]:
        item["unit_days"] += max(item["net"], 0) * (now - item["since"])
        item["owed_days"] += (max(-item["net"], 0) - item["owed_to_sites"]) * (now - item["since"])
        item["since"] = now
    item["net"] += units


@inner_loop()
def _sell(item: Any, units: int, complete: bool, now: float, start: float) -> int:
    shortage = item["shortage"]
    shipped = units * complete if shortage == LOST else min(units, max(item["net"], 0))
    if now >= start:
        item["lines"] += 1
        item["units"] += units
        item["lines_short"] += units > item["net"]
        item["lines_lost"] += shipped < units
        item["units_lost"] += units - shipped
    sold = units if shortage == WAIT else shipped
    item["position"] -= sold
    _move(item, -sold, now)
    return sold
