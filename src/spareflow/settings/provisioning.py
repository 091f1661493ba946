"""Initial provisioning."""

from typing import Literal

from pydantic import Field

from spareflow.settings.section import Section

DOLLARS = 100.0


class ProvisioningSettings(Section):
    penalty: float | None = Field(
        None,
        ge=0,
        description="Cost of one unit short, in the balance constraint; default: 100 dollars in your currency",
    )
    allowance: float = Field(0.15, gt=0, description="Most shortage cost for a part, as a share of its purchase")
    cap: Literal["protection", "mean"] = Field("protection", description="What caps a part's quantity")
    objective: Literal["shortage", "total_cost"] = Field(
        "shortage", description="Least weighted shortage, or least purchase cost plus weighted shortage"
    )
    demand: Literal["pipeline", "published"] = Field(
        "pipeline", description="Demand is the units in repair plus those condemned, or the paper's equation 1"
    )

    def in_currency(self, per_dollar: float) -> "ProvisioningSettings":
        return self if self.penalty is not None else self.model_copy(update={"penalty": DOLLARS * per_dollar})

    @property
    def unit_penalty(self) -> float:
        return DOLLARS if self.penalty is None else self.penalty
