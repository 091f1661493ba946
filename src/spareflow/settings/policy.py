"""What reorder policies aim for."""

from typing import Literal, Self

from pydantic import Field, model_validator

from spareflow.settings.section import Section

Shortage = Literal["lost", "partial", "wait"]


class PolicySettings(Section):
    objective: Literal["order_fill_rate", "value_fill_rate", "part_fill_rate", "cost"] = Field(
        "order_fill_rate",
        description="Least cost for a share of complete orders, for a share of the goods by value, for each part's "
        "fill rate, or in all",
    )
    target: float = Field(0.95, gt=0, lt=1, description="The fill rate to reach")
    value_target: float | None = Field(
        None, gt=0, lt=1, description="Beside a target for orders: the share of the goods, at cost, to ship at once"
    )
    shortage: Shortage = Field(
        "lost",
        description="When a part is short, the whole order is lost; or what is there ships and the rest is lost; or "
        "what is there ships and the customer waits for the rest",
    )
    review_days: int = Field(1, ge=1, le=365, description="Days between chances to order; 1 is every night")
    replan_days: int | None = Field(
        None,
        ge=1,
        le=365,
        description="Days for which policies stand before they are set again, which matters where demand moves; "
        "default: the usual gap between the latest runs",
    )
    dependence: bool = Field(True, description="`false` plans every part as if it sold alone")
    solver: Literal["tuned", "hadley_whitin"] = Field(
        "tuned", description="`hadley_whitin`: the published iteration alone, for the last two objectives"
    )
    max_lot_years: float = Field(
        5, gt=0, description="No lot covers more years of demand than this, unless the supplier's minimum does"
    )

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.value_target is not None and self.objective != "order_fill_rate":
            raise ValueError(
                f'value_target stands beside a target for orders, but the objective is "{self.objective}". Remove one'
            )
        if self.uses_published_solver and (self.shortage != "lost" or self.review_days > 1):
            raise ValueError(
                'the solver "hadley_whitin" models lost orders and nightly ordering only. Remove it, or remove '
                "shortage and review_days"
            )
        return self

    @property
    def uses_published_solver(self) -> bool:
        return self.solver == "hadley_whitin" and not self.targets

    def at_usual_target(self) -> Self:
        """Two targets are left as they are: between them they weigh orders against value."""
        return self if self.value_target else self.model_copy(update={"target": type(self)().target})

    @property
    def targets(self) -> dict[str, float]:
        """What all reorder parts must reach together, by measure, the objective's own first. Empty if nothing."""
        if self.objective == "order_fill_rate":
            return {"orders": self.target} | ({} if self.value_target is None else {"value": self.value_target})
        return {"value": self.target} if self.objective == "value_fill_rate" else {}

    @property
    def measure(self) -> str:
        """The service by which plans are compared."""
        return next(iter(self.targets), "orders")
