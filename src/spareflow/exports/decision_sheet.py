"""The workbook's sheet in which a buyer decides. Saved into the input folder, it is read as the table `decisions`."""

from dataclasses import replace

import pandas as pd

from spareflow.core.items import among
from spareflow.core.published_run import PublishedRun
from spareflow.exports.listings import Listing, listing
from spareflow.tables import CATALOGUE

EDITED = ("your_quantity", "until", "note")


def decision_sheet(run: PublishedRun) -> Listing:
    """A row for each proposed or held line. Decisions that still count are filled in, so that saving loses none."""
    key, declared = ["part_id", "site_id"], CATALOGUE["decisions"]
    lines = pd.concat([listing(run, name).rows for name in ("held_lines", "purchase_order_lines")])[[*key, "quantity"]]
    decisions = listing(run, "decision_results").rows
    decisions = decisions[(decisions["until"] >= pd.Timestamp(run.as_of)) & (decisions["state"] != "replaced")]
    last_buys = run.tables["planned_parts"].query("method == 'last_buy'")["part_id"]
    decisions = decisions[(decisions["state"] != "spent") | among(decisions["part_id"], last_buys)]
    lines = lines[~among(lines["part_id"], decisions.query("action != 'seen'")["part_id"])]
    lines = lines.rename(columns={"quantity": "proposed"}).assign(date=pd.Timestamp(run.as_of), action="order")
    rows = pd.concat([decisions.rename(columns={"quantity": "your_quantity"}), lines], ignore_index=True)
    # A skip and a quantity of 0 are the same, and only the latter can be typed over.
    rows.loc[
        (rows["action"] == "skip") & (rows["site_id"].notna() | run.tables["site_summary"].empty),
        ["action", "your_quantity"],
    ] = "order", 0.0
    parts = run.tables["planned_parts"].set_index("part_id")[["description", "supplier"]]
    rows[list(parts)] = parts.reindex(rows["part_id"]).set_axis(rows.index)
    columns = (
        declared.column("part_id"),
        *map(CATALOGUE["planned_parts"].column, parts),
        declared.column("site_id"),
        CATALOGUE["decision_results"].column("proposed"),
        replace(declared.column("quantity"), name="your_quantity", unit=""),
        *map(declared.column, ("until", "note", "by", "date", "action", "kind")),
    )
    rows = rows.sort_values("supplier", kind="stable")
    return Listing("decision_results", columns, rows[[column.name for column in columns]])
