"""Monthly purchase plans and safety stock for parts with long lead times and a known forward demand."""

from spareflow.schedule.choice import SafetyStockChoice, Variant, choose_safety_stock
from spareflow.schedule.problem import Schedule, formula_safety_stock
from spareflow.schedule.purchases import PurchasePlan, plan_purchases
from spareflow.schedule.stress import stress_test
from spareflow.settings.safety_stock import Scenario

__all__ = [
    "PurchasePlan",
    "SafetyStockChoice",
    "Scenario",
    "Schedule",
    "Variant",
    "choose_safety_stock",
    "formula_safety_stock",
    "plan_purchases",
    "stress_test",
]
