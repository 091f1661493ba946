"""Satisfaction and cost as functions of the split, fitted by least squares and scored on splits left out."""

from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.schedule.splits import Splits

HELD_OUT_SHARE = 0.1
MIN_HELD_OUT = 3
MIN_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True, eq=False)
class Regression:
    """One response in one kind of scenario. The arrays follow `Design.terms`; `low` to `high` is a 95% interval."""

    kind: str
    response: str
    coefficients: Floats
    low: Floats
    high: Floats
    held_out_r_squared: float
    """Centred. NaN where the response is the same in all held-out splits."""
    varies: bool


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of the regressions.

    The shifts add up to nothing, so beside an intercept one year must go without a term. Squares let a response
    peak inside the range: a straight line would always favour an extreme split.
    """

    linear_years: tuple[int, ...]
    squared_years: tuple[int, ...]
    balancing_year: int
    splits: int

    @property
    def terms(self) -> list[str]:
        linear = [f"year_{year + 1}" for year in self.linear_years]
        return ["intercept", *linear, *(f"year_{year + 1}_squared" for year in self.squared_years)]

    @property
    def training_splits(self) -> int:
        return self.splits - max(MIN_HELD_OUT, round(HELD_OUT_SHARE * self.splits))

    def matrix(self, shifts: Integers) -> Floats:
        values = shifts.astype(np.float64)
        return np.hstack([np.ones((len(shifts), 1)), values[:, self.linear_years], values[:, self.squared_years] ** 2])

    def fit(self, matrix: Floats, kind: str, response: str, values: Floats) -> Regression:
        from statsmodels.regression.linear_model import OLS

        training, held_out = values[: self.training_splits], values[self.training_splits :]
        if _is_constant(values):
            level = np.append(values[0], np.zeros(matrix.shape[1] - 1))
            return Regression(kind, response, level, level, level, np.nan, varies=False)
        # Unscaled, the squares of large quantities would swamp the intercept in floating point.
        scale = np.abs(matrix).max(axis=0)
        fitted = OLS(training, matrix[: self.training_splits] / scale, hasconst=True).fit()
        coefficients, (low, high) = fitted.params / scale, fitted.conf_int().T / scale
        errors = held_out - matrix[self.training_splits :] @ coefficients
        r_squared = np.nan if _is_constant(held_out) else 1 - np.mean(errors**2) / held_out.var()
        return Regression(kind, response, coefficients, low, high, float(r_squared), varies=True)


def choose_design(splits: Splits) -> Design | None:
    """The richest design that these splits can support; None if there are too few of them for any."""
    if not len(splits.shifts):
        return None
    moving = tuple(np.flatnonzero(splits.shifts.any(axis=0)).tolist())
    free = tuple(year for year in moving if year != splits.balancing_year)
    for squared in (moving if len(free) > 1 else free, ()):
        design = Design(free, squared, splits.balancing_year, len(splits.shifts))
        if design.training_splits >= len(design.terms) + MIN_DEGREES_OF_FREEDOM:
            matrix = design.matrix(splits.shifts[: design.training_splits])
            if np.linalg.matrix_rank(matrix / np.abs(matrix).max(axis=0).clip(1)) == len(design.terms):
                return design
    return None


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())
