"""What a run with another target would give, read off the published service curve."""

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.items import places
from spareflow.core.published_run import PublishedRun
from spareflow.reorder.assortment import LEAST_MISSES_LEFT

LOWEST_TARGET, HIGHEST_TARGET = 0.75, 0.997
_ROUND_TARGETS = np.array([*range(750, 900, 50), *range(900, 970, 10), *range(970, 996, 5)]) / 1000
_NEAR_ENOUGH = 0.001
MOST_OVERRIDDEN = 0.05
"""Of the demand by value, and of the parts. The curve moves every part, and a rerun moves none of those."""
_ORDERS, _VALUE = "order_fill_rate", "value_fill_rate"
_AMOUNTS = ("stock_value", "yearly_cost", "total_cost")


@dataclass(frozen=True)
class Outcome:
    """Money is of the whole plan. Service is of the parts with a reorder point, as a lowest and a highest share."""

    target: float
    order_fill_rate: tuple[float, float] | None
    value_fill_rate: tuple[float, float] | None
    stock_value: float
    yearly_cost: float
    total_cost: float
    """NaN for a run of a release that counted no shortages."""
    is_today: bool = False


def published_point(run: PublishedRun) -> dict[str, float]:
    """Not the curve's `chosen` point: tuning, overrides and damping move the plan off it."""
    service = {name: run.figures.get(f"expected_{name}", math.nan) for name in (_ORDERS, _VALUE)}
    return service | _totals(_reorder_policies(run))


def _totals(policies: pd.DataFrame) -> dict[str, float]:
    return {
        "stock_value": float(policies["average_stock_value"].sum()),
        "yearly_cost": float(policies["yearly_cost"].sum()),
        "total_cost": float((policies["yearly_cost"] + policies["expected_shortage_cost"]).sum(skipna=False)),
    }


def why_no_other_targets(run: PublishedRun) -> str:
    """Empty where the curve foretells a rerun."""
    policy = run.policy_settings
    if _measure(run) is None:
        return f'the objective "{policy["objective"]}" has no one target for all parts'
    if policy["value_target"] is not None:
        return "the plan has a target for orders and one for value, and the curve cannot move one without the other"
    curve = run.tables["service_curve"]
    if not curve["chosen"].any() or not len(_other_points(run)):
        return "the curve has no other plan near today's"
    if _overrides(run)[["of_value", "of_parts"]].sum().max() > MOST_OVERRIDDEN:
        return "too much of the plan is set by overrides, which no target moves"
    return ""


def other_targets(run: PublishedRun) -> list[Outcome]:
    """Today's plan among the curve's, from the leanest; empty where `why_no_other_targets` gives a reason.

    Each keeps the distance that today's plan has from its own point on the curve.
    """
    if why_no_other_targets(run):
        return []
    measure, today = _measure(run), published_point(run) | _totals(run.tables["policies"])
    chosen, overrides = run.tables["service_curve"].query("chosen").iloc[0], _overrides(run)
    share = overrides["of_value" if measure == _ORDERS else "of_parts"]
    overrides_miss = float(share @ (1 - overrides["expected_fill_rate"]))

    def service(point: Any, name: str) -> tuple[float, float] | None:
        if math.isnan(today[name] + point[name]):
            return None
        if name == measure:
            return (min(max(point[name] + today[name] - chosen[name], 0), 1),) * 2
        # No target holds this measure, so tuning may move it off the curve as far as it did today, or not at all.
        scaled = 1 - (1 - point[name]) * (1 - today[name]) / max(1 - chosen[name], 1e-9)
        return max(min(scaled, point[name] - overrides_miss), 0), max(scaled, point[name])

    def outcome(point: Any) -> Outcome:
        stock, running, total = (max(point[name] + today[name] - chosen[name], 0) for name in _AMOUNTS)
        # Rounded down, as a target just above a point would take the next plan.
        target = math.floor(round(point[measure] * 10_000, 6)) / 10_000
        return Outcome(target, service(point, _ORDERS), service(point, _VALUE), stock, running, total)

    value = None if math.isnan(today[_VALUE]) else (today[_VALUE],) * 2
    stock, running, total = (today[name] for name in _AMOUNTS)
    now = Outcome(run.policy_settings["target"], (today[_ORDERS],) * 2, value, stock, running, total, True)
    others = [outcome(point) for point in _at_round_targets(run).to_dict("records")]
    return sorted([now, *(one for one in others if one.target != now.target)], key=attrgetter(str(measure)))


def _measure(run: PublishedRun) -> str | None:
    """The two objectives that have a target for all parts are named as their columns."""
    objective = run.policy_settings.get("objective", _ORDERS)
    return objective if objective in (_ORDERS, _VALUE) else None


def _other_points(run: PublishedRun) -> pd.DataFrame:
    curve = run.tables["service_curve"]
    return curve[~curve["chosen"] & curve[_measure(run)].between(LOWEST_TARGET, _highest_target(run))]


def _highest_target(run: PublishedRun) -> float:
    """Above it, a run no longer makes up for the parts that have never sold, and so leaves the curve."""
    sold = max(1 - run.figures.get("new_part_order_share", 0), LOWEST_TARGET)
    return min(HIGHEST_TARGET, (sold * (1 - LEAST_MISSES_LEFT) + _NEAR_ENOUGH) / (1 - sold * LEAST_MISSES_LEFT))


def _at_round_targets(run: PublishedRun) -> pd.DataFrame:
    """Between the curve's points, and at its two ends. Cost runs about straight in the logarithm of the misses."""
    measure, others = str(_measure(run)), _other_points(run)
    curve = run.tables["service_curve"].sort_values(measure)
    targets = _ROUND_TARGETS[(curve[measure].min() < _ROUND_TARGETS) & (curve[measure].max() > _ROUND_TARGETS)]
    targets = np.union1d(targets[targets <= _highest_target(run)], others[measure].agg(["min", "max"]))
    at, known = (-np.log(np.maximum(1 - shares, 1e-9)) for shares in (targets, curve[measure].to_numpy()))
    return pd.DataFrame(
        {name: np.interp(at, known, curve[name]) for name in (_ORDERS, _VALUE, *_AMOUNTS)} | {measure: targets}
    )


def _reorder_policies(run: PublishedRun) -> pd.DataFrame:
    policies = run.tables["policies"]
    return policies.loc[policies["method"] == "reorder", policies.columns.drop("reason")]


def _overrides(run: PublishedRun) -> pd.DataFrame:
    """Of the reorder parts, each with its shares of their demand by value, and of those of them that sell."""
    policies, parts = _reorder_policies(run), run.tables["planned_parts"]
    value = policies["yearly_demand"] * parts["unit_cost"].to_numpy()[places(policies, parts)]
    shares = policies.assign(of_value=value / (value.sum() or 1), of_parts=(value > 0) / max((value > 0).sum(), 1))
    return shares[shares["source"] == "override"]
