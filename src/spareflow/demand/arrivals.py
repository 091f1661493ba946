"""How often each part will be ordered, and how sure that is.

A part's long-run rate is shrunk toward that of similar parts, and its recent rate toward its long-run rate, each as a
gamma-Poisson update with forgetting. A long silence after regular demand makes it likely that the part has died.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from spareflow.demand.sales import Sales
from spareflow.demand.tuning import Constant, Fold, standard_log_cost, tune, usual_values
from spareflow.units import DAYS_PER_YEAR

Floats = NDArray[np.float64]

NEW_FOR_DAYS = 91.0
_DEAD_AFTER_DAYS = 540.0
_DEAD_BELOW_CHANCE = 0.02
_LARGEST_VARIANCE = 9.0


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
    age_days: Floats
    days_silent: Floats
    peer_rate: Floats
    lateness: Floats
    """The share of the history that passed before the part first sold."""
    log_cost: Floats
    period_days: Floats
    surprise: Floats
    """The odds that the silence is death, for each death a year."""


def forecast_arrivals(sales: Sales, folds: list[Fold]) -> Arrivals:
    edges = _age_bands(sales)
    constants = _constants(sales.end_day)
    values = _tuned(constants, folds, edges) if folds else usual_values(constants)
    evidence = _evidence(sales, edges)
    rate, variance, alive = _predict(evidence, edges, values)
    is_dead = (evidence.days_silent >= _DEAD_AFTER_DAYS) & (alive < _DEAD_BELOW_CHANCE)
    rate = np.where(is_dead, rate * alive, rate)
    half_life = float(np.exp(values["log_half_life"]))
    return Arrivals(rate, np.sqrt(variance), evidence.age_days, evidence.days_silent, is_dead, half_life)


def _constants(history_days: float) -> dict[str, Constant]:
    half_life = np.log(np.clip(history_days / 4, 30, 730))
    return {
        "log_half_life": Constant(half_life, 1.5, np.log(7), 11),
        "log_long_half_life": Constant(half_life + 2, 1.5, np.log(30), 12),
        "log_peer_lines": Constant(0, 1, -3, 4.5),
        "log_long_run_lines": Constant(1.5, 1.5, -3, 7),
        "peer_level": Constant(0, 0.5, -3, 3),
        "peer_by_cost": Constant(0, 0.3, -2, 2),
        "peer_by_lateness": Constant(0, 0.7, -4, 4),
        "log_deaths_a_year": Constant(-3, 1.5, -6, 1),
        "log_revival": Constant(-3, 1, -6, 0),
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
    return _Evidence(
        lines=lines,
        days=np.clip(age_days[:, None] - edges[:-1], 0, np.diff(edges)),
        age_days=age_days,
        days_silent=silent,
        peer_rate=np.full(len(lines), peer_rate),
        lateness=1 - age_days / sales.end_day,
        log_cost=standard_log_cost(sales)[sold],
        period_days=period,
        surprise=_surprise(repeats, age_days - silent, silent, peer_rate),
    )


def _surprise(repeats: Floats, active_days: Floats, days_silent: Floats, peer_rate: float) -> Floats:
    """A living part's gap has a Lomax tail; the cap on its shape allows for rates that wander."""
    rate = (repeats + 1) / (active_days + 1 / peer_rate)
    shape = np.minimum(repeats + 1, 12)
    return np.asarray(np.expm1(shape * np.log1p(rate * days_silent / shape)) / (rate * DAYS_PER_YEAR))


def _remembered(evidence: _Evidence, edges: Floats, log_half_life: float) -> tuple[Floats, Floats]:
    weights = np.exp2(-(edges[:-1] + edges[1:] - edges[1]) / 2 / np.exp(log_half_life))
    return np.einsum("ij,j->i", evidence.lines, weights), np.einsum("ij,j->i", evidence.days, weights)


def _predict(evidence: _Evidence, edges: Floats, values: dict[str, float]) -> tuple[Floats, Floats, Floats]:
    """Lines a day, their squared coefficient of variation, and the chance that the part is alive."""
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
    rate = np.clip(rate, 1e-9, 1 / np.maximum(evidence.period_days, 1e-9))
    variance = (
        size["drift"]
        + size["sampling"] / known_lines
        + size["bursts"] / np.sqrt(rate * DAYS_PER_YEAR)
        + size["turning"] * np.log(rate / long_run) ** 2
        + size["youth"] * np.exp(-evidence.age_days / NEW_FOR_DAYS)
    )
    return rate, np.minimum(variance, _LARGEST_VARIANCE), alive


def _tuned(constants: dict[str, Constant], folds: list[Fold], edges: Floats) -> dict[str, float]:
    pieces = [_evidence(fold.past, edges) for fold in folds]
    evidence = _Evidence(*(np.concatenate([getattr(piece, f.name) for piece in pieces]) for f in fields(_Evidence)))
    sold = [fold.past.lines_seen > 0 for fold in folds]
    came = np.concatenate([np.bincount(f.part, minlength=len(s))[s] for f, s in zip(folds, sold, strict=True)])
    days = np.repeat([fold.days for fold in folds], [s.sum() for s in sold])
    periodic = evidence.period_days > 0
    periods = np.maximum(np.round(days[periodic] / evidence.period_days[periodic]), np.maximum(came[periodic], 1))

    def loss(values: dict[str, float]) -> float:
        rate, variance, _ = _predict(evidence, edges, values)
        mean = rate * days
        return _count_loss(came[~periodic], mean[~periodic], variance[~periodic]) + _period_loss(
            came[periodic], periods, mean[periodic], variance[periodic]
        )

    return tune(loss, constants)


def _count_loss(came: NDArray[np.int64], mean: Floats, variance: Floats) -> float:
    """Negative binomial."""
    shape = 1 / variance
    log_chance = gammaln(came + shape) - gammaln(shape) - gammaln(came + 1) - shape * np.log1p(mean / shape)
    return float(-(log_chance - came * np.log1p(shape / mean)).sum())


def _period_loss(came: NDArray[np.int64], periods: Floats, mean: Floats, variance: Floats) -> float:
    """Beta-binomial, since a period has at most one total."""
    chance = np.minimum(mean / periods, 0.995)
    hits = 1 / variance
    misses = hits * (1 - chance) / chance
    ways = -np.log1p(periods) - betaln(came + 1, periods - came + 1)
    return float(-(ways + betaln(came + hits, periods - came + misses) - betaln(hits, misses)).sum())
