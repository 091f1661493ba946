"""How often each part will be ordered, and how sure that is.

A part's long-run rate is shrunk toward that of similar parts, and its recent rate toward its long-run rate, each as a
gamma-Poisson update with forgetting. A long silence after regular demand makes it likely that the part has died.
"""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from spareflow.demand.sales import Sales
from spareflow.demand.tuning import Constant, Fold, case_names, sample_cases, standard_log_cost, tune, usual_values
from spareflow.units import DAYS_PER_MONTH, DAYS_PER_YEAR

Floats = NDArray[np.float64]

NEW_FOR_DAYS = 91.0
_DEAD_AFTER_DAYS = 540.0
_DEAD_BELOW_CHANCE = 0.02
_LARGEST_VARIANCE = 15.0
_LEVEL_HALF_LIFE_DAYS = 91.0
_MOST_CASES = 8_000


@dataclass(frozen=True)
class Arrivals:
    """For each part that has sold, in order."""

    lines_per_day: Floats
    rate_cv: Floats
    age_days: Floats
    days_silent: Floats
    is_dead: NDArray[np.bool_]
    half_life_days: float


@dataclass(frozen=True)
class _Evidence:
    """A part's clock starts at its first line, which is not counted: the time before a launch is not zero demand."""

    lines: Floats
    """By part and band of age."""
    days: Floats
    """Likewise, with each day counted by how busy the whole company was."""
    active_rate: Floats
    """Lines a day while the part was selling."""
    repeats: Floats
    age_days: Floats
    days_silent: Floats
    peer_rate: Floats
    lateness: Floats
    """The share of the history that passed before the part first sold."""
    log_cost: Floats
    period_days: Floats
    surprise: Floats
    """The odds that the silence is death, for each death a year."""


@dataclass(frozen=True)
class _Outlook:
    """A part carries on as lately, or returns to its old form. Variances are squared coefficients of variation."""

    rate: Floats
    variance: Floats
    return_chance: Floats
    return_rate: Floats
    return_variance: Floats
    alive: Floats

    def moments(self) -> tuple[Floats, Floats]:
        stays, returns = (1 - self.return_chance) * self.rate, self.return_chance * self.return_rate
        square = stays * self.rate * (1 + self.variance) + returns * self.return_rate * (1 + self.return_variance)
        return stays + returns, np.clip(square / (stays + returns) ** 2 - 1, 1e-9, _LARGEST_VARIANCE)


def forecast_arrivals(sales: Sales, folds: list[Fold]) -> Arrivals:
    edges = _age_bands(sales)
    constants = _constants(sales.end_day)
    values = _tuned(constants, folds, edges) if folds else usual_values(constants)
    evidence = _evidence(sales, edges)
    outlook = _predict(evidence, edges, values)
    rate, variance = outlook.moments()
    alive = outlook.alive
    is_dead = (evidence.days_silent >= _DEAD_AFTER_DAYS) & (alive < _DEAD_BELOW_CHANCE)
    rate = np.where(is_dead, rate * alive, rate)
    half_life = float(np.exp(values["log_half_life"]))
    return Arrivals(rate, np.sqrt(variance), evidence.age_days, evidence.days_silent, is_dead, half_life)


def _constants(history_days: float) -> dict[str, Constant]:
    half_life = np.log(np.clip(history_days / 4, 30, 730))
    return {
        "log_half_life": Constant(half_life, 1.5, np.log(7), 11),
        "log_long_half_life": Constant(half_life + 2, 1.5, np.log(14), 12),
        "log_peer_lines": Constant(0, 1, -3, 4.5),
        "log_long_run_lines": Constant(1.5, 1.5, -3, 7),
        "peer_level": Constant(0, 0.5, -3, 3),
        "peer_by_cost": Constant(0, 0.3, -2, 2),
        "peer_by_lateness": Constant(0, 0.7, -4, 4),
        "log_deaths_a_year": Constant(-3, 1.5, -6, 1),
        "log_revival": Constant(-3, 1, -6, 0),
        "log_return_odds": Constant(-2.5, 1, -7, 0),
        "log_return_drift": Constant(-1, 0.5, -4, 0),
        "log_pause_odds": Constant(-1, 1, -5, 2),
        "log_pause_days": Constant(4.5, 0.7, 3, 6),
        "log_drift": Constant(-3.5, 1.5, -9, 1),
        "log_sampling": Constant(0, 0.7, -3, 3),
        "log_bursts": Constant(-3, 1.5, -9, 2),
        "log_turning": Constant(-1.5, 1, -7, 2),
        "log_youth": Constant(-1, 1, -7, 2),
    }


