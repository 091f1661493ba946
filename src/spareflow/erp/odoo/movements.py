"""Odoo's moves, quants and purchase orders as demand, stock, purchases and transfers."""

from datetime import date

import pandas as pd

from spareflow.erp.odoo.products import Products
from spareflow.erp.odoo.records import linked
from spareflow.erp.odoo.warehouses import Warehouses
from spareflow.prepare.doubtful_supply import ABANDONED_AFTER_DAYS
from spareflow.tables.frames import Frames
from spareflow.tables.inputs import FROM_ORDERS

_USES_UP = ("customer", "production", "internal")
"""An internal location that is in no warehouse is a subcontractor's, or a customer's consignment."""


def movement_tables(records: Frames, products: Products, warehouses: Warehouses, as_of: date, zone: str) -> Frames:
    records = {name: _of_stocked(rows, products, zone) for name, rows in records.items() if name in _DATED}
    today = pd.Timestamp(as_of)
    done, waiting = (_with_ends(records[name], warehouses) for name in ("moves", "open_moves"))
    done["units"] = (done["quantity"] * products.per_unit(done["product_uom"], done["product_id"])).round(9)
    waiting["units"] = waiting["product_qty"]
    confirmed = waiting[waiting["state"] != "draft"]
    # The first step of a delivery in several names where the last will end.
    final = warehouses.of(confirmed["location_final_id"].replace(0, pd.NA).fillna(confirmed["location_dest_id"]))
    owed = confirmed[confirmed["from_site"].notna() & final["site"].isna() & (final["usage"] != "transit")]
    owed = owed.assign(site_id=owed["from_site"])
    later = owed[owed["date"] >= today + pd.Timedelta(days=1)]
    orders, drafts = _demand(done), _drafts(records, products, warehouses)
    tables = {
        "orders": orders,
        "stock": _stock(records["quants"], owed, orders, products, warehouses),
        "purchases": _purchases(done, confirmed, records, products),
        "draft_purchases": drafts,
    }
    if len(later):
        needs = {"need_date": later["date"].dt.normalize(), "reference": f"{FROM_ORDERS} " + later["reference"]}
        tables["needs"] = later[["part_id", "site_id"]].assign(quantity=later["units"], **needs)
    if len(warehouses.rows) > 1:
        is_abandoned = (waiting["state"] == "draft") & ((today - waiting["date"]).dt.days > ABANDONED_AFTER_DAYS)
        tables |= {"sites": warehouses.sites, "transfers": _transfers(waiting[~is_abandoned], warehouses)}
    return tables


_DATED = ("moves", "open_moves", "quants", "draft_lines", "purchase_lines", "purchase_orders", "operations")


def _of_stocked(rows: pd.DataFrame, products: Products, zone: str) -> pd.DataFrame:
    """With `part_id`, and with times as the key's user sees them."""
    if "product_id" in rows:
        rows = rows.assign(part_id=rows["product_id"].map(products.stocked["part_id"]).astype("str"))
        rows = rows.dropna(subset="part_id")
    times = rows.select_dtypes("datetime").columns.drop("write_date", errors="ignore")
    return rows.assign(
        **{name: rows[name].dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None) for name in times}
    )


def _with_ends(moves: pd.DataFrame, warehouses: Warehouses) -> pd.DataFrame:
    start, end = (warehouses.of(moves[name]) for name in ("location_id", "location_dest_id"))
    return pd.concat([moves, start.add_prefix("from_"), end.add_prefix("to_")], axis=1)


def _demand(done: pd.DataFrame) -> pd.DataFrame:
    """What left a warehouse to be used, less what customers sent back. A drop shipment touches no warehouse."""
    used = done["from_site"].notna() & done["to_site"].isna() & done["to_usage"].isin(_USES_UP)
    returned = (done["from_usage"] == "customer") & done["to_site"].notna()
    moves = done[(used | returned) & (done["units"] > 0)]
    lines = {
        "order_date": moves["date"],
        "part_id": moves["part_id"],
        "quantity": moves["units"].where(moves["from_site"].notna(), -moves["units"]),
        "order_id": moves["reference"],
        "site_id": moves["from_site"].fillna(moves["to_site"]),
    }
    return pd.DataFrame(lines)


