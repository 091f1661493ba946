"""The models and parts to plan, from frames in the layout of the input tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spareflow.availability.part import Floats, Integers, Part
from spareflow.errors import InputError
from spareflow.lots import round_up_to_lot

MOST_PHASES = 10
"""A single-channel lead time that is steadier than this many phases is taken as this many."""
MOST_CHANCES = 100_000_000

MODEL_DEFAULTS = {
    "target_availability": np.nan,
    "availability_budget": np.nan,
    "supply": "parallel",
    "required_running": np.nan,
    "machine_cost": np.nan,
}
PART_DEFAULTS = {
    "lead_time_phases": np.nan,
    "lead_time_sd_days": 0.0,
    "min_order_quantity": 1,
    "order_multiple": 1,
    "min_fill_rate": 0.0,
    "other_demand_per_day": 0.0,
    "variance_to_mean": 1.0,
    "max_stock": np.nan,
    "planned_by": "availability",
}
RANGES = {
    **dict.fromkeys(["fleet_size", "lead_time_phases", "failure_phases", "variance_to_mean"], (1, 1e15)),
    **dict.fromkeys(["min_order_quantity", "order_multiple"], (1, 1e15)),
    **dict.fromkeys(["target_availability", "min_fill_rate"], (0, 1)),
}


@dataclass(frozen=True)
class Model:
    name: str
    size: int
    single_channel: bool
    target: float | None
    budget: float | None
    parts: Integers
    """Positions in the problem's parts."""
    failures_per_day: Floats


@dataclass(frozen=True)
class Problem:
    models: list[Model]
    parts: list[Part]

    @classmethod
    def from_frames(cls, models: pd.DataFrame, parts: pd.DataFrame, fitment: pd.DataFrame) -> "Problem":
        """Every model that has parts, and every part. Failures on unlisted models still draw on the stock."""
        models = checked("models", models, ["model"], ["fleet_size"], MODEL_DEFAULTS)
        parts = checked("parts", parts, ["part_id"], ["unit_cost", "lead_time_days"], PART_DEFAULTS)
        fitment = checked("fitment", fitment, ["model", "part_id"], ["failures_per_day"], {"failure_phases": 1})
        if len(odd := models[~models["supply"].isin(["parallel", "single_channel"])]):
            raise InputError(f"models, column supply: {odd['model'].iloc[0]} needs parallel or single_channel.")
        position = pd.Index(parts["part_id"]).get_indexer(fitment["part_id"])
        if (position < 0).any():
            raise InputError(f"fitment, column part_id: {fitment['part_id'][position < 0].iloc[0]} is not in parts.")
        rate = fitment["failures_per_day"].to_numpy(np.float64)
        rows_of = fitment.groupby("model").indices
        found = [
            _model(row, position[rows_of[row.model]], rate[rows_of[row.model]])
            for row in models.itertuples()
            if row.model in rows_of
        ]

        def by_part(values: Any) -> Floats:
            return np.asarray(np.bincount(position, values, len(parts)), np.float64)

        # Several streams of failures merge into one that is close to Poisson.
        alone = (by_part(rate > 0) == 1) & (parts["other_demand_per_day"] == 0)
        parts = parts.assign(
            demand_per_day=by_part(rate) + parts["other_demand_per_day"],
            failure_phases=np.where(alone, by_part(fitment["failure_phases"] * (rate > 0)), 1),
            single_channel=by_part(fitment["model"].isin(models["model"][models["supply"] == "single_channel"])) > 0,
            lot=round_up_to_lot(1, parts["min_order_quantity"], parts["order_multiple"]),
        )
        return cls(found, [_part(row) for row in parts.itertuples()])

    def alone(self, model: Model) -> "Problem":
        """One model and its parts; whatever else draws on them stays in their demand."""
        return Problem([replace(model, parts=np.arange(len(model.parts)))], [self.parts[at] for at in model.parts])


def checked(
    name: str, frame: pd.DataFrame, key: list[str], numbers: list[str], defaults: Mapping[str, Any]
) -> pd.DataFrame:
    """The frame's own columns, with gaps in the optional ones filled."""
    if missing := [column for column in (*key, *numbers) if column not in frame]:
        raise InputError(f"{name} has no column {missing[0]}. Add it.")
    frame = frame.reset_index(drop=True)
    filled = {column: frame[column].fillna(value) if column in frame else value for column, value in defaults.items()}
    frame = frame[[*key, *numbers]].assign(**filled)
    if len(twice := frame[frame.duplicated(key)]):
        raise InputError(f"{name}, column {key[-1]}: {twice[key[-1]].iloc[0]} is there twice. Keep one row.")
    for column in (*numbers, *(column for column, value in defaults.items() if not isinstance(value, str))):
        low, high = RANGES.get(column, (0, 1e15))
        values = pd.to_numeric(frame[column], errors="coerce")
        if len(bad := frame[~values.between(low, high) & (frame[column].notna() | (column in numbers))]):
            wanted = f"from {low} to {high}" if high == 1 else f"of at least {low}"
            raise InputError(
                f"{name}, column {column}: {bad[key[-1]].iloc[0]} has {bad[column].iloc[0]}. Give a number {wanted}."
            )
        frame[column] = values
    return frame


def _model(row: Any, parts: Integers, failures_per_day: Floats) -> Model:
    if row.fleet_size * max(len(parts), 100) > MOST_CHANCES:
        raise InputError(
            f"models, column fleet_size: {row.model}, with {row.fleet_size:,} machines and {len(parts):,} parts, is "
            "too large to plan for availability. Split it into several models, or clear its target and budget."
        )
    target, budget = (None if math.isnan(goal) else goal for goal in (row.target_availability, row.availability_budget))
    return Model(
        row.model, int(row.fleet_size), row.supply == "single_channel", target, budget, parts, failures_per_day
    )


def _part(row: Any) -> Part:
    ours = row.planned_by != "reorder"
    single_channel = row.single_channel and ours and row.demand_per_day * row.lead_time_days > 0
    phases = row.lead_time_phases
    if math.isnan(phases):
        varies = row.lead_time_sd_days > 1e-6 * row.lead_time_days > 0
        phases = (row.lead_time_days / row.lead_time_sd_days) ** 2 if varies else math.inf
        phases = max(round(min(phases, MOST_PHASES)), 1) if single_channel else phases
    return Part(
        row.part_id,
        row.unit_cost if ours else 0.0,
        row.demand_per_day,
        row.lead_time_days,
        int(row.lot),
        int(row.failure_phases),
        phases,
        row.variance_to_mean,
        single_channel,
        row.min_fill_rate,
        None if math.isnan(row.max_stock) else int(row.max_stock),
    )
