"""The way from today's shelf to the plan: which stock is excess, when it has run down, and when the saving arrives."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, among
from spareflow.plan.part_sheet import is_dead, most_needed, proposed
from spareflow.plan.run_down import Shelves
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

MONTHS = 36


def plan_transition(sheet: pd.DataFrame, tables: Frames, as_of: date, days: Floats, stock: Floats) -> Frames:
    """`excess_stock`, `transition` and their `figures`. `stock` is the projection's, by each of `days` and by part."""
    parts = _parts_on_their_way(sheet, tables)
    if parts.empty:
        return {}
    shelves = Shelves.of(parts[parts["excess"] > 0], tables, as_of)
    by_part, by_month = _by_part(shelves, as_of), _by_month(parts, shelves, as_of, days, stock.clip(0))
    return {"excess_stock": by_part, "transition": by_month, "figures": _figures(by_part, by_month, parts)}


def _parts_on_their_way(sheet: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """Last-buy and scheduled parts have no level to settle at: their own plans use their stock. A new fleet's
    provisioning is left out too, as it is no change to today's shelf.
    """
    # Without any history, a part that shows no demand is not known to be dead.
    is_known = ~is_dead(sheet) | (not tables["history_window"].empty)
    parts = sheet[
        sheet["method"].isin([*BY_REORDER_POINT, DISCONTINUED])
        & is_known
        & ~among(sheet[ITEM], tables["provisioning_plan"][ITEM])
    ]
    return parts.assign(
        most_needed=most_needed(parts),
        excess=lambda parts: (parts["position"] - parts["most_needed"]).clip(lower=0),
        ordered=proposed(parts, tables)["quantity"],
        settled=(parts["average_stock_value"] / parts["unit_cost"]).where(parts["unit_cost"] > 0, 0),
        unit_holding_cost=parts["unit_cost"] * parts["holding_rate"],
    )


def _by_part(shelves: Shelves, as_of: date) -> pd.DataFrame:
    parts, days = shelves.parts, shelves.run_down_days()
    return pd.DataFrame(
        {
            "part_id": parts["part_id"],
            "position": parts["position"],
            "maximum": parts["most_needed"].astype(np.int64),
            "excess_units": parts["excess"].astype(np.int64),
            "excess_on_order": np.minimum(parts["excess"], parts["on_order"]).astype(np.int64),
            "excess_value": parts["excess"] * parts["unit_cost"],
            "run_down_date": pd.Timestamp(as_of) + pd.to_timedelta(days, "D"),
            "holding_cost": shelves.excess_unit_years(days) * parts["unit_holding_cost"],
        }
    ).sort_values("excess_value", ascending=False, kind="stable")


def _by_month(parts: pd.DataFrame, excess: Shelves, as_of: date, known_days: Floats, stock: Floats) -> pd.DataFrame:
    today = pd.Timestamp(as_of)
    dates = pd.DatetimeIndex([today + pd.DateOffset(months=ahead) for ahead in range(MONTHS + 1)])
    days = (dates - today).days.to_numpy()
    cost, holding, settled = (parts[name].to_numpy() for name in ("unit_cost", "unit_holding_cost", "settled"))
    lying = np.minimum([excess.excess(day) for day in known_days], stock[:, excess.parts.index])
    totals = {"stock_value": stock[:, parts.index] @ cost, "excess_value": lying @ excess.column("unit_cost")}
    totals["holding_cost"] = stock[:, parts.index] @ holding
    months = pd.DataFrame({name: np.interp(days, known_days, values) for name, values in totals.items()})
    arrives_in = np.searchsorted(days, parts["lead_time_days"], side="right")
    saving = months["holding_cost"].iloc[0] - months["holding_cost"]
    return months.assign(
        months_ahead=np.arange(MONTHS + 1),
        date=dates,
        settled_stock_value=(settled * cost).sum(),
        refill_value=np.bincount(arrives_in, parts["ordered"] * cost, MONTHS + 1)[: MONTHS + 1],
        settled_holding_cost=(settled * holding).sum(),
        holding_saving=saving,
        saved_so_far=saving.rolling(2).mean().fillna(0).cumsum() / 12,
    )


def _figures(by_part: pd.DataFrame, by_month: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    saving, today = by_month["holding_saving"], by_month.iloc[0]
    settled_saving = today["holding_cost"] - today["settled_holding_cost"]
    figures = [
        ("excess_value", by_part["excess_value"].sum(), "money"),
        ("excess_value_staying", by_part.loc[by_part["run_down_date"].isna(), "excess_value"].sum(), "money"),
        ("refill_value", (parts["ordered"] * parts["unit_cost"]).sum(), "money"),
        ("holding_saving_first_year", by_month["saved_so_far"].iloc[12], "money"),
        ("holding_saving_settled", settled_saving, "money a year"),
    ]
    for name, bar in (("months_to_saving", 0), ("months_to_half_saving", settled_saving / 2)):
        # A dip before the purchases arrive is no saving: it must last.
        if settled_saving > 0 and saving.iloc[-1] > bar:
            figures.append((name, np.flatnonzero(saving <= bar)[-1] + 1, "months"))
    return pd.DataFrame(figures, columns=["name", "value", "unit"])
