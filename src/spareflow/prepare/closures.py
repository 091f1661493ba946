"""Closures and working days, under the names that the planned parts and sites have."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.calendar import EVERY_DAY, OpeningDays, weekmask
from spareflow.core.findings import finding, gather
from spareflow.core.items import among
from spareflow.core.wording import name_some
from spareflow.errors import InputError
from spareflow.prepare.suppliers import as_listed_supplier
from spareflow.tables.dated import WORKING_DAYS
from spareflow.tables.frames import Frames, stack

LONGEST_CLOSURE_DAYS = 366
_FEWEST_ORDERS, _IDLE_SHARE = 200, 0.02
"""Of so many of a site's latest orders, a weekday with less than this share is not a working day."""
_LATEST_LINES = 200_000
_TELLING_DAYS = 7
"""A shorter closure of a site stays in the history, as weekends do."""


def plan_calendar(tables: Frames, suppliers: pd.Series, sites: pd.DataFrame, history: pd.DataFrame) -> Frames:
    """`planned_closures`, `working_days` and `findings`. `suppliers` are the planned parts'."""
    closures, names = tables["closures"], suppliers.dropna().drop_duplicates()
    if len(long := closures[(closures["end_date"] - closures["start_date"]).dt.days > LONGEST_CLOSURE_DAYS]):
        raise InputError(
            f"closures, column end_date: the closure from {long['start_date'].iloc[0]:%Y-%m-%d} lasts over a year. "
            "Mend the date, or give the parts another supplier or a last_order_date."
        )
    site_ids = sites[["site_id"]] if len(sites) else pd.DataFrame({"site_id": pd.array([None], "str")})
    own = closures[closures["supplier"].isna()]
    everywhere = own[own["site_id"].isna() | sites.empty].drop(columns="site_id").merge(site_ids, how="cross")
    of_suppliers = _as_planned(closures.dropna(subset="supplier"), names)
    stated = pd.concat([_as_planned(tables["suppliers"], names), tables["sites"]]).dropna(subset="working_days")
    stated = stated.assign(weekmask=stated["working_days"].map(weekmask)).filter(WORKING_DAYS.column_names)
    weeks = pd.concat([stated, _weekdays_with_orders(history, site_ids)]).drop_duplicates(["supplier", "site_id"])
    unused = closures["supplier"].dropna()[lambda given: ~among(given, of_suppliers["listed"])]
    message = f"closures names {name_some(unused)}, which no planned part is bought from. Spell it as in parts."
    return {
        "planned_closures": stack(
            [of_suppliers, own[own["site_id"].notna() & (not sites.empty)], everywhere], closures[:0]
        )[closures.columns],
        "working_days": weeks[weeks["weekmask"] != EVERY_DAY],
        "findings": gather([finding("closure_unused", "high", message)] * bool(len(unused))),
    }


def _as_planned(rows: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    spellings = pd.DataFrame(
        {"listed": as_listed_supplier(names, pd.Index(rows["supplier"].unique())), "supplier": names}
    )
    return rows.rename(columns={"supplier": "listed"}).merge(spellings)


def _weekdays_with_orders(history: pd.DataFrame, site_ids: pd.DataFrame) -> pd.DataFrame:
    """A site with few orders works when the company does. Dates of weekly totals are no sign of a week of one day."""
    orders = history.tail(_LATEST_LINES).query("period_days == 0").drop_duplicates("order_number")
    cell = orders["site_id"].cat.codes.clip(lower=0).astype(np.int64) * 7 + orders["order_date"].dt.day_of_week
    counts = np.bincount(cell, minlength=7 * len(site_ids)).reshape(-1, 7)
    counts = np.where(counts.sum(axis=1, keepdims=True) >= _FEWEST_ORDERS, counts, counts.sum(axis=0))
    works = counts >= _IDLE_SHARE * counts.sum(axis=1, keepdims=True)
    works |= (counts.sum(axis=1, keepdims=True) < _FEWEST_ORDERS) | (works.sum(axis=1, keepdims=True) < 4)
    return site_ids.assign(weekmask=["".join(map(str, week)) for week in works.astype(int)])


def without_closed_days(purchases: pd.DataFrame, parts: pd.DataFrame, calendar: Frames, as_of: date) -> pd.DataFrame:
    """For measuring lead times: each is taken as placed later, by the days on which its supplier was closed."""
    if calendar["planned_closures"].empty:
        return purchases
    own = parts.set_index("part_id")["supplier"].reindex(purchases["part_id"])
    stop = purchases["receipt_date"].fillna(pd.Timestamp(as_of))
    closed = OpeningDays.of(calendar, "supplier", own).closed_days(purchases["order_date"], stop)
    return purchases.assign(order_date=purchases["order_date"] + pd.to_timedelta(closed, "D"))


def closed_spells(closures: pd.DataFrame, part_ids: pd.Series, is_network: bool, as_of: date) -> pd.DataFrame:
    """Rows for `stockout_spells`: nothing could be sold while a site was closed."""
    is_long = (closures["end_date"] - closures["start_date"]).dt.days + 1 >= _TELLING_DAYS
    past = closures[is_long & closures["supplier"].isna() & (closures["start_date"] < pd.Timestamp(as_of))]
    past = past.assign(site_id=past["site_id"].where(pd.Series(is_network, past.index)))
    return past.drop(columns="supplier").merge(part_ids.to_frame(), how="cross")
