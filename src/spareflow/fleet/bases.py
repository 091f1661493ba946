"""Each basis's fit and outlook for a batch of parts, and the choice among them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.wording import counted
from spareflow.fleet.demand_fit import FEWEST_UNITS, DemandFit, fit_demand, fits_poorly
from spareflow.fleet.least_squares import MEAN, ObservedDemand
from spareflow.fleet.lifetimes import LifetimeFits
from spareflow.fleet.lives import Lives
from spareflow.fleet.outlook import Future, Outlook
from spareflow.fleet.renewal import FAILURE_MODES
from spareflow.fleet.scrap_weibull import Z90
from spareflow.tables.fleet import USABLE_STATUSES

KNOWN_LIFE_SD_LOG = 0.1
BASIS_NAMES = {
    "demand": "the fit to demand",
    "mean_life": "the known life",
    "lifetimes": "the observed lives",
    "age_curve": "the age curve",
    "history": "its recent demand",
}


@dataclass(frozen=True)
class Basis:
    """A row for each part that has this kind of evidence."""

    name: str
    lives: Lives
    fitted: Floats
    outlook: Outlook
    usable: Flags
    fits: pd.DataFrame | None = None
    """Its rows of `life_fits`, without the part."""


def from_demand(problem: ObservedDemand, future: Future) -> Basis:
    return _judged(problem, future, fit_demand(problem, known_life=False), known_life=False)


def from_known_life(problem: ObservedDemand, future: Future, free: Basis) -> Basis:
    """A quoted life is a round figure, so the range allows for its error, as far as demand has not confirmed it."""
    problem = problem.take(~np.isnan(problem.exposure.fitments.known_life_years))
    fit = fit_demand(problem, known_life=True)
    low, high = free.lives.interval(free.lives.logs[:, MEAN], free.lives.rival_logs[..., MEAN], free.lives.sd_log_mean)
    by_demand = np.where(free.usable, np.maximum(high - low, 1e-9) / (2 * Z90), np.inf)[problem.parts]
    lives = replace(fit.lives, sd_log_mean=1 / np.hypot(1 / KNOWN_LIFE_SD_LOG, 1 / by_demand))
    return _judged(problem, future, replace(fit, lives=lives), known_life=True)


def _judged(problem: ObservedDemand, future: Future, fit: DemandFit, *, known_life: bool) -> Basis:
    outlook, too_wide = future.outlook(fit.lives)
    status = np.where(np.isin(fit.status, USABLE_STATUSES) & too_wide, "not_identified", fit.status)
    usable = np.isin(status, USABLE_STATUSES)
    name, units = "mean_life" if known_life else "demand", problem.actual.sum(axis=1)
    estimates = {column: np.where(usable, values, np.nan) for column, values in fit.lives.estimates().items()}
    described = zip(status, units, fit.fitted.sum(axis=1), estimates["shape_low"], estimates["shape_high"], strict=True)
    fits = pd.DataFrame(estimates).assign(
        basis=name,
        failure_mode=np.array(FAILURE_MODES)[problem.mode],
        unit="years",
        failures=units,
        squared_error=np.where(usable, problem.squared_error(fit.fitted), np.nan),
        status=status,
        note=[_note(known_life, problem.actual.shape[1], *row) for row in described],
    )
    return Basis(name, fit.lives, fit.fitted, outlook, usable, fits)


def from_lifetimes(problem: ObservedDemand, future: Future, lifetimes: LifetimeFits, part_ids: pd.Index) -> Basis:
    row = pd.Index(lifetimes.fits["part_id"]).get_indexer(part_ids)
    parts = np.flatnonzero(np.isfinite(np.append(lifetimes.years_per_unit, np.nan)[row]))
    lives = lifetimes.lives(row[parts], parts)
    fitted = problem.exposure.demand(parts, lives.mode, lives.logs)
    outlook, too_wide = future.outlook(lives)
    return Basis("lifetimes", lives, fitted, outlook, ~too_wide & ~fits_poorly(problem.actual[parts], fitted))


def _note(known_life: bool, periods: int, status: str, units: float, fitted: float, low: float, high: float) -> str:
    seen = f"{counted(units, 'unit')} in {counted(periods, 'period')}" if periods else "no demand history"
    if status == "ok":
        return f"{'The known life, against' if known_life else 'Fitted to'} {seen}."
    if status == "shape_uncertain":
        return f"With {seen}, the shape may be anything from {low:.1f} to {high:.1f}. A middling one is used."
    if status == "poor_fit" and known_life:
        return (
            f"The known life gives {fitted:,.0f} units, but the history has {seen}, or another pattern. "
            "Check its life, quantity_per_unit and capture_rate in fitment."
        )
    fault = {
        "too_few_periods": f"Too few periods with machines in use to fit: {seen}.",
        "no_failures": "Too few failures to fit: it has had no demand.",
        "too_few_failures": f"Too few failures to fit: {seen}, and it takes {FEWEST_UNITS}.",
        "not_identified": f"Very different lives explain {seen} equally well.",
        "poor_fit": f"No life explains the pattern of its {seen}. Check its models in fitment, and their shipments.",
    }[status]
    return fault if known_life or status == "poor_fit" else f"{fault} A mean_life_years in fitment would stand in."


def choose(free: Basis, others: list[Basis], fleet_age_years: Floats) -> tuple[list[str], list[str]]:
    """Each part's basis, or `history`, and why. `others` come in order of preference.

    Demand is what was really sold, so it wins once it has seen a whole life. Before that it is an extrapolation, and
    other evidence wins unless the demand rules that out.
    """
    estimates = free.lives.estimates()
    life, low, high = (estimates[f"mean_life{side}"] for side in ("", "_low", "_high"))
    choices, reasons = [], []
    rivals: list[list[tuple[str, float]]] = [[] for _ in life]
    for basis in others:
        for part, log_mean in zip(basis.lives.parts[basis.usable], basis.lives.logs[basis.usable, MEAN], strict=True):
            rivals[part].append((basis.name, float(np.exp(log_mean))))
    for part, (age, wear) in enumerate(zip(fleet_age_years, free.lives.wear, strict=True)):
        agreeing = [rival for rival in rivals[part] if low[part] <= rival[1] <= high[part]]
        allowed = f"{low[part]:.3g} to {high[part]:.3g} years"
        choice = "demand"
        if not free.usable[part]:
            choice = rivals[part][0][0] if rivals[part] else "history"
            reason = f"Forecast from {BASIS_NAMES.get(choice)}, since demand alone gives no usable fit."
        elif not rivals[part]:
            reason = "Forecast from the fit to demand, the only usable basis."
        elif not wear or age >= life[part]:
            reason = "Forecast from the fit to demand, which shows what is really bought"
            reason += f": the fleet is {age:.0f} years old and the part lasts {life[part]:.3g}." if wear else "."
        elif agreeing:
            choice = agreeing[0][0]
            reason = (
                f"Forecast from {BASIS_NAMES[choice]} ({agreeing[0][1]:.3g} years): at {age:.0f} years the fleet is "
                f"too young to show a whole life, and its demand allows {allowed}."
            )
        else:
            name, years = rivals[part][0]
            reason = f"Forecast from the fit to demand, which allows a life of {allowed}, "
            reason += f"and so rules out {BASIS_NAMES[name]} ({years:.3g} years)."
        choices.append(choice)
        reasons.append(reason)
    return choices, reasons
