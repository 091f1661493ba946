"""How demand differs by the time of year: in the whole range, in each category, and in each part.

Each layer is what the layers before it leave unexplained, smoothed over the time of year and shrunk toward no season.
How far each is believed is for `movement` to find out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spareflow.core.arrays import Floats, Integers
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.panel import Panel

# These values are judgements, and are not fitted.
_BROAD_DAYS, _NARROW_DAYS = 21.0, 5.0
"""Standard deviations of the smoothing: for a season, and for a holiday, which moves by days from year to year."""
_ROUNDS = 4
"""Of fitting the parts' levels and the steps' in turn."""
_STEP_PRIOR = 1.0
"""Lines added to each step in that fit, so that an empty one has a level."""
_GROWTH_PRIOR_DAYS = 28
"""Growth is half believed once the years overlap by this much."""
_REPEAT_PRIOR = 300
"""A season is half proven when its squared departures, in lines, add up to this."""
_LEAST_HISTORY_DAYS = 360
"""With less, no time of year has been seen before."""


@dataclass(frozen=True)
class Layer:
    pools: str
    width_days: float
    prior_lines: float
    """Added to the lines that came and to those expected."""


LAYERS = {
    "range_season": Layer("range", _BROAD_DAYS, 20),
    "range_peaks": Layer("range", _NARROW_DAYS, 40),
    "category_season": Layer("category", _BROAD_DAYS, 30),
    "category_peaks": Layer("category", _NARROW_DAYS, 30),
    "own_season": Layer("part", _BROAD_DAYS, 4),
}
_TESTED = ("category_season", "own_season")

POWERS = (*LAYERS, *(f"repeated_{name}" for name in _TESTED))
"""The names of the indexes that `season_layers` gives."""


def season_layers(panel: Panel, steps_ahead: int) -> list[Floats]:
    """For each of `POWERS`, the index by part and step, past and ahead: a single row where all parts share it."""
    days = panel.middles[0] + panel.step_days * np.arange(panel.steps + steps_ahead)
    indexes = dict.fromkeys(POWERS, np.ones((1, len(days))))
    if panel.steps * panel.step_days < _LEAST_HISTORY_DAYS:
        return list(indexes.values())
    weight, trend = _common_trend(panel)
    exposure = panel.open_days * trend
    for name, layer in LAYERS.items():
        if layer.pools == "category" and (panel.category < 0).all():
            continue
        expected = exposure * (panel.amount.sum(axis=1) / exposure.sum(axis=1).clip(1e-9))[:, None]
        index = indexes[name] = _index(panel, expected, weight, layer, _kernel(days, panel.steps, layer))
        exposure *= index[:, : panel.steps]
        if name in _TESTED:
            repeated = indexes[f"repeated_{name}"] = index ** _repeating(panel, expected, index, layer)[:, None]
            index /= repeated
    return list(indexes.values())


def _repeating(panel: Panel, expected: Floats, index: Floats, layer: Layer) -> Floats:
    """From 0 to 1: how far each year bore out what the other years said. A few parts or categories may have a strong
    season where most have none, and one power for all could not tell them apart.
    """
    said = index[:, : panel.steps] - 1
    came, wanted = np.einsum("ij,ij->i", panel.amount - expected, said), np.einsum("ij,ij,ij->i", expected, said, said)
    if layer.pools == "category":
        came, wanted = (np.bincount(panel.category + 1, each)[panel.category + 1] for each in (came, wanted))
    return np.asarray((came / (wanted + _REPEAT_PRIOR)).clip(0, 1))


def _common_trend(panel: Panel) -> tuple[Floats, Floats]:
    """Each part's say in what it shares, which keeps a few busy parts from setting it; and the range's level at each
    step with the season taken out. Parts come and go, so a step's level is fitted beside the parts' own.
    """
    totals, level = panel.amount.sum(axis=1), np.ones(panel.steps)
    weight = 1 / (1 + panel.step_days * totals / panel.open_days.sum(axis=1).clip(1))
    came = weight @ panel.amount
    for _ in range(_ROUNDS):
        rate = totals / (panel.open_days @ level).clip(1e-9)
        level = (came + _STEP_PRIOR) / ((weight * rate) @ panel.open_days + _STEP_PRIOR)
    year = min(round(DAYS_PER_YEAR / panel.step_days), panel.steps)
    yearly, overlap = np.log(np.convolve(level, np.ones(year) / year, "valid")), panel.steps - year
    growth = np.log(level[year:].sum() / level[:overlap].sum()) / year if overlap else 0.0
    growth *= overlap / (overlap + _GROWTH_PRIOR_DAYS / panel.step_days)
    steps, centres = np.arange(panel.steps), np.arange(len(yearly)) + (year - 1) / 2
    return weight, np.exp(np.interp(steps, centres, yearly) + growth * (steps - steps.clip(centres[0], centres[-1])))


def _kernel(days: Floats, past_steps: int, layer: Layer) -> Floats:
    """How much each past step says of each step. Below the range only other years count, or a part's own ups and
    downs would pass for its season.
    """
    apart = days[None, :] - days[:past_steps, None]
    years = np.round(apart / DAYS_PER_YEAR)
    nearness = np.exp(-(((apart - years * DAYS_PER_YEAR) / layer.width_days) ** 2) / 2)
    return np.asarray(nearness if layer.pools == "range" else nearness * (years != 0))


def _index(panel: Panel, expected: Floats, weight: Floats, layer: Layer, kernel: Floats) -> Floats:
    if layer.pools == "part":
        return np.asarray((panel.amount @ kernel + layer.prior_lines) / (expected @ kernel + layer.prior_lines))
    pool: Integers = panel.category + 1 if layer.pools == "category" else np.zeros(len(weight), np.int64)
    weight = weight * (pool > 0) if layer.pools == "category" else weight
    members = sparse.csr_array((weight, (pool, np.arange(len(pool)))))
    came, expected = members @ panel.amount, members @ expected
    # A weighted sum is as sure as a plain one that is this many times as large.
    worth = came.sum(axis=1) / (members**2 @ panel.amount.sum(axis=1)).clip(1e-9)
    came, expected = (worth[:, None] * lines @ kernel + layer.prior_lines for lines in (came, expected))
    return np.asarray(came / expected if layer.pools == "range" else (came / expected)[pool])
