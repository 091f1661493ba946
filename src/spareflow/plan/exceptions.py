"""What needs a person, most money first."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.findings import gather, part_findings
from spareflow.core.items import places
from spareflow.core.service_rules import customers_wait
from spareflow.core.wording import a_year, about, counted, money, name_some
from spareflow.plan.demand_ahead import DemandAhead
from spareflow.plan.part_sheet import is_dead, sale_value, useful_stock
from spareflow.settings.policy import PolicySettings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED, SEVERITIES

LIKELY = 0.5
TELLING_LINES, TELLING_DAYS = 4, 21
"""A part that is wanted as before misses so many lines by chance about one time in fifty."""
LAST_ORDER_NOTICE_DAYS = 365
LATE_AFTER_DEVIATIONS = 2
POOR_FILL_RATE = 0.5


def rank(findings: Iterable[pd.DataFrame], proposal_value: float) -> pd.DataFrame:
    """A grave finding about the whole input puts at least all of tonight's orders in doubt."""
    found = gather(findings)
    whole = found["part_id"].isna() & (found["severity"] == "high")
    found["value_at_risk"] = found["value_at_risk"].mask(whole, found["value_at_risk"].clip(lower=proposal_value))
    found["urgency"] = found["severity"].map(SEVERITIES.index)
    order = ["value_at_risk", "urgency", "kind", "part_id", "message"]
    return found.sort_values(order, ascending=[False, True, True, True, True]).drop(columns="urgency")


def likely_stockouts(sheet: pd.DataFrame, tables: Frames, as_of: date) -> pd.DataFrame:
    """Stocked parts more likely than not to run out before the next delivery, and parts that are owed already.

    A scheduled part's own model reports its shortages.
    """
    watched = sheet["method"].isin(BY_REORDER_POINT) & (sheet["reorder_point"] >= 0)
    parts = sheet[(watched | (sheet["free"] < 0) | (sheet["needed"] > 0)) & (sheet["method"] != "schedule")]
    parts = parts[~parts["is_kit"].isin([True])]
    repaired = (
        tables["repair_proposals"].set_index("part_id")["due_date"].reindex(parts["part_id"]).set_axis(parts.index)
    )
    coming = tables["open_purchases"].query("source == 'repair'").groupby("part_id")["expected_date"].min()
    parts = parts.assign(next_delivery=np.fmin(parts["next_delivery"], repaired))
    parts["from_repair"] = (parts["next_delivery"] == repaired) | (
        parts["next_delivery"] == coming.reindex(parts["part_id"]).to_numpy()
    )
    days = (parts["next_delivery"] - pd.Timestamp(as_of)).dt.days.fillna(parts["lead_time_days"]).to_numpy(np.float64)
    free = parts["free"].to_numpy()
    needs = tables["known_needs"].assign(part=lambda rows: places(rows, parts)).query("part >= 0")
    is_sooner = (needs["need_date"] - pd.Timestamp(as_of)).dt.days.to_numpy() < days[needs["part"]]
    needed = np.bincount(needs["part"], needs["quantity"] * is_sooner, len(parts)).astype(np.int64)
    shelf, owed, unmet = (free - needed).clip(0), (-free).clip(0), (needed - free.clip(0)).clip(0)
    chance, beyond = DemandAhead.of(parts, tables).until(days).beyond(shelf)
    chance = np.where(unmet > 0, 1, chance * (watched[parts.index] | (owed > 0)))
    parts = parts.assign(days=days, owed=owed, sooner=needed, chance=chance, short=owed + unmet + beyond)
    parts = parts[(parts["chance"] > LIKELY) | (parts["owed"] > 0)]
    faster = _faster_suppliers(parts, tables["other_suppliers"])
    messages = [_stockout_message(part, as_of) + faster.get(part.part_id, "") for part in parts.itertuples()]
    return part_findings("stockout_risk", "high", parts["part_id"], messages, parts["short"] * sale_value(parts))


def _faster_suppliers(parts: pd.DataFrame, others: pd.DataFrame) -> dict[str, str]:
    """The quickest of those that would deliver before the part's own does."""
    others = others.merge(parts[["part_id", "days"]]).query("lead_time_days < days")
    return {
        other.part_id: f" {other.supplier} is faster: it delivers in {counted(other.lead_time_days, 'day')}"
        + ("." if pd.isna(other.unit_cost) else f", at {money(other.unit_cost)} a unit.")
        for other in others.sort_values(["lead_time_days", "unit_cost"]).drop_duplicates("part_id").itertuples()
    }


