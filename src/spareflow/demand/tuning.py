"""Choosing a model's constants by how well they would have predicted the later history from the earlier."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.units import DAYS_PER_WEEK
from spareflow.demand.sales import Sales

# These values are judgements, and are not fitted.
_HORIZON_LEAD_TIMES = 2
"""A policy commits stock for about one lead time of waiting, and as long again of selling."""
_SHORTEST_HORIZON_DAYS = 91
"""In less than a quarter, most slow parts sell nothing to judge a forecast by."""
_HORIZONS_IN_HISTORY = 3
"""The horizon fits this often into the history, to leave something to learn from before a cut."""
_WEEKS = np.array([1, 2, 3, 4, 6, 8, 10, 13, 17, 22, 26, 33, 42, 52, 65, 78, 104, 156])
"""The lengths that a horizon may have: few, so that it seldom changes."""
_MOST_PARTS, _MOST_LINES = 5_000, 400_000
"""Beyond either, the folds hold a sample of the parts, to bound time and memory."""
_MOST_CASES = 16_000
"""About how many pairs of a part and a cut are wanted: the more parts, the fewer cuts."""
_FEWEST_CUTS, _MOST_CUTS = 5, 40
"""No one date should decide the constants, and each cut costs a pass over the history."""
_CUTS_PER_HORIZON = 2
"""Where there are fewer than the most cuts, their folds overlap, so that each fades in over the last."""
_UNCUT_ONE_IN = 6
"""The first sixth of the history has no cut: too little comes before it to forecast from."""
_SHORTEST_FOLD = 0.25
"""A fold starts to count once this share of its horizon has passed; less says too little."""
_FADING_SHARE = 0.5
"""Weights fade over this older share of the cuts' span, so that the oldest fold leaves unnoticed."""
_PERIOD_SLACK_DAYS = 4
"""A fold of totals may end fewer than this many days early, since months are not whole weeks."""
_GOLDEN_RATIO = (1 + 5**0.5) / 2
"""Its multiples spread evenly over 0 to 1, which draws a sample without random numbers."""
_CASE_NAMES = 1_000_003
"""A prime. Names stay below it, so that their multiples of the golden ratio keep a precise fraction."""
_EDGES_PER_SD = 8
"""Bounds use a softplus of width `sd / 8`, which keeps the loss differentiable."""
_NUDGE = 1e-5
"""The step by which each case's gradient is measured, in prior standard deviations: well above rounding."""
_MOST_STEPS = 20
"""Bounds the search's time."""
_FLAT_SLOPE, _SMALL_STEP = 0.1, 3e-3
"""The search ends at this log likelihood per prior sd, or this relative step: more digits would say nothing."""
_LEAST_LOG_COST_SD = 0.5
"""Where all parts cost much the same, small differences must not look large."""
_FURTHEST_COST_SDS = 3
"""One extreme price must not carry the effects of cost beyond where they were seen."""


@dataclass(frozen=True)
class Prior:
    """A value that `tune` fits to each company's history. Its numbers are a prior: a judgement that the data moves."""

    mean: float
    sd: float
    """How far the data may plausibly move it."""
    low: float
    high: float
    meaning: str


@dataclass(frozen=True)
class Fold:
    """The history before a cut, and the lines that followed it."""

    past: Sales
    part: Integers
    quantity: Integers
    days: Floats
    """For each part, those on which it could be sold."""
    weight: float


def in_whole_steps(days: float) -> float:
    """Rounded down to one of a few lengths, so that it seldom changes as the history grows."""
    return float(DAYS_PER_WEEK * _WEEKS[max(int(np.searchsorted(_WEEKS, days / DAYS_PER_WEEK, "right")) - 1, 0)])


def horizon_days(sales: Sales) -> float:
    """How far ahead a policy commits stock: two typical lead times, at least a quarter, and within the history."""
    committed = max(_HORIZON_LEAD_TIMES * float(np.median(sales.lead_time_days)), _SHORTEST_HORIZON_DAYS)
    return in_whole_steps(min(committed, sales.end_day / _HORIZONS_IN_HISTORY))


