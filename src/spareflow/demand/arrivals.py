"""How often each part will be ordered, and how sure that is.

A part's long-run rate is shrunk toward that of similar parts, and its recent rate toward its long-run rate, each as a
gamma-Poisson update with forgetting. A long silence after regular demand makes it likely that the part has died.
"""

from dataclasses import dataclass, fields
from typing import cast

import numpy as np
from scipy.special import betaln, gammaln

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.sales import Sales, seasons_seen
from spareflow.demand.track_record import Record, age_bands, remembered, track_record
from spareflow.demand.tuning import Fold, Prior, case_names, sample_cases, tune, usual_values

# These values are judgements, and are not fitted. Those that the data moves are in `_constants`.
NEW_FOR_DAYS = 91.0
"""A part is new for a quarter: the extra doubt about its rate fades on this scale."""
_DEAD_AFTER_DAYS = 540.0
"""No shorter silence is death, so that a part that sells once a year may be half a year late."""
_DEAD_BELOW_CHANCE = 0.02
"""Nor is any silence, until the chance that the part lives is under this: a slow part is often silent."""
_REPEATS_FOR_A_RATE = 5
LARGEST_VARIANCE = 15.0
"""Caps a rate's squared coefficient of variation, so that a thin record cannot give it any tail at all."""
_LEAST_VARIANCE = 1e-9
"""Rounding must not take a variance to zero or below."""
_UNSEEN_SEASON_CHANCE = 0.25
"""With a year of history or less, the chance that a part goes back to its lifetime rate, as after an off season."""
_UNSEEN_SEASON_VARIANCE = 0.2
"""The doubt about that lifetime rate which no number of lines removes."""
_HALF_LIVES_IN_HISTORY = 4
"""The half-life starts from a quarter of the history, so that a longer history is remembered for longer."""
_USUAL_HALF_LIFE_DAYS = (30, 730)
"""But from no less than a month, which is mostly noise, and no more than two years, which is hardly recent."""
_MOST_CASES = 8_000
"""Pairs of a part and a cut that tuning scores; more are sampled, to bound its time."""
_FULLEST_PERIOD_CHANCE = 0.995
"""No period is certain to have demand, or one without any would be infinitely unlikely."""
_NEAR_ZERO = 1e-9
"""Stands in for a rate or a period of zero, which could not be divided by."""
_LEAST_CHANCE = 1e-300
"""Keeps a logarithm finite."""


@dataclass(frozen=True)
class Arrivals:
    """For each part that has sold, in order."""

    lines_per_day: Floats
    rate_cv: Floats
    age_days: Floats
    days_silent: Floats
    lines_missed: Floats
    """Those that the silence would have brought at the rate of the part's selling days; 0 if that rests on few."""
    is_dead: Flags
    half_life_days: float


@dataclass(frozen=True)
class _Outlook:
    """A part carries on as lately, or returns to its old form. Variances are squared coefficients of variation."""

    rate: Floats
    variance: Floats
    return_chance: Floats
    return_variance: Floats
    alive: Floats


def tune_arrivals(sales: Sales, folds: list[Fold]) -> dict[str, float]:
    constants = _constants(sales.end_day)
    return _tuned(constants, folds, age_bands(sales)) if folds else usual_values(constants)


def forecast_arrivals(sales: Sales, values: dict[str, float]) -> Arrivals:
    edges = age_bands(sales)
    record = track_record(sales, edges)
    outlook = _predict(record, edges, values)
    usual = _mixture(outlook.rate, outlook.variance, outlook.return_chance, record.active_rate, outlook.return_variance)
    # Until the history holds each season twice, backtests cannot tell a part's decline from its off season.
    unseen = _UNSEEN_SEASON_CHANCE * (1 - seasons_seen(sales.end_day))
    lifetime_rate = (record.repeats + 1) / (record.age_days + DAYS_PER_MONTH)
    rate, variance = _mixture(*usual, unseen, lifetime_rate, _UNSEEN_SEASON_VARIANCE + 1 / (record.repeats + 1))
    alive = outlook.alive
    is_dead = (record.days_silent >= _DEAD_AFTER_DAYS) & (alive < _DEAD_BELOW_CHANCE)
    rate = np.where(is_dead, rate * alive, rate)
    half_life = float(np.exp(values["log_half_life"]))
    missed = record.active_rate * record.days_silent * (record.repeats >= _REPEATS_FOR_A_RATE)
    return Arrivals(rate, np.sqrt(variance), record.age_days, record.days_silent, missed, is_dead, half_life)


