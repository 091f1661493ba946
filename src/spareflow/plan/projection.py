"""The table `projection`: a year ahead by month, with its spend."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, places
from spareflow.core.steps import step
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.forecast import coming_months
from spareflow.inventory.joint_lots import JointLots
from spareflow.inventory.policy import Policy
from spareflow.network.joining import Joining
from spareflow.network.sites import Sites
from spareflow.plan.demand_ahead import DEMAND_AHEAD_TABLES
from spareflow.plan.part_sheet import SHEET_TABLES, part_sheet
from spareflow.plan.year_ahead import YearAhead
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT

_OWN_TABLES = (
    "purchase_order_lines",
    "planned_breaks",
    "joint_lots",
    "stock",
    "safety_stock_choice",
    "reorder_choices",
    "figures",
    "site_policies",
)


@step(
    "projection",
    "Projecting stock and spend",
    reads=tuple(dict.fromkeys((*SHEET_TABLES, *DEMAND_AHEAD_TABLES, *_OWN_TABLES))),
    writes=("projection", "figures"),
    settings=("policy",),
    needs=("stock",),
)
def project(tables: Frames, settings: Settings) -> Frames:
    sheet, months = _as_bought(part_sheet(tables), tables), coming_months(settings.plan_date)
    ends = (months + pd.offsets.MonthBegin() - pd.Timestamp(settings.plan_date)).days.to_numpy(np.float64)
    year = YearAhead(sheet, tables, settings, np.append(0, ends))
    totals = {"demand": year.running + year.needed, "receipts": year.receipts, "planned_orders": year.orders}
    columns = {name: np.diff(so_far, axis=0) for name, so_far in totals.items()}
    columns |= {"stock": year.stock[1:], "lost": np.diff(year.lost, axis=0)}
    columns["spend"] = np.diff(year.spend, axis=0).clip(0)
    repairs = np.diff(year.repairs[1:], axis=0, prepend=0)
    columns["repair_spend"] = repairs * sheet["repair_cost"].fillna(0).to_numpy()
    _with_schedules(columns, sheet, months, tables)
    is_active = np.any([values.any(axis=0) for values in columns.values()], axis=0)
    rows = {name: values.T[is_active].ravel().round(6) + 0.0 for name, values in columns.items()}
    part_ids = sheet[ITEM].array.take(np.flatnonzero(is_active).repeat(len(months)))
    spend = np.interp(DAYS_PER_YEAR, year.days, np.append(0, columns["spend"].sum(axis=1).cumsum()))
    return {
        "projection": pd.DataFrame({ITEM: part_ids, "month": np.tile(months.to_numpy(), is_active.sum()), **rows}),
        "figures": pd.DataFrame([{"name": "projected_spend", "value": spend, "unit": "money a year"}]),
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
    rows = rows.assign(
        planned_orders=rows["order_quantity"], spend=rows["order_quantity"] * rows["price"], lost=0.0, repair_spend=0.0
    )
    month, part = months.get_indexer(rows["month"]), places(rows, sheet)
    own = np.unique(part)
    for name, values in columns.items():
        values[:, own] = np.nan if name == "stock" else 0
        values[month, part] = rows[name]
    columns["stock"][:, own] = pd.DataFrame(columns["stock"][:, own]).ffill()
