"""Price breaks: every unit of a line costs the price of the largest break that the line reaches."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, given, places
from spareflow.core.lots import ROUNDING_TOLERANCE, largest_lot, lot_for
from spareflow.inventory.costs import LEAST_HOLDING_COST, economic_lot, yearly_cost


def price_at(lines: pd.DataFrame, units: Floats, breaks: pd.DataFrame) -> Floats:
    """Of each line, which has its part's `unit_cost`; a part may be on several."""
    price = np.array(lines["unit_cost"], np.float64)
    if len(breaks) and len(lines):
        offers = pd.DataFrame({ITEM: lines[ITEM].array, "line": np.arange(len(lines)), "units": units}).merge(breaks)
        reached = offers[offers["units"] + ROUNDING_TOLERANCE >= offers["min_quantity"]]
        best = reached.sort_values("min_quantity").drop_duplicates("line", keep="last")
        price[best["line"]] = best["unit_cost"]
    return price


def cheapest_lots(items: pd.DataFrame, breaks: pd.DataFrame, yearly_demand: Floats, most_units: Floats) -> pd.DataFrame:
    """For the items with breaks: the `lot` at which price, holding and ordering cost least, and its `lot_terms`.

    Holding is a share of the price that is paid. Within one price the cost is convex, so each has two lots to try.
    """
    item = places(breaks, items)
    ladder = pd.DataFrame({"item": item, "start": breaks["min_quantity"].array, "price": breaks["unit_cost"].array})
    own = np.unique(item[item >= 0])
    listed = pd.DataFrame({"item": own, "start": -1.0, "price": items["unit_cost"].to_numpy()[own]})
    ladder = pd.concat([listed, ladder[item >= 0]]).sort_values(["item", "start"], ignore_index=True)
    item, price = ladder["item"].to_numpy(), ladder["price"].to_numpy()
    terms, demand = items.iloc[item].reset_index(drop=True), yearly_demand[item]
    multiple, most = terms["order_multiple"].to_numpy(), largest_lot(terms, most_units[item])
    least = lot_for(terms, ladder["start"].clip(lower=1))
    top = np.fmin(pd.Series(least).groupby(item).shift(-1) - multiple, most).to_numpy()

    holding = np.maximum(price * terms["holding_rate"].to_numpy(), LEAST_HOLDING_COST)
    order_cost = given(terms, "order_cost")
    economic = economic_lot(holding, order_cost, demand) / multiple
    lots = np.maximum(np.minimum(np.array([np.floor(economic), np.ceil(economic)]) * multiple, top), least)
    costs = price * demand + yearly_cost(holding, order_cost, lots / 2, demand / lots)
    lot = np.take_along_axis(lots, costs.argmin(axis=0)[None], axis=0)[0]
    tiers = pd.DataFrame({ITEM: terms[ITEM], "lot": lot.astype(np.int64), "least_lot": least, "price": price})
    dearest_above = ladder["price"][::-1].groupby(ladder["item"]).cummax()[::-1]
    tiers = tiers.assign(most_lot=np.where(dearest_above > price, top, most), cost=costs.min(axis=0))[least <= top]
    return tiers.sort_values("cost", kind="stable").drop_duplicates(ITEM).drop(columns="cost").sort_index()


def with_lot_terms(items: pd.DataFrame, lot_terms: pd.DataFrame) -> pd.DataFrame:
    """`unit_cost` stays, as stock and service are valued at it; the holding rate makes up for the price."""
    if lot_terms.empty:
        return items
    row = places(items, lot_terms)
    least, most, price = (np.append(lot_terms[name], np.nan)[row] for name in ("least_lot", "most_lot", "price"))
    return items.assign(
        min_order_quantity=np.fmax(items["min_order_quantity"], least).astype(np.int64),
        most_lot=np.fmin(given(items, "most_lot"), most),
        holding_rate=items["holding_rate"] * (price / items["unit_cost"].where(items["unit_cost"] > 0)).fillna(1),
    )
