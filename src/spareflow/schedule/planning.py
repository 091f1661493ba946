"""Plan every scheduled part, from the shared tables to the published ones."""

import zlib
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.findings import Finding, findings_frame
from spareflow.schedule import results
from spareflow.schedule.choice import SafetyStockChoice, study_splits
from spareflow.schedule.findings import schedule_findings
from spareflow.schedule.gather import ScheduledPart, scheduled_parts
from spareflow.schedule.months import Calendar
from spareflow.schedule.policy import method_needs, method_policies
from spareflow.schedule.scenarios import all_stresses
from spareflow.settings.safety_stock import SafetyStockSettings
from spareflow.tables.frames import Frames


def plan_schedules(tables: Frames, settings: SafetyStockSettings, as_of: date, seed: int) -> Frames:
    calendar = Calendar(as_of)
    pieces: defaultdict[str, list[results.Columns]] = defaultdict(list)
    findings: list[Finding] = []
    for part in scheduled_parts(tables, calendar):
        choice = choose_for_part(part, settings, seed)
        rows = {
            "purchase_schedule": results.purchase_schedule(choice, calendar),
            "safety_stock_choice": results.safety_stock_choice(choice),
            "stress_tests": results.stress_tests(choice, calendar),
            "safety_stock_regression": results.safety_stock_regression(choice),
            "safety_stock_curve": results.safety_stock_curve(choice),
            "method_policies": method_policies(part, choice),
            "method_needs": method_needs(part, choice.chosen.plan, calendar),
        }
        findings += schedule_findings(part, choice.chosen.plan, calendar)
        for name, columns in rows.items():
            if columns:
                pieces[name].append({"part_id": [part.part_id] * len(next(iter(columns.values()))), **columns})
    return {name: _stack(columns) for name, columns in pieces.items()} | {"findings": findings_frame(findings)}


def choose_for_part(part: ScheduledPart, settings: SafetyStockSettings, seed: int) -> SafetyStockChoice:
    """The splits are studied as they were before this month's purchase, so that placing it cannot call for another."""
    schedule, before = part.schedule, part.schedule.keeping_purchases(~part.is_this_months)
    stresses = all_stresses(settings.scenarios, part.measured_months)
    part_seed = (seed, zlib.crc32(part.part_id.encode()))
    study = study_splits(before, settings.service_level, settings.priority, stresses, settings.splits, part_seed)
    choice = study.verify(schedule)
    # The purchase changes how the splits compare, and a new winner may want more. That is no cause for a second one.
    if part.is_this_months.any() and choice.chosen.plan.orders[0] and study.can_wait(schedule):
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