def _age_bands(sales: Sales) -> Floats:
    """Edges that widen with age, on whole periods."""
    unit = max(float(sales.part_period_days.max(initial=0)), 7.0)
    return np.asarray(unit * np.unique(np.append(0, np.ceil(np.geomspace(1, sales.end_day / unit + 2, 24)))))


def _evidence(sales: Sales, edges: Floats) -> _Evidence:
    sold, part = sales.lines_seen > 0, sales.orders.part
    bands = len(edges) - 1
    age = np.maximum(sales.end_day - sales.line_day, 0)
    oldest, newest = np.zeros(sales.part_count), np.full(sales.part_count, np.inf)
    np.maximum.at(oldest, part, age)
    np.minimum.at(newest, part, age)
    band_of_day = np.minimum(np.searchsorted(edges, np.arange(int(age.max()) + 1), "right") - 1, bands - 1)
    cell = part * bands + band_of_day[age.astype(np.int64)]
    lines = np.bincount(cell, minlength=sales.part_count * bands).reshape(-1, bands)[sold].astype(np.float64)
    lines[np.arange(len(lines)), band_of_day[oldest[sold].astype(np.int64)]] -= 1
    period = sales.part_period_days[sold]
    age_days, silent = np.maximum(oldest[sold] - period / 2, 0), np.maximum(newest[sold] - period / 2, 0)
    repeats = sales.lines_seen[sold] - 1.0
    peer_rate = np.exp(np.log((repeats + 0.5) / (age_days + sales.end_day / 10 + period)).mean())
    days = np.clip(age_days[:, None] - edges[:-1], 0, np.diff(edges))
    return _Evidence(
        lines=lines,
        days=days * _trading_level(lines, days, edges),
        active_rate=(repeats + 1)
        / (age_days - silent + np.minimum(silent + DAYS_PER_MONTH, 1 / peer_rate + DAYS_PER_MONTH)),
        repeats=repeats,
        age_days=age_days,
        days_silent=silent,
        peer_rate=np.full(len(lines), peer_rate),
        lateness=1 - age_days / sales.end_day,
        log_cost=standard_log_cost(sales)[sold],
        period_days=period,
        surprise=_surprise(repeats, age_days - silent, silent, peer_rate),
    )


def _trading_level(lines: Floats, days: Floats, edges: Floats) -> Floats:
    """How busy each band was against the recent level, so that a holiday is not read as every part's decline."""
    own_rate = lines.sum(axis=1) / np.maximum(days.sum(axis=1), 1)
    came, expected = lines.sum(axis=0), np.einsum("i,ij->j", own_rate, days)
    recency = np.exp2(-edges[:-1] / _LEVEL_HALF_LIFE_DAYS)
    recent = (came @ recency + 100) / (expected @ recency + 100)
    # Where a few parts make up the trade, their own ups and downs are no common level.
    busy_parts = own_rate.sum() ** 2 / max(own_rate @ own_rate, 1e-300)
    return np.asarray(((came + 100) / (expected + 100) / recent) ** (busy_parts / (busy_parts + 30)))


def _surprise(repeats: Floats, active_days: Floats, days_silent: Floats, peer_rate: float) -> Floats:
    """A living part's gap has a Lomax tail; the cap on its shape allows for rates that wander."""
    rate = (repeats + 1) / (active_days + 1 / peer_rate)
    shape = np.minimum(repeats + 1, 12)
    return np.asarray(np.expm1(shape * np.log1p(rate * days_silent / shape)) / (rate * DAYS_PER_YEAR))


def _remembered(evidence: _Evidence, edges: Floats, log_half_life: float) -> tuple[Floats, Floats]:
    weights = np.exp2(-(edges[:-1] + edges[1:] - edges[1]) / 2 / np.exp(log_half_life))
    return np.einsum("ij,j->i", evidence.lines, weights), np.einsum("ij,j->i", evidence.days, weights)


