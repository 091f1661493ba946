"""The forecast of the parts whose demand moves: those for which `movement` has predicted better than a flat rate."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.demand.constants import Constants, Values
from spareflow.demand.movement import CONSTANTS, DOUBTS, Known, predict
from spareflow.demand.panel import Panel, forms
from spareflow.demand.sales import Sales
from spareflow.demand.seasons import POWERS, season_layers
from spareflow.demand.tuning import sample_parts
from spareflow.demand.validation import FlatRate, cases_of, tuned
from spareflow.demand.verdict import verdict_on

# These values are judgements, and are not fitted.
_MOST_PARTS, _MOST_LINES = 3_000, 300_000
"""Beyond either, validation sees a sample of the parts, to bound time and memory."""
_LEVEL_WIDTH_DAYS = 91.0
"""A past total is compared with the level of the months around it. What is quicker than that stays in the sizes."""
_LEVEL_PRIOR_LINES = 3.0


@dataclass(frozen=True)
class Moving:
    """Parts of one form, by the stretches ahead."""

    part: Integers
    rate: Floats
    """Lines a day, or units a day for totals."""
    variance: Floats
    belief: Floats
    """How much of the forecast is this one's, and not the flat model's."""
    past_edges: Floats
    past_rate: Floats
    """By the steps between those edges: the rate that the part had then."""


def moving_parts(
    sales: Sales, part_ids: pd.Series, flat_rate: FlatRate, is_alive: Flags, edges: Floats, constants: Constants
) -> list[Moving]:
    """`edges` are those of the stretches ahead, in days of the history."""
    found = []
    for of_form in forms(sales):
        own = sales.of_parts(of_form)
        sampled = sample_parts(own, _MOST_PARTS, _MOST_LINES)
        validate = partial(_validate, own, part_ids[of_form], sampled, flat_rate)
        fitted = constants.of(f"movement_{own.part_period_days[0]:.0f}", validate)
        weights = ("weight of " + part_ids[of_form]).map(fitted).fillna(fitted.get("least_weight", 0.0))
        belief = weights.to_numpy(np.float64) * is_alive[of_form]
        if not (kept := belief > 0).any():
            continue
        part, sampled = np.flatnonzero(of_form)[kept], sampled | kept
        panel = Panel.of(sample := own.of_parts(sampled))
        belief, kept = belief[kept], kept[sampled]
        values, doubts = (
            {name: fitted[name] for name in CONSTANTS},
            {name: fitted[f"variance {name}"] for name in DOUBTS},
        )
        steps = np.ceil((edges[-1] - panel.edges[-1]) / panel.step_days).astype(np.int64)
        layers = season_layers(panel, steps)
        known = Known.of(panel, layers, flat_rate(sample) / panel.unit).of_parts(kept)
        layers = [index[kept] if len(index) > 1 else index for index in layers]
        shares, rate, variance = _shares(panel, steps, edges), [], []
        for share, middle in zip(shares, (edges[:-1] + edges[1:]) / 2 - panel.edges[-1], strict=True):
            season = np.array([np.broadcast_to(index[:, panel.steps :] @ share, kept.sum()) for index in layers])
            forecast = predict(known, np.log(season), max(middle, 0), values)
            rate.append(forecast.rate * panel.unit[kept])
            variance.append(forecast.variance(doubts))
        past = _past_rate(panel, kept, layers, values) if own.period_days.any() else np.zeros((0, panel.steps))
        found.append(Moving(part, np.transpose(rate), np.transpose(variance), belief, panel.edges, past))
    return found


def _validate(sales: Sales, part_ids: pd.Series, sampled: Flags, flat_rate: FlatRate) -> Values:
    """The constants of one form, and how much each part's season and trend count. Empty if the history is too short.

    A part without a weight of its own, as a new one is, has `least_weight`.
    """
    sample = sales.of_parts(sampled)
    if (cases := cases_of(sample, Panel.of(sample), flat_rate)) is None:
        return {}
    values, doubts = tuned(cases)
    weights = pd.Series(verdict_on(cases, values, sampled, sales.category), "weight of " + part_ids)
    variances = {f"variance {name}": value for name, value in doubts.items()}
    return values | variances | {"least_weight": weights.min(), **weights[weights > weights.min()]}


def _shares(panel: Panel, steps: int, edges: Floats) -> Floats:
    """By stretch: how much of it lies in each step ahead."""
    ahead = panel.edges[-1] + panel.step_days * np.arange(steps + 1)
    ahead[0] = min(ahead[0], edges[0])
    return np.asarray(np.diff(ahead.clip(edges[:-1, None], edges[1:, None])) / np.diff(edges)[:, None])


def _past_rate(panel: Panel, kept: Flags, layers: list[Floats], values: dict[str, float]) -> Floats:
    season = np.ones((kept.sum(), panel.steps))
    for name, index in zip(POWERS, layers, strict=True):
        season *= index[:, : panel.steps] ** values[name]
    amount, days = panel.amount[kept], panel.open_days[kept] * season
    near = np.exp(-(((panel.middles[:, None] - panel.middles) / _LEVEL_WIDTH_DAYS) ** 2) / 2)
    # A total would look too near a level that it helped to set, and too far from one that only the others set.
    np.fill_diagonal(near, 0.5)
    prior_days = _LEVEL_PRIOR_LINES * (days.sum(axis=1) + panel.step_days) / (amount.sum(axis=1) + 1)
    level = (amount @ near + _LEVEL_PRIOR_LINES) / (days @ near + prior_days[:, None])
    return np.asarray(level * season * panel.unit[kept, None])
