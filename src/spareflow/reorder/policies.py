"""The policies that reach the target, and their figures and reasons."""

import numpy as np
import pandas as pd

from spareflow.demand.model import Demand
from spareflow.reorder.appraisal import appraise
from spareflow.reorder.calibration import Calibration
from spareflow.reorder.part_arrays import smallest_lot
from spareflow.reorder.pricing import Choice, Market
from spareflow.reorder.reasons import policy_reasons
from spareflow.tables.shared import METHOD_POLICIES


def choose_for_target(market: Market, calibration: Calibration, target: float) -> Choice:
    """The cheapest choice that is expected to achieve `target`, or to come near the best there is."""
    return market.for_fill_rate(calibration.aim(target, market.best_fill_rate))


def choices_table(market: Market, choice: Choice, part_ids: pd.Series) -> pd.DataFrame:
    options = market.options
    return pd.DataFrame(
        {
            "part_id": part_ids,
            "reorder_point": options.reorder_point[choice.rows],
            "order_quantity": options.order_quantity[choice.rows],
            "missed_line_cost": choice.missed_line_cost,
            "refined": False,
            "unmodelled_fill_rate": 0.0,
            "held_by_minimum": (choice.rows == options.starts[:-1]) & (options.reorder_point[choice.rows] >= 0),
        }
    )


def explain_choices(parts: pd.DataFrame, demand: Demand, choices: pd.DataFrame) -> pd.DataFrame:
    """`method_policies` for `parts`. One without a choice never sold, and is stocked only for a `min_fill_rate`."""
    sheet = parts[["part_id", "lead_time_days", "min_fill_rate"]].merge(choices, how="left", on="part_id")
    point = np.where(sheet["reorder_point"].isna(), np.where(parts["min_fill_rate"] > 0, 0, -1), sheet["reorder_point"])
    lot = np.where(sheet["order_quantity"].isna(), smallest_lot(parts), sheet["order_quantity"])
    figures = appraise(parts, demand, point, lot)
    rates = demand.rates[
        ["part_id", "pattern", "days_silent", "period_days", "size_mean", "lines_seen", "follows_fleet"]
    ]
    sheet = figures.join(sheet.drop(columns=figures.columns, errors="ignore")).merge(rates, how="left", on="part_id")
    return sheet.assign(method="reorder", reason=pd.array(policy_reasons(sheet), "str"))[METHOD_POLICIES.column_names]
