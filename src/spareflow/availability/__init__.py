"""Stock that keeps a fleet running: least cost for an availability, or most availability for a budget."""

from spareflow.availability.fleet_size import compare_fleet_sizes
from spareflow.availability.plan import AvailabilityPlan, fleet_availability, greedy_stock, plan_availability

__all__ = ["AvailabilityPlan", "compare_fleet_sizes", "fleet_availability", "greedy_stock", "plan_availability"]
