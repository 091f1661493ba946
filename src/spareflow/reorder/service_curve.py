"""What each level of service costs, and what a planner must be told about the level chosen."""

import numpy as np
import pandas as pd

from spareflow.demand.model import Demand
from spareflow.reorder.calibration import Calibration
from spareflow.reorder.pricing import Choice, Market
from spareflow.reorder.reasons import amount
from spareflow.tables.shared import FINDINGS

_UNSTOCKED_PARTS_NAMED = 20
_FILL_RATE_TOLERANCE = 1e-4


def service_curve(market: Market, calibration: Calibration, chosen: Choice | None) -> pd.DataFrame:
    """Points that cost more and promise no more than another are left out."""
    options = market.options
    points = [
        (
            float(calibration.promise(choice.order_fill_rate)),
            options.stock_value[choice.rows].sum(),
            options.yearly_cost[choice.rows].sum(),
            np.count_nonzero(options.reorder_point[choice.rows] >= 0),
            choice is chosen,
        )
        for choice in [*market.sweep(), *([chosen] if chosen else [])]
    ]
    curve = pd.DataFrame(points, columns=["order_fill_rate", "stock_value", "yearly_cost", "stocked_parts", "chosen"])
    curve = curve.sort_values(["yearly_cost", "chosen"], ascending=[True, False])
    is_better = curve["order_fill_rate"] > curve["order_fill_rate"].cummax().shift(fill_value=-1)
    curve = curve[is_better | curve["chosen"]].drop_duplicates("order_fill_rate", keep="last")
    return curve.sort_values("order_fill_rate", ignore_index=True)


def unreachable_target(market: Market, calibration: Calibration, chosen: Choice, target: float) -> pd.DataFrame:
    """A finding if the plan promises less than the target."""
    promise, best = (float(calibration.promise(fill)) for fill in (chosen.order_fill_rate, market.best_fill_rate))
    if promise >= target - _FILL_RATE_TOLERANCE / 100:
        return FINDINGS.empty()
    if market.best_fill_rate >= target:
        why = "in replays of the history, even the most generous plan lost orders that nothing before them foretold"
    else:
        why = "the demand model puts the rest on parts that have stopped selling, or on demand beyond its range"
    message = (
        f"The target of {target:.2%} complete orders cannot be promised: {why}. The most that can is {best:.2%}. "
        f"The plan aims for {promise:.2%}, where more stock stops helping. Lower policy.target; the service curve "
        "shows what each level costs."
    )
    return pd.DataFrame([{"kind": "target_unreachable", "severity": "high", "message": message, "value_at_risk": 0.0}])


def unserved_parts(parts: pd.DataFrame, demand: Demand, policies: pd.DataFrame) -> pd.DataFrame:
    """Findings on living parts that are not stocked, and on minimum fill rates that no stock assures."""
    sheet = policies.assign(value=policies["yearly_demand"] * parts["unit_cost"], lines=demand.column("yearly_lines"))
    left = sheet[(sheet["reorder_point"] < 0) & (demand.rates["pattern"] != "dead")]
    rows = [
        (
            "not_stocked",
            "low",
            row.part_id,
            f"Not stocked, though about {amount(row.yearly_demand)} units a year will be asked for: stock elsewhere "
            "does more for the money. If customers must not wait for it, give it a min_fill_rate.",
            row.value,
        )
        for row in left.nlargest(_UNSTOCKED_PARTS_NAMED, "value").itertuples()
    ]
    if len(left) > _UNSTOCKED_PARTS_NAMED:
        others = left.drop(left.nlargest(_UNSTOCKED_PARTS_NAMED, "value").index)
        message = (
            f"{len(others):,} more parts that still sell are not stocked, with "
            f"{others['lines'].sum() / sheet['lines'].sum():.1%} of all order lines. They have a reorder point of -1 "
            "in the policies. Give a min_fill_rate to any that customers must not wait for."
        )
        rows.append(("not_stocked", "low", None, message, others["value"].sum()))
    certain = parts[parts["min_fill_rate"] > 1 - _FILL_RATE_TOLERANCE]
    message = (
        "No stock makes a part certain to be there: it has the most that still helps. Set min_fill_rate below 99.99%."
    )
    rows += [("min_fill_rate_unreachable", "medium", part_id, message, 0.0) for part_id in certain["part_id"]]
    return pd.DataFrame(rows, columns=FINDINGS.column_names)
