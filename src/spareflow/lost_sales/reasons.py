"""Why a part has its lost-sales policy, in a planner's words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.wording import a_year, about, counted, money
from spareflow.lost_sales.items import Items


def give_reasons(
    policies: pd.DataFrame, items: Items, links: pd.DataFrame, live: Flags, target: float | None, solver: str
) -> list[str]:
    """`target` is the fill rate that each part must reach, or None where the cost is least."""
    facts = pd.DataFrame(items).assign(live=live, **links, **policies[["reorder_point", "order_quantity"]])
    facts["fill_rate"] = policies["expected_fill_rate"]
    facts["mates"] = links.groupby("group_id")["part_id"].transform("size").fillna(1) - 1
    basis = "by a search on resampled orders" if solver == "tuned" else "by the Hadley-Whitin model"
    return [" ".join(_sentences(part, target, basis)) for part in facts.itertuples()]


def _sentences(part: Any, target: float | None, basis: str) -> Iterator[str]:
    floor = f"{100 * (1 - part.short_line_limit):.4g}%"
    if not part.live:
        kept = (
            f"Enough for one order is kept for its min_fill_rate of {floor}"
            if part.reorder_point >= 0
            else "Not stocked"
        )
        yield f"{kept}: next to no demand is expected."
        return
    unit_loss = money(part.lost_unit_cost + part.extra_lost_sale_cost)
    if part.reorder_point < 0:
        yield (
            f"Not stocked: keeping it would cost more than the sales that it saves ({a_year(part.yearly_demand)}, "
            f"at {unit_loss} for each one lost). Give it a min_fill_rate to stock it anyway."
        )
        return
    spread = f", give or take {part.lead_demand_sd:,.0f}" * (part.lead_demand_sd > 0.5)
    yield (
        f"Reorder at {part.reorder_point:,} in lots of {part.order_quantity:,}: demand in the "
        f"{part.lead_time_days:,.0f}-day lead time is {about(part.lead_demand)}{spread}."
    )
    aim = f"when a lost unit costs {unit_loss}" if target is None else f"for a fill rate of {100 * target:.4g}%"
    yield f"This is the least cost {aim}, {basis}; in simulation {part.fill_rate:.1%} of its units ship."
    yield from _companions(part, priced=target is None)
    if part.short_line_limit < 1:
        yield f"At least {floor} of its lines must be filled (min_fill_rate)."
    if part.order_quantity == part.least_lot > 1:
        yield "The lot is the least that the supplier sells."
    elif part.multiple > 1:
        yield f"The lot is a multiple of {part.multiple:,.0f}."


def _companions(part: Any, priced: bool) -> Iterator[str]:
    others = part.extra_lost_sale_cost + part.outside_lost_sale_cost
    if priced and others >= 0.005:
        yield f"That cost includes {money(others)} for other parts lost on the same orders."
    if priced and part.outside_companions >= 0.05:
        yield "More is lost whenever a part outside its group is short on the same order."
    if part.mates:
        yield f"It sells with {counted(part.mates, 'other part')} in group {part.group_id}."
    if not priced and (part.mates or part.outside_companions):
        yield "Units lost because another part on the order is short are counted."
