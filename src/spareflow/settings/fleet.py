"""How installed bases are forecast."""

from pydantic import Field

from spareflow.settings.section import Section


class FleetSettings(Section):
    steps_per_year: int = Field(12, ge=1, le=52, description="Steps in which the renewal equation is solved")
