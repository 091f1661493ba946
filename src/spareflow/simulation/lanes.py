"""Simulate several policies for one group side by side, on the same orders and lead times.

A search needs many times the speed of `replay`, whose rules these are. The loops over lanes have no branches, so they
compile to vector code.
"""

from typing import Any

import numpy as np

from spareflow.core.arrays import Floats, Records
from spareflow.core.compiling import compiled, inner_loop
from spareflow.inventory.shortage import LOST, WAIT

LANES = 16

_TALLIES = ("unit_days", "purchases", "units_lost", "orders_lost", "lines_short")
STOCK = np.dtype(
    [(name, np.float64, LANES) for name in ("point", "lot", "per_lot", "on_hand", "position", "ordered", *_TALLIES)]
    + [(name, np.float64) for name in ("days", "units", "lines")]
)
"""A part's policy in each lane, and what came of it. A lost order is shared among its lines."""


@compiled()
def run_lanes(stock: Records, lines: Records, slots: int, phase: Floats, start_day: float, shortage: int) -> None:
    """Fill in `stock`, given its `point` and `lot`."""
    for member in range(len(stock)):
        part = stock[member]
        for lane in range(LANES):
            opening = part["point"][lane] + 1 + np.floor(phase[member] * part["lot"][lane])
            part["on_hand"][lane] = part["position"][lane] = opening * (part["point"][lane] >= 0)
            part["per_lot"][lane] = 1 / part["lot"][lane]
    # Units that have come, and the days that they have lain.
    waiting, lain = np.zeros((slots, LANES)), np.zeros((slots if shortage == WAIT else 0, LANES))
    first = 0
    while first < len(lines) and lines[first]["day"] < start_day:
        first += 1
    for measuring in range(2):
        for member in range(len(stock)):
            part = stock[member]
            part["days"] = part["units"] = part["lines"] = 0
            for lane in range(LANES):
                part["unit_days"][lane] = part["units_lost"][lane] = 0
                part["orders_lost"][lane] = part["lines_short"][lane] = 0
                # Counting the change of position as part of a lot keeps the last cycle from favouring one lot size.
                part["purchases"][lane] = part["position"][lane] * part["per_lot"][lane]
        _serve(stock, lines, waiting, lain, shortage, first * measuring, len(lines) if measuring else first)
    for member in range(len(stock)):
        part = stock[member]
        for lane in range(LANES):
            part["purchases"][lane] -= part["position"][lane] * part["per_lot"][lane]


@inner_loop(fastmath={"nnan", "ninf", "nsz"})
def _serve(stock: Records, lines: Records, waiting: Floats, lain: Floats, shortage: int, first: int, stop: int) -> None:
    shipped, whole, waits = np.empty(LANES), 1.0 * (shortage == LOST), 1.0 * (shortage == WAIT)
    purchase = np.empty(LANES)
    while first < stop:
        order_lines = lines[first]["order_lines"]
        for lane in range(LANES):
            shipped[lane] = 1.0
        for at in range(first, first + order_lines):
            line = lines[at]
            part, quantity, gap, slot = stock[line["member"]], line["quantity"], line["gap_days"], line["slot"]
            part["days"] += gap
            part["units"] += quantity
            part["lines"] += 1
            if waits:
                _meet_backorders(part, waiting[slot], lain[slot])
            for lane in range(LANES):
                part["unit_days"][lane] += max(part["on_hand"][lane], 0.0) * gap
                on_hand = part["on_hand"][lane] + waiting[slot, lane]
                waiting[slot, lane] = 0.0
                short = 1.0 if on_hand < quantity else 0.0
                part["on_hand"][lane] = on_hand
                part["lines_short"][lane] += short
                shipped[lane] *= 1.0 - short
        share = 1.0 / order_lines
        for at in range(first, first + order_lines):
            line = lines[at]
            part, quantity, wait, slot = stock[line["member"]], line["quantity"], line["wait_days"], line["due_slot"]
            same_review = line["same_review"]
            for lane in range(LANES):
                there = min(max(part["on_hand"][lane], 0.0), quantity)
                at_once = there * max(shipped[lane], 1.0 - whole)
                sold = max(at_once, quantity * waits)
                position = part["position"][lane] - sold
                lots = np.floor((part["point"][lane] - position + 0.5) * part["per_lot"][lane]) + 1
                bought = max(lots, 0.0) * part["lot"][lane]
                purchase[lane] = bought
                part["on_hand"][lane] -= sold
                part["position"][lane] = position + bought
                ordered = part["ordered"][lane] * same_review
                part["ordered"][lane] = max(ordered, min(bought, 1.0))
                part["purchases"][lane] += part["ordered"][lane] - ordered
                part["unit_days"][lane] += bought * wait
                part["units_lost"][lane] += quantity - at_once
                part["orders_lost"][lane] += share * (1.0 - shipped[lane])
                waiting[slot, lane] += bought
            if waits:
                for lane in range(LANES):
                    lain[slot, lane] += purchase[lane] * wait
        first += order_lines


@inner_loop()
def _meet_backorders(part: Any, arrived: Floats, lain: Floats) -> None:
    """What was owed went straight out, so its share of the days on the shelf is taken back."""
    for lane in range(LANES):
        owed = min(max(-part["on_hand"][lane], 0.0), arrived[lane])
        part["unit_days"][lane] -= lain[lane] * owed / max(arrived[lane], 1.0)
        lain[lane] = 0.0
