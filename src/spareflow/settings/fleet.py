"""How installed bases are forecast."""

from pydantic import Field

from spareflow.settings.section import Section


class FleetSettings(Section):
    steps_per_year: int = Field(
        12, ge=1, le=52, description="Steps in which the renewal equation is solved; 1 is the published yearly model"
    )
    service_level: float = Field(
        0.9, gt=0, lt=1, description="Chance that a last-time buy never runs out, for parts with no lost-sale cost"
    )
    machine_life_years: float = Field(
        15, ge=1, le=60, description="Mean machine life to assume where the scrap evidence is too young to show it"
    )
    support_years: float = Field(
        10, gt=0, le=60, description="Support after the last order date, for parts with no fleet and no end date"
    )
