"""Improve one group's policies on one sample, by trying random neighbours in ever smaller steps."""

import math
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Records, also_compiled
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.lots import lot_for
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.costs import yearly_cost
from spareflow.inventory.policy import NOT_STOCKED, Policy
from spareflow.inventory.shortage import LOST
from spareflow.lost_sales.items import Items
from spareflow.lost_sales.samples import Sample
from spareflow.simulation.draws import Stream, normal, uniform
from spareflow.simulation.lanes import LANES, STOCK, run_lanes

_FIELDS = ("point", "lot", "average_stock", "purchases", "units_lost", "orders_lost", "lost_share", "short_share")
OUTCOME = np.dtype([(name, np.float64) for name in _FIELDS])
"""A part's policy, and what comes of it: counts are by the year, and shares are of its units and of its lines."""

Outcomes = Records

_MAX_REPAIRS = 30
"""Rounds of ever larger raises; a limit that they cannot meet is beyond any stock."""


def search(
    start: Outcomes, items: Items, sample: Sample, stream: Stream, steps: Floats, *, vary_lots: bool = True
) -> Outcomes:
    """The best policies found in a round for each of `steps`, which are in standard deviations of lead-time demand.

    Keeping within the limits comes before cost, and takes further rounds if need be.
    """
    best = start.copy()
    _search(best, np.zeros(len(items), STOCK), items, *sample, stream, steps, vary_lots)
    return best


def evaluate(policies: Outcomes, items: Items, sample: Sample) -> Outcomes:
    """What comes of each row of `policies`, on the same orders."""
    outcomes, stock = policies.copy(), np.zeros(len(items), STOCK)
    for name in ("point", "lot"):
        stock[name] = np.resize(policies[name], (LANES, len(items))).T
    run_lanes(stock, sample.lines, sample.slots, sample.phase, sample.start_day, sample.shortage)
    for lane, outcome in enumerate(outcomes):
        _read_lane(stock, lane, sample.days, outcome)
    return outcomes


@also_compiled
def starts_far(items: Items) -> bool:
    """The published model gives a part its start, and knows neither partial shipments nor a review period."""
    return bool(len(items) == 1 and (items[0]["shortage"] != LOST or items[0]["review_days"] > 1))


def policy_of(outcomes: Outcomes, parts: pd.DataFrame) -> Policy:
    point = outcomes["point"].astype(np.int64)
    return Policy(point, np.where(point > NOT_STOCKED, outcomes["lot"], lot_for(parts)).astype(np.int64))


@also_compiled
def running_cost(outcomes: Outcomes, items: Items) -> Floats:
    """Holding and ordering, a year."""
    return yearly_cost(items["holding_cost"], items["order_cost"], outcomes["average_stock"], outcomes["purchases"])


@compiled()
def _search(
    best: Outcomes,
    stock: Records,
    items: Items,
    lines: Records,
    slots: int,
    phase: Floats,
    start_day: float,
    days: float,
    shortage: int,
    stream: Stream,
    steps: Floats,
    vary_lots: bool,
) -> None:
    trial = np.empty(len(items), OUTCOME)
    done, repairs, excess = 0, 0, 0.0
    while (done < len(steps) or excess > 0) and repairs < _MAX_REPAIRS:
        for member in range(len(items)):
            for lane in range(LANES):
                stock[member]["point"][lane], stock[member]["lot"][lane] = best[member]["point"], best[member]["lot"]
        if excess > 0:
            _propose_raises(stock, best, items, repairs)
            repairs += 1
        else:
            _propose_neighbours(stock, items, stream, steps[done], vary_lots)
            done += 1
            if done == len(steps):
                _propose_no_stock(stock, items)
        run_lanes(stock, lines, slots, phase, start_day, shortage)
        excess, cost, winner = math.inf, math.inf, 0
        for lane in range(LANES):
            _read_lane(stock, lane, days, trial)
            lane_excess, lane_cost = _score(trial, items)
            if lane_excess < excess or (lane_excess == excess and lane_cost < cost):
                excess, cost, winner = lane_excess, lane_cost, lane
        _read_lane(stock, winner, days, best)


