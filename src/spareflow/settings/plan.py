"""Costs, and how the models' results become one plan."""

from pydantic import Field

from spareflow.settings.section import Section


class CostSettings(Section):
    order_cost: float | None = Field(
        None,
        ge=0,
        description="Cost of one purchase line, for parts that give none; default: 50 dollars, in your currency",
    )
    holding_rate: float = Field(
        0.2, ge=0, description="Yearly holding cost as a share of unit cost, for parts that give none"
    )
    shortage_rate: float = Field(
        0.3,
        ge=0,
        description="What a unit that does not ship at once costs, as a share of its unit cost, for parts with no "
        "`lost_sale_cost` or margin; 0 counts no shortage cost at all, and aims at service alone",
    )


class PlanSettings(Section):
    last_buy_window_days: int = Field(60, ge=0, description="A last order date this near makes a part a last buy")
    damping: float = Field(
        0.009,
        ge=0,
        le=0.1,
        description="Most that keeping the previous run's policies may add, as a share of total cost; 0 keeps none",
    )
    excess_years: float = Field(
        2, gt=0, description="Stock beyond both the policy's maximum and this many years of demand is long-term excess"
    )
    spend_limit: float | None = Field(
        None,
        ge=0,
        allow_inf_nan=False,
        description="Most that a day's purchase lines may cost, those already placed on `as_of` included",
    )
