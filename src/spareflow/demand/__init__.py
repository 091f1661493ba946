"""The demand model: how often each part will be ordered, in what quantities, and how sure that is."""

from spareflow.demand.forecast import fit_demand, forecast_months
from spareflow.demand.model import Demand

__all__ = ["Demand", "fit_demand", "forecast_months"]
