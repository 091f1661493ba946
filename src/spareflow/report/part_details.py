"""What the page holds for a part's own view."""

from typing import Any

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.plan.site_words import is_by_site
from spareflow.report.packing import plain

DETAILED_PARTS = 20_000
DETAIL_COLUMNS = {
    "planned_parts": ["description", "supplier", "unit_cost", "cost_basis", "pack_size"],
    "policies": [
        "method",
        "reorder_point",
        "join_point",
        "order_quantity",
        "safety_stock",
        "lead_time_days",
        "yearly_demand",
        "expected_fill_rate",
        "average_stock_value",
        "expected_backorders",
        "expected_wait_days",
        "reason",
    ],
    "stock_positions": [
        "on_hand",
        "on_order",
        "backordered",
        "reserved",
        "unusable",
        "next_delivery",
        "in_transit",
        "in_repair",
        "awaiting_repair",
    ],
    "site_policies": ["site_id", "reorder_point", "order_quantity", "expected_fill_rate", "resupply_days", "source"],
    "site_positions": ["site_id", "on_hand", "position"],
    "transfer_proposals": ["from_site_id", "to_site_id", "quantity", "reason"],
    "repair_proposals": ["quantity", "reason"],
    "excess_stock": ["excess_units", "run_down_date"],
    "order_proposals": ["quantity", "value", "due_date", "reason"],
    "deferred_lines": ["quantity", "reason"],
    "purchase_advice": ["advice", "quantity", "new_date", "reason"],
    "exceptions": ["severity", "message"],
    "changes": ["field", "before", "after", "reason"],
    "replaced_parts": ["new_part_id"],
    "dependence_groups": ["group_id"],
    "demand_history": ["month", "quantity"],
    "demand_forecast": ["month", "mean", "low", "high"],
    "projection": ["month", "stock", "receipts"],
    "known_needs": ["need_date", "quantity", "reference", "site_id"],
}
_DECIMALS = {"mean": 2, "low": 1, "high": 1, "stock": 1, "receipts": 1, "resupply_days": 1}


def part_details(run: PublishedRun, share_kept: float) -> dict[str, Any]:
    """Each table as columns, with `part` the row's place in `partIds`."""
    ranked = _most_looked_at_first(run)
    part_ids = ranked[: int(DETAILED_PARTS * share_kept)]
    tables = {}
    for name, columns in DETAIL_COLUMNS.items():
        rows = run.tables[name]
        places = part_ids.get_indexer(rows["part_id"])
        rows = rows.loc[places >= 0, columns].round(_DECIMALS)
        if "month" in columns:
            rows["month"] = rows["month"].to_numpy().astype("datetime64[M]").astype(int)
        tables[name] = {"part": places[places >= 0].tolist(), **{column: plain(rows[column]) for column in columns}}
    return {
        "partIds": part_ids.tolist(),
        "isCut": len(part_ids) < len(ranked),
        "isBySite": is_by_site(run),
        "tables": tables,
    }


def _most_looked_at_first(run: PublishedRun) -> pd.Index:
    """Takes turns between the page's lists, so that the top of each one opens in full."""
    tables = run.tables
    lists = [
        tables["order_proposals"].sort_values("value", ascending=False),
        tables["exceptions"],
        tables["exceptions"].query("severity == 'high'"),
        tables["transfer_proposals"],
        tables["deferred_lines"],
        tables["purchase_advice"],
        tables["changes"],
        tables["excess_stock"].sort_values("excess_value", ascending=False),
        tables["policies"].sort_values("average_stock_value", ascending=False),
        *(tables[name] for name in ("dependence_groups", "last_time_buy", "safety_stock_choice", "replaced_parts")),
    ]
    turns = pd.concat([rows["part_id"].reset_index(drop=True) for rows in lists]).sort_index(kind="stable")
    return pd.Index(turns.dropna().drop_duplicates())
