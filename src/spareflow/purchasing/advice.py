"""What to ask for in the purchases that are open: to bring one forward, to put it off, or to cancel it."""

from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, places
from spareflow.core.lots import round_up_to_lot
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import about, counted, money, percent
from spareflow.network.sites import Sites
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES, demand_of_lines
from spareflow.plan.exceptions import LIKELY
from spareflow.plan.part_sheet import SHEET_TABLES, part_sheet, sale_value, useful_stock
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.purchasing import PURCHASE_ADVICE
from spareflow.tables.shared import BY_REORDER_POINT

LEAST_DAYS_PUT_OFF = 30
"""A smaller move is not worth a call."""
_UNLIKELY = 0.2
"""A line is put off only until the day by which the part has reached its reorder point with this chance."""
_OF_THE_PART = [
    *("method", "unit_cost", "lost_sale_cost", "holding_rate", "lead_time_days", "last_order_date", "min_order_value"),
    *("min_order_quantity", "order_multiple", "reorder_point", "order_quantity", "join_point", "yearly_demand"),
    *("free", "needed_in_all", "useful"),
]
_DAYS_TRIED = (7, 15, 30, 45, 60, 90, 120, 180, 270, 365)


@step(
    "purchase_advice",
    "Reviewing the open purchases",
    reads=tuple(dict.fromkeys((*SHEET_TABLES, *DEMAND_AHEAD_TABLES, "stock", "history_window"))),
    writes=("purchase_advice",),
    settings=("plan",),
    needs=("open_purchases",),
)
def advise_on_purchases(tables: Frames, settings: Settings) -> Frames:
    """Each line is judged as if the part's earlier ones arrive as expected. Those placed today are left alone."""
    if tables["stock"].empty:
        return {}
    sheet, today = part_sheet(tables), pd.Timestamp(settings.plan_date)
    sheet["useful"] = useful_stock(sheet, not tables["history_window"].empty, settings.plan.excess_years)
    lines = tables["open_purchases"].sort_values("expected_date", kind="stable", ignore_index=True)
    parts = sheet[_OF_THE_PART].iloc[places(lines, sheet)].set_axis(lines.index)
    lines = lines.join(parts).assign(
        earlier=lines.groupby(ITEM)["quantity"].cumsum() - lines["quantity"],
        days=(lines["expected_date"] - today).dt.days.astype(np.float64),
    )
    is_open = (lines["source"] == "purchase") & (lines["order_date"] != today)
    lines = lines[is_open & (lines["method"] != "schedule")]
    cancelled = _to_cancel(lines)
    lines = lines.assign(quantity=lines["quantity"].sub(cancelled["quantity"], fill_value=0)).query("quantity > 0")
    sooner = _to_bring_forward(lines, tables, today)
    advice = pd.concat([sooner, _to_put_off(lines.drop(sooner.index), tables, today), cancelled])
    advice = advice.reindex(columns=PURCHASE_ADVICE.column_names)
    return {"purchase_advice": advice.sort_values("money_at_stake", ascending=False, kind="stable")}


def _to_cancel(lines: pd.DataFrame) -> pd.DataFrame:
    """In whole multiples, and so that what stays is at least the supplier's minimum."""
    beyond = (lines["free"] + lines["earlier"] + lines["quantity"] - lines["useful"]).clip(0, lines["quantity"])
    kept = round_up_to_lot(
        (lines["quantity"] - beyond).fillna(lines["quantity"]), lines["min_order_quantity"], lines["order_multiple"]
    )
    lines = lines.assign(ordered=lines["quantity"], quantity=lines["quantity"] - kept)[lines["useful"].notna()]
    lines = lines[lines["quantity"] > 0]
    reasons = [
        f"With {line.free + line.earlier:,} free or due before it, {line.quantity:,} of these {line.ordered:,} would "
        f"be long-term excess: the plan has a use for {line.useful:,.0f} in all."
        for line in lines.itertuples()
    ]
    stake = lines["quantity"] * lines["unit_cost"]
    return lines.assign(advice="cancel", money_at_stake=stake, reason=pd.array(reasons, "str"))


