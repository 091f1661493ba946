"""From fleets, fitment and demand to life fits and remaining demand, for any number of parts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.items import among, part_positions
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.errors import InputError
from spareflow.fleet.age_curve import AgeCurve, fit_age_curve
from spareflow.fleet.bases import BASIS_NAMES
from spareflow.fleet.batch import Batch, Rows
from spareflow.fleet.drift import drift_findings
from spareflow.fleet.fitment import FittedParts, link_fitment
from spareflow.fleet.installed_base import build_fleets
from spareflow.fleet.lifetimes import estimate_lifetimes
from spareflow.fleet.methods import ByLife, forecast_by_age, forecast_by_history, is_off_its_fleet
from spareflow.fleet.outlook import calendar_years
from spareflow.fleet.scrap import ScrapCurves
from spareflow.fleet.validation import against_history, choose_methods, hindcasts, with_evidence
from spareflow.fleet.years import to_years
from spareflow.settings.fleet import FleetSettings
from spareflow.tables import CATALOGUE
from spareflow.tables.frames import Frames, stack

READS = (
    *("fleet", "models", "scrap_fits", "scrap_curves"),
    *("fleet_fitment", "fleet_periods", "lifetimes", "forecast_parts"),
)
WRITES = (
    "life_fits",
    "fitted_demand",
    "fleet_forecast",
    "fleet_demand",
    "fleet_backtests",
    "fleet_tests",
    "remaining_demand",
    "findings",
)
FURTHEST_DATE_YEARS = 60
"""A date beyond this, such as 9999-12-31, is how an ERP system says that there is none."""
NEAR_END_DAYS = 3 * DAYS_PER_YEAR
"""An end of support that comes this soon after a delivery limits what is ordered."""
NEW_FLEET_YEARS = 2
PARTS_PER_BATCH = 2000
DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class FleetForecast:
    """Frames laid out as the published tables of the same names."""

    life_fits: pd.DataFrame
    fitted_demand: pd.DataFrame
    fleet_forecast: pd.DataFrame
    findings: pd.DataFrame


def forecast_fleet_demand(
    fleet: pd.DataFrame,
    scrap: ScrapCurves,
    fitment: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    as_of: date,
    settings: FleetSettings | None = None,
) -> FleetForecast:
    """Fits each part's life to its demand, and forecasts until its fleets are gone.

    `fleet` and `fitment` are laid out as the input tables. `demand` has `part_id`, `period_start`, `period_end` (the
    day after the last) and `demand`; a part's periods must follow one another, empty ones included.
    """
    tables = {name: CATALOGUE[name].empty() for name in READS}
    tables |= {"fleet": CATALOGUE["fleet"].conform(fleet), "scrap_fits": scrap.fits, "scrap_curves": scrap.curves}
    tables["fleet_fitment"], findings = link_fitment(CATALOGUE["fitment"].conform(fitment), tables["fleet"])
    tables["fleet_periods"] = CATALOGUE["fleet_periods"].conform(demand)
    written = forecast_parts(tables, as_of, settings or FleetSettings())
    fits, fitted, forecast = (CATALOGUE[name].conform(written[name]) for name in WRITES[:3])
    return FleetForecast(fits, fitted, forecast, pd.concat([findings_frame(findings), written["findings"]]))


def parts_to_forecast(planned_parts: pd.DataFrame, fleet_fitment: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """The table `forecast_parts`."""
    dated = planned_parts["last_order_date"] < pd.Timestamp(as_of) + pd.DateOffset(years=FURTHEST_DATE_YEARS)
    ending = (planned_parts["method"] == "last_buy") | dated | ends_soon(planned_parts, as_of)
    linked = part_positions(planned_parts["part_id"], fleet_fitment["part_id"]) >= 0
    return planned_parts.assign(ending=ending).loc[ending | linked, CATALOGUE["forecast_parts"].column_names]


def ends_soon(parts: pd.DataFrame, as_of: date) -> pd.Series:
    days_left = (parts["support_end_date"] - pd.Timestamp(as_of)).dt.days - parts["lead_time_days"]
    return (days_left < NEAR_END_DAYS) & (parts["method"] == "reorder")


def forecast_parts(tables: Frames, as_of: date, settings: FleetSettings) -> Frames:
    """The tables in `WRITES` from those in `READS`: try each method on the past, choose, and forecast."""
    planned, lifetimes = tables["forecast_parts"], estimate_lifetimes(tables["lifetimes"])
    batches, ending = list(_batches(tables, as_of, settings)), planned["part_id"][planned["ending"]]
    lives = {batch: ByLife.of(batch, lifetimes) for batch in batches if batch.parts}
    years_ahead = [
        (np.where(np.isnan(batch.support_ends), np.inf, batch.support_ends) - batch.now)[among(batch.part_ids, ending)]
        for batch in batches
    ]
    horizon_years = float(np.median(np.concatenate(years_ahead))) if len(ending) else 1.0
    tests = hindcasts(batches, lives, max(horizon_years, 0.5))
    usable = [_usable(batch, lives.get(batch)) for batch in batches]
    pieces = defaultdict(list, {"life_fits": [lifetimes.fits], "fleet_tests": [tests]})
    if batches:
        chosen = choose_methods(tests, pd.concat(usable))
        curve = fit_age_curve([batch.observed for batch in lives]) if "age_curve" in set(chosen["method"]) else None
        for batch in batches:
            for name, frame in _forecast(batch, lives.get(batch), curve, chosen.loc[batch.part_ids], ending):
                pieces[name].append(frame)
    written = {name: stack(pieces[name], CATALOGUE[name].empty()) for name in WRITES}
    if pieces["remaining_demand"]:
        remaining = with_evidence(pd.concat(pieces["remaining_demand"]), tests, settings.service_level)
        on_fleets = remaining[remaining["basis"] != "history"].sort_values("chosen", ascending=False, kind="stable")
        tested = against_history(tests, on_fleets.drop_duplicates("part_id")[["part_id", "basis", "chosen"]])
        new = pd.concat([ending[:0], *map(_too_new_to_test, lives)])
        followed = pd.concat([tested["part_id"][tested["follows_fleet"]], new[~among(new, tested["part_id"])]])
        written["fleet_demand"]["follows_fleet"] = among(written["fleet_demand"]["part_id"], followed)
        written |= {"remaining_demand": remaining, "fleet_backtests": tested}
    written["findings"] = pd.concat([written["findings"], findings_frame(_doubts(written, planned))])
    return {
        name: frame.sort_values(list(CATALOGUE[name].key or ("part_id", "message")), ignore_index=True)
        for name, frame in written.items()
    }


def _too_new_to_test(batch: Batch) -> pd.Series:
    """Parts that have never sold, or whose first machines are young: their own history can say nothing yet."""
    is_young = batch.now - batch.fleets.first_shipment < NEW_FLEET_YEARS
    return pd.Series(batch.part_ids[is_young | ~batch.actual.any(axis=1)], dtype="str")


def _usable(batch: Batch, life: ByLife | None) -> pd.DataFrame:
    by_age = ~is_off_its_fleet(batch) & (batch.actual * (batch.past_use > 0)).any(axis=1)
    by_life = life.choices != "history" if life else False
    return pd.DataFrame({"life_fit": by_life, "age_curve": by_age, "history": True}, batch.part_ids)


def _forecast(
    batch: Batch, life: ByLife | None, curve: AgeCurve | None, chosen: pd.DataFrame, ending: pd.Series
) -> Rows:
    """Each part on its method's basis; and for comparison, on its other life fits."""
    method, verdicts = chosen["method"].to_numpy(), chosen["verdict"].to_numpy()
    bases, forecasts = np.where(method == "life_fit", life.choices if life else "", method), []
    if life:
        yield from life.fit_rows()
        for forecast, drift in life.forecasts():
            is_chosen = bases[forecast.rows] == forecast.basis
            forecasts.append(forecast.take(is_chosen))
            yield "findings", findings_frame(drift_findings(batch.part_ids[forecast.rows][is_chosen], drift[is_chosen]))
            other = forecast.take(~is_chosen)
            reasons = [f"For comparison: the plan uses {BASIS_NAMES[basis]}." for basis in bases[other.rows]]
            yield from replace(other, reasons=reasons).tables(batch, chosen=False)
    if curve and (kept := method == "age_curve").any():
        forecasts.append(forecast_by_age(batch, curve).take(kept))
    has_life = life.choices != "history" if life else False
    if (kept := (method == "history") & (among(batch.part_ids, ending) | has_life)).any():
        forecasts.append(forecast_by_history(batch).take(kept))
    for forecast in forecasts:
        reasons = [reason + verdict for reason, verdict in zip(forecast.reasons, verdicts[forecast.rows], strict=True)]
        yield from replace(forecast, reasons=reasons).tables(batch, chosen=True)


