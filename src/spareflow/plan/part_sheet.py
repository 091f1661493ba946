"""Everything that proposals and exceptions need to know of a part, on one row."""

import numpy as np
import pandas as pd

from spareflow.inventory.policy import Policy
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED

SHEET_TABLES = (
    *("planned_parts", "policies", "positions", "open_purchases", "demand_rates"),
    *("last_time_buy", "purchase_schedule", "known_needs", "bought_ahead", "order_caps", "planned_sites"),
)


def part_sheet(tables: Frames) -> pd.DataFrame:
    """Each planned part with its policy, position, `next_delivery` and `final_*` last-time-buy figures.

    `free` is the stock on hand or between sites, less what is owed or reserved.
    `earmarked` is the stock that a purchase schedule has a use for.
    `needed` are the known needs that are ordered for by now, and `needed_in_all` has the later ones too.
    """
    needs = needs_and_stock_ahead(tables).query("state != 'scheduled'")
    counts = {
        "needed": needs[needs["state"] == "due"].groupby("part_id")["quantity"].sum(),
        "needed_in_all": needs.groupby("part_id")["quantity"].sum(),
        "put_off": tables["order_caps"].set_index("part_id")["put_off"],
    }
    last_buys = tables["last_time_buy"]
    final = last_buys.loc[last_buys["chosen"] & (last_buys["stage"] != "undated")].set_index("part_id")
    is_bought = (final["stage"] == "due") & (final["quantity"] > 0)
    months = tables["purchase_schedule"].groupby(["part_id", "variant"])
    scheduled = (months["demand"].sum() + months["safety_stock"].max()).groupby("part_id").max()
    beside = [
        scheduled.rename("earmarked"),
        tables["policies"].set_index("part_id").drop(columns=["method", "lead_time_days"]),
        tables["positions"]
        .assign(free=lambda stock: stock.eval("position - on_order - in_repair"))
        .set_index("part_id"),
        tables["open_purchases"].groupby("part_id")["expected_date"].min().rename("next_delivery"),
        final[["target_stock"]].assign(need=final["need"].mask(is_bought, final["quantity"])).add_prefix("final_"),
        tables["demand_rates"].set_index("part_id")[["pattern", "days_silent", "size_mean", "lines_missed"]],
    ]
    parts = tables["planned_parts"]
    parts = parts.assign(**{name: of.reindex(parts["part_id"], fill_value=0).to_numpy() for name, of in counts.items()})
    return pd.concat([parts, *(columns.reindex(parts["part_id"]).set_axis(parts.index) for columns in beside)], axis=1)


def needs_and_stock_ahead(tables: Frames) -> pd.DataFrame:
    """Stock that is bought ahead is ordered as a known need is, though nobody will ask for it as such."""
    return pd.concat([tables["known_needs"], tables["bought_ahead"].assign(state="due")], ignore_index=True)


def proposed(sheet: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """The `quantity` and `value` of each part's lines tonight, and the units that are to be `repaired`."""
    totals = tables["purchase_order_lines"].groupby("part_id")[["quantity", "value"]].sum()
    totals = totals.join(tables["repair_proposals"].set_index("part_id")["quantity"].rename("repaired"), how="outer")
    return totals.reindex(sheet["part_id"]).fillna(0.0).set_axis(sheet.index)


def is_dead(sheet: pd.DataFrame) -> pd.Series:
    from_history = sheet["method"].isin(["reorder", DISCONTINUED])
    return from_history & ((sheet["pattern"] == "dead") | (sheet["yearly_demand"] == 0))


def most_needed(sheet: pd.DataFrame) -> pd.Series:
    """The most that the plan has a use for: its maximum and known needs, last-time cover, or earmarked stock."""
    maximum = pd.Series(Policy.of(sheet).maximum, sheet.index)
    # A fleet's part that is ordered at its first backorder still stocks the rest of the lot.
    maximum = maximum.mask(sheet["method"] == "availability", sheet["reorder_point"] + sheet["order_quantity"])
    uses = [maximum.clip(lower=0) + sheet["needed_in_all"], sheet["final_target_stock"], sheet["earmarked"]]
    return np.ceil(pd.concat(uses, axis=1).max(axis=1))


def useful_stock(sheet: pd.DataFrame, has_history: bool, excess_years: float) -> pd.Series:
    """The most that the plan needs, or `excess_years` of demand if that is more; NaN where that is not known."""
    dead, is_last_buy = is_dead(sheet), sheet["method"] == "last_buy"
    cover = np.ceil(excess_years * sheet["yearly_demand"]).mask(dead | is_last_buy, 0)
    # Without any history, a part that shows no demand is not known to be dead.
    is_unknown = (is_last_buy & sheet["final_target_stock"].isna()) | (dead & (not has_history))
    is_unknown |= sheet["is_kit"].isin([True])
    return np.maximum(most_needed(sheet), cover).mask(is_unknown)


def sale_value(parts: pd.DataFrame) -> pd.Series:
    return parts["lost_sale_cost"].fillna(parts["unit_cost"])
