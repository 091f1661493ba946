"""The provisioning table, checked and joined to its costs, fleets and budgets."""

import numpy as np
import pandas as pd

from spareflow.errors import InputError
from spareflow.provisioning.demand import expected_demand
from spareflow.tables.inputs import MODELS, PARTS, PROVISIONING
from spareflow.tables.schema import Table

MOST_UNITS = 20_000_000


def provisioning_rows(
    models: pd.DataFrame, parts: pd.DataFrame, provisioning: pd.DataFrame, formula: str
) -> pd.DataFrame:
    rows = _columns(provisioning, PROVISIONING, PROVISIONING.column_names)
    rows = rows.merge(_columns(parts, PARTS, ["part_id", "unit_cost"]), on="part_id", how="left")
    rows = rows.merge(_columns(models, MODELS, ["model", "fleet_size", "provisioning_budget"]), on="model", how="left")
    rows["expected_demand"] = expected_demand(rows, formula)
    faults = {
        "unit_cost": "column part_id: {part_id} is not in parts with a unit_cost. Add it there.",
        "protection_level": "column protection_level: {part_id} on {model} has none. Give one, such as 0.85.",
        "period_years": "column period_years: {part_id} on {model} has none. Say how long the spares must last.",
        "expected_demand": "column expected_demand: it cannot be worked out for {part_id} on {model}. "
        "Give it; or give the model a fleet_size in models, and the part its failure rate, hours and repair times.",
    }
    for column, fault in faults.items():
        if len(bad := rows[rows[column].isna()]):
            raise InputError(
                f"provisioning, {fault.format(part_id=bad['part_id'].iloc[0], model=bad['model'].iloc[0])}"
            )
    if (rows.groupby("model")["expected_demand"].sum() > MOST_UNITS).any():
        worst = rows.loc[rows["expected_demand"].idxmax()]
        raise InputError(
            f"provisioning, column failures_per_hour: {worst['part_id']} on {worst['model']} would need "
            f"{worst['expected_demand']:,.0f} units, and a model can have {MOST_UNITS:,} in all. "
            "Check that the rate is for one hour, not for a million."
        )
    return rows


def _columns(frame: pd.DataFrame, table: Table, names: list[str]) -> pd.DataFrame:
    """These columns within their declared bounds; absent ones are empty."""
    key = list(table.key)
    if missing := [name for name in key if name not in frame]:
        raise InputError(f"{table.name} has no column {missing[0]}. Add it.")
    if len(twice := frame[frame.duplicated(key)]):
        raise InputError(f"{table.name}, column {key[-1]}: {twice[key[-1]].iloc[0]} is there twice. Keep one row.")
    frame = frame.reindex(columns=names)
    for column in (table.column(name) for name in names if name not in key):
        values = pd.to_numeric(frame[column.name], errors="coerce").astype(np.float64)
        if len(bad := frame[frame[column.name].notna() & ~values.between(column.minimum, column.maximum or 1e15)]):
            wanted = f"from {column.minimum} to {column.maximum}" if column.maximum else f"of at least {column.minimum}"
            raise InputError(
                f"{table.name}, column {column.name}: {bad[key[-1]].iloc[0]} has {bad[column.name].iloc[0]}. "
                f"Give a number {wanted}."
            )
        frame[column.name] = values
    return frame
