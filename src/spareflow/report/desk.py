"""What the page needs for a buyer to work on a supplier's order: see assets/desk.js."""

import hashlib
import math
from typing import Any

import pandas as pd

from spareflow.core.dated_names import undated
from spareflow.core.items import among
from spareflow.core.published_run import PublishedRun
from spareflow.exports import listings
from spareflow.exports.order_files import order_file_lines
from spareflow.report.packing import plain
from spareflow.tables.frames import stack

MOST_LINES = 50_000
_OF_A_LINE = [
    *(
        "supplier",
        "site_id",
        "reference",
        "part_id",
        "description",
        "quantity",
        "unit_price",
        "due_date",
        "unit",
        "currency",
    ),
    *(
        "on_hand",
        "on_order",
        "yearly_demand",
        "cover_days",
        "unit_cost",
        "last_order_date",
        "is_held",
        "min_order_value",
    ),
]


def desk_data(run: PublishedRun, share_kept: float) -> dict[str, Any]:
    """Whole orders, from the dearest, and the held lines beside them."""
    held, parts = listings.held_lines(run), run.tables["planned_parts"].drop_duplicates("part_id").set_index("part_id")
    held = listings.with_stock(run, held.where(among(held.rows["part_id"], parts.index))).rows
    held = held.assign(is_held=True, unit=held["part_id"].map(parts["base_unit"]))
    lines = order_file_lines(run) if len(run.tables["purchase_order_lines"]) else pd.DataFrame()
    if len(lines):
        stock = listings.with_stock(run, listings.order_lines(run)).rows.reset_index(drop=True)
        lines = lines.join(stock[stock.columns.difference(lines.columns)])
        most = math.ceil(MOST_LINES * share_kept)
        lines = lines[~among(lines["reference"], lines["reference"].iloc[most:])]
    lines = stack([lines, held], held).reindex(columns=_OF_A_LINE)
    names = ["unit_cost", "last_order_date", "min_order_value"]
    lines[names] = parts[names].reindex(lines["part_id"]).set_axis(lines.index)
    breaks = run.tables["planned_breaks"].sort_values("min_quantity")
    breaks = breaks.loc[among(breaks["part_id"], lines["part_id"]), ["part_id", "min_quantity", "unit_cost"]]
    known = run.tables["decision_results"][["date", "part_id", "site_id", "action", "quantity", "kind"]]
    tables = {"lines": lines, "breaks": breaks, "known": known}
    return {
        "asOf": str(run.as_of),
        # The browser keeps one store for all files, so each business has its own key in it.
        "business": hashlib.sha256(undated(run.manifest.get("input_dir", "")).encode()).hexdigest()[:16],
        **{name: {column: plain(rows[column]) for column in rows} for name, rows in tables.items()},
    }
