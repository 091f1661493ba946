"""Safety stock for scheduled parts."""

from typing import Annotated, Literal

from pydantic import Field

from spareflow.settings.section import Section


class Scenario(Section):
    """A stress test. Each list has a value for each 12 months of the plan; the last one holds for later years."""

    name: str = Field("", description="What the scenario is called in the report")
    delay_months: tuple[Annotated[float, Field(ge=0, le=120)], ...] = Field(
        (0,), min_length=1, description="How late each year's orders arrive; the last value holds for later years"
    )
    demand_rise: tuple[Annotated[float, Field(ge=-1, le=100)], ...] = Field(
        (0,), min_length=1, description="Each year's extra demand as a share, 0.1 for 10%; the last value holds on"
    )


class SafetyStockSettings(Section):
    service_level: float = Field(0.95, ge=0.5, lt=1, description="Chance of no shortage that sets the safety stock")
    priority: Literal["satisfaction", "cost"] = Field(
        "satisfaction", description="Split the safety stock to survive most scenarios, or as many at least cost"
    )
    splits: int = Field(100, ge=20, le=2000, description="Splits of the safety stock that the regressions learn from")
    scenarios: tuple[Scenario, ...] = Field(
        (), description="Stress tests of your own, each a `[[safety_stock.scenarios]]` section"
    )
