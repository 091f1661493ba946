"""Reaching a supplier's minimum value with the lots that will be needed soonest."""

import heapq
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.lots import ROUNDING_TOLERANCE
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.simulation.whole_orders import early_days

Ladders = dict[str, list[tuple[float, float]]]
"""By part: each price break's quantity and price, from the smallest up."""
SMALL_CHANGE = 1e-6
"""Money by which a sum of lines may miss a minimum, and still be it."""
_COLUMNS = [
    *("part_id", "units", "unit_cost", "own_price", "holding_rate", "order_cost", "min_order_quantity", "step"),
    *("lot", "per_day", "above", "room"),
]


class TopUp(NamedTuple):
    added: dict[int, float]
    """Units, by the label of each line."""
    early: list[tuple[float, float]]
    """Of each lot: what it costs to hold for a day, and by how many days it is bought early."""
    is_reached: bool

    def holding_cost(self, days: float = math.inf) -> float:
        """Of buying it all now, against doing so in so many days."""
        return sum(cost * min(early, days) for cost, early in self.early)


def price_ladders(breaks: pd.DataFrame) -> Ladders:
    ladders: Ladders = {}
    for part, quantity, price in breaks[["part_id", "min_quantity", "unit_cost"]].itertuples(index=False):
        ladders.setdefault(part, []).append((quantity, price))
    return ladders


def with_room(lines: pd.DataFrame, as_of: pd.Timestamp) -> pd.DataFrame:
    """Adds how far each line will be `above` its reorder point, and the units that it has `room` for besides."""
    above = lines["left"] + lines["units"] - lines["reorder_point"]
    days = np.fmin(early_days(lines), (lines["support_end_date"] - as_of).dt.days - lines["lead_time_days"])
    per_day = np.minimum(lines["per_day"], lines["yearly_demand"] * lines["share"] / DAYS_PER_YEAR)
    room = np.fmin(per_day * days - above, lines["most_units"] - lines["units"])
    may_add = lines["by_reorder_point"] & (lines["reorder_point"] >= 0) & (lines["unit_cost"] > 0) & (per_day > 0)
    return lines.assign(above=above, room=room.where(may_add & lines["decided"].isna(), 0.0))[_COLUMNS]


def top_up(lines: list[Any], minimum: float, ladders: Ladders) -> TopUp:
    """`lines` are one order's rows of `with_room`. Lots are added one at a time, and the last only as far as needed."""
    added, early = dict.fromkeys(range(len(lines)), 0.0), []
    lacking = minimum - sum(_value(line, line.units, ladders) for line in lines)
    queue = [(line.above / line.per_day, place) for place, line in enumerate(lines) if line.room > 0]
    heapq.heapify(queue)
    while queue and lacking > SMALL_CHANGE:
        days, place = heapq.heappop(queue)
        line, had = lines[place], lines[place].units + added[place]

        def worth(more: float, line: Any = line, had: float = had) -> float:
            return _value(line, had + more, ladders) - _value(line, had, ladders)

        if more := _next_lot(line, had, line.room - added[place], days, lacking, worth):
            lacking, added[place] = lacking - worth(more), added[place] + more
            early.append((max(worth(more), 0) * line.holding_rate / DAYS_PER_YEAR, max(days, 0)))
            heapq.heappush(queue, (days + more / line.per_day, place))
    taken = {lines[place].Index: round(units, 9) for place, units in added.items() if units}
    return TopUp(taken, early, lacking <= SMALL_CHANGE)


def _next_lot(
    line: Any, had: float, room: float, days: float, lacking: float, worth: Callable[[float], float]
) -> float:
    """A new line is cut short only where holding the rest early costs more than that share of another line."""
    least = math.ceil(round((line.step if had else line.min_order_quantity) / line.step, 9))
    packs = min(max(math.ceil(line.lot / line.step), least), math.floor(room / line.step))
    if packs < least:
        return 0.0
    whole = worth(packs * line.step)
    if whole > lacking and (had or whole * line.holding_rate * days / DAYS_PER_YEAR > line.order_cost):
        fewer = max(math.ceil(lacking / whole * packs), least)
        # Fewer units may lose a price break, and cost no less.
        packs = fewer if lacking <= worth(fewer * line.step) + SMALL_CHANGE < whole else packs
    return float(packs * line.step)


def _value(line: Any, units: float, ladders: Ladders) -> float:
    """As `lines.value_of`, for one line at a time, where a frame would be too slow."""
    prices = [price for least, price in ladders.get(line.part_id, ()) if units + ROUNDING_TOLERANCE >= least]
    return float(units * (line.own_price if line.own_price >= 0 else prices[-1] if prices else line.unit_cost))
