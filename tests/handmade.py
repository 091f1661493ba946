"""Published runs written by hand, for testing what reads them."""

from functools import cache

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.storage.migrations import upgraded_manifest
from spareflow.tables import PUBLISHED_TABLES

FILLERS = {"text": "", "integer": 1, "number": 0.0, "flag": False, "date": pd.Timestamp("2026-01-01")}
AWKWARD_TEXTS = [
    "=1+1",
    "+SUM(A1)",
    "-2",
    "@cmd",
    "</script><img src=x onerror=\"document.title='ran'\">",
    "<r>bold</r>",
    "{{ 7 * 7 }}",
    "연료 분사 노즐",
    'a "quoted", two-line\nname',
    "'); DROP TABLE policies; --",
    "00123",
    "mailto:nobody",
    r"\.",
]


def handmade_run(run_id="night-1", manifest=None, **given):
    """Each table is given as columns. Required columns that are not given get a dull, valid value."""
    tables = {
        name: _table(name, run_id, given.pop(name)) if name in given else _empty(name).copy(deep=False)
        for name in PUBLISHED_TABLES
    }
    assert not given, f"not published: {list(given)}"
    return PublishedRun(tables, upgraded_manifest({"run_id": run_id, "as_of": "2026-01-01", **(manifest or {})}))


def _table(name, run_id, columns):
    table, rows = PUBLISHED_TABLES[name], pd.DataFrame(columns)
    for column in table.columns:
        if column.name not in rows and not column.optional:
            rows[column.name] = column.choices[0] if column.choices else column.minimum or FILLERS[column.kind]
    if name == "backtest":
        totals = {"yearly_cost": "total_cost"} | {
            f"extra_cost{end}": f"extra_total_cost{end}" for end in ("", "_low", "_high")
        }
        rows = rows.assign(**{total: rows[own] for own, total in totals.items() if own in rows and total not in rows})
    rows = table.conform(rows) if len(rows) else table.empty()
    return rows.assign(run_id=run_id, as_of=pd.Timestamp("2026-01-01")).astype({"run_id": "str"})


@cache
def _empty(name):
    return _table(name, "", {})


def small_run(run_id="night-1", **replaced):
    """Three proposals worth 1,250.50 in all: 1,050.50 from Busan and 200 from nobody named."""
    parts = {"part_id": ["007", "A-10", "A-9", "Z"]}
    tables = {
        "manifest": {"settings": {"publish": {"currency": "KRW"}}},
        "planned_parts": {**parts, "description": ["Gasket", "연료 노즐", "Oil filter", None], "unit_cost": 10.0},
        "policies": {
            **parts,
            "reorder_point": [4, 12, 100, -1],
            "expected_fill_rate": [0.9, 0.955, 0.99999, 0],
            "average_stock_value": [30.0, 900.0, 2000.0, 0.0],
            "reason": ["Sells steadily", "Dear but vital", "Cheap to hold", "Never sold"],
        },
        "stock_positions": {**parts, "on_hand": [2, 0, 7, 0]},
        "order_proposals": {
            "part_id": ["007", "A-10", "A-9"],
            "quantity": [5, 100, 20],
            "value": [50.5, 1000.0, 200.0],
            "due_date": pd.to_datetime(["2026-01-31", "2026-03-01", "2026-01-02"]),
            "supplier": ["Busan", "Busan", None],
            "reason": ["Position 2 is below 4", "Position 0 is below 12", "Position 7 is below 100"],
        },
        "demand_history": {"part_id": "007", "month": pd.to_datetime(["2025-10", "2025-12"]), "quantity": [3, 8]},
        "demand_forecast": {"part_id": "007", "month": pd.to_datetime(["2026-01", "2026-02"]), "mean": 4.0, "high": 9},
        "kpis": {"name": ["proposal_value"], "value": [1250.5], "unit": ["money"]},
    }
    return handmade_run(run_id, **{**tables, **replaced})


def packed_run():
    """A reel to order, and a discontinued part with reserved and blocked stock."""
    parts = {"part_id": ["OLD", "ROPE"]}
    methods = {"method": ["discontinued", "reorder"]}
    return handmade_run(
        planned_parts={**parts, **methods, "pack_size": [None, 152.4], "cost_basis": [None, "its purchases"]},
        policies={**parts, **methods},
        lead_times=parts,
        stock_positions={**parts, "on_hand": [30, 0], "reserved": [28, 0], "unusable": [40, 0]},
        order_proposals={"part_id": ["ROPE"], "quantity": 152, "packs": 1, "value": 3048.0},
    )


def awkward_run():
    """Every text that a user controls holds something that a page, a spreadsheet or SQL might act on."""
    texts = {"part_id": AWKWARD_TEXTS}
    return handmade_run(
        manifest={"settings": {"publish": {"currency": '"><img>'}}},
        planned_parts={**texts, "description": AWKWARD_TEXTS, "supplier": AWKWARD_TEXTS},
        policies={**texts, "reason": AWKWARD_TEXTS},
        order_proposals={
            **texts,
            "supplier": AWKWARD_TEXTS,
            "reason": AWKWARD_TEXTS,
            "value": [0, 0, 0, 0, 9] + [0] * 8,
        },
        exceptions={**texts, "message": AWKWARD_TEXTS},
        dependence_groups={**texts, "group_id": AWKWARD_TEXTS[4]},
        association_rules={"antecedent": AWKWARD_TEXTS[4], "consequent": AWKWARD_TEXTS[:4]},
    )