def _batches(tables: Frames, as_of: date, settings: FleetSettings) -> Iterator[Batch]:
    now = float(to_years(np.datetime64(as_of)))
    fitment, planned = tables["fleet_fitment"], tables["forecast_parts"]
    fleets = build_fleets(tables, now, settings.steps_per_year)
    ending = planned["part_id"][planned["ending"]]
    part_ids = pd.concat([fitment["part_id"], ending]).drop_duplicates().sort_values(ignore_index=True)
    known = planned.set_index("part_id")[["last_order_date", "support_end_date"]].reindex(part_ids)
    support_ends = to_years(known["support_end_date"].to_numpy() + DAY)
    support_ends[support_ends > now + FURTHEST_DATE_YEARS] = np.nan
    last_orders = to_years(known["last_order_date"].fillna(pd.Timestamp(as_of)).to_numpy() + DAY)
    last_orders[last_orders > now + FURTHEST_DATE_YEARS] = now
    assumed_ends = np.maximum(last_orders + settings.support_years, now + 1)
    ends = np.minimum(np.where(np.isnan(support_ends), assumed_ends, support_ends), calendar_years(now)[-1])
    is_linked, fitment_part = among(part_ids, fitment["part_id"]), part_positions(fitment["part_id"], part_ids)
    for members, edges, actual in _sharing_periods(tables["fleet_periods"], part_ids, now):
        for linked in (True, False):
            rows = np.flatnonzero(is_linked[members] == linked)
            for first in range(0, len(rows), PARTS_PER_BATCH):
                parts = members[some := rows[first : first + PARTS_PER_BATCH]]
                own = fitment[np.isin(fitment_part, parts)]
                fitted = FittedParts.of(own, fleets, settings.steps_per_year) if linked else None
                ids = pd.Index(part_ids.iloc[parts])
                yield Batch(ids, edges, actual[some], support_ends[parts], ends[parts], now, fitted)


