"""How demand differs by the time of year: in the whole range, in each category, and in each part.

Each layer is what the layers before it leave unexplained, smoothed over the time of year and shrunk toward no season.
How far each is believed is for `movement` to find out.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from spareflow.core.arrays import Floats, Integers
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.holidays import holiday_index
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
_LAUNCH_DAYS, _SLOW_START_DAYS = 182, 60
"""A part that first sold more than the second into the history was launched, which lasts for the first."""
_GROWTH_FADES_DAYS = 365
"""The range's growth is taken to halve in this time."""
_RECENT_DAYS, _USUAL_POWER = 28, 0.7
"""The half-life of a part's say in what own seasons add, and about the power that they are given where they count."""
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

POWERS = (*LAYERS, "holidays", "range_growth", "range_decline", *(f"repeated_{name}" for name in _TESTED))
"""The names of the indexes that `season_layers` gives."""


def season_layers(panel: Panel, steps_ahead: int) -> list[Floats]:
    """For each of `POWERS`, the index by part and step, past and ahead: a single row where all parts share it."""
    days = panel.middles[0] + panel.step_days * np.arange(panel.steps + steps_ahead)
    indexes = dict.fromkeys(POWERS, np.ones((1, len(days))))
    if panel.steps * panel.step_days < _LEAST_HISTORY_DAYS:
        return list(indexes.values())
    established = _without_launches(panel)
    weight, trend = _common_trend(established, steps_ahead)
    indexes["range_growth" if trend[-1] > 1 else "range_decline"], shape = trend[None], trend[: panel.steps]
    indexes["holidays"] = _holidays(established, shape, weight, days)
    shape = shape * indexes["holidays"][:, : panel.steps]
    for name, layer in LAYERS.items():
        if layer.pools == "category" and (panel.category < 0).all():
            continue
        # A launch is all that a part has to show of its own first season.
        seen = panel if layer.pools == "part" else established
        expected = _expected(seen, shape)
        index = indexes[name] = _index(seen, expected, weight, layer, _kernel(days, panel.steps, layer))
        shape = shape * index[:, : panel.steps]
        if name in _TESTED:
            repeated = indexes[f"repeated_{name}"] = index ** _repeating(seen, expected, index, layer)[:, None]
            index /= repeated
        if layer.pools == "part":
            index[:, panel.steps :] /= _common_change(panel, index, weight)
    return list(indexes.values())


def _holidays(panel: Panel, trend: Floats, weight: Floats, days: Floats) -> Floats:
    """Fitted in turn with the range's season, so that neither passes for the other."""
    index, layer = np.ones((1, len(days))), LAYERS["range_season"]
    kernel = _kernel(days, panel.steps, layer)
    for _ in range(3 * _ROUNDS):
        past = index[:, : panel.steps]
        season = _index(panel, _expected(panel, trend * past), weight, layer, kernel)
        # The holidays' own lines must not raise the level that they are measured against.
        usual = _expected(panel, trend * season[:, : panel.steps] * past) / past
        index = holiday_index(panel, usual, weight, len(days))
        if (index == 1).all():
            break
    return index


def _expected(panel: Panel, shape: Floats) -> Floats:
    expected = panel.open_days * shape
    expected *= (panel.amount.sum(axis=1) / expected.sum(axis=1).clip(1e-9))[:, None]
    return expected


def _without_launches(panel: Panel) -> Panel:
    """New parts are launched for the peak, and then fade. The parts that are there before it do not rise as much."""
    is_launch = panel.first_day > panel.edges[0] + _SLOW_START_DAYS
    kept = panel.edges[:-1] >= (panel.first_day + _LAUNCH_DAYS * is_launch)[:, None]
    return replace(panel, amount=panel.amount * kept, open_days=panel.open_days * kept)


def _common_change(panel: Panel, index: Floats, weight: Floats) -> Floats:
    """For each step ahead, what the parts' own seasons would add to the range's. Last year's launches would look like
    a season, and all at once. Own seasons may share the range's demand out, but not add to it.
    """
    recency = np.exp2((panel.middles - panel.middles[-1]) / _RECENT_DAYS)
    lately, ahead = index[:, : panel.steps] @ recency / recency.sum(), index[:, panel.steps :]
    say = weight * (panel.amount @ recency) + 1e-12
    return np.asarray((say @ (ahead / lately[:, None]) ** _USUAL_POWER / say.sum()) ** (1 / _USUAL_POWER))


def _repeating(panel: Panel, expected: Floats, index: Floats, layer: Layer) -> Floats:
    """From 0 to 1: how far each year bore out what the other years said. A few parts or categories may have a strong
    season where most have none, and one power for all could not tell them apart.
    """
    said = index[:, : panel.steps] - 1
    came, wanted = np.einsum("ij,ij->i", panel.amount - expected, said), np.einsum("ij,ij,ij->i", expected, said, said)
    if layer.pools == "category":
        came, wanted = (np.bincount(panel.category + 1, each)[panel.category + 1] for each in (came, wanted))
    return np.asarray((came / (wanted + _REPEAT_PRIOR)).clip(0, 1))


def _common_trend(panel: Panel, steps_ahead: int) -> tuple[Floats, Floats]:
    """Each part's say in what it shares, which keeps a few busy parts from setting it; and the range's level at each
    step, past and ahead, without the season. Parts come and go, so a step's level is fitted beside the parts' own.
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
    past = np.interp(steps, centres, yearly) + growth * (steps - steps.clip(centres[0], centres[-1]))
    ahead = past[-1] + growth * np.cumsum(np.exp2(-np.arange(steps_ahead) * panel.step_days / _GROWTH_FADES_DAYS))
    return weight, np.exp(np.append(past, ahead) - past[-1])


def _kernel(days: Floats, past_steps: int, layer: Layer) -> Floats:
    """How much each past step says of each step. Below the range only other years count, or a part's own ups and
    downs would pass for its season.
    """
    apart = (days[1] - days[0]) * np.arange(1 - past_steps, len(days))
    years = np.round(apart / DAYS_PER_YEAR)
    nearness = np.exp(-(((apart - years * DAYS_PER_YEAR) / layer.width_days) ** 2) / 2)
    by_gap = nearness if layer.pools == "range" else nearness * (years != 0)
    return np.ascontiguousarray(sliding_window_view(by_gap, len(days))[::-1])


def _index(panel: Panel, expected: Floats, weight: Floats, layer: Layer, kernel: Floats) -> Floats:
    if layer.pools == "part":
        return np.asarray((panel.amount @ kernel + layer.prior_lines) / (expected @ kernel + layer.prior_lines))
    pool: Integers = panel.category + 1 if layer.pools == "category" else np.zeros(len(weight), np.int64)
    weight = weight * (pool > 0) if layer.pools == "category" else weight
    by_pool, starts = np.argsort(pool, kind="stable"), np.append(0, np.bincount(pool).cumsum())
    members = sparse.csr_array((weight[by_pool], by_pool, starts), (len(starts) - 1, len(pool)))
    came, expected = members @ panel.amount, members @ expected
    # A weighted sum is as sure as a plain one that is this many times as large.
    worth = came.sum(axis=1) / np.bincount(pool, weight**2 * panel.amount.sum(axis=1)).clip(1e-9)
    came, expected = (worth[:, None] * lines @ kernel + layer.prior_lines for lines in (came, expected))
    return np.asarray(came / expected if layer.pools == "range" else (came / expected)[pool])
