"""Safety stock for scheduled parts."""

from pydantic import Field

from spareflow.settings.section import Section


class SafetyStockSettings(Section):
    service_level: float = Field(0.95, ge=0.5, lt=1, description="Chance of no shortage that sets the safety stock")
