"""Remaining demand from a part's own recent history, and from how often the others sell."""

import numpy as np

from spareflow.core.arrays import Flags, Floats
from spareflow.fleet.drift import NEARLY_A_YEAR, period_before
from spareflow.fleet.least_squares import inner, ratio
from spareflow.fleet.outlook import Outlook, calendar_years

MEMORY_YEARS = 5
STEEPEST_TREND = 3.0
DEAD_AFTER_YEARS, DEAD_AFTER_MISSED_ORDERS = 2, 10
CLEAR_TREND_SD = 2.5
FEWEST_FOR_A_TREND = 7
"""Periods with demand. One or two large orders would pass for a trend."""
FEWEST_POOLED = 30
USUAL_TREND_SD = 0.1
"""How far a yearly trend that the history cannot measure is taken to be from none."""


def project_history(
    actual: Floats, edges: Floats, past_use: Floats, future_use: Floats, end: Floats, now: float
) -> tuple[Outlook, Floats, Floats]:
    """The outlook, and each part's yearly trend and fitted past. Use is in machine-years, or just in years.

    A clear decline goes on. A clear rise stops at the last year's pace, since nothing says how far it will go.
    A part whose demand has stopped has a trend of minus infinity.
    """
    first = period_before(edges, len(edges) - 1, MEMORY_YEARS - 1e-3)
    actual, use, edges = actual[:, first:], past_use[:, first:], edges[first:]
    times = (edges[1:] + edges[:-1]) / 2 - edges[-1]
    trend, trend_information, dispersion = _trend(actual, use, times)
    # A trend that only just stands out from the noise is mostly noise, so it is believed only in part.
    belief = 1 - CLEAR_TREND_SD**2 / np.maximum(trend**2 * trend_information, CLEAR_TREND_SD**2)
    belief *= np.count_nonzero(actual, axis=1) >= min(FEWEST_FOR_A_TREND, len(times))
    recent = np.arange(len(times)) >= period_before(edges, len(edges) - 1, NEARLY_A_YEAR)
    counted = np.where((belief * trend > 0)[:, None], recent, True)
    trend = np.minimum(belief * trend, 0.0)
    past = use * counted * np.exp(np.outer(trend, times))
    stopped = _stopped(actual, use, np.diff(edges), dispersion)
    units = inner(actual, counted) * ~stopped

    years = calendar_years(now)
    starts, spans = years[:-1] - edges[-1], np.diff(np.minimum(years, end[:, None]), axis=1)
    decay = -trend[:, None] * spans
    mean_in_year = np.where(decay > 0, ratio(-np.expm1(-decay), decay), 1.0)
    level = ratio(units, past.sum(axis=1)) * np.where(belief > 0, 1, _toward_the_usual_frequency(actual, use))
    yearly = level[:, None] * future_use * np.exp(np.outer(trend, starts)) * mean_in_year

    reach_years = ratio(inner(yearly, starts + spans / 2), yearly.sum(axis=1)) - ratio(inner(past, times), past.sum(1))
    by_trend = reach_years / np.sqrt(trend_information + USUAL_TREND_SD**-2)
    by_level = np.sqrt(np.log1p(dispersion / np.maximum(units, 1.0)))
    # Demand for a part that is going out of production is likelier to fade than to grow.
    outlook = Outlook(yearly, end, np.hypot(by_level, by_trend), np.hypot(by_level, by_trend / 2), dispersion, 0 * end)
    fitted = np.pad(
        level[:, None] * use * np.exp(np.outer(trend, times)), [(0, 0), (first, 0)], "edge" if first else "constant"
    )
    return outlook, np.where(stopped, -np.inf, trend), fitted


def _toward_the_usual_frequency(actual: Floats, use: Floats) -> Floats:
    """A factor on each rate. How often a slow part has sold is partly luck, and the other parts show how far.

    The share of periods with demand is beta-binomial, with the prior's weight found by moments.
    """
    periods, active = (use > 0).sum(axis=1), (actual * use > 0).sum(axis=1)
    share, is_slow = ratio(active, periods), (active > 0) & (active < periods)
    if is_slow.sum() < FEWEST_POOLED:
        return np.ones(len(actual))
    usual, by_chance = share[is_slow].mean(), np.mean(1 / periods[is_slow])
    real = (share[is_slow].var() / (usual * (1 - usual)) - by_chance) / (1 - by_chance)
    borrowed = min(1 / max(real, 1e-9) - 1, periods.max())
    return np.where(is_slow, ratio(active + borrowed * usual, (periods + borrowed) * share), 1.0)


def _stopped(actual: Floats, use: Floats, lengths_years: Floats, dispersion: Floats) -> Flags:
    """Silent for years in which its earlier pace would have brought many orders."""
    silent = np.cumsum(actual[:, ::-1], axis=1)[:, ::-1] == 0
    missed = ratio(actual.sum(axis=1), inner(use, ~silent)) * inner(use, silent) / dispersion
    return np.asarray((inner(silent, lengths_years) >= DEAD_AFTER_YEARS) & (missed >= DEAD_AFTER_MISSED_ORDERS))


def _trend(actual: Floats, use: Floats, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Quasi-Poisson regression on time: the slope, the inverse of its variance, and the dispersion."""
    units = actual.sum(axis=1)
    centre = ratio(inner(actual, times), units)
    low, high = np.full((2, len(actual)), [[-STEEPEST_TREND], [STEEPEST_TREND]])
    for _ in range(30):
        trend = (low + high) / 2
        weights = use * np.exp(np.outer(trend, times))
        shares = ratio(weights, weights.sum(axis=1, keepdims=True))
        early = inner(shares, times) < centre
        low, high = np.where(early, trend, low), np.where(early, high, trend)
    residual = actual - units[:, None] * shares
    free_share = max(len(times) - 2, 0) / max(len(times), 1)
    dispersion = np.maximum(ratio(inner(residual, residual), units * free_share * (1 - inner(shares, shares))), 1.0)
    # The spread of time is taken without the trend: under a steep one it vanishes, and so would the evidence.
    even = ratio(use, use.sum(axis=1, keepdims=True))
    spread = inner(even, (times - inner(even, times)[:, None]) ** 2)
    shift = centre - inner(even, times)
    score = np.abs(shift) * np.sqrt(ratio(units, spread * dispersion))
    return trend, np.where(np.abs(trend) > 1e-3, ratio(score**2, trend**2), units * spread / dispersion), dispersion