def _stockout_message(part: Any, as_of: date) -> str:
    if part.method == DISCONTINUED and pd.isna(part.next_delivery):
        return f"Out of stock with {part.owed:,} owed. It is discontinued: find a part to replace it."
    if part.from_repair:
        until, mend = f"the next repair is due on {part.next_delivery:%Y-%m-%d}", "Ask the workshop to hurry it."
    elif pd.notna(part.next_delivery):
        until, mend = f"the next delivery on {part.next_delivery:%Y-%m-%d}", "Ask the supplier to bring it forward."
    elif part.last_order_date < pd.Timestamp(as_of):
        until, mend = f"{counted(part.days, 'day')} are over", "Its last order date has passed: find another source."
    else:
        until, mend = f"an order placed now arrives in {counted(part.days, 'day')}", "Order it, and ask for speed."
    if part.owed:
        return f"Out of stock with {part.owed:,} owed, and {about(part.short)} short before {until}. {mend}"
    needs = f" known needs of {part.sooner:,}," if part.sooner else ""
    return (
        f"{part.free:,} free in stock,{needs} and a {min(part.chance, 0.99):.0%} chance of running out before {until}; "
        f"{about(part.short)} short. {mend}"
    )


def overdue_purchases(sheet: pd.DataFrame, tables: Frames, short: pd.Series, as_of: date) -> pd.DataFrame:
    """Open purchases past their due date or, without one, well past the lead time. Grave if the part is in `short`."""
    advice = tables["purchase_advice"].query("advice != 'bring_forward'")[["part_id", "expected_date", "advice"]]
    purchases = tables["open_purchases"].merge(advice.drop_duplicates(["part_id", "expected_date"]), how="left")
    known = sheet.set_index("part_id")[["unit_cost", "lead_time_days", "lead_time_sd_days"]]
    lines = purchases.join(known.reindex(purchases["part_id"]).set_axis(purchases.index))
    usual_days = np.ceil(lines["lead_time_days"] + LATE_AFTER_DEVIATIONS * lines["lead_time_sd_days"])
    expected = lines["order_date"] + pd.to_timedelta(np.ceil(lines["lead_time_days"]), "D")
    age_days = (pd.Timestamp(as_of) - lines["order_date"]).dt.days
    late = (lines["due_date"] < pd.Timestamp(as_of)) | (lines["due_date"].isna() & (age_days > usual_days))
    lines = lines.assign(due_date=lines["due_date"].fillna(expected))[late]
    messages = [_overdue_message(line, as_of) for line in lines.itertuples()]
    severity = np.where(lines["part_id"].isin(short), "high", "medium")
    value = lines["quantity"] * lines["unit_cost"]
    return part_findings("overdue_purchase", severity, lines["part_id"], messages, value)


def _overdue_message(line: Any, as_of: date) -> str:
    source = "" if pd.isna(line.supplier) else f" from {line.supplier}"
    placed = "" if pd.isna(line.order_date) else f" on {line.order_date:%Y-%m-%d}"
    placed += "" if pd.isna(line.order_id) else f" ({line.order_id})"
    mend = "Chase the order" if pd.isna(line.advice) else "They are not needed yet: agree a later date"
    return (
        f"{line.quantity:,} ordered{source}{placed} should have come by {line.due_date:%Y-%m-%d}, "
        f"{counted((pd.Timestamp(as_of) - line.due_date).days, 'day')} ago, and still count as on order. "
        f"{mend}, or close it if it will not come."
    )


def excess_stock(sheet: pd.DataFrame, has_history: bool, excess_years: float) -> pd.DataFrame:
    """Long-term excess: stock on the shelf beyond both the most that the plan needs and `excess_years` of demand."""
    useful = useful_stock(sheet, has_history, excess_years)
    parts = sheet.assign(dead=is_dead(sheet), useful=useful, excess=sheet["free"] - useful).query("excess > 0")
    messages = [_excess_message(part) for part in parts.itertuples()]
    severity = np.where(parts["on_order"] > 0, "medium", "low")
    return part_findings("excess_stock", severity, parts["part_id"], messages, parts["excess"] * parts["unit_cost"])


def _excess_message(part: Any) -> str:
    if part.dead and pd.isna(part.days_silent):
        why = "Dead stock, unless the part is new: no demand is on record"
    elif part.dead:
        why = f"Dead stock: no demand for {counted(part.days_silent, 'day')}"
    elif part.useful == part.final_target_stock:
        why = f"{part.useful:,.0f} would last to the end of support"
    else:
        why = f"Demand is {a_year(part.yearly_demand)}"
    holding = money(part.excess * part.unit_cost * part.holding_rate)
    mend = f"Cancel the {part.on_order:,} on order if you can." if part.on_order else "Return, sell or scrap them."
    share = "all" if part.excess == part.on_hand else f"{part.excess:,.0f} of the"
    return f"{why}, so {share} {part.on_hand:,} on hand are long-term excess, at {holding} a year to hold. {mend}"


