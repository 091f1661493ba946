"""A limit on the day's spend: first what saves most shortage for the money."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import among, rows_for
from spareflow.core.lots import round_up_to_packs
from spareflow.inventory.prices import price_at
from spareflow.purchasing.lines import unit_prices
from spareflow.purchasing.minimum import SMALL_CHANGE
from spareflow.purchasing.risk import Delay, shortage_prices
from spareflow.tables.frames import Frames

LEAST_DELAY_DAYS = 7
"""A limit that binds today will bind tomorrow, so a line that is left out is taken to wait a week at least."""
_MARGIN = 1 - 1e-12
"""For a sum that rounding would take past the limit."""


def spent_today(tables: Frames, today: pd.Timestamp) -> float:
    placed = tables["open_purchases"][tables["open_purchases"]["order_date"] == today]
    parts = rows_for(tables["planned_parts"], placed)
    packs = (placed["quantity"].to_numpy() / parts["pack_size"]).round()
    units = (packs * parts["pack_size"]).fillna(pd.Series(placed["quantity"].to_numpy())).to_numpy(np.float64)
    return float(units @ price_at(parts, units, tables["planned_breaks"]))


def within_limit(lines: pd.DataFrame, tables: Frames, money: float, today: pd.Timestamp) -> Floats:
    """The units of each line that are bought. An order still reaches its supplier's minimum, or is left out."""
    units, breaks = np.array(lines["units"], np.float64), tables["planned_breaks"]
    price = unit_prices(lines, units, breaks)
    if units @ price <= money:
        return units
    delay = Delay(lines, tables, lines["delay_days"].to_numpy(), today)
    # A cut would change the price of a line with breaks, and a last buy is no use in parts.
    may_cut = ~among(lines["part_id"], breaks["part_id"]) & ~lines["has_own_lot"] & lines["by_reorder_point"]
    covers = np.maximum(lines["reorder_point"] + 1 - lines["left"] + lines["per_day"] * lines["delay_days"], 1)
    first = np.where(
        may_cut, np.minimum(round_up_to_packs(covers, lines["min_order_quantity"], lines["step"]), units), units
    )
    saved = np.array([delay.units_saved(0.0, first), delay.units_saved(first, units - first)])
    sizes = np.array([first, units - first])
    worth = saved * shortage_prices(lines, tables["reorder_choices"]) / (sizes * price).clip(1e-12)
    terms = lines[["order", "step", "min_order_quantity", "min_order_value"]].assign(
        price=price, may_cut=may_cut, line=np.arange(len(lines))
    )
    pieces = [
        terms.assign(units=size, worth=own, is_due=(lines["kind"] == "due") & is_first, is_first=is_first)
        for size, own, is_first in zip(sizes, np.minimum.accumulate(worth), (True, False), strict=True)
    ]
    ranked = _ranked(pd.concat(pieces, ignore_index=True).query("units > 0"))
    bought = _take(ranked, len(lines), money)
    return bought if math.fsum(bought * price) <= money else _take(ranked, len(lines), money * _MARGIN)


def _ranked(pieces: pd.DataFrame) -> pd.DataFrame:
    """Each order opens with a bundle: its best line that is due, and the next best up to the minimum."""
    pieces = pieces.sort_values(["worth", "is_first"], ascending=False, kind="stable")
    leads = pieces["is_due"] & (pieces["is_due"].groupby(pieces["order"]).cumsum() == 1)
    pieces = pd.concat([pieces[leads], pieces[~leads]]).assign(value=lambda rows: rows["units"] * rows["price"])
    by_order = pieces.groupby("order")["value"]
    minimum = pieces["min_order_value"].where(by_order.transform("sum") + SMALL_CHANGE >= pieces["min_order_value"], 0)
    opens = (by_order.cumcount() == 0) | (by_order.cumsum() - pieces["value"] + SMALL_CHANGE < minimum)
    bundle = pieces.assign(saved=pieces["worth"] * pieces["value"])[opens].groupby("order")[["saved", "value"]].sum()
    of_bundle = pieces["order"].map(bundle["saved"] / bundle["value"].clip(lower=1e-12))
    worth = np.minimum(pieces["worth"], of_bundle).mask(opens, of_bundle)
    pieces = pieces.assign(worth=worth, opens=opens, minimum=minimum)
    return pieces.sort_values(["worth", "order", "opens"], ascending=[False, True, False], kind="stable")


def _take(pieces: pd.DataFrame, lines: int, money: float) -> Floats:
    rows, by_order = list(pieces.itertuples()), pieces.groupby("order").indices
    bought, is_placed, done = np.zeros(lines), dict[int, bool](), set[int]()
    for piece in rows:
        taken: list[tuple[Any, float]] = []
        if piece.minimum and piece.order not in is_placed:
            taken = _up_to_the_minimum([rows[place] for place in by_order[piece.order]], money)
            is_placed[piece.order] = bool(taken)
        elif piece.Index not in done and is_placed.get(piece.order, piece.is_due):
            taken = [(piece, _affordable(piece, bought[piece.line], money))]
        for one, units in (pair for pair in taken if pair[1]):
            bought[one.line], money, is_placed[one.order] = bought[one.line] + units, money - units * one.price, True
            done.add(one.Index)
    return bought.round(9)


def _up_to_the_minimum(pieces: list[Any], money: float) -> list[tuple[Any, float]]:
    """The first of one order's pieces that the money allows; none, if those do not reach the minimum."""
    taken: list[tuple[Any, float]] = []
    bought, value = defaultdict[int, float](float), 0.0
    for piece in pieces:
        if (taken or piece.is_due) and (units := _affordable(piece, bought[piece.line], money - value)):
            taken.append((piece, units))
            bought[piece.line], value = bought[piece.line] + units, value + units * piece.price
            if value + SMALL_CHANGE >= piece.minimum:
                return taken
    return []


def _affordable(piece: Any, bought: float, money: float) -> float:
    if not (piece.is_first or bought):
        return 0.0
    if piece.value <= max(money, 0):
        return float(piece.units)
    units = math.floor(max(money, 0) / piece.price / piece.step) * piece.step * piece.may_cut
    return float(units if bought + units >= piece.min_order_quantity else 0)
