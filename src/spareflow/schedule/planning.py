"""Plan every scheduled part, from the shared tables to the published ones."""

import zlib
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from spareflow.schedule import results
from spareflow.schedule.choice import SafetyStockChoice, study_splits
from spareflow.schedule.findings import findings
from spareflow.schedule.gather import ScheduledPart, scheduled_parts
from spareflow.schedule.months import Calendar
from spareflow.schedule.policy import method_needs, method_policies
from spareflow.schedule.scenarios import all_stresses
from spareflow.settings.safety_stock import SafetyStockSettings
from spareflow.tables.frames import Frames


def plan_schedules(tables: Frames, settings: SafetyStockSettings, as_of: date, seed: int) -> Frames:
    calendar = Calendar(as_of)
    pieces: defaultdict[str, list[results.Columns]] = defaultdict(list)
    for part in scheduled_parts(tables, calendar):
        choice = _choose(part, settings, seed)
        rows = {
            "purchase_schedule": results.purchase_schedule(choice, calendar),
            "safety_stock_choice": results.safety_stock_choice(choice),
            "stress_tests": results.stress_tests(choice, calendar),
            "safety_stock_regression": results.safety_stock_regression(choice),
            "safety_stock_curve": results.safety_stock_curve(choice),
            "method_policies": method_policies(part, choice),
            "method_needs": method_needs(choice.chosen.plan, calendar),
            "findings": findings(part, choice.chosen.plan, calendar),
        }
        for name, columns in rows.items():
            if columns:
                pieces[name].append({"part_id": [part.part_id] * len(next(iter(columns.values()))), **columns})
    return {name: _stack(columns) for name, columns in pieces.items()}


def _choose(part: ScheduledPart, settings: SafetyStockSettings, seed: int) -> SafetyStockChoice:
    """The splits are studied as they were before this month's purchase, so that placing it cannot call for another."""
    schedule, older = part.schedule, ~part.is_this_months
    before = replace(schedule, open_times=schedule.open_times[older], open_quantities=schedule.open_quantities[older])
    stresses = all_stresses(settings.scenarios, part.measured_months)
    part_seed = (seed, zlib.crc32(part.part_id.encode()))
    study = study_splits(before, settings.service_level, settings.priority, stresses, settings.splits, part_seed)
    choice = study.verify(schedule)
    placed = schedule.open_quantities[part.is_this_months].sum()
    if placed and choice.chosen.plan.orders[0] and placed >= study.verify(before).chosen.plan.orders[0]:
        return study.verify(replace(schedule, can_order=np.append(False, schedule.can_order[1:])))
    return choice


def _stack(pieces: list[results.Columns]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: [value for piece in pieces for value in piece[name]]
            if isinstance(first, list)
            else np.concatenate([piece[name] for piece in pieces])
            for name, first in pieces[0].items()
        }
    )
