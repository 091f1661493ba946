"""Scaling the shared age curve to where each part's demand is now."""

from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.fleet.least_squares import inner, ratio

_WANDER = 1.0
"""The variance that a year adds to the logarithm of a part's level. It sets how far back the level looks."""
_TREND_BELIEF, _TREND_FADES_YEARS, _TREND_ORDERS = 0.7, 0.5, 5.0
"""A part's own drift from the curve counts so much, for so long, and for half of that at so many orders."""


@dataclass(frozen=True)
class Anchor:
    """By part. Times are in years from the end of the history."""

    level: Floats
    level_time: Floats
    trend: Floats
    sd_log: Floats
    """Of the level, from chance alone."""
    dispersion: Floats

    @classmethod
    def of(cls, actual: Floats, curve: Floats, edges: Floats) -> "Anchor":
        """A local level: a busy part follows its last months, and a slow one its last years."""
        actual, times = actual * (curve > 0), (edges[1:] + edges[:-1]) / 2 - edges[-1]
        dispersion = _dispersion(actual, curve)
        lately = np.exp(times)
        yearly_orders = (actual @ lately / dispersion + 1) / (np.diff(edges) @ lately)
        memory_years = 1 / np.sqrt(_WANDER * yearly_orders)
        found = []
        for years in (memory_years, 3 * memory_years + 0.3):
            weights = np.exp((times - times[-1]) / years[:, None])
            sold, use = inner(actual, weights), inner(curve, weights)
            # One order at the part's level over all time keeps a silent spell from meaning none.
            prior = ratio(dispersion * curve.sum(axis=1), actual.sum(axis=1))
            found.append((ratio(sold + dispersion, use + prior), ratio(inner(curve * weights, times), use), sold))
        (level, time, sold), (earlier, earlier_time, _) = found
        level, orders = level * actual.any(axis=1), sold / dispersion
        slope = np.log(ratio(level, earlier).clip(0.2, 5)) / (time - earlier_time).clip(0.1)
        trend = _TREND_BELIEF * slope * orders / (orders + _TREND_ORDERS)
        return cls(level, time, trend, np.sqrt(np.log1p(1 / (orders + 1))), dispersion)

    def demand(self, curve: Floats, edges: Floats) -> Floats:
        """By part and period. `edges` are times."""
        ahead = ((edges[1:] + edges[:-1]) / 2 - self.level_time[:, None]).clip(0)
        drift = self.trend[:, None] * _TREND_FADES_YEARS * -np.expm1(-ahead / _TREND_FADES_YEARS)
        return np.asarray(self.level[:, None] * curve * np.exp(drift))


def _dispersion(actual: Floats, curve: Floats) -> Floats:
    """Variance over mean, from how neighbouring periods share their demand, which a wandering level hardly moves."""
    both, share = actual[:, 1:] + actual[:, :-1], ratio(curve[:, 1:], curve[:, 1:] + curve[:, :-1])
    error = actual[:, 1:] - both * share
    return np.maximum(ratio(inner(error, error), inner(both, share * (1 - share))), 1.0)
