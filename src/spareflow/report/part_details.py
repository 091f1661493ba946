"""What the page holds for a part's own view, in shards, so that opening a part unpacks only one."""

import math
import zlib
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Integers
from spareflow.core.items import part_positions
from spareflow.core.periods import month_numbers
from spareflow.core.published_run import PublishedRun
from spareflow.explain.part_brief import Brief
from spareflow.explain.sites import is_by_site
from spareflow.report.packing import DECIMALS, plain

Columns = dict[str, list[Any]]

BRIEFED_PARTS = 250_000
DETAILED_PARTS = 20_000
SHARD_PARTS = 2_000
DETAIL_COLUMNS = {
    "planned_parts": ["description", "supplier", "unit_cost", "cost_basis", "pack_size"],
    "policies": [
        *("method", "reorder_point", "join_point", "order_quantity"),
        *("safety_stock", "lead_time_days", "yearly_demand", "expected_fill_rate", "average_stock_value"),
        *("expected_backorders", "expected_wait_days", "reason"),
    ],
    "stock_positions": [
        *("on_hand", "on_order", "backordered", "reserved", "unusable", "next_delivery"),
        *("in_transit", "in_repair", "awaiting_repair", "in_kits"),
    ],
    "site_policies": ["site_id", "reorder_point", "order_quantity", "expected_fill_rate", "resupply_days", "source"],
    "site_positions": ["site_id", "on_hand", "position"],
    "transfer_proposals": ["from_site_id", "to_site_id", "quantity", "reason"],
    "return_proposals": ["from_site_id", "to_site_id", "quantity", "reason"],
    "repair_proposals": ["quantity", "reason"],
    "excess_stock": ["excess_units", "run_down_date"],
    "order_proposals": ["value", "due_date", "reason"],
    "deferred_lines": ["quantity", "reason"],
    "held_lines": ["quantity", "mend"],
    "purchase_advice": ["advice", "quantity", "new_date", "reason"],
    "exceptions": ["severity", "message"],
    "changes": ["field", "before", "after", "reason"],
    "replaced_parts": ["new_part_id"],
    "dependence_groups": ["group_id"],
    "demand_history": ["month", "quantity"],
    "demand_forecast": ["month", "mean", "low", "high"],
    "projection": ["month", "stock", "receipts"],
    "dated_facts": ["kind", "start_date", "end_date", "reason"],
    "known_needs": ["need_date", "quantity", "reference", "site_id"],
}
_DRAWN, _WHOLE_FROM = ("mean", "stock", "receipts"), 30
_UNPLANNED = Brief("", "")
_DECIMALS = {
    **dict.fromkeys(("low", "high", "stock", "receipts"), 1),
    **dict.fromkeys(("mean", "average_stock_value", "safety_stock", "resupply_days", "lead_time_days"), 2),
    "yearly_demand": 3,
}


def part_shards(run: PublishedRun, briefs: Mapping[str, Brief], share_kept: float) -> list[dict[str, Any]]:
    """A part is in the shard that the CRC-32 of its number gives, and a shard's `detailed` parts come first.

    `parts` has the two sentences of each. The `details` are tables, in which `part` is a row's place in `parts`.
    The policy of a part without details is read from the table of policies.
    """
    ranked = _most_looked_at_first(run)
    held = ranked.iloc[: int(BRIEFED_PARTS * share_kept)]
    detailed = held.iloc[: int(DETAILED_PARTS * share_kept)]
    count = max(math.ceil(len(held) / SHARD_PARTS), 1)
    shard = np.array([zlib.crc32(name.encode()) for name in held.tolist()], np.int64) % count
    place = pd.Series(shard).groupby(shard).cumcount().to_numpy()

    def split(columns: Columns, sorted_shards: Integers) -> list[Columns]:
        bounds = pairwise(np.searchsorted(sorted_shards, np.arange(count + 1)))
        return [{name: values[start:end] for name, values in columns.items()} for start, end in bounds]

    def split_table(rows: pd.DataFrame, names: list[str]) -> list[Columns]:
        if rows.empty:
            return [{"part": []}] * count
        part = part_positions(rows["part_id"], detailed)
        kept = np.flatnonzero(part >= 0)
        kept = kept[np.argsort(shard[part[kept]], kind="stable")]
        columns = {name: _column(rows[name].iloc[kept]) for name in names}
        return split({"part": place[part[kept]].tolist(), **columns}, shard[part[kept]])

    order = np.argsort(shard, kind="stable")
    parts = split(_brief_columns(held.iloc[order].tolist(), briefs), shard[order])
    details = {name: split_table(run.tables[name], names) for name, names in DETAIL_COLUMNS.items()}
    about = {"detailedInAll": len(detailed), "isCut": len(held) < len(ranked), "isBySite": is_by_site(run)}
    return [
        {
            **about,
            "parts": parts[number],
            "detailed": int((shard[: len(detailed)] == number).sum()),
            "details": {name: pieces[number] for name, pieces in details.items()},
        }
        for number in range(count)
    ]


def _brief_columns(part_ids: list[str], briefs: Mapping[str, Brief]) -> Columns:
    told = [briefs.get(part_id, _UNPLANNED) for part_id in part_ids]
    return {"part_id": part_ids, "action": [one.action for one in told], "why": [one.why for one in told]}


def _column(values: pd.Series) -> list[Any]:
    """Months are counted from 1970. What is only drawn loses the decimals that no one would see."""
    if values.name in _DRAWN:
        values = values.mask(values.abs() >= _WHOLE_FROM, values.round())
    if values.name == "month":
        return list(month_numbers(values).tolist())
    return plain(values, _DECIMALS.get(str(values.name), DECIMALS))


def group_members(run: PublishedRun) -> dict[str, list[Any]]:
    """Apart from the shards, as a group's parts lie in several."""
    return {name: plain(run.tables["dependence_groups"][name]) for name in ("part_id", "group_id")}


def _most_looked_at_first(run: PublishedRun) -> pd.Series:
    """Takes turns between the page's lists, so that the top of each one opens in full."""
    tables = run.tables
    lists = [
        tables["order_proposals"][["part_id", "value"]].sort_values("value", ascending=False),
        tables["exceptions"],
        tables["exceptions"].query("severity == 'high'"),
        tables["transfer_proposals"],
        tables["deferred_lines"],
        tables["purchase_advice"],
        tables["changes"],
        tables["excess_stock"].sort_values("excess_value", ascending=False),
        tables["policies"][["part_id", "average_stock_value"]].sort_values("average_stock_value", ascending=False),
        *(tables[name] for name in ("dependence_groups", "last_time_buy", "safety_stock_choice", "replaced_parts")),
    ]
    turns = pd.concat([rows["part_id"].reset_index(drop=True) for rows in lists]).sort_index(kind="stable")
    return turns.dropna().drop_duplicates().reset_index(drop=True)
