"""Least squares on demand (equation 23) for many parts at once: a shared grid to start, then Levenberg-Marquardt."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.compiling import compiled
from spareflow.fleet.installed_base import Exposure
from spareflow.fleet.renewal import WEAR, Fitments, replacements

SHAPE, MEAN = 0, 1
LOWEST = np.log([0.4, 0.01])
HIGHEST = np.log([15.0, 10_000.0])
"""Bounds on the shape, and on the mean life in years. A fit that ends on one is not believed."""
GRID_LOG_SHAPES = np.linspace(LOWEST[SHAPE], HIGHEST[SHAPE], 12)
GRID_LOG_MEANS = np.log(np.concatenate([[0.01, 0.05], np.geomspace(0.15, 40, 30), [60, 100, 300, 1_500, 10_000]]))
SECOND_LOG_SHAPES = np.log([1.3, 3.5, 6.0])
MANY_LIVES = 8
NUDGE = 1e-6
LONGEST_STEP = 1.0
MOST_ITERATIONS = 60


@dataclass(frozen=True)
class ObservedDemand:
    """What lives are fitted to: `actual[i]` is the demand by period of part `parts[i]` of the exposure."""

    exposure: Exposure
    parts: Integers
    mode: Integers
    actual: Floats

    def take(self, rows: Integers | Flags) -> "ObservedDemand":
        return replace(self, parts=self.parts[rows], mode=self.mode[rows], actual=self.actual[rows])

    def before(self, period: int) -> "ObservedDemand":
        return replace(self, exposure=self.exposure.before(period), actual=self.actual[:, :period])

    def fitted(self, logs: Floats) -> Floats:
        return self.exposure.demand(self.parts, self.mode, logs)

    def slope(self, logs: Floats, fitted: Floats, axis: int) -> Floats:
        """How the fitted demand moves with one of the two logarithms."""
        return (self.fitted(logs + NUDGE * np.eye(2)[axis]) - fitted) / NUDGE

    def squared_error(self, fitted: Floats) -> Floats:
        return inner(self.actual - fitted, self.actual - fitted)


def inner(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.sum(left * right, axis=-1))


def ratio(above: Floats, below: Floats) -> Floats:
    """0 where `below` is not positive."""
    return np.asarray(np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 1e-250))


def fit_free(problem: ObservedDemand) -> Floats:
    """The logarithms of the shape and mean life with the least squared error. Only wear has a shape to fit."""
    logs = np.zeros((len(problem.parts), 2))
    wear = problem.mode == WEAR
    if wear.any():
        logs[wear] = _fit_wear(problem.take(wear))
    others = problem.take(~wear)
    per_year_of_life = others.fitted(logs[~wear])
    rate = ratio(inner(per_year_of_life, others.actual), inner(per_year_of_life, per_year_of_life))
    logs[~wear, MEAN] = np.clip(-np.log(np.maximum(rate, 1e-300)), LOWEST[MEAN], HIGHEST[MEAN])
    return logs


def _fit_wear(problem: ObservedDemand) -> Floats:
    logs, fitted = descend(problem, _grid_start(problem), (SHAPE, MEAN))
    error = problem.squared_error(fitted)
    # After many lives only faint ripples show the shape, and they leave several shallow minima.
    first = problem.exposure.fitments.model[problem.exposure.fitments.starts[problem.parts]]
    lives_passed = problem.exposure.oldest_step[first] / problem.exposure.steps.per_year / np.exp(logs[:, MEAN])
    for shape in SECOND_LOG_SHAPES:
        rows = np.flatnonzero((lives_passed > MANY_LIVES) & (np.abs(logs[:, SHAPE] - shape) > 0.3))
        again = problem.take(rows)
        start = np.column_stack([np.full(len(rows), shape), logs[rows, MEAN]])
        other, fitted = descend(again, start, (SHAPE, MEAN), 1e-5 * error[rows])
        better = again.squared_error(fitted) < error[rows]
        logs[rows[better]], error[rows[better]] = other[better], again.squared_error(fitted)[better]
    return logs


def fit_with_known_life(problem: ObservedDemand) -> Floats:
    logs = np.zeros((len(problem.parts), 2))
    logs[:, MEAN] = np.log(problem.exposure.fitments.known_life_years[problem.parts])
    wear = problem.mode == WEAR
    worn, start = problem.take(wear), logs[wear]
    errors = [worn.squared_error(worn.fitted(start + np.array([shape, 0.0]))) for shape in GRID_LOG_SHAPES]
    start[:, SHAPE] = GRID_LOG_SHAPES[np.argmin(errors, axis=0)]
    logs[wear] = descend(worn, start, (SHAPE,))[0]
    return logs


def descend(
    problem: ObservedDemand, start: Floats, free: tuple[int, ...], enough: Floats | None = None
) -> tuple[Floats, Floats]:
    """The logarithms and their fitted demand. A part stops when its error would fall by less than `enough`."""
    logs = start.copy()
    fitted = problem.fitted(logs)
    error = problem.squared_error(fitted)
    damping = np.full(len(logs), 1e-6)
    slopes = np.zeros((len(logs), 2, fitted.shape[1]))
    rows = moved = np.arange(len(logs))
    for _ in range(MOST_ITERATIONS):
        for axis in free:
            slopes[moved, axis] = problem.take(moved).slope(logs[moved], fitted[moved], axis)
        step, gain = _step(slopes[rows], problem.actual[rows] - fitted[rows], logs[rows], damping[rows])
        going = gain > (1e-8 * error[rows] + 1e-14 if enough is None else enough[rows])
        rows = rows[going]
        if not len(rows):
            break
        trial = np.where(step[going] == 0, logs[rows], np.clip(logs[rows] + step[going], LOWEST, HIGHEST))
        trying = problem.take(rows)
        trial_fitted = trying.fitted(trial)
        trial_error = trying.squared_error(trial_fitted)
        better = trial_error < error[rows]
        delivered = (error[rows] - trial_error) / gain[going]
        damping[rows] = np.where(delivered > 0.25, damping[rows] / 5, np.maximum(damping[rows] * 8, 1e-4))
        moved = rows[better]
        logs[moved], fitted[moved], error[moved] = trial[better], trial_fitted[better], trial_error[better]
    return logs, fitted


def _step(slopes: Floats, residual: Floats, logs: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """The damped Gauss-Newton step inside the bounds, and the fall in squared error that it promises."""
    pull = inner(slopes, residual[:, None])
    free = ~(((logs <= LOWEST) & (pull < 0)) | ((logs >= HIGHEST) & (pull > 0)))
    pull = pull * free
    curvature = inner(slopes, slopes) * free
    cross = inner(slopes[:, SHAPE], slopes[:, MEAN]) * free.all(axis=1)
    damped = curvature + (damping * curvature.max(axis=1))[:, None]
    determinant = damped[:, SHAPE] * damped[:, MEAN] - cross**2
    step = ratio(damped[:, ::-1] * pull - cross[:, None] * pull[:, ::-1], determinant[:, None])
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1.0)
    return step, inner(step, 2 * pull - curvature * step) - 2 * cross * step[:, SHAPE] * step[:, MEAN]


def _grid_start(problem: ObservedDemand) -> Floats:
    exposure = problem.exposure
    curves = np.empty((len(GRID_LOG_SHAPES) * len(GRID_LOG_MEANS), exposure.machines.shape[2]))
    for curve, (shape, mean_years) in zip(
        curves, product(np.exp(GRID_LOG_SHAPES), np.exp(GRID_LOG_MEANS)), strict=True
    ):
        replacements(WEAR, shape, mean_years, mean_years, exposure.steps, curve)
    by_model = [
        np.ascontiguousarray(curves[:, :ages]) @ np.ascontiguousarray(machines[:, :ages]).T
        for machines, ages in zip(exposure.machines, exposure.oldest_step, strict=True)
    ]
    actual = np.ascontiguousarray(problem.actual)
    place = _nearest_on_grid(problem.parts, actual, exposure.fitments, np.array(by_model), len(GRID_LOG_MEANS))
    shape, mean = np.divmod(place, len(GRID_LOG_MEANS))
    log_mean = np.interp(mean, np.arange(len(GRID_LOG_MEANS)), GRID_LOG_MEANS)
    return np.column_stack([GRID_LOG_SHAPES[shape.astype(np.int64)], log_mean])


@compiled(fastmath={"reassoc", "contract"})
def _nearest_on_grid(parts: Integers, actual: Floats, fitments: Fitments, by_model: Floats, means: int) -> Floats:
    """The best place, counted in grid points. It looks between means, or the error in level would hide the shape."""
    _, points, periods = by_model.shape
    place = np.zeros(len(parts))
    for index in range(len(parts)):
        demand = np.zeros((points, periods))
        for row in range(fitments.starts[parts[index]], fitments.starts[parts[index] + 1]):
            units, table = fitments.units[row], by_model[fitments.model[row]]
            for point in range(points):
                for period in range(periods):
                    demand[point, period] += units * table[point, period]
        least = np.inf
        for point in range(points):
            if point % means == means - 1:
                continue
            miss, along, length, here, there = 0.0, 0.0, 1e-200, 1e-200, 1e-200
            for period in range(periods):
                residual = actual[index, period] - demand[point + 1, period]
                rise = demand[point, period] - demand[point + 1, period]
                miss += residual * residual
                along += residual * rise
                length += rise * rise
                here += demand[point, period]
                there += demand[point + 1, period]
            back = min(max(along / length, 0.0), 1.0)
            error = miss - back * (2 * along - back * length)
            if error < least:
                least, place[index] = error, point + 1 - back
                if here > 1.001 * there:
                    place[index] = point + min(
                        max(np.log(here / (there + back * (here - there))) / np.log(here / there), 0.0), 1.0
                    )
    return place
