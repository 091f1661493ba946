"""What each level of service costs, and what a planner must be told about the level chosen."""

from collections.abc import Iterator

import pandas as pd

from spareflow.core.findings import finding, gather
from spareflow.core.items import ITEM
from spareflow.core.steps import step
from spareflow.core.wording import name_some
from spareflow.inventory.policy import HIGHEST_FILL_RATE, POLICY, Policy
from spareflow.reorder.assortment import PROMISE_TABLES, Assortment
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.reorder import FILL_RATES


@step(
    "service_curve",
    "Costing other levels of service",
    reads=(*PROMISE_TABLES, "reorder_options", "first_choices"),
    writes=("service_curve", "findings"),
    settings=("policy",),
    needs=("reorder_options",),
)
def draw_service_curve(tables: Frames, settings: Settings) -> Frames:
    """Points that cost more and promise no more than another are left out."""
    assortment = Assortment(tables, settings)
    allocator, chosen = assortment.allocator, assortment.rows_of("first_choices")

    def point(plan: pd.DataFrame) -> dict[str, float]:
        promise = assortment.with_unsold(assortment.calibrated(assortment.mix.fill_rates(plan)))
        shortage_cost = assortment.unserved_units(plan, promise["value"]) @ assortment.items["shortage_cost"]
        return {
            **{FILL_RATES[measure]: promise[measure] for measure in ("orders", "value")},
            "stock_value": plan["average_stock"] @ assortment.items["unit_cost"],
            "yearly_cost": plan["yearly_cost"].sum(),
            "shortage_cost": shortage_cost,
            "total_cost": plan["yearly_cost"].sum() + shortage_cost,
            "stocked_parts": Policy.of(plan).is_stocked.sum(),
            "chosen": plan is chosen,
        }

    aimed = [point(chosen)] if len(chosen) else []
    options = assortment.options.table[[*POLICY, "miss_rate", "unit_miss_rate", "average_stock", "yearly_cost"]]
    swept = (options.iloc[allocation.rows].reset_index(drop=True) for allocation in allocator.sweep())
    curve = pd.DataFrame([*map(point, swept), *aimed])
    curve = curve.sort_values(["yearly_cost", "chosen"], ascending=[True, False])
    service = curve[FILL_RATES[settings.policy.measure]]
    curve = curve[(service > service.cummax().shift(fill_value=-1)) | curve["chosen"]]
    curve = curve.sort_values("chosen", kind="stable").drop_duplicates("order_fill_rate", keep="last")
    findings = _out_of_reach(assortment, aimed[0]) if aimed else ()
    return {"service_curve": curve.sort_values("order_fill_rate", ignore_index=True), "findings": gather(findings)}


def _out_of_reach(assortment: Assortment, aimed: dict[str, float]) -> Iterator[pd.DataFrame]:
    items, policy = assortment.items, assortment.settings.policy
    for measure, target in policy.targets.items():
        promise, best = aimed[FILL_RATES[measure]], assortment.allocator.most_generous.fill_rates[measure]
        # Classes and sites with targets of their own move the company's share, and are judged one by one.
        has_others = assortment.class_goals or (
            measure == policy.measure and assortment.sites.table["target"].notna().any()
        )
        if promise >= target - 1e-6 or has_others:
            continue
        if (sold := assortment.sold_share(measure)) * assortment.raised(measure, target) < target - 1e-6:
            message = (
                f"The target of {target:.2%} cannot be promised: {1 - sold:.1%} of the {measure} will be for "
                "parts that "
                f"have never sold, and so are not stocked. The others make up for some of it, and the plan promises "
                f"{promise:.1%}. Give the new parts that matter a min_fill_rate, or a class that must be stocked."
            )
            yield finding("target_unreachable", "high", message)
            continue
        if best >= target:
            why = "in replays of the history, even the most generous plan lost orders that nothing before them foretold"
        else:
            why = "the demand model puts the rest on parts that have stopped selling, or on demand beyond its range"
        what = "complete orders" if measure == "orders" else "by value"
        setting = "target" if measure == policy.measure else "value_target"
        message = (
            f"The target of {target:.2%} {what} cannot be promised: {why}. The most that can is "
            f"{assortment.calibration(measure).promise(best):.2%}. The plan aims for {promise:.2%}, where more stock "
            f"stops helping. Lower policy.{setting}; the service curve shows what each level costs."
        )
        yield finding("target_unreachable", "high", message)
    if len(certain := items.loc[items["min_fill_rate"] > HIGHEST_FILL_RATE, ITEM]):
        message = (
            f"No stock makes a part certain to be there. For {name_some(certain)} the plan holds the most that still "
            f"helps, which may be a great deal. Set min_fill_rate to {HIGHEST_FILL_RATE:.2%} or less."
        )
        yield finding("min_fill_rate_unreachable", "medium", message)
