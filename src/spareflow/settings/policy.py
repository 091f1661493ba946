"""What reorder policies aim for."""

from typing import Literal

from pydantic import Field

from spareflow.settings.section import Section


class PolicySettings(Section):
    objective: Literal["order_fill_rate", "part_fill_rate", "cost"] = Field(
        "order_fill_rate", description="Least cost for a share of complete orders, for each part's fill rate, or in all"
    )
    target: float = Field(0.95, gt=0, lt=1, description="The fill rate to reach")
    dependence: bool = Field(True, description="`false` plans every part as if it sold alone")
    solver: Literal["tuned", "hadley_whitin"] = Field(
        "tuned", description="`hadley_whitin`: the published iteration alone, for the last two objectives"
    )
    max_lot_years: float = Field(
        5, gt=0, description="No lot covers more years of demand than this, unless the supplier's minimum does"
    )
