"""The renewal equation: how often one position on a machine needs a new part, by the machine's age."""

import math
from typing import NamedTuple

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.core.compiling import compiled, inner_loop

WEAR, ACCIDENT, INTERVAL = 0, 1, 2
FAILURE_MODES = ("wear", "accident", "interval")
ALL_FAILED_HAZARD = 36.0
"""Beyond this cumulative hazard, survival is below the precision of a float."""


class AgeSteps(NamedTuple):
    """Where to sample a life distribution: step k owns the points `starts[k]:starts[k + 1]`.

    With one step a year these are the year's ends, as published. With more, they average the distribution over each
    step, which keeps the mean life exact; sampling at the ends would add half a step to every life.
    """

    per_year: int
    starts: Integers
    log_age_years: Floats
    weight: Floats

    @classmethod
    def of(cls, per_year: int, steps: int) -> "AgeSteps":
        if per_year == 1:
            return cls(1, np.arange(steps + 1), np.log(np.arange(1.0, steps + 1)), np.ones(steps))
        ages, weights, points = [], [], []
        # A distribution that changes fast within a step is one that is over within a few steps.
        for first, stop, count in ((0, 2, 16), (2, 12, 4), (12, 36, 2), (36, max(steps, 37), 1)):
            offsets, shares = np.polynomial.legendre.leggauss(count)
            ages.append(np.add.outer(np.arange(first, stop), (offsets + 1) / 2).ravel())
            weights.append(np.tile(shares / 2, stop - first))
            points.append(np.full(stop - first, count))
        starts = np.append(0, np.cumsum(np.concatenate(points)))
        return cls(per_year, starts, np.log(np.concatenate(ages) / per_year), np.concatenate(weights))


@inner_loop(fastmath={"reassoc", "contract"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inner_loop()
def _wear(shape: float, mean_years: float, steps: AgeSteps, out: Floats) -> None:
    """G = g + g * G, equations 12 to 14 of Hong, Ahn and Hong (2001), into `out`."""
    count = len(out)
    log_scale = math.log(mean_years) - math.lgamma(1 + 1 / shape)
    first_failures_reversed = np.empty(count)
    failed_before, support = 0.0, count
    for step in range(count):
        failed, hazard = 0.0, 0.0
        for point in range(steps.starts[step], steps.starts[step + 1]):
            hazard = math.exp(shape * (steps.log_age_years[point] - log_scale))
            failed -= steps.weight[point] * math.expm1(-hazard)
        first_failures_reversed[count - 1 - step] = failed - failed_before
        if hazard > ALL_FAILED_HAZARD and failed_before > 1 - 1e-12:
            support = step + 1
            break
        failed_before = failed
    # In the yearly model a new part cannot fail in the year in which it is fitted.
    lag = 1 if steps.per_year == 1 else 0
    repeats = 1.0 if lag else 1 / max(1 - first_failures_reversed[count - 1], 1e-9)
    stop = count - 1 + lag
    for step in range(count):
        terms = min(step, support - 1 + lag)
        later = _dot(first_failures_reversed[stop - terms : stop], out[step - terms : step])
        out[step] = repeats * (later + (first_failures_reversed[count - 1 - step] if step < support else 0.0))


@inner_loop()
def _planned(interval_years: float, share: float, per_year: int, out: Floats) -> None:
    """`share` of a replacement at every multiple of the interval."""
    for step in range(len(out)):
        out[step] = 0.0
    for multiple in range(1, int(len(out) / per_year / interval_years + 1e-9) + 1):
        age = multiple * interval_years * per_year
        step = max(math.ceil(age - 1e-9) - 1, 0)
        late = 0.0 if per_year == 1 else age - step
        if step < len(out):
            out[step] += share * (1 - late)
        if step + 1 < len(out):
            out[step + 1] += share * late


@compiled()
def replacements(
    mode: int, shape: float, mean_years: float, interval_years: float, steps: AgeSteps, out: Floats
) -> None:
    """Expected replacements in each step, counted from the one in which the machine is shipped."""
    if mode == WEAR:
        _wear(shape, mean_years, steps, out)
    elif mode == INTERVAL:
        _planned(interval_years, interval_years / mean_years, steps.per_year, out)
    else:
        for step in range(len(out)):
            out[step] = (0.5 if step == 0 and steps.per_year > 1 else 1.0) / (mean_years * steps.per_year)


class Fitments(NamedTuple):
    """Part p sits on the rows `starts[p]:starts[p + 1]`."""

    starts: Integers
    model: Integers
    units: Floats
    """Units on a machine, times the capture rate."""
    life_ratio: Floats
    """The part's life on this model over its life on all, where known lives differ by model."""
    known_life_years: Floats
    """For each part; NaN where it has none."""


@compiled()
def fleet_demand(
    parts: Integers,
    mode: Integers,
    shape: Floats,
    mean_years: Floats,
    fitments: Fitments,
    machines: Floats,
    oldest_step: Integers,
    steps: AgeSteps,
) -> Floats:
    """Equation 11 for each trial life; `machines[model, period, step]` counts those in use at that step of age."""
    demand = np.zeros((len(parts), machines.shape[1]))
    curve = np.empty(machines.shape[2])
    for trial in range(len(parts)):
        part = parts[trial]
        rows = range(fitments.starts[part], fitments.starts[part + 1])
        length, solved_ratio = 0, 0.0
        for row in rows:
            length = max(length, oldest_step[fitments.model[row]])
        for row in rows:
            model, ratio = fitments.model[row], fitments.life_ratio[row]
            if ratio != solved_ratio:
                interval_years = fitments.known_life_years[part] * ratio
                replacements(
                    mode[trial], shape[trial], mean_years[trial] * ratio, interval_years, steps, curve[:length]
                )
                solved_ratio = ratio
            ages = oldest_step[model]
            for period in range(machines.shape[1]):
                demand[trial, period] += fitments.units[row] * _dot(machines[model, period][:ages], curve[:ages])
    return demand