def _stock(
    quants: pd.DataFrame, owed: pd.DataFrame, orders: pd.DataFrame, products: Products, warehouses: Warehouses
) -> pd.DataFrame:
    where = warehouses.of(quants["location_id"])
    shelves = quants.assign(site_id=where["site"], on_hand=quants["quantity"]).dropna(subset="site_id")
    moving = quants[where["usage"] == "transit"].groupby("part_id", as_index=False)["quantity"].sum()
    rows = [
        shelves.rename(columns={"removal_date": "expiry_date"}),
        moving.assign(site_id=warehouses.first, in_transit=moving["quantity"].clip(lower=0)),
        owed.assign(reserved=owed["units"]),
        # Odoo keeps no quant of an empty shelf, which is known to be empty all the same.
        products.stocked.assign(site_id=warehouses.first),
        orders.drop_duplicates(["part_id", "site_id"]),
        warehouses.sites.merge(products.stocked[["part_id"]].head(1), "cross"),
    ]
    columns = ["part_id", "site_id", "expiry_date", "on_hand", "reserved", "in_transit"]
    stock = pd.concat([one.filter(columns) for one in rows]).reindex(columns=columns)
    stock["expiry_date"] = pd.to_datetime(stock["expiry_date"]).dt.normalize()
    return stock.groupby(columns[:3], as_index=False, dropna=False).sum().round(dict.fromkeys(columns[3:], 9))


def _is_supply(moves: pd.DataFrame) -> pd.Series:
    return moves["from_site"].isna() & moves["to_site"].notna() & ~moves["from_usage"].isin(["customer", "transit"])


def _purchases(done: pd.DataFrame, confirmed: pd.DataFrame, records: Frames, products: Products) -> pd.DataFrame:
    """What is still to come is what the open moves say, so a line that was closed short counts no more.

    An open manufacturing order, or a receipt without a purchase order, is a line without a supplier.
    """
    coming = confirmed[_is_supply(confirmed)]
    received = done[_is_supply(done) & (done["purchase_line_id"] > 0) & (done["units"] > 0)]
    moves = pd.concat([received.assign(receipt_date=received["date"]), coming.assign(open_quantity=coming["units"])])
    moves = moves.assign(line=moves["purchase_line_id"].where(moves["purchase_line_id"] > 0, -moves["id"]))
    sums = {"units": "sum", "open_quantity": "sum", "receipt_date": "min"}
    firsts = dict.fromkeys(("part_id", "date", "create_date", "reference"), "first")
    rows = moves.groupby(["line", "product_id", "to_site"], as_index=False).agg(sums | firsts)
    line = linked(rows["line"], records["purchase_lines"])
    order = linked(line["order_id"], records["purchase_orders"])
    per_unit = products.per_unit(line["product_uom_id"], rows["product_id"])
    ordered = order["date_approve"].fillna(order["date_order"]).fillna(rows["create_date"])
    purchases = {
        "part_id": rows["part_id"],
        # A receipt may be booked back to before its order was confirmed.
        "order_date": ordered.mask(rows["receipt_date"] < ordered),
        "quantity": rows["units"],
        "open_quantity": rows["open_quantity"],
        "receipt_date": rows["receipt_date"],
        "due_date": line["date_planned"].fillna(rows["date"]),
        "supplier": order["partner_id"].map(products.vendors).astype("str"),
        "site_id": rows["to_site"],
        "order_id": order["name"].fillna(rows["reference"]),
        "unit_cost": products.unit_costs(line["price_unit"], line.assign(currency_id=order["currency_id"]), per_unit),
    }
    return pd.DataFrame(purchases)


def _drafts(records: Frames, products: Products, warehouses: Warehouses) -> pd.DataFrame:
    lines = records["draft_lines"]
    order = linked(lines["order_id"], records["purchase_orders"])
    destination = linked(order["picking_type_id"], records["operations"])["default_location_dest_id"]
    drafts = {
        "part_id": lines["part_id"],
        "quantity": lines["product_uom_qty"],
        "order_date": order["date_order"],
        "due_date": lines["date_planned"],
        "supplier": order["partner_id"].map(products.vendors).astype("str"),
        "site_id": warehouses.of(destination)["site"],
    }
    return pd.DataFrame(drafts).dropna(subset="site_id").query("quantity > 0")


def _transfers(waiting: pd.DataFrame, warehouses: Warehouses) -> pd.DataFrame:
    """Straight from shelf to shelf, or the leg out of a transit location. Drafts count, so that none is made twice.

    All are `unsent`, as far as the stock table does not show them in transit.
    """
    moves = waiting[waiting["to_site"].notna()]
    codes, above = warehouses.rows["code"], warehouses.sites.set_index("site_id")["supplied_by"]
    other = pd.Series(codes.iloc[0], moves.index).mask(moves["to_site"] == codes.iloc[0], codes.iloc[1])
    leaving = waiting[waiting["to_usage"] == "transit"].groupby("part_id")["from_site"].first()
    through_transit = moves["part_id"].map(leaving).astype("str").where(lambda site: site != moves["to_site"])
    through_transit = through_transit.fillna(moves["to_site"].map(above)).fillna(other)
    transfers = {
        "part_id": moves["part_id"],
        "from_site_id": moves["from_site"].fillna(through_transit.where(moves["from_usage"] == "transit")),
        "to_site_id": moves["to_site"],
        "quantity": moves["units"],
        "unsent": moves["units"],
        "due_date": moves["date"],
    }
    return pd.DataFrame(transfers).dropna(subset="from_site_id").query("from_site_id != to_site_id and quantity > 0")
