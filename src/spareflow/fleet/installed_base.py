"""Machines in use by model, period and age, and the demand that they make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from spareflow.core.arrays import Floats, Integers
from spareflow.fleet.renewal import ACCIDENT, AgeSteps, Fitments, fleet_demand
from spareflow.fleet.scrap_weibull import Z90
from spareflow.fleet.shipments import shipments
from spareflow.fleet.years import cohort_lag_years
from spareflow.tables.frames import Frames

TAIL_SD_LOG = 0.1
"""Allowance for a tail that is not quite Weibull, as a stretch of the ages beyond the evidence."""


@dataclass(frozen=True)
class Fleet:
    """One model. Shipments and survival are linear between their points."""

    times: Floats
    shipped_so_far: Floats
    ages_years: Floats
    survival: Floats
    longer_ages_years: Floats
    """`ages_years` if machines last one standard error longer."""
    warranty_years: float = np.inf
    after_warranty_share: float = np.nan
    is_life_assumed: bool = False

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        """When the last machine is gone."""
        return float(self.times[-1] + self.ages_years[-1])

    def lasting_longer(self) -> "Fleet":
        return replace(self, ages_years=self.longer_ages_years)

    def machines(self, edges: Floats, steps_per_year: int) -> Floats:
        """x·A of equation 11: machines that pass through each step of age in each period."""
        oldest_years = min(self.ages_years[-1], edges[-1] - self.start)
        lags = np.arange(max(math.ceil(oldest_years * steps_per_year - 1e-9), 1)) / steps_per_year
        survival = np.interp(lags + (steps_per_year == 1), self.ages_years, self.survival, right=0.0)
        if not np.isnan(self.after_warranty_share):
            survival = survival * np.where(lags >= self.warranty_years, self.after_warranty_share, 1)
        return np.diff(np.interp(edges[:, None] - lags, self.times, self.shipped_so_far), axis=0) * survival

    def machine_years(self, start: float, stops: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the years that machines run from `start` to each stop; each is scrapped by chance."""
        step = 0.25
        edges = start + step * np.arange(max(math.ceil((self.end - start) / step), 1) + 1)
        ages = edges[1:] - step / 2 - (self.times[1:] + self.times[:-1])[:, None] / 2
        alive = np.interp(ages, self.ages_years, self.survival, left=0.0, right=0.0)
        mean = np.cumsum(alive * step, axis=1)
        years_run = np.cumsum((ages >= 0) * step, axis=1) - step / 2
        # How many are left today is also chance, but recent demand shows that, and the fit has allowed for it.
        left = np.maximum(alive.max(axis=1, keepdims=True), 1e-12)
        variance = np.maximum(np.cumsum(2 * years_run * alive * step, axis=1) - mean**2 / left, 0.0)
        cohorts = np.diff(self.shipped_so_far)
        totals = [np.interp(stops, edges, np.append(0.0, cohorts @ moment)) for moment in (mean, variance)]
        return totals[0], totals[1]


def build_fleets(tables: Frames, now: float, steps_per_year: int) -> dict[str, Fleet]:
    """Every model that has shipped a machine, or will. It reads `fleet`, `models`, `scrap_fits` and `scrap_curves`."""
    fleet, scrap_curves, models = tables["fleet"], tables["scrap_curves"], tables["models"].set_index("model")
    warranties = models[["warranty_months", "after_warranty_share"]].query("warranty_months > 0") / [12, 1]
    curve_rows = scrap_curves.groupby("model").indices
    survivals = scrap_curves["survival"].to_numpy()
    fits = tables["scrap_fits"].set_index("model").to_dict("index")
    fleets = {}
    for model, rows in fleet[(fleet["shipped"] > 0) | fleet["month"].notna()].groupby("model"):
        if not rows["shipped"].any():
            continue
        fit = fits[model]
        survival = np.concatenate([[1.0], survivals[curve_rows[model]], [0.0]])
        survival = survival[: np.argmax(survival == 0) + 1]
        ages = np.arange(len(survival), dtype=np.float64)
        ages[1:] -= cohort_lag_years(steps_per_year)
        longer = _stretched(ages, fit)
        times, shipped = shipments(rows, now)
        found = Fleet(times, np.append(0.0, np.cumsum(shipped)), ages, survival, longer)
        if model in warranties.index:
            years, share = warranties.loc[model]
            found = replace(found, warranty_years=years, after_warranty_share=share)
        fleets[str(model)] = replace(found, is_life_assumed=fit["status"] == "tail_assumed")
    return fleets


def _stretched(ages: Floats, fit: Mapping[str, Any]) -> Floats:
    """The ages one standard error later. A given table is taken as exact; ages beyond the evidence are least sure."""
    by_scale, by_shape = (
        math.log(fit[high] / fit[name]) / Z90 for high, name in (("scale_high", "scale_years"), ("shape_high", "shape"))
    )
    measured = fit["status"] != "tail_assumed" and "table" not in fit["evidence"]
    if measured and fit["evidence"] == "totals":
        # Totals give one smooth curve, with no last noisy point for the tail to hang from.
        by_shape = 0.0
    unseen = np.maximum(ages - fit["oldest_age_years"], 0.0)
    beyond = math.hypot(by_scale, by_shape, TAIL_SD_LOG)
    return np.asarray((ages - unseen) * math.exp(by_scale * measured) + unseen * math.exp(beyond))


@dataclass(frozen=True)
class Exposure:
    """Some parts on their fleets, over a run of periods."""

    fitments: Fitments
    machines: Floats
    oldest_step: Integers
    steps: AgeSteps
    open_warranty_years: Floats
    """By model: when its warranty ends, if it is not known what that does to demand; else infinite."""

    @classmethod
    def of(cls, fleets: Sequence[Fleet], fitments: Fitments, edges: Floats, steps_per_year: int) -> "Exposure":
        by_model = [fleet.machines(edges, steps_per_year) for fleet in fleets]
        oldest_step = np.array([counts.shape[1] for counts in by_model])
        machines = np.zeros((len(fleets), len(edges) - 1, oldest_step.max()))
        for model, counts in enumerate(by_model):
            machines[model, :, : counts.shape[1]] = counts
        warranties = np.array([one.warranty_years if np.isnan(one.after_warranty_share) else np.inf for one in fleets])
        return cls(fitments, machines, oldest_step, AgeSteps.of(steps_per_year, int(oldest_step.max())), warranties)

    @property
    def ages_years(self) -> Floats:
        return np.asarray(np.arange(self.machines.shape[2]) / self.steps.per_year)

    @property
    def units(self) -> sparse.csr_array:
        """By part and model."""
        fitments = self.fitments
        shape = len(fitments.starts) - 1, len(self.machines)
        return sparse.csr_array((fitments.units, fitments.model, fitments.starts), shape)

    def before(self, period: int) -> "Exposure":
        return replace(self, machines=np.ascontiguousarray(self.machines[:, :period]))

    def machine_years(self, parts: Integers) -> Floats:
        """Years of use by period, counted as the demand of a part that has one accident a year."""
        return self.demand(parts, np.full(len(parts), ACCIDENT), np.zeros((len(parts), 2)))

    def demand(self, parts: Integers, mode: Integers, logs: Floats) -> Floats:
        """Demand by period for each row of `logs`: the logarithms of the shape, and of the mean life in years."""
        shape, mean_years = np.exp(logs[:, 0]), np.exp(logs[:, 1])
        return np.asarray(
            fleet_demand(parts, mode, shape, mean_years, self.fitments, self.machines, self.oldest_step, self.steps)
        )
