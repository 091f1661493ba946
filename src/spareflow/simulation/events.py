"""The compiled loop of a replay: sales, purchases, transfers, repairs and deliveries in time order."""

import heapq
import math
from typing import Any

import numba
import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers, Records
from spareflow.inventory.shortage import LOST, WAIT
from spareflow.simulation.draws import Stream, gamma, restart, uniform

# A part's state is one record, so that a line touches one place in memory however many parts there are.
COUNTS = ("purchases", "units_bought", "lines", "units", "lines_lost", "units_lost", "lines_short")
STOCK = np.dtype(
    [(name, np.int64) for name in ("net", "position", "reorder_point", "lot", "up_to", "placed", *COUNTS)]
    + [(name, np.float64) for name in ("since", "unit_days", "owed_days", "lead_time_days", "lead_time_sd_days")]
    + [("order_day", np.float64), ("due_day", np.float64), ("key", np.uint64)]
    + [(name, np.float64) for name in ("repair_share", "repair_days")]
    + [(name, np.int32) for name in ("supplier", "supplies", "first_owed", "last_owed")]
    + [("owed_to_sites", np.int64), ("failures", np.int64)]
)
CARRIED = ("net", "placed", "order_day", "due_day", "failures")
"""Stock less what is owed; the purchases so far, which name the next lead time; the days of the latest; and the lines
that went to repair, which name the next draw."""
ARRIVAL = np.dtype([("day", np.float64), ("item", np.int64), ("units", np.int64)])
DEBT = np.dtype([("item", np.int64), ("to", np.int64), ("units", np.int64), ("next", np.int64)])
"""What an item that supplies others owes `to` one of them, or to a customer; each item's debts are a linked list."""
NOBODY = -1
"""As a supplier, one outside; as a creditor, a customer; as a place in the debts, none."""
_MOST_DRAWS = 64

Arrivals = list[tuple[float, int, int]]


@numba.njit(cache=True, nogil=True)
def run_orders(
    starts: Integers,
    day: Floats,
    part: Integers,
    quantity: Integers,
    stock: Records,
    on_order: Records,
    debts: Records,
    days: tuple[float, float, float],
    rules: tuple[int, float],
    filled: Flags,
    short: Flags,
) -> Records:
    """Returns what is on order. `days` are the opening and the measured stretch; `rules` the shortage and review.

    `debts` has room for all that may come, and its first record counts those in use in its `next`.
    """
    (opening, start, end), (shortage, review_days) = days, rules
    stream = np.zeros(1, np.uint64)
    arrivals = [(purchase["day"], purchase["item"], purchase["units"]) for purchase in on_order]
    arrivals.append((math.inf, 0, 0))
    heapq.heapify(arrivals)

    for index in range(len(stock) - 1, -1, -1):
        _reorder(arrivals, stock, debts, index, (opening, start, review_days), stream)

    for order in range(len(day)):
        now = day[order]
        if arrivals[0][0] <= now:
            _receive(arrivals, stock, debts, now)
        complete = True
        for line in range(starts[order], starts[order + 1]):
            short[line] = quantity[line] > stock[part[line]]["net"]
            complete &= not short[line]
        filled[order] = complete
        for line in range(starts[order], starts[order + 1]):
            item = stock[part[line]]
            sold = _sell(item, quantity[line], complete, shortage, now, start)
            if sold and item["supplies"] and item["net"] < 0:
                _owe(stock, debts, part[line], np.int64(NOBODY), min(sold, -item["net"]))
            if sold and item["repair_share"]:
                _send_to_repair(arrivals, stock, part[line], sold, now, stream)
            if sold and (item["position"] <= item["reorder_point"] or item["up_to"]):
                _reorder(arrivals, stock, debts, part[line], (now, start, review_days), stream)

    _receive(arrivals, stock, debts, end)
    for index in range(len(stock)):
        _move(stock[index], 0, end)
    still_open: Records = _as_records(arrivals)
    return still_open


@numba.njit(cache=True, nogil=True)
def _reorder(
    arrivals: Arrivals, stock: Records, debts: Records, index: int, times: tuple[float, float, float], stream: Stream
) -> None:
    """A site's request may make its supplier reorder in turn, up to the site that buys."""
    now, start, review_days = times
    item = stock[index]
    while item["supplier"] != NOBODY:
        if item["position"] > item["reorder_point"]:
            return
        units = ((item["reorder_point"] - item["position"]) // item["lot"] + 1) * item["lot"]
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
    units = _purchase(item, now, start, review_days, stream)
    if units:
        heapq.heappush(arrivals, (item["due_day"], index, units))


@numba.njit(cache=True, nogil=True)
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


@numba.njit(cache=True, nogil=True)
def owe_again(stock: Records, debts: Records, carried: Records) -> None:
    for debt in carried:
        _owe(stock, debts, debt["item"], debt["to"], debt["units"])


@numba.njit(cache=True, nogil=True)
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


@numba.njit(cache=True, nogil=True)
def _receive(arrivals: Arrivals, stock: Records, debts: Records, now: float) -> None:
    while arrivals[0][0] <= now:
        due, index, units = heapq.heappop(arrivals)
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


@numba.njit(cache=True, nogil=True)
def _as_records(arrivals: Arrivals) -> Records:
    """Without the heap's endless last entry."""
    records = np.empty(len(arrivals) - 1, ARRIVAL)
    for place in range(len(records)):
        purchase = records[place]
        purchase["day"], purchase["item"], purchase["units"] = heapq.heappop(arrivals)
    return records


@numba.njit(cache=True, nogil=True)
def _move(item: Any, units: int, now: float) -> None:
    """Counts the measured time at the old level first."""
    if now > item["since"]:
        item["unit_days"] += max(item["net"], 0) * (now - item["since"])
        item["owed_days"] += (max(-item["net"], 0) - item["owed_to_sites"]) * (now - item["since"])
        item["since"] = now
    item["net"] += units


@numba.njit(cache=True, nogil=True)
def _sell(item: Any, units: int, complete: bool, shortage: int, now: float, start: float) -> int:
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


@numba.njit(cache=True, nogil=True)
def _purchase(item: Any, now: float, start: float, review_days: float, stream: Stream) -> int:
    """The units to come on `due_day`. A need is known before its chance to order, and later ones join it."""
    order_day = math.ceil((math.floor(now) + 1) / review_days) * review_days - 1 if review_days > 1 else now
    joins = review_days > 1 and order_day == item["order_day"] and item["due_day"] > now
    fills_up = item["up_to"] > item["reorder_point"] >= 0
    if item["position"] > item["reorder_point"] and not (joins and fills_up):
        return 0
    wanted = item["up_to"] if fills_up else item["reorder_point"] + 1
    units: int = max(-((item["position"] - wanted) // item["lot"]), 0) * item["lot"]
    if not joins:
        restart(stream, item["key"], item["placed"])
        lead_days = gamma(stream, item["lead_time_days"], item["lead_time_sd_days"])
        item["order_day"], item["due_day"] = order_day, max(order_day + lead_days, now)
        item["placed"] += 1
        item["purchases"] += now >= start
    item["position"] += units
    item["units_bought"] += units * (now >= start)
    return units
