"""Why a line is ordered, in a buyer's words."""

from typing import Any

import pandas as pd

from spareflow.core.wording import about, counted, exact, money, not_usable, percent
from spareflow.purchasing.move_reasons import position_in_words


def line_reason(order: Any, shelf: Any) -> str:
    """`shelf` is the line's row of `Requirements.at`."""
    if order.decided > 0:
        own = f"{exact(order.proposed)}" if order.proposed else "none"
        return f"A buyer decided on {exact(order.decided)}. The plan would order {own}. {position_in_words(shelf)[0]}."
    sentences = [*_why(order, shelf), *_rounding(order)]
    if order.wanted - order.added > order.asked + 1e-9:
        sentences.append(
            f"A price break makes {exact(order.wanted - order.added)} cost less than {exact(order.asked)}."
        )
    if order.added:
        more = f"{exact(order.added)}{' more' * (order.need > 0)}"
        sentences.append(f"Buying {more} early helps the order to the supplier's minimum.")
    if order.units != order.wanted:
        sentences.append(f"The limit on spend leaves {exact(order.units)} of the {exact(order.wanted)}.")
    if pd.isna(order.own_price) and order.unit_price != order.unit_cost:
        sentences.append(f"At this quantity a unit costs {money(order.unit_price)}, not {money(order.unit_cost)}.")
    if order.packs > 0:
        sentences.append(f"That is {counted(order.packs, 'pack')} of {exact(order.pack_size)}.")
    if order.drafted:
        sentences.append(f"The {order.drafted:,} on unconfirmed drafts are taken off.")
    if order.unusable > 0:
        sentences.append(not_usable(order.unusable))
    return " ".join(sentences)


def _why(order: Any, shelf: Any) -> list[str]:
    if not order.by_reorder_point:
        in_lots = f"In lots of {order.lot:,}, as overridden, {order.short:,} becomes {order.need:,}."
        return [order.model_reason, *[in_lots] * (order.need != order.short)]
    sentences = [_from_position(order, shelf)]
    if order.every_days > 1 and order.reorder_point >= 0 and order.kind == "due":
        covered = "check that the override allows" if order.source == "override" else "the reorder point allows"
        sentences.append(f"The next chance to order is in {order.every_days:.0f} days; {covered} for that wait.")
    return sentences


def _rounding(order: Any) -> list[str]:
    sentences = []
    if order.rounded != order.need:
        terms = [f"a minimum of {order.min_order_quantity:,}"] * (order.need < order.min_order_quantity)
        terms += ["whole packs" if order.packs > 0 else f"a multiple of {order.order_multiple:,}"] * (order.step != 1)
        sentences.append(f"{order.need:,} is rounded up to {exact(order.rounded)} for {' and '.join(terms)}.")
    if order.asked != order.rounded:
        limit = f"{order.final_need:,.0f} more will be needed to the end of support"
        limit = f"{order.usable:,.0f} would be used within its shelf life" if order.usable < order.rounded else limit
        sentences.append(f"Cut to {exact(order.asked)}, as only {limit}.")
    return sentences


def _from_position(order: Any, shelf: Any) -> str:
    position, is_adjusted = position_in_words(shelf, shelf.repaired, shelf.drafted)
    position += ", which" * (is_adjusted and order.reorder_point >= 0)
    if order.reorder_point < 0 and order.lot == 1:
        wanted = "is needed" if shelf.needed or shelf.asked_of else "customers are owed"
        return f"{position} and not stocked (reorder point -1): order {order.need:,} for what {wanted}."
    lifts = f"lifts it to {order.left + order.need:,}"
    if order.kind == "joins":
        return f"{position} is at or below its join point of {order.join_point:,.0f}: {order.need:,} {lifts}."
    if order.kind == "for_minimum":
        days = counted((order.left - order.reorder_point) / order.per_day, "day")
        return f"{position} will fall to its reorder point of {order.reorder_point:,} in about {days}."
    lots = "" if order.fills_up or order.drafted else f" ({counted(order.need // order.lot, 'lot')} of {order.lot:,})"
    return (
        f"{position} is at or below the {'overridden ' * (order.source == 'override')}reorder point of "
        f"{order.reorder_point:,}: {order.need:,}{lots} {lifts}."
    )


def order_reason(order: Any) -> str:
    kinds = [f"{counted(order.due, 'line')} {'is' if order.due == 1 else 'are'} due"]
    kinds += [f"{order.joins:,} {'joins' if order.joins == 1 else 'join'} to share the cost of the order"] * (
        order.joins > 0
    )
    kinds += [f"{order.for_minimum:,} {'is' if order.for_minimum == 1 else 'are'} bought early"] * (
        order.for_minimum > 0
    )
    sentences = [f"{', and '.join(kinds)}.", order.verdict.strip()]
    if order.min_order_value > 0 and "minimum" not in order.verdict:
        sentences.append(f"It meets the minimum of {money(order.min_order_value)}.")
    if order.left_out > 0:
        sentences.append(f"The limit on spend leaves out {money(order.left_out)}.")
    if pd.isna(order.supplier):
        sentences.append("These parts name no supplier, so they are in no file for an ERP.")
    return " ".join(filter(None, sentences))


def deferral_reason(line: Any) -> str:
    if line.cause == "spend_limit":
        why = "The limit on spend goes to lines that protect more for the money"
        why += ", or is too little for this supplier's minimum." if line.min_order_value > 0 else "."
    else:
        why = f"The order to {line.supplier} waits. {line.verdict}"
    if pd.notna(line.last_order_date):
        why += f" Ordering closes on {line.last_order_date:%Y-%m-%d}."
    if line.is_dated:
        return f"{why} It is for a date, and will be late or lost."
    return (
        f"{why} If it is ordered on {line.until:%Y-%m-%d}, the chance of running out first is "
        f"{percent(line.stockout_chance, 0)}, and the delay adds {about(line.units_at_risk)} to the units short."
    )
