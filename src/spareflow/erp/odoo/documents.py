"""Make requests for quotation and draft transfers, and see what became of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.wording import listing
from spareflow.erp.interface import RefusedError
from spareflow.erp.odoo.client import Client
from spareflow.erp.odoo.products import Products
from spareflow.erp.odoo.reading import UNCONFIRMED
from spareflow.erp.odoo.records import Model, linked, read
from spareflow.erp.odoo.warehouses import Warehouses
from spareflow.exports.import_layouts import NOON, line_ids

ORDER, TRANSFER = "purchase.order", "stock.picking"
_LINES = {
    ORDER: ("order_id", "product_uom_qty", "purchase.order.line"),
    TRANSFER: ("picking_id", "product_qty", "stock.move"),
}
"""For each kind of document: its lines' link to it, their quantity in stock units, and their model."""
_TERMS = ("payment_term_id", "fiscal_position_id", "user_id")


def write_draft(client: Client, lines: pd.DataFrame, products: Products, warehouses: Warehouses) -> pd.DataFrame:
    first = lines.iloc[0]
    ids = pd.Series(products.stocked.index, products.stocked["part_id"])
    if len(unknown := lines["part_id"][~lines["part_id"].isin(ids.index)]):
        raise RefusedError(f"Odoo has no stocked product {listing(unknown)}.")
    lines, model = (
        lines.assign(product_id=lines["part_id"].map(ids)),
        ORDER if pd.isna(first.from_site_id) else TRANSFER,
    )
    # A copy of a document has no `origin`, and Odoo's scheduler may add to it.
    found = client.call(model, "search", domain=[("origin", "like", first.reference)], order="id", limit=1)
    if not found:
        site = warehouses.named(first.site_id)
        document, its_lines = (
            _order(client, lines, products, site)
            if model == ORDER
            else _transfer(lines, products, warehouses.named(first.from_site_id), site)
        )
        found = _load(client, model, {"id": first.reference, "origin": first.reference, **document}, its_lines)
    name = client.call(model, "search_read", domain=[("id", "in", found)], fields=["name"])[0]["name"]
    held = lines["product_id"].isin(_quantities(client, model, found).index.get_level_values("product_id"))
    return lines[held].assign(document=name, document_id=found[0])


def _order(
    client: Client, lines: pd.DataFrame, products: Products, site: pd.Series
) -> tuple[dict[str, Any], pd.DataFrame]:
    """In the vendor's own unit and currency, where the price list has them, at the plan's price."""
    first, vendors = lines.iloc[0], products.vendors
    if not len(found := vendors.index[vendors == first.supplier]):
        raise RefusedError(f"Odoo has no vendor {first.supplier} on a price list or a purchase order.")
    terms = linked(lines["product_id"], products.terms[products.terms["partner_id"] == found[0]]
        .drop(columns="id").set_index("product"))  # fmt: skip
    currencies = terms["currency_id"].where(terms["unit_cost"].notna()).dropna().unique()
    currency_id = int(currencies[0]) if len(currencies) == 1 else products.currency_id
    # Odoo keeps two decimals of a quantity.
    packs = (lines["quantity"] / terms["per_unit"]).round(2)
    in_packs = np.isclose(packs * terms["per_unit"], lines["quantity"], rtol=1e-9)
    price = lines["unit_price"] * terms["per_unit"].where(in_packs, 1) * products.currencies["rate"][currency_id]
    # Only the form fills these in from the vendor.
    usual = client.call(ORDER, "onchange", values={"partner_id": int(found[0])}, field_names=["partner_id"],
        fields_spec={name: {} for name in ("partner_id", *_TERMS)})["value"]  # fmt: skip
    order = {
        "partner_id/.id": found[0],
        "date_order": f"{first.date:%Y-%m-%d}{NOON}",
        "currency_id/.id": currency_id,
        "picking_type_id/.id": site["in_type_id"],
        **{f"{name}/.id": usual[name] for name in _TERMS if usual.get(name)},
    }
    line = {
        "id": line_ids(lines),
        "product_id/.id": lines["product_id"],
        "product_qty": packs.where(in_packs, lines["quantity"]),
        "product_uom_id/.id": terms["product_uom_id"].where(in_packs, _stock_units(lines, products)).astype(int),
        "price_unit": price.round(6),
        "discount": 0,
        "date_planned": lines["due_date"].dt.strftime(f"%Y-%m-%d{NOON}"),
    }
    return order, pd.DataFrame(line).add_prefix("order_line/")


