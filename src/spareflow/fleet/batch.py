"""Fits, forecasts and backtests for parts that share their periods of history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.findings import Finding, findings_frame
from spareflow.fleet.backtest import backtest, period_before, recent_drift
from spareflow.fleet.bases import NAMES, Basis, choose, from_demand, from_known_life, from_lifetimes
from spareflow.fleet.fitment import FittedParts
from spareflow.fleet.least_squares import ObservedDemand
from spareflow.fleet.lifetimes import LifetimeFits
from spareflow.fleet.outlook import Future, Outlook, calendar_years, supported_shares
from spareflow.fleet.own_history import MEMORY_YEARS, project_history
from spareflow.fleet.renewal import ACCIDENT
from spareflow.fleet.years import to_dates

MONTHS_AHEAD = 60
Rows = Iterator[tuple[str, pd.DataFrame]]
"""Pieces of tables, each with its table's name."""


@dataclass(frozen=True)
class Batch:
    part_ids: pd.Index
    edges: Floats
    actual: Floats
    support_ends: Floats
    """NaN where none is given."""
    ends_without_fleet: Floats
    """The end of support, given or assumed."""
    ending: Flags
    """Whether the part has a last buy, and so needs a forecast come what may."""
    now: float


def forecast_on_fleets(batch: Batch, parts: FittedParts, lifetimes: LifetimeFits) -> Rows:
    problem = ObservedDemand(parts.exposure(batch.edges), np.arange(len(batch.part_ids)), parts.mode, batch.actual)
    future = Future.of(parts, batch.now, batch.support_ends)
    free = from_demand(problem, future)
    others = [from_lifetimes(problem, future, lifetimes, batch.part_ids), from_known_life(problem, future, free)]
    choices, reasons = (np.array(texts) for texts in choose(free, others, batch.edges[-1] - parts.first_shipment))
    months = (np.floor(batch.now * 12 + 1e-6) + np.arange(MONTHS_AHEAD + 1)) / 12
    by_month = parts.exposure(months)
    for basis in (free, *others):
        yield from _fit_rows(batch, basis)
        usable = basis.lives.parts[basis.usable]
        chosen = choices[usable] == basis.name
        passed_over = [f"For comparison: the plan uses {NAMES[choice]}." for choice in choices[usable]]
        labels = pd.DataFrame({"part_id": batch.part_ids[usable], "basis": basis.name, "chosen": chosen})
        labels["reason"] = np.where(chosen, reasons[usable], passed_over)
        drift = recent_drift(
            batch.actual[usable], basis.fitted[basis.usable], batch.edges, basis.lives.dispersion[basis.usable]
        )
        yield from basis.outlook.take(basis.usable).reaching(drift).tables(labels, batch.now).items()
        yield "findings", findings_frame(_drift_findings(batch.part_ids[usable][chosen], drift[chosen]))
        if not chosen.any():
            continue
        lives = basis.lives.take(basis.usable).take(chosen)
        part_ids, follows = batch.part_ids[lives.parts], np.zeros(len(lives.parts), dtype=bool)
        if (tested := backtest(problem.take(lives.parts), batch.edges, basis.name, lives)) is not None:
            follows = tested["follows_fleet"].to_numpy()
            yield "fleet_backtests", tested.assign(part_id=part_ids)
        monthly = {
            "part_id": part_ids.repeat(MONTHS_AHEAD),
            "month": np.tile(to_dates(months[:-1]), len(part_ids)),
            "demand": by_month.demand(lives.parts, lives.mode, lives.logs).ravel(),
            "follows_fleet": follows.repeat(MONTHS_AHEAD),
        }
        yield "fleet_demand", pd.DataFrame(monthly)
    yield from _by_machines_in_use(batch, problem, future, np.flatnonzero((choices == "history") & batch.ending))


def _drift_findings(part_ids: pd.Index, drift: Floats) -> Iterator[Finding]:
    for part_id, log_ratio in zip(part_ids[drift != 0], drift[drift != 0], strict=True):
        message = (
            f"Its last year's demand was {np.exp(log_ratio):.0%} of what its life fit gives, which chance does not "
            "explain. The range of its remaining demand is widened that way. Check its capture rate and its fleets."
        )
        yield Finding("demand_leaves_fit", "medium", part_id, message)