def _mixture(
    rate: Floats, variance: Floats, chance: Floats | float, other_rate: Floats, other_variance: Floats
) -> tuple[Floats, Floats]:
    stays, changes = (1 - chance) * rate, chance * other_rate
    square = stays * rate * (1 + variance) + changes * other_rate * (1 + other_variance)
    return stays + changes, np.clip(square / (stays + changes) ** 2 - 1, _LEAST_VARIANCE, LARGEST_VARIANCE)


def _constants(history_days: float) -> dict[str, Prior]:
    """Priors, which each company's history moves. A `log_` constant is the logarithm of what its meaning says.

    The last five add up to the variance of a part's rate, as a squared coefficient of variation.
    """
    half_life = np.log(np.clip(history_days / _HALF_LIVES_IN_HISTORY, *_USUAL_HALF_LIFE_DAYS))
    return {
        "log_half_life": Prior(half_life, 1.5, np.log(7), 11, "Days that halve a line's weight in the recent rate"),
        "log_long_half_life": Prior(half_life + 2, 1.5, np.log(14), 12, "The same, in the long-run rate"),
        "log_peer_lines": Prior(0, 1, -3, 4.5, "Lines that similar parts' rate counts for in the long-run rate"),
        "log_long_run_lines": Prior(1.5, 1.5, -3, 7, "Lines that the long-run rate counts for in the recent rate"),
        "peer_level": Prior(0, 0.5, -3, 3, "Shifts the log of similar parts' rate, for all parts alike"),
        "peer_by_cost": Prior(0, 0.3, -2, 2, "Shifts it for each standard deviation of a part's log cost"),
        "peer_by_lateness": Prior(0, 0.7, -4, 4, "Shifts it by the share of the history before a part first sold"),
        "log_deaths_a_year": Prior(-3, 1.5, -6, 1, "How often a part stops selling, which turns silence into odds"),
        "log_revival": Prior(-3, 1, -6, 0, "The share of its recent rate that a dead part keeps"),
        "log_return_odds": Prior(-2.5, 1, -7, 0, "Odds that a part returns to the rate of its selling days"),
        "log_return_drift": Prior(-1, 0.5, -4, 0, "Variance of that rate, however many lines show it"),
        "log_pause_odds": Prior(-1, 1, -5, 2, "Further odds of a return, as far as the part looks dead"),
        "log_pause_days": Prior(4.5, 0.7, 3, 6, "Days of silence that halve the odds of a return"),
        "log_drift": Prior(-3.5, 1.5, -9, 1, "Variance that every rate has, however well it is known"),
        "log_sampling": Prior(0, 0.7, -3, 3, "Variance from few lines: this, over the lines known"),
        "log_bursts": Prior(-3, 1.5, -9, 2, "Variance of slow parts: this, over the root of lines a year"),
        "log_turning": Prior(-1.5, 1, -7, 2, "Variance for each squared log ratio of the rate to the long run"),
        "log_youth": Prior(-1, 1, -7, 2, "Variance of a new part, which fades with its age"),
    }