def _sharing_periods(
    periods: pd.DataFrame, part_ids: pd.Series, now: float
) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Positions in `part_ids`, the edges of their periods, and their demand. Parts with no history have one edge."""
    part = part_positions(periods["part_id"], part_ids)
    order = np.lexsort((periods["period_start"].to_numpy(), part))
    order = order[part[order] >= 0]
    part, demand = part[order], periods["demand"].to_numpy()[order]
    starts, ends = (to_years(periods[name].to_numpy()[order]) for name in ("period_start", "period_end"))
    broken = (ends <= starts) | np.append((part[1:] == part[:-1]) & (starts[1:] != ends[:-1]), False)[: len(part)]
    if broken.any():
        raise InputError(
            f"demand, column period_end: a period of {part_ids.iloc[part[broken][0]]} does not end where the next "
            "starts. Give the day after its last, and rows for empty periods."
        )
    firsts = np.searchsorted(part, np.arange(len(part_ids) + 1))
    groups = defaultdict(list)
    for member, (first, stop) in enumerate(pairwise(firsts)):
        groups[starts[first:stop][:1].tobytes() + ends[first:stop].tobytes()].append(member)
    for key, members in groups.items():
        edges = np.frombuffer(key).copy() if key else np.array([now])
        yield np.array(members), edges, demand[firsts[members][:, None] + np.arange(len(edges) - 1)]


def _doubts(written: Frames, planned: pd.DataFrame) -> Iterator[Finding]:
    """A finding for each fit that is not `ok`. Money is at stake only where the part has a last buy resting on it."""
    chosen = written["remaining_demand"].loc[lambda rows: rows["chosen"].astype(bool)]
    chosen = chosen.merge(planned.loc[planned["ending"], ["part_id", "unit_cost"]])
    stakes = chosen.assign(stake=chosen["remaining_demand"] * chosen["unit_cost"] * chosen["sd_log_above"])
    fits = written["life_fits"].loc[lambda rows: rows["status"] != "ok"]
    fits = fits.merge(stakes[["part_id", "basis", "stake"]], how="left", on=["part_id", "basis"])
    for part_id, basis, status, note, stake in fits[["part_id", "basis", "status", "note", "stake"]].to_numpy():
        severity = "low" if status == "shape_uncertain" else "medium"
        yield Finding(
            "fit_not_trusted", severity, part_id, f"Life fit on basis {basis}: {note}", float(np.nan_to_num(stake))
        )
