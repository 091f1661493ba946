"""One projection of every part's stock: its first year is `projection`, and its totals for three are `transition`."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, places
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.forecast import coming_months
from spareflow.inventory.joint_lots import JointLots
from spareflow.inventory.policy import Policy
from spareflow.network.joining import Joining
from spareflow.network.sites import Sites
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES
from spareflow.plan.part_sheet import SHEET_TABLES, part_sheet
from spareflow.plan.transition import MONTHS, plan_transition
from spareflow.plan.year_ahead import YearAhead
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT

_OWN_TABLES = (
    "purchase_order_lines",
    "repair_proposals",
    "planned_breaks",
    "joint_lots",
    "stock",
    "safety_stock_choice",
    "reorder_choices",
    "figures",
    "site_policies",
    "history_window",
    "provisioning_plan",
)
_LATER_DAYS = 92
"""After the first year the totals bend so little that a step of a quarter will do."""


@step(
    "projection",
    "Projecting stock and spend",
    reads=tuple(dict.fromkeys((*SHEET_TABLES, *DEMAND_AHEAD_TABLES, *_OWN_TABLES))),
    writes=("projection", "excess_stock", "transition", "figures"),
    settings=("policy",),
    needs=("stock",),
)
def project(tables: Frames, settings: Settings) -> Frames:
    published, months = part_sheet(tables), coming_months(settings.plan_date)
    sheet, in_year = _as_bought(published, tables), slice(len(months))
    ends = (months + pd.offsets.MonthBegin() - pd.Timestamp(settings.plan_date)).days.to_numpy(np.float64)
    later = np.arange(ends[-1], MONTHS * DAYS_PER_MONTH + _LATER_DAYS + 1, _LATER_DAYS)[1:]
    year = YearAhead(sheet, tables, settings, np.r_[0, ends, later])
    totals = {"demand": year.running + year.needed, "receipts": year.receipts, "planned_orders": year.orders}
    columns = {name: np.diff(so_far, axis=0) for name, so_far in totals.items()}
    columns |= {"stock": year.stock[1:], "lost": np.diff(year.lost, axis=0)}
    columns["spend"] = np.diff(year.spend, axis=0).clip(0)
    repairs = np.diff(year.repairs[1:], axis=0, prepend=0)[in_year]
    columns = {name: values[in_year] for name, values in columns.items()}
    _with_schedules(columns, sheet, months, tables)
    columns["repair_spend"] = repairs * sheet["repair_cost"].fillna(0).to_numpy()
    is_active = np.any([values.any(axis=0) for values in columns.values()], axis=0)
    rows = {name: values.T[is_active].ravel().round(6) + 0.0 for name, values in columns.items()}
    part_ids = sheet[ITEM].array.take(np.flatnonzero(is_active).repeat(len(months)))
    spend = np.interp(DAYS_PER_YEAR, np.append(0, ends), np.append(0, columns["spend"].sum(axis=1).cumsum()))
    way = plan_transition(published, tables, settings.plan_date, year.days, year.stock)
    figure = pd.DataFrame([{"name": "projected_spend", "value": spend, "unit": "money a year"}])
    return {
        **way,
        "projection": pd.DataFrame({ITEM: part_ids, "month": np.tile(months.to_numpy(), is_active.sum()), **rows}),
        "figures": pd.concat([figure, way.get("figures")]),
    }


def _as_bought(sheet: pd.DataFrame, tables: Frames) -> pd.DataFrame:
    """A network buys in the lots of the sites that buy, while each of the others is half way through its own.

    A part that joins orders buys less at a time than its lot.
    """
    sites, joint_lots = Sites.of(tables), tables["joint_lots"]
    if not sites.is_network:
        return sheet.assign(**JointLots(joint_lots, sheet).as_ordinary(Policy.of(sheet))._asdict())
    policy = sites.policy(tables["site_policies"], sheet)
    published, policy = policy, Joining.of(joint_lots, sheet).as_ordinary(policy)
    sheet = sheet.assign(
        reorder_point=sheet["reorder_point"] + (policy.reorder_point - published.reorder_point).sum(axis=1)
    )
    lot = (policy.order_quantity * (policy.is_stocked & sites.buys)).sum(axis=1).clip(1)
    below = np.where(policy.is_stocked & ~sites.buys, (policy.order_quantity + 1) / 2, 0).sum(axis=1)
    point = sheet["reorder_point"] + np.rint(below) - ~policy.is_stocked[:, sites.buys].any(axis=1)
    is_spread = (sheet["method"].isin(BY_REORDER_POINT) & (sheet["reorder_point"] >= 0)).to_numpy()
    return sheet.assign(
        reorder_point=sheet["reorder_point"].mask(is_spread, point.astype(np.int64)),
        order_quantity=sheet["order_quantity"].mask(is_spread, lot),
    )


def _with_schedules(columns: dict[str, Floats], sheet: pd.DataFrame, months: pd.DatetimeIndex, tables: Frames) -> None:
    """A scheduled part has its own plan by month. After that plan's end nothing moves."""
    chosen = tables["safety_stock_choice"].query("chosen")[[ITEM, "variant"]]
    rows = tables["purchase_schedule"].merge(chosen).merge(sheet.loc[sheet["source"] != "override", [ITEM]])
    rows = rows[rows["month"].isin(months)]
    rows = rows.assign(planned_orders=rows["order_quantity"], spend=rows["order_quantity"] * rows["price"], lost=0.0)
    month, part = months.get_indexer(rows["month"]), places(rows, sheet)
    own = np.unique(part)
    for name, values in columns.items():
        values[:, own] = np.nan if name == "stock" else 0
        values[month, part] = rows[name]
    columns["stock"][:, own] = pd.DataFrame(columns["stock"][:, own]).ffill()
