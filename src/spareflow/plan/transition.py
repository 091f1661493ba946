"""The way from today's shelf to the plan: which stock is excess, when it has run down, and when the saving arrives."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.steps import step
from spareflow.plan.part_sheet import SHEET_TABLES, is_dead, most_needed, part_sheet, proposed
from spareflow.plan.run_down import Shelves
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

MONTHS = 36
WORKED_OUT = [*range(12), *range(12, MONTHS + 1, 3)]
"""After the first year the totals bend so little that the months between these are interpolated."""


@step(
    "transition",
    "Following today's stock to the plan",
    reads=(*SHEET_TABLES, "demand_sizes", "demand_pace", "purchase_order_lines", "stock", "history_window"),
    writes=("excess_stock", "transition", "figures"),
    needs=("stock",),
)
def plan_transition(tables: Frames, settings: Settings) -> Frames:
    as_of = settings.plan_date
    parts = _parts_on_their_way(tables)
    if parts.empty:
        return {}
    by_part = _by_part(Shelves.of(parts[parts["excess"] > 0], tables, as_of), as_of)
    by_month = _by_month(Shelves.of(parts, tables, as_of), as_of)
    return {"excess_stock": by_part, "transition": by_month, "figures": _figures(by_part, by_month, parts)}


def _parts_on_their_way(tables: Frames) -> pd.DataFrame:
    """Last-buy and scheduled parts have no level to settle at: their own plans use their stock."""
    sheet = part_sheet(tables)
    # Without any history, a part that shows no demand is not known to be dead.
    is_known = ~is_dead(sheet) | (not tables["history_window"].empty)
    parts = sheet[sheet["method"].isin([*BY_REORDER_POINT, DISCONTINUED]) & is_known]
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


def _by_month(shelves: Shelves, as_of: date) -> pd.DataFrame:
    today = pd.Timestamp(as_of)
    dates = pd.DatetimeIndex([today + pd.DateOffset(months=ahead) for ahead in range(MONTHS + 1)])
    days = (dates - today).days.to_numpy()
    cost, holding, settled = (shelves.column(name) for name in ("unit_cost", "unit_holding_cost", "settled"))
    rows = []
    for day in days[WORKED_OUT]:
        stock = shelves.stock(day)
        excess = np.minimum(shelves.excess(day), stock)
        rows.append(((stock * cost).sum(), (excess * cost).sum(), (stock * holding).sum()))
    months = pd.DataFrame(rows, WORKED_OUT, ["stock_value", "excess_value", "holding_cost"])
    months = months.reindex(range(MONTHS + 1)).interpolate()
    arrives_in = np.searchsorted(days, shelves.column("lead_time_days"), side="right")
    saving = months["holding_cost"].iloc[0] - months["holding_cost"]
    return months.assign(
        months_ahead=np.arange(MONTHS + 1),
        date=dates,
        settled_stock_value=(settled * cost).sum(),
        refill_value=np.bincount(arrives_in, shelves.column("ordered") * cost, MONTHS + 1)[: MONTHS + 1],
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