def folds(sales: Sales) -> list[Fold]:
    """The latest cuts, on a sample of the parts where there are many.

    Folds overlap, and their weights fade in and out, so that the constants drift from night to night and never jump.
    """
    sample = sales.of_lines(sample_parts(sales, _MOST_PARTS, _MOST_LINES)[sales.orders.part])
    horizon = horizon_days(sales)
    most = np.clip(_MOST_CASES // max(int(np.count_nonzero(sample.lines_seen)), 1), _FEWEST_CUTS, _MOST_CUTS)
    step = np.ceil(horizon / _CUTS_PER_HORIZON) if most < _MOST_CUTS else horizon
    earliest = max(sales.end_day - most * step - horizon * _SHORTEST_FOLD, sales.end_day / _UNCUT_ONE_IN)
    found = []
    for cut in sales.cuts(step, earliest, sales.end_day - horizon * _SHORTEST_FOLD):
        stop = min(cut + horizon, sales.end_day)
        if len(sales.cut_days):
            stop = min((day for day in sales.cut_days if day > stop - _PERIOD_SLACK_DAYS), default=stop)
        past, later = sample.before(cut), sample.orders.between(cut, stop)
        fade_in = min(((stop - cut) / horizon - _SHORTEST_FOLD) / (1 - _SHORTEST_FOLD), 1)
        fade_out = min((cut - earliest) / (sales.end_day - earliest) / _FADING_SHARE, 1)
        if len(past.orders.part) and fade_in * fade_out > 0:
            days = sales.open_days(cut, stop)
            found.append(Fold(past, later.part, later.quantity, days, fade_in * fade_out * step / horizon))
    return found


def sample_parts(sales: Sales, most_parts: int, most_lines: int) -> Flags:
    share = min(most_parts / np.count_nonzero(sales.lines_seen), most_lines / len(sales.orders.part), 1)
    return np.asarray(np.arange(sales.part_count) * _GOLDEN_RATIO % 1 < share)


def sample_cases(weight: Floats, name: Integers, most: int) -> tuple[Flags, Floats]:
    """About `most` of the cases, the weightier more surely, and their weights for standing in for the rest.

    A case's random number comes from its `name`, so that much the same are drawn every night.
    """
    if len(weight) <= most:
        return np.ones(len(weight), np.bool_), weight
    least = weight.sum() / most
    kept = name * _GOLDEN_RATIO % 1 < weight / least
    return kept, np.maximum(weight[kept], least)


def case_names(fold: Fold) -> Integers:
    """A number for each part that had sold by the cut, different from one cut to the next."""
    return names_at(np.flatnonzero(fold.past.lines_seen), int(fold.past.first_ordinal + fold.past.end_day))


def names_at(part: Integers, moment: Integers | int) -> Integers:
    return np.asarray((part * part + part * moment) % _CASE_NAMES)


def tune(losses: Callable[[dict[str, float]], Floats], weight: Floats, constants: dict[str, Prior]) -> dict[str, float]:
    """Least weighted `losses`, negative log likelihoods, under normal priors: thin evidence leaves the usual values."""
    mean, sd, low, high = np.array([[c.mean, c.sd, c.low, c.high] for c in constants.values()]).T

    def named(moves: Floats) -> dict[str, float]:
        value, edge = mean + sd * moves, sd / _EDGES_PER_SD
        value = value + edge * (np.logaddexp(0, (low - value) / edge) - np.logaddexp(0, (value - high) / edge))
        return {name: value[place] for place, name in enumerate(constants)}

    def total(moves: Floats) -> float:
        return float((weight * losses(named(moves))).sum() + moves @ moves / 2)

    # The cases' gradients give the curvature (Berndt, Hall, Hall and Hausman, 1974), which saves most of the steps.
    start = np.zeros(len(mean))
    slope = (np.array([losses(named(nudge)) for nudge in _NUDGE * np.eye(len(start))]) - losses(named(start))) / _NUDGE
    inverse = np.linalg.inv(np.einsum("ik,jk->ij", weight * slope, slope) + np.eye(len(start)))
    limits = {"maxiter": _MOST_STEPS, "gtol": _FLAT_SLOPE, "xrtol": _SMALL_STEP, "eps": _NUDGE / 10}
    options = {"hess_inv0": (inverse + inverse.T) / 2, **limits}
    return named(minimize(total, start, method="BFGS", options=options).x)


def usual_values(constants: dict[str, Prior]) -> dict[str, float]:
    return {name: constant.mean for name, constant in constants.items()}


def standard_log_cost(sales: Sales) -> Floats:
    """How dear each part is beside the others that sell, in standard deviations; 0 where it has no price."""
    priced = sales.unit_cost > 0
    log_cost = np.log(np.where(priced, sales.unit_cost, 1))
    peers = log_cost[priced & (sales.lines_seen > 0)]
    if not len(peers):
        return np.zeros(sales.part_count)
    standard = (log_cost - peers.mean()) / max(peers.std(), _LEAST_LOG_COST_SD)
    return np.where(priced, np.clip(standard, -_FURTHEST_COST_SDS, _FURTHEST_COST_SDS), 0)