def _to_bring_forward(lines: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    lines = lines[lines["days"] > 0]
    needs = lines[[ITEM, "expected_date"]].reset_index().merge(tables["known_needs"]).query("need_date < expected_date")
    needed = needs.groupby("index")["quantity"].sum().reindex(lines.index, fill_value=0)
    shelf, demand = (
        (lines["free"] + lines["earlier"] - needed).to_numpy(),
        demand_of_lines(lines, tables)(lines["days"]),
    )
    chance, beyond = demand.beyond(shelf.clip(0))
    lasts = lines["days"] * np.minimum((lines["free"] + lines["earlier"]).clip(lower=0) / demand.mean.clip(1e-9), 1)
    # Half the time for which the stock lasts on average leaves room for chance.
    new_date = today + pd.to_timedelta(np.floor(lasts / 2), "D")
    first_need = needs.groupby("index")["need_date"].min().reindex(lines.index).clip(lower=today)
    lines = lines.assign(
        shelf=shelf,
        chance=np.where(shelf < 0, 1, chance),
        short=np.minimum(beyond + (-shelf).clip(0), lines["quantity"]),
        new_date=new_date.mask(first_need < new_date, first_need),
    )
    lines = lines[lines["chance"] > LIKELY]
    reasons = [_shortage(line) for line in lines.itertuples()]
    stake = lines["short"] * sale_value(lines)
    return lines.assign(advice="bring_forward", money_at_stake=stake, reason=pd.array(reasons, "str"))


def _shortage(line: Any) -> str:
    state = f"It has {line.shelf:,} until then, and runs out first with a chance of {percent(line.chance, 0)}"
    state = state if line.shelf >= 0 else f"It lacks {-line.shelf:,} for what is owed or needed before then"
    return f"This is due in {counted(line.days, 'day')}. {state}: {about(line.short)} short."


def _to_put_off(lines: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    """Only what the plan would not have ordered yet. What was lately bought for a minimum value stays."""
    level = lines["join_point"].fillna(lines["reorder_point"])
    level = lines["reorder_point"] + lines["order_quantity"] if Sites.of(tables).is_network else level
    lines = lines.assign(spare=lines["free"] + lines["earlier"] - lines["needed_in_all"] - level - 1)
    for_minimum = lines["min_order_value"].notna() & ((today - lines["order_date"]).dt.days < LEAST_DAYS_PUT_OFF)
    is_stocked = lines["method"].isin(BY_REORDER_POINT) & (lines["reorder_point"] >= 0)
    lines = lines[is_stocked & (lines["spare"] >= 0) & ~for_minimum & lines["last_order_date"].isna()]
    safe_days, until = np.zeros(len(lines)), demand_of_lines(lines, tables)
    for days in _DAYS_TRIED if len(lines) else ():
        chance, _ = until(days).beyond(lines["spare"].to_numpy())
        safe_days[chance < _UNLIKELY] = days
    later = np.floor(safe_days + lines["lead_time_days"]) - lines["days"]
    lines = lines.assign(safe_days=safe_days, later=later)[(safe_days > 0) & (later >= LEAST_DAYS_PUT_OFF)]
    value = lines["quantity"] * lines["unit_cost"]
    reasons = [
        f"With {line.free + line.earlier:,} free or due before it, the plan is unlikely to order for another "
        f"{counted(line.safe_days, 'day')}. Putting it off by {counted(line.later, 'day')} frees {money(worth)} "
        "until then."
        for line, worth in zip(lines.itertuples(), value, strict=True)
    ]
    return lines.assign(
        advice="put_off",
        new_date=lines["expected_date"] + pd.to_timedelta(lines["later"], "D"),
        money_at_stake=value * lines["holding_rate"] * lines["later"] / DAYS_PER_YEAR,
        reason=pd.array(reasons, "str"),
    )