def _predict(evidence: _Evidence, edges: Floats, values: dict[str, float]) -> _Outlook:
    size = {name.removeprefix("log_"): np.exp(value) for name, value in values.items()}
    peers = evidence.peer_rate * np.exp(
        values["peer_level"]
        + values["peer_by_cost"] * evidence.log_cost
        + values["peer_by_lateness"] * evidence.lateness
    )
    lines, days = _remembered(evidence, edges, values["log_long_half_life"])
    known_lines = size["peer_lines"] + lines
    long_run = known_lines / (size["peer_lines"] / peers + days)
    lines, days = _remembered(evidence, edges, values["log_half_life"])
    recent = (size["long_run_lines"] + lines) / (size["long_run_lines"] / long_run + days)
    alive = 1 / (1 + size["deaths_a_year"] * evidence.surprise)
    rate = recent * (alive + (1 - alive) * size["revival"])
    fastest = 1 / np.maximum(evidence.period_days, 1e-9)
    rate = np.clip(rate, 1e-9, fastest)
    variance = (
        size["drift"]
        + size["sampling"] / known_lines
        + size["bursts"] / np.sqrt(rate * DAYS_PER_YEAR)
        + size["turning"] * np.log(rate / long_run) ** 2
        + size["youth"] * np.exp(-evidence.age_days / NEW_FOR_DAYS)
    )
    return_odds = (size["return_odds"] + size["pause_odds"] * (1 - alive)) * np.exp2(
        -evidence.days_silent / size["pause_days"]
    )
    return _Outlook(
        rate=rate,
        variance=np.minimum(variance, _LARGEST_VARIANCE),
        return_chance=return_odds / (1 + return_odds),
        return_rate=evidence.active_rate,
        return_variance=_return_variance(evidence, values["log_return_drift"]),
        alive=alive,
    )


def _return_variance(evidence: _Evidence, log_drift: float) -> Floats:
    return np.asarray(np.exp(log_drift) + 1 / (evidence.repeats + 1))


def _tuned(constants: dict[str, Constant], folds: list[Fold], edges: Floats) -> dict[str, float]:
    pieces = [_evidence(fold.past, edges) for fold in folds]
    columns = {f.name: np.concatenate([getattr(piece, f.name) for piece in pieces]) for f in fields(_Evidence)}
    sold = [fold.past.lines_seen > 0 for fold in folds]
    came = np.concatenate([np.bincount(f.part, minlength=len(s))[s] for f, s in zip(folds, sold, strict=True)])
    days, weight = np.repeat([[fold.days, fold.weight] for fold in folds], [s.sum() for s in sold], axis=0).T
    # A wrong rate loses more orders on a busy part, so it counts for more.
    importance = np.sqrt(1 + columns["active_rate"] * days)
    names = np.concatenate([case_names(fold) for fold in folds])
    kept, weight = sample_cases(weight * importance / importance.mean(), names, _MOST_CASES)
    evidence, came, days = _Evidence(**{name: column[kept] for name, column in columns.items()}), came[kept], days[kept]
    periodic = evidence.period_days > 0
    periods = np.maximum(np.round(days[periodic] / evidence.period_days[periodic]), np.maximum(came[periodic], 1))

    def log_chance(rate: Floats, variance: Floats) -> Floats:
        """Less the terms that depend on neither."""
        mean, out = rate * days, np.empty(len(came))
        out[~periodic] = _log_chance_of_lines(came[~periodic], mean[~periodic], variance[~periodic])
        out[periodic] = _log_chance_of_totals(came[periodic], periods, mean[periodic], variance[periodic])
        return out

    @lru_cache(maxsize=2)
    def log_chance_on_return(log_drift: float) -> Floats:
        return log_chance(evidence.active_rate, _return_variance(evidence, log_drift))

    def losses(values: dict[str, float]) -> Floats:
        outlook = _predict(evidence, edges, values)
        stays = np.log1p(-outlook.return_chance) + log_chance(outlook.rate, outlook.variance)
        returns = np.log(outlook.return_chance + 1e-300) + log_chance_on_return(values["log_return_drift"])
        return np.asarray(-np.logaddexp(stays, returns))

    return tune(losses, weight, constants)


def _log_chance_of_lines(came: NDArray[np.int64], mean: Floats, variance: Floats) -> Floats:
    """Negative binomial."""
    shape = 1 / variance
    log_chance = gammaln(came + shape) - gammaln(shape) - shape * np.log1p(mean / shape)
    return np.asarray(log_chance - came * np.log1p(shape / mean))


def _log_chance_of_totals(came: NDArray[np.int64], periods: Floats, mean: Floats, variance: Floats) -> Floats:
    """Beta-binomial, since a period has at most one total."""
    chance = np.minimum(mean / periods, 0.995)
    hits = 1 / variance
    misses = hits * (1 - chance) / chance
    return np.asarray(betaln(came + hits, periods - came + misses) - betaln(hits, misses))
