"""Which of Odoo's records are read, and how."""

import contextlib
from dataclasses import replace

import pandas as pd

from spareflow.erp.odoo.client import Client, MissingModelError
from spareflow.erp.odoo.records import Model, read, read_changes
from spareflow.tables.frames import Frames

UNCONFIRMED = ("draft", "sent", "to approve")
_MOST_PASSES = 8

_QUANTS = Model(
    "stock.quant", "product_id location_id", "quantity", domain=[("location_id.usage", "in", ("internal", "transit"))]
)
_POSITION = {
    "quants": _QUANTS,
    "open_moves": Model(
        "stock.move",
        "product_id location_id location_dest_id location_final_id purchase_line_id",
        "product_qty",
        texts="state reference",
        times="date create_date",
        domain=[("state", "not in", ("done", "cancel"))],
    ),
    "draft_lines": Model(
        "purchase.order.line",
        "product_id order_id",
        "product_uom_qty",
        times="date_planned",
        domain=[("order_id.state", "in", UNCONFIRMED), ("product_id", "!=", False)],
    ),
}
_SHORT_LISTS = {
    "warehouses": Model(
        "stock.warehouse",
        "sequence lot_stock_id in_type_id int_type_id mto_pull_id",
        flags="active",
        texts="code",
    ),
    "routes": Model("stock.route", "supplied_wh_id supplier_wh_id", flags="active"),
    "rules": Model("stock.rule", "route_id delay", texts="action procure_method", domain=[("active", "=", True)]),
    "operations": Model("stock.picking.type", "default_location_dest_id"),
    "units": Model("uom.uom", numbers="factor", texts="name parent_path"),
    "currencies": Model("res.currency", "decimal_places", "rate", texts="name", times="date"),
    "categories": Model("product.category", texts="complete_name", links="total_route_ids"),
}
_LONG_LISTS = {
    "locations": Model("stock.location", "warehouse_id", texts="usage", times="write_date"),
    "templates": Model(
        "product.template",
        "uom_id categ_id",
        "list_price",
        "is_storable purchase_ok",
        "name",
        "write_date",
        "route_ids",
    ),
    "products": Model("product.product", "product_tmpl_id", "standard_price", "active", "default_code", "write_date"),
    "prices": Model(
        "product.supplierinfo",
        "partner_id product_id product_tmpl_id product_uom_id currency_id sequence delay",
        "min_qty price discount",
        times="date_start date_end write_date",
    ),
    "reordering_rules": Model(
        "stock.warehouse.orderpoint",
        "product_id location_id",
        "product_min_qty product_max_qty",
        "active",
        times="write_date",
    ),
}
_OF_MANUFACTURING = {
    "boms": Model(
        "mrp.bom", "product_id product_tmpl_id product_uom_id sequence produce_delay", "product_qty", "active", "type",
        "write_date",
    ),
    "bom_lines": Model(
        "mrp.bom.line", "bom_id product_id product_uom_id", "product_qty", times="write_date",
        links="bom_product_template_attribute_value_ids",
    ),
}  # fmt: skip
_HISTORY = {
    "moves": Model(
        "stock.move",
        "product_id location_id location_dest_id product_uom purchase_line_id",
        "quantity",
        texts="reference",
        times="date write_date",
        domain=[("state", "=", "done")],
    ),
    "purchase_lines": Model(
        "purchase.order.line",
        "product_id order_id product_uom_id",
        "product_uom_qty price_unit discount",
        times="date_planned write_date",
    ),
    "purchase_orders": Model(
        "purchase.order",
        "partner_id picking_type_id currency_id",
        texts="name",
        times="date_order date_approve write_date",
    ),
}
_PARTNERS = Model("res.partner", flags="active", texts="complete_name")

NEEDED_MODELS = sorted(
    {model.name for models in (_POSITION, _SHORT_LISTS, _LONG_LISTS, _HISTORY) for model in models.values()}
    | {_PARTNERS.name}
)


def position(client: Client, _: Frames) -> Frames:
    """Stock, open moves and drafts, of one moment for each product.

    Each call is a transaction of its own, so a receipt between two calls would count twice or not at all. So all is
    read twice, and a product that differs is read again until it stands still.
    """
    expires = client.call(_QUANTS.name, "fields_get", allfields=["removal_date"], attributes=["type"])
    models = _POSITION | ({"quants": replace(_QUANTS, times="removal_date")} if expires else {})
    records = {name: read(client, model) for name, model in models.items()}
    moving: set[int] | None = None
    for _pass in range(_MOST_PASSES):
        changed: set[int] = set()
        for name, model in models.items():
            before = records[name]
            is_read = before["product_id"].isin(before["product_id"] if moving is None else moving)
            again = read(client, model, [] if moving is None else [("product_id", "in", sorted(moving))])
            changed.update(pd.concat([before[is_read], again]).drop_duplicates(keep=False)["product_id"].tolist())
            records[name] = pd.concat([before[~is_read], again]).sort_values("id", ignore_index=True)
        if not (moving := changed):
            return records
    raise ConnectionError(f"Stock in Odoo at {client.url} kept moving while it was read. Plan at a quieter hour.")


def lists(client: Client, earlier: Frames) -> Frames:
    records = {name: read(client, model) for name, model in _SHORT_LISTS.items()}
    records |= {name: read_changes(client, model, earlier.get(name)) for name, model in _LONG_LISTS.items()}
    made = {name: model.frame([]) for name, model in _OF_MANUFACTURING.items()}
    with contextlib.suppress(MissingModelError):
        made = {name: read_changes(client, model, earlier.get(name)) for name, model in _OF_MANUFACTURING.items()}
    piece = client.call("ir.model.data", "check_object_reference", module="uom", xml_id="product_uom_unit")[1]
    records["units"]["is_counted"] = records["units"]["parent_path"].str.startswith(f"{piece}/")
    return records | made | {"vendors": _partners(client, records["prices"])}


def history(client: Client, earlier: Frames) -> Frames:
    records = {name: read_changes(client, model, earlier.get(name)) for name, model in _HISTORY.items()}
    return records | {"past_vendors": _partners(client, records["purchase_orders"])}


def _partners(client: Client, rows: pd.DataFrame) -> pd.DataFrame:
    """Only the vendors: the customers' names are none of a planner's business."""
    return read(client, _PARTNERS, [("id", "in", rows["partner_id"].unique().tolist())])
