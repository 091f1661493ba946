"""The whole company, as the tables that its ERP would export."""

import numpy as np
import pandas as pd

from spareflow.tables.inputs import PARTS

from .contracts import add_call_offs, add_ferry_parts, add_patrol_parts, contracted_fleets
from .counter_sales import add_counter_sales, add_supersessions
from .erp import Replay, replay
from .installed_base import add_installed_base
from .parts import PartsList
from .timeline import EXPORT_START, TODAY, dates_of
from .winter import add_winter_range

SEED = 2026
ORDERS_A_DAY = 14
"""Lines that belong to no kit fall at random on this many possible orders a day."""


def example_tables(seed: int = SEED) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    parts = PartsList(rng)
    add_counter_sales(parts)
    tables = {"supersessions": add_supersessions(parts), **add_installed_base(parts)}
    tables["schedule"] = add_call_offs(parts)
    tables["fitment"] = pd.concat([tables["fitment"], add_ferry_parts(parts)])
    tables["provisioning"] = add_patrol_parts(parts)
    tables["models"] = contracted_fleets()

    lines = _order_lines(parts)
    erp = replay(rng, parts.rows, lines)
    exported = lines[lines.day >= EXPORT_START]
    called_off = exported.part_id.map(lambda part_id: "called_off" in parts.rows[part_id])
    tables |= {
        "parts": _parts(erp),
        "orders": _orders(exported[~called_off], erp),
        "demand": _monthly_totals(exported[called_off]),
        "stock": _stock(erp),
        "purchases": _purchases(erp),
        "overrides": _overrides(parts),
        "needs": _needs(parts),
    }
    tables |= {name: pd.concat([tables.get(name), rows]) for name, rows in _winter_range(seed + 1).items()}
    tables["orders"] = tables["orders"].sort_values("order_date", kind="stable")
    return {name: table.reset_index(drop=True).convert_dtypes() for name, table in tables.items()}


def _winter_range(seed: int) -> dict[str, pd.DataFrame]:
    """It is sold on orders of its own."""
    parts = PartsList(np.random.default_rng(seed))
    stockouts = add_winter_range(parts)
    lines = _order_lines(parts)
    erp = replay(parts.rng, parts.rows, lines)
    orders = _orders(lines[lines.day >= EXPORT_START], erp)
    books = {"parts": _parts(erp), "stock": _stock(erp), "purchases": _purchases(erp), "stockouts": stockouts}
    return books | {"orders": orders.assign(order_id=orders["order_id"].str.replace("SO", "WO"))}


def _order_lines(parts: PartsList) -> pd.DataFrame:
    lines = pd.concat(parts.lines, ignore_index=True)
    customers = parts.rng.integers(ORDERS_A_DAY, size=len(lines)).astype(str)
    own_account = lines.part_id.str.startswith(("YD", "FG"))
    lines["basket"] = lines.basket.fillna(lines.part_id.where(own_account, customers))
    lines = lines.groupby(["day", "basket", "part_id"], as_index=False).quantity.sum()
    return lines.assign(order=lines.groupby(["day", "basket"]).ngroup())


def _parts(erp: Replay) -> pd.DataFrame:
    parts = pd.DataFrame(
        {**stock.part, "current_reorder_point": stock.reorder_point, "current_order_quantity": stock.order_quantity}
        for stock in erp.bins.values()
    )
    first = ["part_id", "description", "supplier"]
    parts["base_unit"] = "Units"
    return parts[first + [name for name in PARTS.column_names if name in parts and name not in first]]


def _orders(lines: pd.DataFrame, erp: Replay) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "order_id": "SO" + (10001 + lines.groupby("order").ngroup()).astype(str),
            "order_date": dates_of(lines.day),
            "part_id": lines.part_id,
            "quantity": lines.quantity,
            "status": np.where(lines.order.isin(erp.cancelled_orders), "cancelled", "accepted"),
        }
    )


def _monthly_totals(lines: pd.DataFrame) -> pd.DataFrame:
    by_month = lines.assign(period=dates_of(lines.day).strftime("%Y-%m")).groupby(["part_id", "period"])
    return by_month.quantity.sum().reset_index()


def _stock(erp: Replay) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "part_id": part_id,
            "on_hand": max(stock.net_stock, 0),
            "on_order": stock.on_order,
            "backordered": max(-stock.net_stock, 0),
        }
        for part_id, stock in erp.bins.items()
    )


def _purchases(erp: Replay) -> pd.DataFrame:
    purchases = erp.purchases[erp.purchases.receipt_day >= EXPORT_START]
    return pd.DataFrame(
        {
            "part_id": purchases.part_id,
            "order_date": dates_of(purchases.day),
            "quantity": purchases.quantity,
            "due_date": dates_of(purchases.due_day),
            "receipt_date": dates_of(purchases.receipt_day).where(purchases.receipt_day < TODAY),
        }
    )


def _number(parts: PartsList, engine: str, description: str) -> str:
    return next(
        part_id
        for part_id, part in parts.rows.items()
        if part_id.startswith(engine) and part["description"] == description
    )


def _overrides(parts: PartsList) -> pd.DataFrame:
    head, plunger = _number(parts, "K32", "Cylinder head, bare"), _number(parts, "K12", "Fuel pump plunger")
    return pd.DataFrame(
        [
            (head, 2, 1, "2026-12-31", "Three held for breakdowns under warranty"),
            (plunger, -1, None, None, "The K12 is out of service: sell what is left"),
        ],
        columns=["part_id", "reorder_point", "order_quantity", "until", "note"],
    )


def _needs(parts: PartsList) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (_number(parts, "K32", "Piston, complete"), "2026-04-13", 9, "Dry dock, April"),
            (_number(parts, "K32", "Resilient mount"), "2026-09-07", 24, "Dry dock, September"),
        ],
        columns=["part_id", "need_date", "quantity", "reference"],
    )