def _transfer(
    lines: pd.DataFrame, products: Products, sender: pd.Series, receiver: pd.Series
) -> tuple[dict[str, Any], pd.DataFrame]:
    ends = {"location_id/.id": sender["lot_stock_id"], "location_dest_id/.id": receiver["lot_stock_id"]}
    move = {
        "product_id/.id": lines["product_id"],
        "product_uom_qty": lines["quantity"],
        "product_uom/.id": _stock_units(lines, products),
        "date": lines["date"].dt.strftime(f"%Y-%m-%d{NOON}"),
        "date_deadline": lines["due_date"].dt.strftime(f"%Y-%m-%d{NOON}"),
    }
    return {"picking_type_id/.id": sender["int_type_id"], **ends}, pd.DataFrame(move | ends).add_prefix("move_ids/")


def _stock_units(lines: pd.DataFrame, products: Products) -> pd.Series:
    return lines["product_id"].map(products.rows["uom_id"]).astype(int)


def _load(client: Client, model: str, document: Mapping[str, Any], lines: pd.DataFrame) -> list[int]:
    """With its external id, a call that is repeated makes no twin; and with `noupdate`, it changes nothing."""
    heads = [[str(value) for value in document.values()], *[[""] * len(document)] * (len(lines) - 1)]
    rows = [head + line for head, line in zip(heads, lines.astype("str").to_numpy().tolist(), strict=True)]
    context = {"mode": "update", "noupdate": True, "tz": client.session.time_zone, "active_test": True}
    answer = client.call(model, "load", context, fields=[*document, *lines.columns], data=rows)
    if not answer["ids"]:
        raise RefusedError(" ".join(dict.fromkeys(message["message"] for message in answer["messages"])))
    return list(answer["ids"])


def drafts_now(client: Client, drafts: pd.DataFrame) -> pd.DataFrame:
    found = []
    for model, rows in drafts.groupby(np.where(drafts["from_site_id"].isna(), ORDER, TRANSFER)):
        ids = rows["document_id"].unique().tolist()
        documents = client.call(str(model), "search_read", domain=[("id", "in", ids)], fields=["state", "write_uid"])
        states = {one["id"]: one["state"] for one in documents}
        state = rows["document_id"].map(lambda number, states=states: states.get(number, "cancel"))
        kept = _quantities(client, str(model), ids).reindex(
            pd.MultiIndex.from_frame(rows[["document_id", "product_id"]])
        )
        now = {
            "state": np.select([state == "cancel", state.isin(UNCONFIRMED)], ["cancelled", "draft"], "confirmed"),
            "kept": kept.fillna(0).set_axis(rows.index).mask(state == "cancel", 0),
            "by": rows["document_id"].map({one["id"]: one["write_uid"][1] for one in documents}).astype("str"),
        }
        found.append(pd.DataFrame(now))
    return pd.concat(found).loc[drafts.index]


def _quantities(client: Client, model: str, ids: list[int]) -> pd.Series:
    """Stock units, by document and product."""
    link, quantity, of_lines = _LINES[model]
    lines = read(
        client, Model(of_lines, f"{link} product_id", quantity), [(link, "in", ids), ("state", "!=", "cancel")]
    )
    return lines.groupby([link, "product_id"])[quantity].sum()
