"""Costs, and how the models' results become one plan."""

from pydantic import Field

from spareflow.settings.section import Section


class CostSettings(Section):
    order_cost: float = Field(50, ge=0, description="Cost of one purchase line, for parts that give none")
    holding_rate: float = Field(0.2, ge=0, description="Yearly holding cost as a share of unit cost, likewise")


class PlanSettings(Section):
    last_buy_window_days: int = Field(60, ge=0, description="A last order date this near makes a part a last buy")
