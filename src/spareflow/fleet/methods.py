"""The three ways of forecasting a batch of parts: by a life fit, by the shared age curve, and by their own history.

Each can also say what it would have forecast at an earlier cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Flags, Floats
from spareflow.core.findings import Finding, findings_frame
from spareflow.fleet.age_curve import AgeCurve
from spareflow.fleet.anchoring import Anchor
from spareflow.fleet.bases import Basis, choose, from_demand, from_known_life, from_lifetimes
from spareflow.fleet.batch import Batch, Forecast, Hindcast, Rows
from spareflow.fleet.demand_fit import fit_demand
from spareflow.fleet.drift import NEARLY_A_YEAR, period_before, recent_drift
from spareflow.fleet.installed_base import Exposure
from spareflow.fleet.least_squares import inner, ratio
from spareflow.fleet.lifetimes import LifetimeFits
from spareflow.fleet.outlook import Outlook, calendar_years, supported_shares
from spareflow.fleet.own_history import MEMORY_YEARS, project_history
from spareflow.fleet.scrap_weibull import Z90
from spareflow.tables.fleet import USABLE_STATUSES


@dataclass(frozen=True)
class ByLife:
    """The published model, on the best evidence of each part's life."""

    batch: Batch
    bases: list[Basis]
    choices: np.ndarray
    """Each part's basis, or `history` if none is usable."""
    reasons: np.ndarray

    @classmethod
    def of(cls, batch: Batch, lifetimes: LifetimeFits) -> "ByLife":
        observed, future = batch.observed, batch.future
        free = from_demand(observed, future)
        others = [from_lifetimes(observed, future, lifetimes, batch.part_ids), from_known_life(observed, future, free)]
        choices, reasons = choose(free, others, batch.edges[-1] - batch.fleets.first_shipment)
        return cls(batch, [free, *others], np.array(choices), np.array(reasons))

    def hindcast(self, cut: int) -> Hindcast:
        batch, found = self.batch, np.full((3, len(self.choices)), np.nan)
        for basis in self.bases:
            lives = basis.lives.take(self.choices[basis.lives.parts] == basis.name)
            if not len(lives.parts):
                continue
            known, logs, is_usable = (
                batch.observed.take(lives.parts).before(cut),
                lives.logs,
                np.ones(len(lives.parts), bool),
            )
            if basis.name != "lifetimes":
                fit = fit_demand(known, known_life=basis.name == "mean_life")
                logs, is_usable = fit.lives.logs, np.isin(fit.status, USABLE_STATUSES)
            fitted = batch.observed.exposure.demand(lives.parts, lives.mode, logs)
            drift = recent_drift(known.actual, fitted[:, :cut], batch.edges[: cut + 1], lives.dispersion)
            is_usable = is_usable & batch.past_use[lives.parts, cut:].any(axis=1)
            demand = np.where(is_usable, fitted[:, cut:].sum(axis=1), np.nan)
            sd_log = np.hypot(np.sqrt(np.log1p(lives.dispersion / (known.actual.sum(axis=1) + 1))), drift / Z90)
            found[:, lives.parts] = demand * np.exp(drift), sd_log, lives.dispersion
        return Hindcast(*found)

    def forecasts(self) -> Iterator[tuple[Forecast, Floats]]:
        """On every usable basis, each with how far the last year's demand has left the fit."""
        batch, by_month = self.batch, self.batch.fleets.exposure(self.batch.months)
        for basis in self.bases:
            lives, fitted = basis.lives.take(basis.usable), basis.fitted[basis.usable]
            drift = recent_drift(batch.actual[lives.parts], fitted, batch.edges, lives.dispersion)
            monthly = by_month.demand(lives.parts, lives.mode, lives.logs) * np.exp(drift)[:, None]
            outlook, reasons = basis.outlook.take(basis.usable).moved(drift), self.reasons[lives.parts].tolist()
            yield Forecast(basis.name, lives.parts, outlook, fitted, monthly, reasons), drift

    def fit_rows(self) -> Rows:
        message = (
            "Its observed lives are not forecast from: they disagree with its demand, or leave the total too open. "
            "Check age_unit in lifetimes, and quantity_per_unit and capture_rate in fitment."
        )
        for basis in self.bases:
            part_ids = self.batch.part_ids[basis.lives.parts]
            if basis.fits is not None:
                yield "life_fits", basis.fits.assign(part_id=part_ids)
            else:
                unused = part_ids[~basis.usable]
                yield "findings", findings_frame(Finding("fit_not_trusted", "medium", one, message) for one in unused)


def hindcast_by_age(batch: Batch, curve: AgeCurve, cut: int) -> Hindcast:
    """`curve` must know nothing after the cut."""
    shape = curve.demand(batch.observed.exposure)
    anchor = Anchor.of(batch.actual[:, :cut], shape[:, :cut], batch.edges[: cut + 1])
    demand = anchor.demand(shape[:, cut:], batch.edges[cut:] - batch.edges[cut]).sum(axis=1)
    return Hindcast(np.where(anchor.level > 0, demand, np.nan), anchor.sd_log, anchor.dispersion)


