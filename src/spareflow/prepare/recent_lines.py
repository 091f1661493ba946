"""The latest order lines as the export has them, with whether each shipped on time, for the scorecard."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.calendar import Days, as_days
from spareflow.core.findings import finding, gather
from spareflow.core.items import ITEM, among
from spareflow.core.wording import counted
from spareflow.prepare.sites import site_names, site_places
from spareflow.prepare.supersessions import Successors
from spareflow.tables.frames import Frames, stack

_MONTHS_WITH_DATES, _MONTHS_WITHOUT = 12, 1
"""Whole months before the plan's. Without dates of shipment, only the lines since the last plan can be judged."""
_MOST_HANDLING_DAYS = 3


def recent_lines(
    tables: Frames, successors: Successors, sites: pd.DataFrame, as_of: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`recent_lines`, and findings. A line that is not due yet is left out."""
    orders, today = tables["orders"], pd.Timestamp(as_of)
    has_dates = orders["shipped_date"].notna().any()
    first = today.replace(day=1) - pd.DateOffset(months=_MONTHS_WITH_DATES if has_dates else _MONTHS_WITHOUT)
    orders = orders[orders["order_date"].between(first, today, "left")].sort_values("order_date", kind="stable")
    placed = as_days(orders["order_date"])
    handling = _handling_days(placed, as_days(orders["shipped_date"])) if has_dates else 0
    usual = np.busday_offset(placed, handling, "forward") if handling else placed
    day = np.where(orders["due_date"].isna(), usual, np.maximum(as_days(orders["due_date"]), placed)).astype(
        "datetime64[us]"
    )
    named = pd.factorize(orders["order_id"])[0]
    named = np.where(named < 0, len(named) + np.arange(len(named)), named)
    key = pd.DataFrame({"order": named, "day": day, "site": site_places(orders["site_id"], sites)})
    lines = orders[[ITEM, "site_id", "service_class", "quantity"]].assign(
        order_number=key.groupby(list(key), sort=False).ngroup().to_numpy(),
        day=day,
        shipped=orders["shipped_date"] <= day if has_dates else None,
    )
    totals = tables["demand"][
        (tables["demand"]["period"] >= first) & ~among(tables["demand"][ITEM], orders[ITEM].drop_duplicates())
    ]
    totals = totals[[ITEM, "site_id", "quantity"]].assign(day=totals["period"], order_number=-1)
    lines = stack([lines, totals], lines).reindex(columns=lines.columns)
    part, factor = successors.locate(lines[ITEM])
    lines = lines.assign(
        part_id=pd.Categorical.from_codes(part, pd.Index(successors.planned)),
        quantity=lines["quantity"] * factor,
        site_id=site_names(site_places(lines["site_id"].astype("str"), sites), sites),
        service_class=lines["service_class"].astype("str").astype("category"),
    )
    message = (
        f"Orders seldom ship in under {counted(handling, 'working day')}, so the scorecard counts that as on time. "
        "To judge them by another day, give due_date in orders."
    )
    told = [finding("usual_handling_time", "low", message)] * bool(handling and orders["due_date"].isna().any())
    return lines[(part >= 0) & (lines["quantity"] > 0) & (lines["day"] < today)], gather(told)


def _handling_days(placed: Days, shipped: Days) -> int:
    """What even the quickest quarter of the lines takes is the warehouse's pace, and no shortage."""
    known = ~np.isnat(shipped)
    days = np.busday_count(placed[known], shipped[known])
    return int(np.clip(np.quantile(days, 0.25, method="lower"), 0, _MOST_HANDLING_DAYS)) if known.any() else 0
