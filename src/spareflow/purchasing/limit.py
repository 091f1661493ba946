"""A limit on the day's spend: first what saves most shortage for the money."""

import math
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
"""Keeps a sum within the limit in whatever order it is added up."""


def spent_today(tables: Frames, today: pd.Timestamp) -> float:
    placed = tables["open_purchases"][tables["open_purchases"]["order_date"] == today]
    parts = rows_for(tables["planned_parts"], placed)
    packs = (placed["quantity"].to_numpy() / parts["pack_size"]).round()
    units = (packs * parts["pack_size"]).fillna(pd.Series(placed["quantity"].to_numpy())).to_numpy(np.float64)
    return float(units @ price_at(parts, units, tables["planned_breaks"]))


def within_limit(lines: pd.DataFrame, tables: Frames, money: float, today: pd.Timestamp) -> Floats:
    """The units of each line that are bought. An order still reaches its supplier's minimum, or is left out."""
    units, breaks = lines["units"].to_numpy(np.float64), tables["planned_breaks"]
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
    terms = lines[["order", "step", "min_order_quantity", "min_order_value"]].assign(price=price, may_cut=may_cut)
    pieces = [
        terms.assign(units=size, worth=own, is_due=(lines["kind"] == "due") & is_first, is_first=is_first)
        for size, own, is_first in zip(sizes, np.minimum.accumulate(worth), (True, False), strict=True)
    ]
    return _take(_ranked(pd.concat(pieces).query("units > 0").reset_index(names="line")), len(lines), money)


def _ranked(pieces: pd.DataFrame) -> pd.DataFrame:
    """Each order opens with a bundle: its best line that is due, and the next best up to the minimum."""
    pieces = pieces.sort_values(["worth", "is_first"], ascending=False, kind="stable")
    leads = pieces["is_due"] & (pieces["is_due"].groupby(pieces["order"]).cumsum() == 1)
    pieces = pd.concat([pieces[leads], pieces[~leads]]).assign(value=lambda rows: rows["units"] * rows["price"])
    by_order = pieces.groupby("order")["value"]
    minimum = pieces["min_order_value"].where(by_order.transform("sum") + SMALL_CHANGE >= pieces["min_order_value"], 0)
    opens = leads | (by_order.cumsum() - pieces["value"] + SMALL_CHANGE < minimum)
    bundle = pieces.assign(saved=pieces["worth"] * pieces["value"])[opens].groupby("order")[["saved", "value"]].sum()
    of_bundle = pieces["order"].map(bundle["saved"] / bundle["value"].clip(lower=1e-12))
    worth = np.minimum(pieces["worth"], of_bundle).mask(opens, of_bundle)
    pieces = pieces.assign(worth=worth, opens=opens, minimum=minimum, bundle=pieces["order"].map(bundle["value"]))
    return pieces.sort_values(["worth", "order", "opens"], ascending=[False, True, False], kind="stable")


def _take(pieces: pd.DataFrame, lines: int, money: float) -> Floats:
    bought, left = np.zeros(lines), money * _MARGIN
    is_placed: dict[int, bool] = {}
    for piece in pieces.itertuples():
        if piece.order not in is_placed:
            is_placed[piece.order] = piece.bundle <= left if piece.minimum else _affordable(piece, 0, left) > 0
        if is_placed[piece.order] and (piece.is_first or bought[piece.line]):
            units = piece.units if piece.opens and piece.minimum else _affordable(piece, bought[piece.line], left)
            bought[piece.line] += units
            left -= units * piece.price
    return bought.round(9)


def _affordable(piece: Any, bought: float, money: float) -> float:
    if piece.value <= max(money, 0):
        return float(piece.units)
    units = math.floor(max(money, 0) / piece.price / piece.step) * piece.step * piece.may_cut
    return float(units if bought + units >= piece.min_order_quantity else 0)
