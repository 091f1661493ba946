"""What a buyer must be told about the orders that are not proposed."""

import pandas as pd

from spareflow.core.findings import finding, part_findings
from spareflow.core.wording import counted, exact, money, name_some
from spareflow.purchasing.minimum import SMALL_CHANGE
from spareflow.tables.shared import BY_REORDER_POINT


def held_back(lines: pd.DataFrame) -> pd.DataFrame:
    is_held = (lines["kind"] == "due") & (lines["units"].groupby(lines["part_id"]).transform("sum") == 0)
    is_held &= lines["decided"].isna()
    wanted = lines[is_held & (lines["final_need"] > 0)].drop_duplicates("part_id")
    messages = [
        f"It is due for an order, but the smallest that the supplier sells is more than the {part.final_need:,.0f} "
        "still needed to the end of support, so none is proposed. Ask for a smaller lot, or make the last buy now."
        for part in wanted.itertuples()
    ]
    value = wanted["final_need"] * wanted["unit_cost"]
    return part_findings("order_held_back", "high", wanted["part_id"], messages, value)


def to_make(lines: pd.DataFrame) -> pd.DataFrame:
    due = lines[lines["kind"] == "due"].groupby("part_id").agg({"units": "sum", "unit_cost": "first"})
    messages = [f"Make {exact(units)}. It is made here, and so is on no purchase order." for units in due["units"]]
    return part_findings("to_make", "medium", due.index, messages, due["units"] * due["unit_cost"])


def drafted(lines: pd.DataFrame) -> pd.DataFrame:
    due = lines[lines["is_drafted"]].groupby("part_id").agg({"drafted": "sum", "unit_cost": "first"})
    messages = [
        f"It is due, and {units:,} are on a draft, so no more are proposed. Nothing comes until it is confirmed."
        for units in due["drafted"]
    ]
    return part_findings("draft_unconfirmed", "high", due.index, messages, due["drafted"] * due["unit_cost"])


def no_stock_table(sheet: pd.DataFrame, needs: pd.DataFrame) -> list[pd.DataFrame]:
    """`needs` are what the last-time buys and schedules would order onto an empty shelf."""
    stocked = sheet[sheet["method"].isin(BY_REORDER_POINT) & (sheet["reorder_point"] >= 0)]
    due = needs["part_id"][needs["quantity"] > 0]
    unordered = [f"the {counted(len(stocked), 'part')} with a reorder point"] * bool(len(stocked))
    unordered += [f"{counted(len(due), 'last-time or scheduled order')} ({name_some(due)})"] * bool(len(due))
    message = (
        f"There is no stock table, so nothing is proposed for {', or for '.join(unordered)}. The policies do not "
        "depend on it. Add stock.csv with part_id and on_hand; a part that it leaves out has none."
    )
    return [finding("no_stock_table", "high", message, sheet["average_stock_value"].sum())] if unordered else []


def over_the_limit(deferred: pd.DataFrame, limit: float, spent: float) -> list[pd.DataFrame]:
    cut = deferred[deferred["cause"] == "spend_limit"]
    if cut.empty:
        return []
    placed = f", of which {money(spent)} is already placed," if spent else ""
    message = (
        f"The limit of {money(limit)} on the day's spend{placed} puts off {counted(len(cut), 'line')} worth "
        f"{money(cut['value'].sum())}, with {money(cut['value_at_risk'].sum())} of demand at risk. The service "
        "promise does not allow for that. See deferred_lines, or raise plan.spend_limit."
    )
    for_a_date = cut["part_id"][cut["is_dated"] | (cut["method"] == "last_buy")]
    if len(for_a_date):
        message += f" Last buys or scheduled orders are among them: {name_some(for_a_date)}."
    return [finding("spend_limit", "high" if len(for_a_date) else "medium", message, cut["value_at_risk"].sum())]


def below_the_minimum(orders: pd.DataFrame) -> list[pd.DataFrame]:
    return [
        finding(
            "below_minimum",
            "medium",
            f"The order to {order.supplier} is worth {money(order.value)}, below its minimum of "
            f"{money(order.min_order_value)}, and nothing that is needed soon enough would reach that. Ask the "
            "supplier to take it, or add to it by hand.",
            order.value,
        )
        for order in orders[orders["value"] + SMALL_CHANGE < orders["min_order_value"]].itertuples()
    ]
