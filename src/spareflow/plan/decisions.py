"""Which of the buyers' decisions hold tonight."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, among, places
from spareflow.core.steps import step
from spareflow.network.sites import Sites
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED

LASTS_DAYS = {"order": 14, "skip": 7, "seen": 30}
_KEPT_DAYS = 90
_SAME = ["date", ITEM, "site_id", "action", "quantity"]


@step(
    "decisions",
    "Reading the buyers' decisions",
    reads=(
        *("decisions", "planned_parts", "planned_sites", "replaced_parts", "stock", "positions"),
        *("purchases", "draft_purchases", "previous_decision_results", "previous_stock_positions", "baseline"),
    ),
    writes=("planned_decisions",),
    needs=("decisions",),
)
def settle_decisions(tables: Frames, settings: Settings) -> Frames:
    """Of a part's decisions to order or skip at one site, the latest holds; of one day's, the last row."""
    today, sites = pd.Timestamp(settings.plan_date), Sites.of(tables)
    rows = tables["decisions"].sort_values("date", kind="stable").drop_duplicates(keep="last", ignore_index=True)
    rows["site_id"] = rows["site_id"].where(pd.Series(sites.are_named, rows.index))
    rows["until"] = rows["until"].fillna(rows["date"] + pd.to_timedelta(rows["action"].map(LASTS_DAYS) - 1, "D"))
    parts = tables["planned_parts"].reindex(places(rows, tables["planned_parts"])).set_axis(rows.index)
    is_order, is_seen, waits = (
        rows["action"] == "order",
        rows["action"] == "seen",
        rows["date"] > today + pd.Timedelta(days=1),
    )
    site = sites.places(rows["site_id"]).clip(0)
    subject = rows[[ITEM]].assign(site=site, kind=rows["kind"].where(is_seen), waits=waits)
    is_spent = is_order & _is_bought(rows, tables)
    # A last buy is made once, so the buyer's quantity settles it.
    settles = is_order & (parts["method"] == "last_buy")
    rows["until"] = rows["until"].mask(settles, np.fmax(rows["until"], parts["last_order_date"]))
    heirs = rows[ITEM].map(tables["replaced_parts"].set_index(ITEM)["new_part_id"]).astype("str")
    is_wanted = is_order & (rows["quantity"] > 0)
    obstacles = [
        (heirs.notna(), heirs + " replaces it. Decide on that part."),
        (rows[ITEM].notna() & parts[ITEM].isna(), "It is not among the planned parts. Check its number."),
        (is_wanted & (parts["method"] == DISCONTINUED), "It is discontinued. Change its status to buy it."),
        (is_wanted & (parts["last_order_date"] < today), "Its last order date has passed."),
        (is_wanted & parts["made"].isin([True]), "It is made here, and so is on no purchase order."),
        (~is_seen & ~sites.buys[site], "That site does not buy: it draws on another."),
        (is_wanted & tables["stock"].empty, "Without a stock table nothing is ordered."),
    ]
    states = [
        (subject.duplicated(keep="last") & ~waits, "replaced", "A later decision takes its place."),
        (is_spent, "spent", "It has been bought."),
        (rows["until"] < today, "lapsed", "Its time is over."),
        (waits, "waiting", "Its date has not come."),
        *((applies, "not_followed", why) for applies, why in obstacles),
    ]
    conditions = [np.asarray(applies, bool) for applies, *_ in states]
    rows["state"] = np.select(conditions, [state for _, state, _ in states], "followed")
    rows["reason"] = np.select(conditions, [np.asarray(why, object) for *_, why in states], "")
    return {"planned_decisions": rows[rows["until"] >= today - pd.Timedelta(days=_KEPT_DAYS)]}


def _is_bought(rows: pd.DataFrame, tables: Frames) -> pd.Series:
    """Once it was, it stays so: an export may list a purchase only while it is open, or without its date."""
    bought = pd.concat([tables["purchases"], tables["draft_purchases"]]).query("quantity > 0")
    bought = rows.reset_index().merge(bought[[ITEM, "site_id", "order_date"]], on=ITEM, suffixes=("", "_bought"))
    has_buyers = Sites.of(tables).buys.sum() > 1
    is_elsewhere = (
        has_buyers
        & bought[["site_id", "site_id_bought"]].notna().all(axis=1)
        & (bought["site_id"] != bought["site_id_bought"])
    )
    is_dated = rows.index.isin(bought["index"][(bought["order_date"] >= bought["date"]) & ~is_elsewhere])
    earlier = tables["previous_decision_results"].drop_duplicates(_SAME, keep="last")
    was = rows[_SAME].merge(earlier[[*_SAME, "state"]], how="left")["state"]
    now, before = (
        tables[name].set_index(ITEM)[["on_order", "on_hand", "drafted"]].reindex(rows[ITEM]).set_axis(rows.index)
        for name in ("positions", "previous_stock_positions")
    )
    has_risen = ((now - before) > 0)[["on_order", "drafted"]].any(axis=1) | (
        now.sum(axis=1) > before.sum(axis=1, min_count=1)
    )
    has_dates = rows.index.isin(bought["index"][bought["order_date"].notna()]) & ~rows.index.isin(
        bought["index"][bought["order_date"].isna()]
    )
    was_known = (was == "followed") | (rows["date"] >= tables["baseline"]["plan_date"].max())
    return is_dated | (was == "spent") | (has_risen & was_known & ~has_dates)


def decided_units(tables: Frames, parts: pd.DataFrame, as_of: date) -> Floats:
    """By part and site: what a buyer has decided to buy tonight, or NaN."""
    rows, sites = tables["planned_decisions"].query("action != 'seen'"), Sites.of(tables)
    is_last_buy = among(rows[ITEM], parts[ITEM][parts["method"] == "last_buy"]) & (rows["until"] >= pd.Timestamp(as_of))
    rows = rows[(rows["state"] == "followed") | ((rows["state"] == "spent") & is_last_buy)]
    rows = rows.assign(units=rows["quantity"].where((rows["action"] == "order") & (rows["state"] == "followed"), 0.0))
    units = sites.matrix(rows, parts, "units", np.nan)
    is_skipped = among(parts[ITEM], rows[ITEM][(rows["action"] == "skip") & rows["site_id"].isna()])
    return np.where(is_skipped[:, None] & np.isnan(units), 0.0, units)