def _fit_rows(batch: Batch, basis: Basis) -> Rows:
    part_ids = batch.part_ids[basis.lives.parts]
    if basis.fits is not None:
        yield "life_fits", basis.fits.assign(part_id=part_ids)
    else:
        message = (
            "Its observed lives are not forecast from: they disagree with its demand, or leave the total too open. "
            "Check age_unit in lifetimes, and quantity_per_unit and capture_rate in fitment."
        )
        unused = part_ids[~basis.usable]
        yield "findings", findings_frame(Finding("fit_not_trusted", "medium", part_id, message) for part_id in unused)
    bounds, count = to_dates(batch.edges), int(basis.usable.sum())
    compared = {
        "part_id": part_ids[basis.usable].repeat(len(bounds) - 1),
        "basis": basis.name,
        "period_start": np.tile(bounds[:-1], count),
        "period_end": np.tile(bounds[1:], count),
        "actual": batch.actual[basis.lives.parts[basis.usable]].ravel(),
        "fitted": basis.fitted[basis.usable].ravel(),
    }
    yield "fitted_demand", pd.DataFrame(compared)


def _by_machines_in_use(batch: Batch, problem: ObservedDemand, future: Future, parts: Integers) -> Rows:
    # One accident a year in every position makes the demand a count of machine-years.
    mode, logs = np.full(len(parts), ACCIDENT), np.zeros((len(parts), 2))
    past, ahead = problem.exposure.machine_years(parts), future.yearly(parts, mode, logs)
    # Recent demand that no machine can have made shows that the fleet data does not describe this part.
    actual, recent = (
        batch.actual[parts],
        slice(period_before(batch.edges, len(batch.edges) - 1, MEMORY_YEARS / 2), None),
    )
    unexplained = (actual * (past == 0))[:, recent].sum(axis=1) > actual[:, recent].sum(axis=1) / 4
    end = np.where(unexplained, batch.ends_without_fleet[parts], future.end[parts])
    past[unexplained] = np.diff(batch.edges)
    ahead[unexplained] = _years_ahead(batch.now, end[unexplained])
    outlook, trend = project_history(actual, batch.edges, past, ahead, end, batch.now)
    scrapping = future.sd_log_scrapping(parts, mode, logs, np.log1p(ahead.sum(axis=1))) * ~unexplained
    below, above = np.hypot(outlook.sd_log_below, scrapping), np.hypot(outlook.sd_log_above, scrapping)
    how = np.where(unexplained, "its own recent demand", "its recent demand for each machine in use")
    causes = [f"No life fit is usable, so the forecast is {words}" for words in how]
    yield from _history_rows(batch, parts, replace(outlook, sd_log_below=below, sd_log_above=above), trend, causes)


def forecast_without_fleet(batch: Batch) -> Rows:
    assumed, end = np.isnan(batch.support_ends), batch.ends_without_fleet
    past = np.broadcast_to(np.diff(batch.edges), batch.actual.shape)
    outlook, trend = project_history(batch.actual, batch.edges, past, _years_ahead(batch.now, end), end, batch.now)
    cause = "It has no fleet data, so the forecast is its own recent demand"
    guess = " to an assumed end of support (fleet.support_years; give support_end_date)"
    causes = [cause + (guess if guessed else "") for guessed in assumed]
    yield from _history_rows(batch, np.arange(len(end)), outlook, trend, causes)


def _years_ahead(now: float, end: Floats) -> Floats:
    edges = calendar_years(now)
    return supported_shares(edges, end) * np.diff(edges)


def _course(trend: float, units: float) -> str:
    if not units:
        return "and it has had none"
    if np.isinf(trend):
        return "which has stopped"
    return f"falling {-np.expm1(trend):.0%} a year" if trend else "held level"


def _history_rows(batch: Batch, parts: Integers, outlook: Outlook, trend: Floats, causes: list[str]) -> Rows:
    totals = batch.actual[parts].sum(axis=1)
    reasons = [f"{cause}, {_course(slope, units)}." for cause, slope, units in zip(causes, trend, totals, strict=True)]
    labels = pd.DataFrame({"part_id": batch.part_ids[parts], "basis": "history", "chosen": True, "reason": reasons})
    yield from outlook.tables(labels, batch.now).items()