@inner_loop()
def _propose_neighbours(stock: Records, items: Items, stream: Stream, step: float, vary_lots: bool) -> None:
    """Lane 0 stays. Every third lane moves all parts alike, since raising one part of a kit alone saves no order."""
    for lane in range(1, LANES):
        together = lane % 3 == 0 or len(items) == 1
        chosen, second = int(uniform(stream) * len(items)), int(uniform(stream) * 2 * len(items))
        rise = growth = 0.0
        for member in range(len(items)):
            if not (together or member in (chosen, second)):
                continue
            if member == 0 or not together:
                rise = step * normal(stream)
                growth = math.exp(step * normal(stream) / 2)
            item, point, lot = items[member], stock[member]["point"], stock[member]["lot"]
            moved = np.floor(point[lane] + rise * (item["lead_demand_sd"] + item["line_units"]) + uniform(stream))
            if point[lane] >= 0 or moved >= 0:
                point[lane] = max(moved, item["least_point"])
            if vary_lots and lane % 4:
                moved = np.floor(lot[lane] * growth / item["multiple"] + uniform(stream)) * item["multiple"]
                lot[lane] = min(max(moved, item["least_lot"]), item["most_lot"])
            if starts_far(items) and point[lane] >= 0:
                _trade_lot_for_point(point, lot, lane, item, step * normal(stream), uniform(stream))


@inner_loop()
def _trade_lot_for_point(point: Floats, lot: Floats, lane: int, item: Any, move: float, chance: float) -> None:
    """Cost has a narrow valley along which the mean position stays the same. Every other lane follows it."""
    if lane % 2:
        moved = np.floor((lot[0] + move * (lot[0] + item["line_units"])) / item["multiple"] + chance) * item["multiple"]
        lot[lane] = min(max(moved, item["least_lot"]), item["most_lot"])
        point[lane] = max(
            np.floor(point[0] - (lot[lane] - lot[0]) / 2 + (lane % 3 - 1) / 2 + chance), item["least_point"]
        )


@inner_loop()
def _propose_raises(stock: Records, best: Outcomes, items: Items, repairs: int) -> None:
    """Ever higher reorder points: in even lanes for the parts past a limit, in odd lanes for their companions too."""
    for member in range(len(items)):
        item, point = items[member], stock[member]["point"]
        past_limit = _excess(best, items, member) > 0
        for lane in range(1, LANES):
            if past_limit or lane % 2:
                rise = (item["lead_demand_sd"] + item["line_units"]) * 1.4 ** (lane + 2 * repairs) / 40
                point[lane] = max(point[lane] + np.ceil(rise), item["least_point"])


@inner_loop()
def _propose_no_stock(stock: Records, items: Items) -> None:
    """Only in the last round: earlier, it could beat a poor start and leave the search with no way back."""
    for member in range(len(items)):
        if items[member]["may_drop"]:
            stock[member]["point"][LANES - 1] = -1


@compiled()
def _read_lane(stock: Records, lane: int, days: float, outcomes: Outcomes) -> None:
    for member in range(len(stock)):
        part, outcome = stock[member], outcomes[member]
        outcome["point"], outcome["lot"] = part["point"][lane], part["lot"][lane]
        outcome["average_stock"] = part["unit_days"][lane] / part["days"] if part["days"] else part["position"][lane]
        outcome["purchases"] = max(part["purchases"][lane], 0.0) * DAYS_PER_YEAR / days
        outcome["units_lost"] = part["units_lost"][lane] * DAYS_PER_YEAR / days
        outcome["orders_lost"] = part["orders_lost"][lane] * DAYS_PER_YEAR / days
        outcome["lost_share"] = part["units_lost"][lane] / max(part["units"], 1.0)
        outcome["short_share"] = part["lines_short"][lane] / max(part["lines"], 1.0)


@inner_loop()
def _excess(outcomes: Outcomes, items: Items, member: int) -> float:
    outcome, item = outcomes[member], items[member]
    lost, short = outcome["lost_share"] - item["lost_unit_limit"], outcome["short_share"] - item["short_line_limit"]
    return float(max(lost, short, 0.0))


@inner_loop()
def _score(outcomes: Outcomes, items: Items) -> tuple[float, float]:
    """How far the limits are passed, and the yearly cost."""
    excess = cost = 0.0
    for member in range(len(items)):
        outcome, item = outcomes[member], items[member]
        excess += _excess(outcomes, items, member)
        cost += float(running_cost(outcome, item))
        cost += outcome["units_lost"] * item["lost_unit_cost"] + outcome["orders_lost"] * item["lost_order_cost"]
    return excess, cost
