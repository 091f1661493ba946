"""Which parts count as selling together."""

from pydantic import Field

from spareflow.settings.section import Section


class RuleSettings(Section):
    min_orders: int | None = Field(
        None, ge=1, description="Joint orders that a rule needs; default: 5 to 80, by history size"
    )
    min_confidence: float = Field(0.7, gt=0, le=1, description="Share of one part's orders that hold the other")
    max_kits: int = Field(200, ge=0, description="Kits to list at most, from the most ordered parts down")
