"""The spells in which the planned parts could not be sold."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.findings import finding
from spareflow.core.items import among
from spareflow.core.wording import counted, name_some
from spareflow.tables.frames import Frames

SALES_THAT_END_A_SPELL = 3


def with_ends(stockouts: pd.DataFrame, history: pd.DataFrame, stock: pd.DataFrame) -> pd.DataFrame:
    """A spell that nobody closed ended before the part's next sale, if it is in stock again or has kept selling."""
    unended = stockouts[stockouts["end_date"].isna()]
    if unended.empty:
        return stockouts
    sales = history[history["part_id"].isin(unended["part_id"])].astype({"part_id": "str", "site_id": "str"})
    sales = unended.reset_index().merge(sales, on="part_id", suffixes=("", "_sold"))
    is_there = sales["site_id"].isna() | sales["site_id_sold"].isna() | (sales["site_id"] == sales["site_id_sold"])
    days = sales["order_date"].dt.normalize()
    later = days[is_there & (days > sales["start_date"])].groupby(sales["index"]).agg(["min", "nunique"])
    in_stock = among(stockouts["part_id"][later.index], stock["part_id"][stock["on_hand"] > 0])
    ends = later["min"][in_stock | (later["nunique"] >= SALES_THAT_END_A_SPELL)] - pd.Timedelta(days=1)
    return stockouts.assign(end_date=stockouts["end_date"].fillna(ends))


def stockout_spells(
    stockouts: pd.DataFrame, parts: pd.DataFrame, sites: pd.DataFrame, as_of: date
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A replaced part's are not its successor's, which may have sold."""
    is_planned = among(stockouts["part_id"], parts["part_id"])
    spells = stockouts[is_planned & (stockouts["start_date"] < pd.Timestamp(as_of))]
    spells = spells if len(sites) > 1 else spells.assign(site_id=pd.Series(None, spells.index, "str"))
    replaced = stockouts["part_id"][~is_planned]
    message = (
        f"{counted(len(replaced), 'stock-out')} of parts that are replaced or not planned ({name_some(replaced)}) "
        "did not count. If the successor could not be sold then either, give its number in stockouts."
    )
    return spells, [finding("stockouts_not_used", "low", message)] if len(replaced) else []


def doubts_of_last_buys(spells: pd.DataFrame, parts: pd.DataFrame, history: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """A last buy is sized on what was sold, so the days without stock make it too small, and it cannot be repeated."""
    spells = spells[among(spells["part_id"], parts["part_id"][parts["method"] == "last_buy"])]
    if spells.empty or history.empty:
        return gather_doubts([])
    first, today = history["order_date"].iloc[0], pd.Timestamp(as_of)
    ends = (spells["end_date"] + pd.Timedelta(days=1)).fillna(today).clip(upper=today)
    days = (ends - spells["start_date"].clip(lower=first)).dt.days.clip(lower=0).groupby(spells["part_id"]).sum()
    days = days[days > 0]
    sold = history.groupby("part_id", observed=False)["quantity"].sum().reindex(days.index, fill_value=0)
    missed = sold * days / ((today - first).days - days).clip(lower=1)
    reasons = [
        f"It was out of stock for {counted(out, 'day')}, and its last buy does not allow for the {units:,.0f} or so "
        "that would have sold then."
        for out, units in zip(days, missed, strict=True)
    ]
    mend = "Add that demand to the history and remove the stock-out, or decide on the quantity."
    since = np.datetime64(first, "D")
    return part_doubts("last_buy_after_stockout", "demand", days.index, reasons, mend, less=0, more=missed, since=since)


def spells_before(tables: Frames, as_of: date) -> Frames:
    """The table `stockout_spells` as far as it was known on that earlier day."""
    spells, last = tables["stockout_spells"], pd.Timestamp(as_of) - pd.Timedelta(days=1)
    spells = spells[spells["start_date"] <= last]
    return {"stockout_spells": spells.assign(end_date=spells["end_date"].fillna(last).clip(upper=last))}
