"""Rolling validation: tuning `movement` on a company's history, and finding where it beats the flat model."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.arrivals import log_chance_of_lines
from spareflow.demand.movement import CONSTANTS, DOUBTS, SHARED_SEASON, Forecast, Known, predict
from spareflow.demand.panel import Panel
from spareflow.demand.sales import Sales
from spareflow.demand.seasons import season_layers
from spareflow.demand.tuning import names_at, sample_cases, tune

FlatRate = Callable[[Sales], Floats]
"""The flat model's lines a day, or units a day for totals, for each part; 0 for one that has not sold."""

# These values are judgements, and are not fitted.
_CUT_EVERY_DAYS = 28
_FEWEST_CUTS = 4
"""With fewer, one lucky month could decide."""
_USUAL_CUTS, _MOST_CUTS = 13, 39
"""A year of them meets every season. A small company has more, for want of parts."""
_WANTED_CASES, _MOST_CASES = 12_000, 5_000
"""Pairs of a part and a cut that are scored, and that tuning scores."""
_LEAST_PAST_DAYS = 84
_NEAR_DAYS = (21, 182)
"""The first stretch after a cut is a typical lead time and a week, within these bounds."""
_FAR_DAYS, _FAR_WEIGHT = 91, 0.3
"""A second stretch follows it, and counts for less: it matters to lots and budgets, not to reorder points."""
_MOST_EVIDENCE = 800
"""All cases together count as no more independent ones than this: parts share their good and bad months."""
_FEWEST_SEASONAL_CUTS, _UNSEASONED_WEIGHT = 2, 0.2
_ERROR_POWER = 1.2
_LEAST_NOISE = 0.3
"""Demand that is steadier than chance must not make every small gain look certain."""


@dataclass(frozen=True)
class Cases:
    """Each is a part and a stretch after a cut."""

    known: Known
    part: Integers
    cut: Integers
    came: Floats
    open_days: Floats
    days_ahead: Floats
    log_season: Floats
    weight: Floats

    @classmethod
    def joined(cls, pieces: list["Cases"]) -> "Cases":
        columns = (np.concatenate([getattr(p, f.name) for p in pieces], axis=-1) for f in fields(cls)[1:])
        return cls(Known.joined([piece.known for piece in pieces]), *columns)

    def only(self, kept: Flags) -> "Cases":
        columns = (np.ascontiguousarray(getattr(self, f.name)[..., kept]) for f in fields(self)[1:])
        return Cases(self.known.of_parts(kept), *columns)

    def predicted(self, values: dict[str, float]) -> Forecast:
        return predict(self.known, self.log_season, self.days_ahead, values)

    @property
    def fair_flat_rate(self) -> Floats:
        """At the level that turned out best: a rate that was too high throughout shows no season and no trend."""
        mean = self.known.flat_rate * self.open_days
        weight = self.weight * mean ** (1 - _ERROR_POWER)
        return np.asarray(self.known.flat_rate * (weight @ self.came + 1) / (weight @ mean + 1))

    def errors(self, rate: Floats) -> Floats:
        """Half of Tweedie's deviance, which is least for the true mean. It is scale-free between Poisson's, which a few
        busy parts would decide, and the gamma's, which the near-dead would.
        """
        came, mean, power = self.came, rate * self.open_days, _ERROR_POWER
        best = came ** (2 - power) / ((1 - power) * (2 - power))
        return best - came * mean ** (1 - power) / (1 - power) + mean ** (2 - power) / (2 - power)


def cases_of(sales: Sales, panel: Panel, flat_rate: FlatRate) -> Cases | None:
    """None where the history is too short to tell."""
    near = _in_steps(np.clip(np.median(sales.lead_time_days) + 7, *_NEAR_DAYS), panel)
    far, every = _in_steps(_FAR_DAYS, panel), _in_steps(_CUT_EVERY_DAYS, panel)
    steps = np.arange(_in_steps(_LEAST_PAST_DAYS, panel), panel.steps - (near - 1) // 2)
    # Fixed in the calendar, so that one more night of history does not move them.
    steps = steps[np.round((panel.first_ordinal + panel.edges[steps]) / panel.step_days) % every == 0]
    cuts = steps[-np.clip(_WANTED_CASES // sales.part_count, _USUAL_CUTS, _MOST_CUTS) :]
    if len(cuts) < _FEWEST_CUTS:
        return None
    pieces = []
    for cut in cuts:
        past, rate = panel.before(cut), flat_rate(sales.before(np.floor(panel.edges[cut]) - (panel.step_days > 28)))
        layers = season_layers(past, near + far)
        known = Known.of(past, layers, rate / panel.unit)
        for first, length, worth in ((cut, near, 1.0), (cut + near, far, _FAR_WEIGHT)):
            stretch = slice(first, min(first + length, panel.steps))
            open_days = panel.open_days[:, stretch]
            days = open_days.sum(axis=1)
            if not (scored := (rate > 0) & (days > 0)).any():
                continue
            seasons = np.array([(open_days * index[:, stretch]).sum(axis=1) for index in layers])
            piece = Cases(
                part=np.flatnonzero(scored),
                cut=np.full(scored.sum(), cut),
                came=panel.amount[scored, stretch].sum(axis=1),
                open_days=days[scored],
                days_ahead=np.full(scored.sum(), panel.middles[stretch].mean() - panel.edges[cut]),
                log_season=np.log(seasons[:, scored] / days[scored]),
                # Stretches that overlap tell the same story.
                weight=np.full(scored.sum(), worth * min(every / length, 1)),
                known=known.of_parts(scored),
            )
            pieces.append(piece)
    return Cases.joined(pieces) if pieces else None


def _in_steps(days: float, panel: Panel) -> int:
    return max(round(days / panel.step_days), 1)


def tuned(cases: Cases) -> tuple[dict[str, float], dict[str, float]]:
    """`CONSTANTS` and `DOUBTS`. The means are fitted first, or a wide doubt would excuse a wrong one."""
    busyness = np.sqrt(1 + cases.known.flat_rate * DAYS_PER_YEAR / 4)
    busyness /= busyness.mean()
    names = names_at(cases.part, cases.cut + cases.days_ahead.astype(np.int64))
    kept, weight = sample_cases(cases.weight * busyness, names, _MOST_CASES)
    sample = cases.only(kept)
    # Before a year had passed, a cut could not know the season, and its errors would bend the other constants.
    knew_season = sample.log_season[0] != 0
    constants = CONSTANTS
    if len(np.unique(sample.cut[knew_season])) >= _FEWEST_SEASONAL_CUTS:
        weight, constants = weight * np.where(knew_season, 1, _UNSEASONED_WEIGHT), CONSTANTS | SHARED_SEASON
    evidence = weight / busyness[kept] / noise_of(cases) * min(_MOST_EVIDENCE / cases.weight.sum(), 1)
    values = tune(lambda values: sample.errors(sample.predicted(values).rate), evidence, constants)
    forecast = sample.predicted(values)
    mean = forecast.rate * sample.open_days
    # A wrong doubt loses more orders on a busy part, so it counts for more.
    return values, tune(
        lambda doubts: -log_chance_of_lines(sample.came, mean, forecast.variance(doubts)), weight, DOUBTS
    )


def noise_of(cases: Cases) -> float:
    """Errors over this are log likelihoods."""
    return max(2 * float(np.average(cases.errors(cases.known.flat_rate), weights=cases.weight)), _LEAST_NOISE)
