"""How demand is forecast."""

from pydantic import Field

from spareflow.settings.section import Section


class ForecastSettings(Section):
    seasons_and_trend: bool = Field(
        True,
        description="Follow a season or a trend where it has predicted better; `false` gives every part one flat rate",
    )