def silent_shelves(sheet: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Parts whose silence may be that of an empty shelf. Days that `stockouts` lists are no silence."""
    is_bought = (sheet["method"] == "reorder") & ~(sheet["last_order_date"] < pd.Timestamp(as_of))
    is_telling = (sheet["lines_missed"] >= TELLING_LINES) & (sheet["days_silent"] >= TELLING_DAYS)
    parts = sheet[is_bought & is_telling & (sheet["on_hand"] == 0) & (sheet["pattern"] != "dead")]
    units = parts["lines_missed"] * parts["size_mean"]
    messages = [
        f"Its shelf is empty, and it has had no demand for {counted(days, 'day')}, in which its earlier rate would "
        f"have brought {about(missed)}. The forecast reads that as a fall in demand. If it could not be sold, "
        "list the spell in stockouts."
        for days, missed in zip(parts["days_silent"], units, strict=True)
    ]
    return part_findings("possible_stockout", "medium", parts["part_id"], messages, units * sale_value(parts))


def unstocked_demand(sheet: pd.DataFrame, settings: PolicySettings) -> pd.DataFrame:
    unstocked = (sheet["method"] == "reorder") & (sheet["reorder_point"] < 0) & (sheet["source"] != "override")
    parts = sheet[unstocked & (sheet["yearly_demand"] > 0) & (sheet["pattern"] != "dead")]
    effects = np.where(
        customers_wait(parts, settings),
        "It is bought for each order, and the customer waits. If that is too long",
        "The plan counts those sales as lost. To keep them",
    )
    messages = [
        f"Not stocked, though demand of {a_year(part.yearly_demand)} is expected, and buying it takes "
        f"{counted(part.lead_time_days, 'day')}. {effect}, give it a min_fill_rate."
        for part, effect in zip(parts.itertuples(), effects, strict=True)
    ]
    value = parts["yearly_demand"] * sale_value(parts)
    return part_findings("not_stocked", "low", parts["part_id"], messages, value)


def poorly_served(sheet: pd.DataFrame) -> pd.DataFrame:
    """Parts that are stocked, and so seem to be looked after, but miss most of their demand."""
    is_poor = (
        (sheet["reorder_point"] >= 0) & (sheet["expected_fill_rate"] < POOR_FILL_RATE) & (sheet["unserved_value"] > 0)
    )
    parts = sheet[(sheet["method"] == "reorder") & (sheet["source"] != "override") & is_poor]
    messages = [
        f"It is stocked, but is expected to meet only {part.expected_fill_rate:.0%} of its demand: more stock "
        "would "
        "cost more than the shortages. If those cost you more, give it a lost_sale_cost, a class or a min_fill_rate."
        for part in parts.itertuples()
    ]
    return part_findings("low_fill_rate", "low", parts["part_id"], messages, parts["unserved_value"])


def broken_kits(sheet: pd.DataFrame, kits: pd.DataFrame) -> pd.DataFrame:
    """Parts that are not stocked, though the rest of a kit is: no order for that kit ships complete."""
    parts = kits.merge(sheet[["part_id", "method", "reorder_point", "average_stock_value"]])
    is_missing = (parts["reorder_point"] < 0) & parts["method"].isin(["reorder", DISCONTINUED])
    stocked = (
        parts[~is_missing].groupby("kit_id").agg(others=("part_id", name_some), value=("average_stock_value", "sum"))
    )
    missing = parts[is_missing].join(stocked, on="kit_id", how="inner").drop_duplicates("part_id")
    messages = [
        f"It is not stocked, but {part.orders:,} orders asked for it as a kit with {part.others}. "
        "No such order will ship complete. Stock it, or check that those are worth stocking without it."
        for part in missing.itertuples()
    ]
    return part_findings("broken_kit", "medium", missing["part_id"], messages, missing["value"])


def discontinued_in_use(sheet: pd.DataFrame) -> pd.DataFrame:
    """Parts that are no longer bought, though their stock will not last a year."""
    parts = sheet[(sheet["method"] == DISCONTINUED) & (sheet["pattern"] != "dead")]
    parts = parts.assign(short=parts["yearly_demand"] - parts["position"].clip(lower=0)).query("short >= 0.5")
    messages = [
        f"It is discontinued and is not bought, though demand of {a_year(part.yearly_demand)} is expected "
        f"against a position of {part.position:,}. Name its successor in supersessions, or change its status."
        for part in parts.itertuples()
    ]
    return part_findings(
        "discontinued_in_use", "medium", parts["part_id"], messages, parts["short"] * sale_value(parts)
    )


def last_order_dates(sheet: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """For parts that are not a last buy, whose own model reports them."""
    parts = sheet.assign(days=(sheet["last_order_date"] - pd.Timestamp(as_of)).dt.days)
    parts = parts[(parts["method"] != "last_buy") & (parts["days"] <= LAST_ORDER_NOTICE_DAYS)]
    messages = [
        f"Its last order date, {part.last_order_date:%Y-%m-%d}, "
        + (f"is in {counted(part.days, 'day')}." if part.days >= 0 else "has passed, so nothing is proposed.")
        + (f" Covering it to the end of support takes {part.final_need:,.0f} more." if part.final_need > 0 else "")
        for part in parts.itertuples()
    ]
    value = parts["final_need"].fillna(0) * parts["unit_cost"]
    return part_findings("last_order_date", np.where(value > 0, "medium", "low"), parts["part_id"], messages, value)
