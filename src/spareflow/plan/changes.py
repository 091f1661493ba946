"""How one run's policies differ from another's, and why."""

import math
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.steps import PREVIOUS, step
from spareflow.core.wording import a_year, number
from spareflow.plan.settings_record import changed_settings
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.plan import CHANGES
from spareflow.tables.shared import PLANNED_METHODS

FIELDS = ("method", "reorder_point", "order_quantity")
_COMPARED = ("policies", "planned_parts", "plan_settings")
NOTICEABLE = 0.02
"""A figure that moves by a smaller share is not named as a cause."""
FEW_UNITS = 10
DRIVERS = {
    "min_order_quantity": ("constraint", "minimum order"),
    "order_multiple": ("constraint", "order multiple"),
    "min_fill_rate": ("constraint", "least fill rate"),
    "yearly_demand": ("demand", "yearly demand"),
    "covered_demand": ("demand", "yearly rate in the days covered"),
    "lead_time_days": ("lead_time", "lead time in days"),
    "lead_time_sd_days": ("lead_time", "lead time deviation in days"),
    "unit_cost": ("cost", "unit cost"),
    "order_cost": ("cost", "order cost"),
    "whole_order_cost": ("cost", "cost of a whole order"),
    "review_days": ("constraint", "supplier's days between orders"),
    "shelf_life_days": ("constraint", "shelf life in days"),
    "holding_rate": ("cost", "holding rate"),
    "lost_sale_cost": ("cost", "lost-sale cost"),
    "shortage_cost": ("cost", "cost of a unit short"),
}
BALANCE = (
    "Its own figures hardly moved since the previous run: small shifts have added up, "
    "or stock has moved between parts to hold the target at least cost."
)


def policy_differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The parts whose method, reorder point or lot differs between two `policies` tables, most money first.

    Each column comes twice, ending in `_before` and `_after`, and is empty where the part is not in that table.
    `stock_value_change` is the difference in average stock value.
    """
    both = before.merge(after, on="part_id", how="outer", suffixes=("_before", "_after"))
    both = both[np.any([both[f"{field}_before"] != both[f"{field}_after"] for field in FIELDS], axis=0)]
    change = both["average_stock_value_after"].fillna(0) - both["average_stock_value_before"].fillna(0)
    return both.assign(stock_value_change=change).sort_values(
        "stock_value_change", key=lambda money: -money.abs(), kind="stable", ignore_index=True
    )


@step(
    "changes",
    "Comparing with the previous run",
    reads=(*_COMPARED, *(PREVIOUS + name for name in _COMPARED), "replaced_parts"),
    writes=("changes",),
)
def list_changes(tables: Frames, settings: Settings) -> Frames:
    if tables["previous_policies"].empty:
        return {}
    before, after = (_with_drivers(tables, prefix) for prefix in ("previous_", ""))
    changed = {
        method: changed_settings(tables["previous_plan_settings"], tables["plan_settings"], method)
        for method in PLANNED_METHODS
    }
    heirs = dict(tables["replaced_parts"][["part_id", "new_part_id"]].itertuples(index=False))
    differences = policy_differences(before, after)
    names = list(differences)
    rows = []
    for values in zip(*(differences[name].tolist() for name in names), strict=True):
        part = dict(zip(names, values, strict=True))
        cause, reason = _cause(part, changed, heirs)
        money = part["stock_value_change"]
        for field, old, new in _changed_fields(part, cause):
            rows.append((part["part_id"], field, old, new, reason, cause, money))
            money = 0.0
    return {"changes": pd.DataFrame(rows, columns=CHANGES.column_names)}


def _with_drivers(tables: Frames, prefix: str) -> pd.DataFrame:
    policies, parts = tables[f"{prefix}policies"], tables[f"{prefix}planned_parts"]
    drivers = parts[["part_id", *(name for name in DRIVERS if name not in policies)]]
    return policies.drop(columns="reason").merge(drivers, on="part_id", how="left")


def _changed_fields(part: dict[str, Any], cause: str) -> list[tuple[str, str | None, str | None]]:
    if cause in ("new", "removed"):
        return [("part", None, "planned") if cause == "new" else ("part", "planned", None)]
    pairs = ((field, part[f"{field}_before"], part[f"{field}_after"]) for field in FIELDS)
    return [
        (field, old, new) if field == "method" else (field, f"{old:.0f}", f"{new:.0f}")
        for field, old, new in pairs
        if old != new
    ]


def _cause(part: dict[str, Any], settings: dict[str, list[str]], heirs: dict[str, str]) -> tuple[str, str]:
    old_method, method = part["method_before"], part["method_after"]
    if pd.isna(old_method):
        return "new", "The part was not in the previous run."
    if pd.isna(method):
        heir = heirs.get(part["part_id"])
        return "removed", f"Replaced by {heir}." if heir else "The part is no longer in parts."
    if old_method != method:
        return "method", f"The method changed from {old_method} to {method}."
    if override := _override_change(part):
        return "override", override
    moves = _moves(part)
    listed = [text for _, text in moves]
    if settings[method]:
        return "settings", f"Settings changed: {'; '.join(settings[method] + listed)}."
    return (moves[0][0], f"Changed {'; '.join(listed)}.") if moves else ("balance", BALANCE)


def _override_change(part: dict[str, Any]) -> str | None:
    was, now = (part[f"source_{run}"] == "override" for run in ("before", "after"))
    if was != now:
        return "An override now applies." if now else "Its override ended or was removed."
    # An override of the lot alone leaves the reorder point to the model, and the other way round.
    edited = any(
        part[f"{field}_before"] != part[f"{field}_after"] and part[f"{field}_{run}"] != part[f"model_{field}_{run}"]
        for field in FIELDS[1:]
        for run in ("before", "after")
    )
    return "Its override was edited." if now and edited else None


def _moves(part: dict[str, Any]) -> list[tuple[str, str]]:
    """Cause and wording of each figure that moved: constraints first, then by relative size."""
    moves = []
    for name, (cause, label) in DRIVERS.items():
        old, new = part[f"{name}_before"], part[f"{name}_after"]
        if old == new or (math.isnan(old) and math.isnan(new)):
            continue
        # A deviation is weighed against the lead time, or 0.1 → 0.2 days would outrank everything.
        scale = max(old, new, part["lead_time_days_after"] if name == "lead_time_sd_days" else 0)
        size = 1.0 if math.isnan(old + new) else abs(new - old) / scale
        if cause == "constraint" or size >= NOTICEABLE:
            moves.append((cause == "constraint", size, cause, f"{label} {_move(old, new, cause)}"))
    return [(cause, text) for _, _, cause, text in sorted(moves, reverse=True)]


def _move(old: float, new: float, cause: str) -> str:
    """Demand is told in whole units, or by its share where those would hide the move."""
    if cause != "demand":
        return " → ".join("none" if math.isnan(value) else number(value) for value in (old, new))
    if old > 0 and new > 0 and (min(old, new) < FEW_UNITS or round(old) == round(new)):
        return f"{'up' if new > old else 'down'} {abs(new / old - 1):.0%}, to {a_year(new)}"
    return " → ".join(f"{value:,.0f}" if value >= 1 else a_year(value) for value in (old, new))
