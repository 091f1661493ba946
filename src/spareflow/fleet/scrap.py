"""A survival curve for each model: the best evidence at each age, and a Weibull curve where there is none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Floats
from spareflow.core.findings import Finding, findings_frame
from spareflow.fleet.scrap_evidence import ScrapEvidence, read_evidence
from spareflow.fleet.scrap_weibull import AGES, Z90, ScrapWeibull, allow_for_chance, assume_weibull, fit_counts, judge
from spareflow.fleet.shipments import by_year
from spareflow.fleet.years import cohort_lag_years
from spareflow.settings.fleet import FleetSettings
from spareflow.tables import fleet as tables
from spareflow.tables.frames import stack
from spareflow.tables.inputs import FLEET, FLEET_AGES, SCRAP

GONE_SHARE = 0.001
SOURCES = ("table", "cohorts", "totals")
ASK = "Give scrap shares for older ages in scrap, from a similar model if need be."


@dataclass(frozen=True)
class ScrapCurves:
    fits: pd.DataFrame
    """As the table `scrap_fits`."""
    curves: pd.DataFrame
    """As the table `scrap_curves`."""
    findings: pd.DataFrame


def fit_scrap(
    fleet: pd.DataFrame,
    *,
    fleet_ages: pd.DataFrame | None = None,
    scrap: pd.DataFrame | None = None,
    as_of: date | None = None,
    settings: FleetSettings | None = None,
) -> ScrapCurves:
    """Survival by age for every model, from frames laid out as the input tables of the same names.

    At each age a given share comes first, then cohort counts, then yearly totals. Counts at the end of the year of
    `as_of`, or later, are not used.
    """
    settings = settings or FleetSettings()
    fleet = by_year(FLEET.conform(fleet))
    counts = FLEET_AGES.empty() if fleet_ages is None else FLEET_AGES.conform(fleet_ages)
    table = SCRAP.empty() if scrap is None else SCRAP.conform(scrap)
    findings: list[Finding] = []
    if as_of is not None:
        unseen = (fleet["year"] >= as_of.year) & fleet["registered"].notna(), counts["year"] >= as_of.year
        if rows := sum(int(late.sum()) for late in unseen):
            message = f"{rows:,} counts of machines are for the end of {as_of.year} or later, and were not used."
            findings.append(Finding("fleet_data", "low", None, message))
        fleet, counts = fleet.assign(registered=fleet["registered"].mask(unseen[0])), counts[~unseen[1]]
    by_model = [(frame, frame.groupby("model").indices) for frame in (fleet, counts, table)]
    fits, curves = [], []
    for model in sorted({model for _, rows_of in by_model for model in rows_of}):
        own_fleet, own_counts, own_table = (frame.iloc[rows_of.get(model, [])] for frame, rows_of in by_model)
        evidence = read_evidence(own_fleet, own_counts, own_table, cohort_lag_years(settings.steps_per_year))
        fit, curve = _fit_model(evidence, settings.machine_life_years)
        fits.append({"model": model, **fit})
        curves.append(curve.assign(model=model))
        for warning in (*evidence.warnings, *_missing_years(own_fleet["year"])):
            findings.append(Finding("fleet_data", "medium", None, f"Model {model}: {warning}"))
        if as_of is not None:
            findings += _still_shipping(model, own_fleet["year"].to_numpy(), own_fleet["shipped"].to_numpy(), as_of)
        if fit["status"] != "ok":
            severity = "high" if fit["status"] == "tail_assumed" else "medium"
            findings.append(Finding("scrap_tail_unseen", severity, None, f"Model {model}: {fit['note']}"))
    return ScrapCurves(
        tables.SCRAP_FITS.conform(pd.DataFrame(fits)),
        tables.SCRAP_CURVES.conform(stack(curves, tables.SCRAP_CURVES.empty())),
        findings_frame(findings),
    )


def _missing_years(years: pd.Series) -> Iterator[str]:
    if len(years) and (missing := sorted(set(range(years.min(), years.max())) - set(years))):
        yield f"fleet has no row for {', '.join(map(str, missing))}, taken as no shipments. Add the rows, with 0 if so."


def _still_shipping(model: str, years: Floats, shipped: Floats, as_of: date) -> Iterator[Finding]:
    if len(years) and as_of.year - 1 <= years.max() <= as_of.year and shipped[years.argmax()] > shipped.max() / 2:
        message = (
            f"Model {model}: {shipped[years.argmax()]:,.0f} were shipped in {years.max()}, and forecasts assume no "
            "more. Add the planned years to fleet, or a year with 0 if it has ended."
        )
        yield Finding("fleet_data", "low", None, message)


def _fit_model(evidence: ScrapEvidence, assumed_life_years: float) -> tuple[dict[str, object], pd.DataFrame]:
    kinds = (evidence.table_shares, evidence.cohort_survival, evidence.totals_survival)
    source = np.select([~np.isnan(values) for values in kinds], SOURCES, "weibull")
    # Totals blur the ages together, so they speak only for ages beyond the oldest cohort counted.
    counted_to = np.flatnonzero(~np.isnan(evidence.cohort_survival)).max(initial=0)
    source[(source == "totals") & (counted_to > AGES)] = "weibull"
    levels = np.select([source == "cohorts", source == "totals"], kinds[1:], np.nan)
    observed = np.where(source == "cohorts", evidence.cohort_ratios, levels)
    observed[0] = 1.0
    for age in np.flatnonzero(source == "table"):
        observed[age] = np.maximum(observed[age - 1] - evidence.table_shares[age], 0.0)
    oldest = int(np.flatnonzero(source != "weibull").max(initial=0))
    scrapped = min(max(1 - np.nanmin(observed), float(np.nansum(evidence.table_shares))), 1.0)
    used = [name for name in SOURCES if name in source]
    weibull = assume_weibull(assumed_life_years, oldest, scrapped)
    if used:
        fitted = _fit_weibull(evidence, source, observed, oldest, scrapped)
        weibull = weibull if fitted.status == "tail_assumed" else fitted
    survival = _fill(evidence.table_shares, levels, weibull)
    ages = np.arange(1, max(oldest, int(np.sum(survival >= GONE_SHARE)) - 1, 1) + 1)
    columns = {"survival": survival, "observed": observed, "weibull": weibull.survival, "source": source}
    shape_factor, scale_factor = math.exp(Z90 * weibull.sd_log_shape), math.exp(Z90 * weibull.sd_log_scale)
    fit: dict[str, object] = {
        "shape": weibull.shape,
        "shape_low": weibull.shape / shape_factor,
        "shape_high": weibull.shape * shape_factor,
        "scale_years": weibull.scale_years,
        "scale_low": weibull.scale_years / scale_factor,
        "scale_high": weibull.scale_years * scale_factor,
        "mean_life_years": weibull.mean_life_years,
        "evidence": "+".join(used) or "none",
        "oldest_age_years": oldest,
        "status": weibull.status,
        "note": _note(weibull, oldest, scrapped),
    }
    return fit, pd.DataFrame({"age_years": ages, **{name: values[ages] for name, values in columns.items()}})


def _fit_weibull(
    evidence: ScrapEvidence, source: NDArray[np.str_], observed: Floats, oldest: int, scrapped: float
) -> ScrapWeibull:
    if evidence.totals_fit and set(source) <= {"totals", "weibull"}:
        return evidence.totals_fit
    anchored = np.flatnonzero(~np.isnan(observed))[1:]
    # A share after a gap in the evidence says how far survival falls, but not from where.
    loose = np.flatnonzero((source == "table") & np.isnan(observed))

    def residuals(curve: Floats) -> Floats:
        falls = curve[loose - 1] - curve[loose]
        return np.append(curve[anchored] - observed[anchored], falls - evidence.table_shares[loose])

    def judged(fit: ScrapWeibull) -> ScrapWeibull:
        if source[oldest] == "cohorts":
            fit = allow_for_chance(fit, evidence.cohort_sizes, np.arange(len(AGES)))
        elif source[oldest] == "totals" and (totals := evidence.totals_fit):
            # These points were read off a smooth curve, so their scatter says nothing.
            fit = fit.no_surer_than(totals.sd_log_shape, totals.sd_log_scale)
        return judge(fit, scrapped)

    return fit_counts(residuals, oldest, 0.0 if source[oldest] == "table" else evidence.lag_years, judged)


def _fill(shares: Floats, levels: Floats, weibull: ScrapWeibull) -> Floats:
    """Between and beyond the evidence, the hazard follows the Weibull curve's."""
    hazard = weibull.cumulative_hazard
    known = np.flatnonzero(~np.isnan(levels))
    survival = np.ones(len(AGES))
    for age in range(1, len(AGES)):
        before, step = survival[age - 1], hazard[age] - hazard[age - 1]
        if not np.isnan(shares[age]):
            after = before - shares[age]
        elif len(ahead := known[known >= age]):
            way = step / max(hazard[ahead[0]] - hazard[age - 1], 1e-300) if ahead[0] > age else 1.0
            after = before ** (1 - way) * levels[ahead[0]] ** way
        else:
            # Enough must be left for the shares given at older ages.
            after = max(before * math.exp(-step), float(np.nansum(shares[age:])))
        survival[age] = min(max(after, 0.0), before) if after > 1e-12 else 0.0
    return survival


def _note(weibull: ScrapWeibull, oldest: int, scrapped: float) -> str:
    seen = f"The evidence reaches age {oldest}, by which {scrapped:.0%} are scrapped."
    if weibull.status == "ok":
        return seen
    if weibull.status == "tail_extrapolated":
        return f"{seen} That is little to extend a curve from. {ASK}"
    seen = f"{seen} That cannot show when the rest will go" if oldest else "Nothing says when its machines are scrapped"
    return (
        f"{seen}, so a mean life of {weibull.mean_life_years:.0f} years is assumed (fleet.machine_life_years), and "
        f"remaining demand rests on it. {ASK}"
    )
