"""Steps of the fleet models."""

from spareflow.core.findings import findings_frame
from spareflow.core.steps import Step, step
from spareflow.fleet import forecast
from spareflow.fleet.fitment import link_fitment
from spareflow.fleet.last_buy import plan_last_buys
from spareflow.fleet.periods import demand_periods
from spareflow.fleet.scrap import fit_scrap
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames


@step(
    "scrap",
    "Fitting scrap curves",
    reads=("fleet", "fleet_ages", "scrap"),
    writes=("scrap_fits", "scrap_curves", "findings"),
    settings=("fleet",),
    needs=("fleet", "fleet_ages", "scrap"),
    hint="a `fleet` table",
)
def _scrap(tables: Frames, settings: Settings) -> Frames:
    ages, scrapped = tables["fleet_ages"], tables["scrap"]
    scrap = fit_scrap(
        tables["fleet"], fleet_ages=ages, scrap=scrapped, as_of=settings.plan_date, settings=settings.fleet
    )
    return {"scrap_fits": scrap.fits, "scrap_curves": scrap.curves, "findings": scrap.findings}


@step(
    "fleet_links",
    "Linking parts to their fleets",
    reads=("fleet", "fitment", "planned_parts", "replaced_parts", "history", "history_window"),
    writes=("fleet_fitment", "forecast_parts", "fleet_periods", "findings"),
    settings=("fleet",),
    needs=("fitment", "planned_parts"),
)
def _fleet_links(tables: Frames, settings: Settings) -> Frames:
    """And totals their demand by quarter or year."""
    fitment, found = link_fitment(tables["fitment"], tables["fleet"], tables["replaced_parts"])
    parts = forecast.parts_to_forecast(tables["planned_parts"], fitment, settings.plan_date)
    periods, late = demand_periods(
        tables["history"], tables["history_window"], parts["part_id"], settings.fleet.steps_per_year
    )
    findings = findings_frame(found + late)
    return {"fleet_fitment": fitment, "forecast_parts": parts, "fleet_periods": periods, "findings": findings}


@step(
    "fleet_forecast",
    "Fitting part lives and forecasting remaining demand",
    reads=forecast.READS,
    writes=forecast.WRITES,
    settings=("fleet",),
    needs=("fleet_fitment", "forecast_parts", "lifetimes"),
    hint="`fleet` and `fitment`, or `lifetimes`",
)
def _fleet_forecast(tables: Frames, settings: Settings) -> Frames:
    return forecast.forecast_parts(tables, settings.plan_date, settings.fleet)


STEPS: tuple[Step, ...] = (_scrap, _fleet_links, _fleet_forecast, plan_last_buys)