def forecast_by_age(batch: Batch, curve: AgeCurve) -> Forecast:
    shape, last = curve.demand(batch.observed.exposure), batch.edges[-1]
    anchor = Anchor.of(batch.actual, shape, batch.edges)
    years = calendar_years(batch.now)

    def demand(exposure: Exposure) -> Floats:
        return anchor.demand(curve.demand(exposure), years[: exposure.machines.shape[1] + 1] - last)

    # Demand may fall fast within a year, so the first years are cut at the end of support by the month.
    monthly = anchor.demand(curve.demand(batch.fleets.exposure(batch.months)), batch.months - last)
    yearly, ends = batch.future.yearly(demand, batch.rows), batch.future.end
    ahead = np.maximum(batch.months, batch.now)
    supported = monthly * supported_shares(ahead, ends) * np.diff(ahead) * 12
    year = (np.floor(batch.months[:-1] + 1e-6) - np.floor(batch.now)).astype(np.int64)
    whole = np.arange(year[-1])
    yearly[:, whole] = supported @ (year[:, None] == whole)
    outlook = Outlook(yearly, ends, anchor.sd_log, anchor.sd_log, anchor.dispersion, 0 * ends)
    outlook = batch.future.with_scrapping(outlook, demand, batch.rows)
    fitted = shape * ratio(batch.actual.sum(axis=1), shape.sum(axis=1))[:, None]
    reason = "Forecast from how demand follows a machine's age in all your models, scaled to its latest demand."
    return Forecast("age_curve", batch.rows, outlook, fitted, monthly, [reason] * len(ends))


def hindcast_by_history(batch: Batch, cut: int) -> Hindcast:
    use, then = _past_use(batch), batch.edges[cut]
    ends = np.full(len(use), batch.edges[-1])
    years = calendar_years(then)
    ahead = (
        use[:, cut:].sum(axis=1, keepdims=True)
        / (batch.edges[-1] - then)
        * supported_shares(years, ends)
        * np.diff(years)
    )
    outlook, *_ = project_history(batch.actual[:, :cut], batch.edges[: cut + 1], use[:, :cut], ahead, ends, then)
    demand = np.where(batch.actual[:, :cut].any(axis=1), outlook.yearly.sum(axis=1), np.nan)
    return Hindcast(demand, outlook.sd_log_above, outlook.dispersion)


def hindcast_by_last_year(batch: Batch, cut: int) -> Hindcast:
    """The plain rule that a fleet's forecast must beat, before the nightly plan follows it."""
    edges, first = batch.edges, period_before(batch.edges, cut, NEARLY_A_YEAR)
    demand = batch.actual[:, first:cut].sum(axis=1) / (edges[cut] - edges[first]) * (edges[-1] - edges[cut])
    return Hindcast(demand, 0 * demand, np.ones(len(demand)))


def forecast_by_history(batch: Batch) -> Forecast:
    """For each machine in use, where the fleet explains the part's demand."""
    alone, years = is_off_its_fleet(batch), calendar_years(batch.now)
    end = np.where(alone, batch.ends_without_fleet, batch.future.end if batch.parts else np.nan)
    ahead = supported_shares(years, end) * np.diff(years) * np.where(alone[:, None], 1, batch.installed)
    outlook, trend, fitted = project_history(batch.actual, batch.edges, _past_use(batch), ahead, end, batch.now)
    if batch.parts:
        per_use = ratio(outlook.yearly, ahead) * ~alone[:, None]

        def demand(exposure: Exposure) -> Floats:
            return exposure.machine_years(batch.rows) * per_use[:, : exposure.machines.shape[1]]

        outlook = batch.future.with_scrapping(outlook, demand, batch.rows)
    guess = " to an assumed end of support (fleet.support_years; give support_end_date)"
    reasons = [
        f"The forecast is its {'own recent demand' if is_alone else 'recent demand for each machine in use'}"
        f"{guess * bool(is_alone and np.isnan(given))}, {_course(slope, units)}."
        for is_alone, given, slope, units in zip(alone, batch.support_ends, trend, batch.actual.sum(1), strict=True)
    ]
    return Forecast("history", batch.rows, outlook, fitted, None, reasons)


def is_off_its_fleet(batch: Batch) -> Flags:
    """Recent demand that no machine can have made shows that the fleet data does not describe a part."""
    if not batch.parts:
        return np.ones(len(batch.rows), np.bool_)
    recent = slice(period_before(batch.edges, len(batch.edges) - 1, MEMORY_YEARS / 2), None)
    actual = batch.actual[:, recent]
    return np.asarray(inner(actual, batch.past_use[:, recent] == 0) > actual.sum(axis=1) / 4)


def _past_use(batch: Batch) -> Floats:
    return np.where(is_off_its_fleet(batch)[:, None], np.diff(batch.edges), batch.past_use)


def _course(trend: float, units: float) -> str:
    if not units:
        return "and it has had none"
    if np.isinf(trend):
        return "which has stopped"
    return f"falling {-np.expm1(trend):.0%} a year" if trend else "held level"