def _predict(record: Record, edges: Floats, values: dict[str, float]) -> _Outlook:
    size = {name.removeprefix("log_"): np.exp(value) for name, value in values.items()}
    peers = record.peer_rate * np.exp(
        values["peer_level"] + values["peer_by_cost"] * record.log_cost + values["peer_by_lateness"] * record.lateness
    )
    lines, days = remembered(record, edges, values["log_long_half_life"])
    known_lines = size["peer_lines"] + lines
    long_run = known_lines / (size["peer_lines"] / peers + days)
    lines, days = remembered(record, edges, values["log_half_life"])
    recent = (size["long_run_lines"] + lines) / (size["long_run_lines"] / long_run + days)
    alive = 1 / (1 + size["deaths_a_year"] * record.surprise)
    rate = recent * (alive + (1 - alive) * size["revival"])
    fastest = 1 / np.maximum(record.period_days, _NEAR_ZERO)
    rate = np.clip(rate, _NEAR_ZERO, fastest)
    variance = (
        size["drift"]
        + size["sampling"] / known_lines
        + size["bursts"] / np.sqrt(rate * DAYS_PER_YEAR)
        + size["turning"] * np.log(rate / long_run) ** 2
        + size["youth"] * np.exp(-record.age_days / NEW_FOR_DAYS)
    )
    return_odds = (size["return_odds"] + size["pause_odds"] * (1 - alive)) * np.exp2(
        -record.days_silent / size["pause_days"]
    )
    return _Outlook(
        rate=rate,
        variance=np.minimum(variance, LARGEST_VARIANCE),
        return_chance=return_odds / (1 + return_odds),
        return_variance=_return_variance(record, values["log_return_drift"]),
        alive=alive,
    )


def _return_variance(record: Record, log_drift: float) -> Floats:
    return cast("Floats", np.exp(log_drift) + 1 / (record.repeats + 1))


def _tuned(constants: dict[str, Prior], folds: list[Fold], edges: Floats) -> dict[str, float]:
    pieces = [track_record(fold.past, edges) for fold in folds]
    columns = {f.name: np.concatenate([getattr(piece, f.name) for piece in pieces]) for f in fields(Record)}
    sold = [fold.past.lines_seen > 0 for fold in folds]
    came = np.concatenate([np.bincount(f.part, minlength=len(s))[s] for f, s in zip(folds, sold, strict=True)])
    days = np.concatenate([fold.days[s] for fold, s in zip(folds, sold, strict=True)])
    weight = np.repeat([fold.weight for fold in folds], [s.sum() for s in sold]) * (days >= 1)
    days = np.maximum(days, 1)
    # A wrong rate loses more orders on a busy part, so it counts for more.
    importance = np.sqrt(1 + columns["active_rate"] * days)
    names = np.concatenate([case_names(fold) for fold in folds])
    kept, weight = sample_cases(weight * importance / importance.mean(), names, _MOST_CASES)
    record, came, days = Record(**{name: column[kept] for name, column in columns.items()}), came[kept], days[kept]
    periodic = record.period_days > 0
    of_lines, of_totals = np.flatnonzero(~periodic), np.flatnonzero(periodic)
    periods = np.maximum(np.round(days[periodic] / record.period_days[periodic]), np.maximum(came[periodic], 1))
    in_order = np.argsort(np.append(of_lines, of_totals))

    def log_chance(rate: Floats, variance: Floats) -> Floats:
        """Less the terms that depend on neither."""
        mean = rate * days
        lines = log_chance_of_lines(came[of_lines], mean[of_lines], variance[of_lines])
        totals = _log_chance_of_totals(came[of_totals], periods, mean[of_totals], variance[of_totals])
        return np.hstack([lines, totals])[in_order]

    def losses(values: dict[str, float]) -> Floats:
        outlook = _predict(record, edges, values)
        stays = np.log1p(-outlook.return_chance) + log_chance(outlook.rate, outlook.variance)
        returns = np.log(outlook.return_chance + _LEAST_CHANCE) + log_chance(
            record.active_rate, outlook.return_variance
        )
        return cast("Floats", -np.logaddexp(stays, returns))

    return tune(losses, weight, constants)


def log_chance_of_lines(came: Integers | Floats, mean: Floats, variance: Floats) -> Floats:
    """Negative binomial, less the term that depends on `came` alone."""
    shape = 1 / variance
    log_chance = gammaln(came + shape) - gammaln(shape) - shape * np.log1p(mean / shape)
    return cast("Floats", log_chance - came * np.log1p(shape / mean))


def _log_chance_of_totals(came: Integers, periods: Floats, mean: Floats, variance: Floats) -> Floats:
    """Beta-binomial, since a period has at most one total."""
    chance = np.minimum(mean / periods, _FULLEST_PERIOD_CHANCE)
    hits = 1 / variance
    misses = hits * (1 - chance) / chance
    return cast("Floats", betaln(came + hits, periods - came + misses) - betaln(hits, misses))
