"""The plan beside the other policies, on the same replayed orders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from spareflow.backtest.textbook import TextbookRule
from spareflow.backtest.trial import Trial
from spareflow.core.arrays import Floats
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.inventory.costs import cost_rates
from spareflow.simulation import Replay

_LOWEST_SAFETY_FACTOR, _HIGHEST_SAFETY_FACTOR = -3.0, 100.0
_GENEROUS_SAFETY_FACTOR = 5.0
"""For a rule that no factor brings up to the plan: at the highest it would cost a sum that nobody would spend."""
_BISECTIONS = 9
"""Each is a replay. They find a usual safety factor to within about 0.03."""
_STRIDES = (0.5, 0.25)
"""By which the factor then rises, on the scale of arcsinh, for as long as the total cost falls."""
_BLOCKS, _CONFIDENCE = 12, 0.9
"""The stretches of a replay, about a month each at most, whose spread gives the interval; and its level."""


@dataclass(frozen=True)
class Result:
    """How one way of setting policies did."""

    replay: Replay
    fill_rates: dict[str, float]
    stock_value: float
    part_costs: Floats
    """Of holding and ordering, in a year."""
    part_shortage_costs: Floats
    unserved_value: float

    @classmethod
    def of(cls, trial: Trial, replay: Replay) -> "Result":
        items = trial.parts
        stock_value = float(replay.average_stock @ items["unit_cost"].to_numpy())
        lost = replay.units_lost * DAYS_PER_YEAR / replay.days
        costs = replay.yearly_cost(*cost_rates(items)), lost * trial.then.items["shortage_cost"].to_numpy()
        return cls(replay, trial.fill_rates(replay), stock_value, *costs, float(lost @ items["unit_cost"]))

    @property
    def yearly_cost(self) -> float:
        return float(self.part_costs.sum())

    @property
    def total_cost(self) -> float:
        return self.yearly_cost + float(self.part_shortage_costs.sum())


class Estimate(NamedTuple):
    """A difference, with its 90% interval."""

    value: float
    margin: float

    @property
    def is_clear(self) -> bool:
        return abs(self.value) > self.margin


@dataclass(frozen=True)
class MatchedTextbook:
    result: Result
    safety_factor: float
    cost_per_fill_rate: float
    """How steeply its cost rises with service there."""


def match_textbook(
    trial: Trial, rules: Mapping[float, TextbookRule], measure: str, fill_rate: float
) -> MatchedTextbook:
    """At the safety factor with the least total cost, of those that serve `fill_rate`. Hindsight favours the rule."""
    tried: dict[float, Result] = {}

    def served(place: float) -> float:
        schedule = {day: rule.policy(np.sinh(place)) for day, rule in rules.items()}
        tried[place] = Result.of(trial, trial.replay(schedule, joins=False))
        return tried[place].fill_rates[measure]

    low, high = float(np.arcsinh(_LOWEST_SAFETY_FACTOR)), float(np.arcsinh(_HIGHEST_SAFETY_FACTOR))
    if served(high) < fill_rate:
        served(generous := float(np.arcsinh(_GENEROUS_SAFETY_FACTOR)))
        return MatchedTextbook(tried[generous], _GENEROUS_SAFETY_FACTOR, 0.0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if served(middle) >= fill_rate else (middle, high)
    gain = max(tried[high].fill_rates[measure] - served(leaner := high - 0.3), 1 / len(trial.later.day))
    best, steepness = high, max(tried[high].total_cost - tried[leaner].total_cost, 0) / gain
    for stride in _STRIDES if trial.then.items["shortage_cost"].any() else ():
        for direction in (stride, -stride):
            while high <= (place := best + direction) <= np.arcsinh(_HIGHEST_SAFETY_FACTOR):
                if (place not in tried and served(place) < fill_rate) or tried[place].total_cost >= tried[
                    best
                ].total_cost:
                    break
                best = place
    return MatchedTextbook(tried[best], float(np.sinh(best)), steepness * (best == high))


def extra_fill_rates(trial: Trial, other: Result, plan: Result) -> dict[str, Estimate]:
    """By orders and by value. The value hangs on a few parts, so its error is that between parts."""
    unit_cost = trial.then.items["unit_cost"].to_numpy()
    saved = (plan.replay.units_lost - other.replay.units_lost) * unit_cost / (plan.replay.units @ unit_cost or np.inf)
    return {"orders": _extra_orders(trial, other, plan), "value": _total(saved)}


def _extra_orders(trial: Trial, other: Result, plan: Result) -> Estimate:
    """Shortages come in spells, so the error is that between stretches of time, not between orders."""
    difference = other.replay.order_filled.astype(np.float64) - plan.replay.order_filled
    days = trial.later.day - trial.past.end_day
    block = (days * _BLOCKS / (trial.replayed.end_day - trial.past.end_day)).astype(np.int64)
    blocks = len(np.unique(block))
    if blocks < 4:
        block, blocks = np.arange(len(days)), len(days)
    residuals = np.bincount(block, difference - difference.mean())
    error = np.sqrt((residuals**2).sum() * blocks / (blocks - 1)) / len(difference)
    return Estimate(float(difference.mean()), float(error * stdtrit(blocks - 1, (1 + _CONFIDENCE) / 2)))


def extra_costs(other: Result, plan: Result, margin_of_matching: float = 0.0) -> dict[str, Estimate]:
    """Without shortages and with. The error is that between parts, and any luck in matching service."""
    running = other.part_costs - plan.part_costs
    by_part = {
        "extra_cost": running,
        "extra_total_cost": running + other.part_shortage_costs - plan.part_shortage_costs,
    }
    found = {name: _total(costs) for name, costs in by_part.items()}
    return {
        name: Estimate(value, float(np.hypot(margin, margin_of_matching))) for name, (value, margin) in found.items()
    }


def _total(by_part: Floats) -> Estimate:
    count = len(by_part)
    variance = by_part.var(ddof=1) * count if count > 1 else by_part[0] ** 2
    return Estimate(float(by_part.sum()), float(np.sqrt(variance) * stdtrit(max(count - 1, 1), (1 + _CONFIDENCE) / 2)))
