"""How demand depends on a machine's age, learnt from all of a company's parts and models together.

Each part has a level of its own, and all share one smooth curve. Early failures, wear, and owners who stop coming back
all show in it, whatever their cause, so older models show the young ones their future.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from spareflow.core.arrays import Flags, Floats
from spareflow.fleet.installed_base import Exposure
from spareflow.fleet.least_squares import ObservedDemand

_MOST_PARTS = 300
"""Of each batch, the busiest. More would hardly move the curve."""
_KNOT_YEARS, _KNOT_SHARE = 0.25, 1 / 12
"""Knots are a quarter apart, or this share of the age if that is more."""
_STIFFNESS, _STIFFNESS_UNITS = 2e-4, 5.0
"""The penalty on bending, beside the log likelihood of one unit: a constant, and this much over the units seen."""
_SHARP_BEND = 1.0
"""The second derivative beyond which the penalty grows only in proportion."""
_STIFFER_FROM_YEARS = 2.0
"""Beyond this age, the curve is as smooth in the logarithm of age."""


@dataclass(frozen=True)
class AgeCurve:
    knots_years: Floats
    log_rate: Floats
    log_after_warranty: float
    """For the models whose warranty is given without its effect."""

    def demand(self, exposure: Exposure) -> Floats:
        """By part and period, up to each part's level.

        Beyond the oldest age seen a fall goes on, and a rise stops.
        """
        ages, knots, logs = exposure.ages_years, self.knots_years, self.log_rate
        slope = min((logs[-1] - logs[-2]) / (knots[-1] - knots[-2]), 0.0)
        by_age = np.interp(ages, knots, logs) + slope * (ages - knots[-1]).clip(0)
        rate = np.exp(by_age + self.log_after_warranty * (ages >= exposure.open_warranty_years[:, None]))
        return np.asarray(exposure.units @ (exposure.machines @ rate[:, :, None])[:, :, 0])


def fit_age_curve(batches: Sequence[ObservedDemand]) -> AgeCurve | None:
    """A penalised spline, by Poisson likelihood with the parts' levels profiled out. None without demand to learn from.

    A part counts by the square root of its demand, so that a few busy ones do not set the curve alone.
    """
    samples = [sample for sample in map(_Sample.of, batches) if sample.units.size]
    if not samples:
        return None
    seen = np.concatenate([one.exposure.ages_years[one.exposure.machines.any(axis=(0, 1))] for one in samples])
    knots = _knots(seen.min(), seen.max())
    total = sum(one.weighted.sum() for one in samples)
    bends, lengths = _bending(knots)
    lengths *= _STIFFNESS + _STIFFNESS_UNITS / sum(one.units.sum() for one in samples)
    designs = [one.design(knots) for one in samples]

    def loss(values: Floats) -> tuple[float, Floats]:
        # Pseudo-Huber: a curve that is smooth elsewhere may still fall off a cliff.
        bent = bends @ values
        root = np.sqrt(1 + (bent / _SHARP_BEND) ** 2)
        value, gradient = 2 * _SHARP_BEND**2 * lengths @ (root - 1), 2 * (lengths * bent / root) @ bends
        for sample, design in zip(samples, designs, strict=True):
            deviance, slopes = sample.loss(design, values)
            value, gradient = value + deviance / total, gradient + slopes / total
        return float(value), gradient

    bounds = [(-20.0, 20.0)] * len(knots) + [(-5.0, 0.0)]
    options = {"ftol": 1e-10, "gtol": 1e-7, "maxiter": 200}
    values = minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return AgeCurve(knots, values[:-1] - values[:-1].max(), values[-1])


@dataclass(frozen=True)
class _Sample:
    """The parts of one batch that have sold, without demand that no machine can have made."""

    exposure: Exposure
    fitted: sparse.csr_array
    """Units by part and model."""
    units: Floats
    weighted: Floats
    """Demand by part and period, times the part's weight."""

    @classmethod
    def of(cls, batch: ObservedDemand) -> "_Sample":
        fitted = batch.exposure.units
        actual = batch.actual * (fitted @ batch.exposure.machines.sum(axis=2) > 0)
        units = actual.sum(axis=1)
        rows = np.argsort(-units, kind="stable")[: min(np.count_nonzero(units), _MOST_PARTS)]
        return cls(batch.exposure, fitted[rows], units[rows], actual[rows] / np.sqrt(units[rows, None]))

    def design(self, knots: Floats) -> tuple[Floats, Flags]:
        """Each knot's share in each age; and by model and age, whether the warranty is over."""
        ages = self.exposure.ages_years
        hats = np.array([np.interp(ages, knots, hat) for hat in np.eye(len(knots))])
        return hats, ages >= self.exposure.open_warranty_years[:, None]

    def loss(self, design: tuple[Floats, Flags], values: Floats) -> tuple[float, Floats]:
        (hats, is_over), machines, weight = design, self.exposure.machines, self.weighted.sum(axis=1)
        rate = np.exp(values[:-1] @ hats + values[-1] * is_over)
        expected = self.fitted @ (machines @ rate[:, :, None])[:, :, 0] + 1e-200
        in_all = expected.sum(axis=1)
        by_period = self.fitted.T @ ((weight / in_all)[:, None] - self.weighted / expected)
        by_age = (by_period[:, None] @ machines)[:, 0] * rate
        value = weight @ np.log(in_all) - np.vdot(self.weighted, np.log(expected))
        return float(value), np.append(hats @ by_age.sum(axis=0), by_age[is_over].sum())


def _knots(youngest: float, oldest: float) -> Floats:
    knots = [youngest]
    while len(knots) < 2 or knots[-1] < oldest:
        knots.append(knots[-1] + max(_KNOT_YEARS, _KNOT_SHARE * knots[-1]))
    return np.array(knots)


def _bending(knots: Floats) -> tuple[Floats, Floats]:
    """The second derivative at each inner knot, as a matrix on the fitted values; and the time that each stands for."""
    gaps, scale = np.diff(knots), np.maximum(knots[1:-1] / _STIFFER_FROM_YEARS, 1)
    bends = np.diff(np.diff(np.eye(len(knots), len(knots) + 1), axis=0) / gaps[:, None], axis=0)
    return bends * (scale**2 / gaps[1:])[:, None], gaps[1:] / scale
