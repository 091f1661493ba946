"""Scrap curves, part lives and the demand that an installed base has still to make."""

from spareflow.fleet.forecast import FleetForecast, forecast_fleet_demand
from spareflow.fleet.lifetimes import fit_lifetimes
from spareflow.fleet.scrap import ScrapCurves, fit_scrap
from spareflow.settings.fleet import FleetSettings

__all__ = ["FleetForecast", "FleetSettings", "ScrapCurves", "fit_lifetimes", "fit_scrap", "forecast_fleet_demand"]
