"""Odoo's products, price lists, kits and reordering rules, as the tables about parts."""

from datetime import date

import numpy as np
import pandas as pd

from spareflow.erp.odoo.records import linked, unique_names
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED


class Products:
    """What Odoo's records say of each product and its vendors on one day."""

    def __init__(self, records: Frames, day: date, currency_id: int) -> None:
        self.units, self.currency_id, self.day = records["units"].set_index("id"), currency_id, pd.Timestamp(day)
        currencies = records["currencies"].set_index("id")
        # Odoo takes a currency that was never given a rate to be worth one of the company's.
        has_rate = currencies["date"].notna() | (currencies.index == currency_id)
        self.currencies = currencies.assign(rate=currencies["rate"].where(has_rate))
        partners = pd.concat([records["vendors"], records.get("past_vendors")]).drop_duplicates("id", ignore_index=True)
        self.vendors = unique_names(partners["complete_name"], partners)
        self.rows = _products(records)
        """By id, with `part_id` and whether it `is_stocked`."""
        self.stocked = self.rows[self.rows["is_stocked"]]
        self.offers = self._offers(
            records["prices"][records["prices"]["partner_id"].isin(partners.query("active")["id"])]
        )
        """The price lists' rows that have not ended, for each `product`, in Odoo's order of preference."""
        now = self.offers[~(self.offers["date_start"] > self.day)]
        least = now.sort_values(["min_quantity", "unit_cost"]).drop_duplicates(["product", "partner_id"]).index
        by_vendor = now.assign(rank=now.groupby(["product", "partner_id"], sort=False).ngroup())
        self.terms = by_vendor.loc[least].sort_values("rank")
        """Each vendor's row for the least quantity; the preferred vendor's first."""

    def per_unit(self, unit_ids: pd.Series, product_ids: pd.Series) -> pd.Series:
        """Stock units in one of each unit."""
        factors = self.units["factor"]
        return (unit_ids.map(factors) / product_ids.map(self.rows["uom_id"]).map(factors)).round(9)

    def unit_costs(self, prices: pd.Series, rows: pd.DataFrame, per_unit: pd.Series) -> pd.Series:
        """Of one stock unit in the company's currency, less the `discount`; NaN without a price or a rate."""
        costs = prices * (1 - rows["discount"] / 100) / rows["currency_id"].map(self.currencies["rate"]) / per_unit
        return costs.where(costs > 0).round(10)

    def _offers(self, prices: pd.DataFrame) -> pd.DataFrame:
        variants = self.stocked[["product_tmpl_id", "part_id", "uom_id"]].reset_index(names="product")
        offers = prices[~(prices["date_end"] < self.day)].merge(variants)
        offers = offers[(offers["product_id"] == 0) | (offers["product_id"] == offers["product"])]
        per_unit = self.per_unit(offers["product_uom_id"], offers["product"])
        offers = offers.assign(
            per_unit=per_unit,
            supplier=offers["partner_id"].map(self.vendors).astype("str"),
            min_quantity=(offers["min_qty"] * per_unit).round(9),
            unit_cost=self.unit_costs(offers["price"], offers, per_unit),
        )
        return offers.sort_values(["sequence", "min_qty", "price", "id"], ascending=[True, False, True, True])


def _products(records: Frames) -> pd.DataFrame:
    products = records["products"]
    products = products.join(linked(products["product_tmpl_id"], records["templates"].drop(columns="write_date")))
    products = products.dropna(subset="name").astype({"is_storable": bool, "purchase_ok": bool})
    names = unique_names(products["default_code"].fillna(products["name"]), products)
    products = products.set_index("id").assign(part_id=names)
    categories = linked(products["categ_id"], records["categories"])
    routes = pd.concat([products["route_ids"].explode(), categories["total_route_ids"].explode()]).dropna()

    def follows(rules: pd.DataFrame) -> np.ndarray:
        return np.asarray(products.index.isin(routes.index[routes.isin(rules["route_id"])]))

    rules, boms = records["rules"], _boms(records, products)
    to_order = rules[rules["id"].isin(records["warehouses"]["mto_pull_id"])].query("procure_method == 'make_to_order'")
    return products.assign(
        category=categories["complete_name"],
        # Odoo buys a product to order whatever is in stock, so stock of it would only lie.
        is_stocked=products["is_storable"] & ~follows(to_order) & (boms["type"] != "phantom"),
        is_to_make=follows(rules.query("action == 'manufacture'")) & ~follows(rules.query("action == 'buy'")),
        **boms.add_prefix("bom_"),
    )


def _boms(records: Frames, products: pd.DataFrame) -> pd.DataFrame:
    """The bill of materials that Odoo would take for each product."""
    boms = records["boms"].query("active").merge(products[["product_tmpl_id"]].reset_index(names="product"))
    boms = boms[(boms["product_id"] == 0) | (boms["product_id"] == boms["product"])]
    boms = boms.sort_values(["sequence", "product_id", "id"], ascending=[True, False, True]).drop_duplicates("product")
    return boms.set_index("product").reindex(products.index)


def product_tables(products: Products, records: Frames) -> Frames:
    terms, offers = products.terms, products.offers
    own = terms.drop_duplicates("product")
    others = terms[terms["product"].duplicated() & terms["unit_cost"].notna()]
    offers = offers[offers["unit_cost"].notna()].merge(own[["product", "partner_id", "id", "min_quantity"]],
        on=["product", "partner_id"], suffixes=("", "_of_own"))  # fmt: skip
    offers = offers.rename(columns={"date_start": "valid_from", "date_end": "valid_to", "delay": "lead_time_days"})
    offers = offers.sort_values("unit_cost").drop_duplicates(["product", "min_quantity", "valid_from"]).sort_index()
    is_break = offers["min_quantity"] > offers["min_quantity_of_own"]
    # A price that is yet to come into force may be worth buying ahead of.
    coming = offers[~is_break & (offers["valid_from"] > products.day)]
    suppliers = pd.concat([others.rename(columns={"delay": "lead_time_days"}), coming])
    dated = ["part_id", "supplier", "unit_cost", "valid_from", "valid_to"]
    tables = {
        "price_breaks": offers[is_break][[*dated, "min_quantity"]].assign(min_quantity=np.ceil(offers["min_quantity"])),
        "part_suppliers": suppliers[[*dated, "lead_time_days"]],
        "bom": _kits(products, records["bom_lines"]),
    }
    parts = _parts(products, own.set_index("product").reindex(products.stocked.index), records["reordering_rules"])
    return {"parts": parts, **{name: rows for name, rows in tables.items() if len(rows)}}


def _parts(products: Products, terms: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
    rows = products.stocked
    made = (rows["bom_type"] == "normal") & (terms["supplier"].isna() | rows["is_to_make"])
    is_in_packs = linked(rows["uom_id"], products.units)["is_counted"] & (terms["per_unit"] > 1)
    # Odoo's report of what to replenish makes rules of 0 and 0 for itself.
    levels = rules.query("active and product_max_qty > 0").groupby("product_id")[["product_min_qty", "product_max_qty"]]
    levels = levels.sum().reindex(rows.index)
    parts = {
        "part_id": rows["part_id"],
        "description": rows["name"],
        "unit_cost": terms["unit_cost"].mask(made).fillna(rows["standard_price"].clip(lower=0)),
        # Odoo fills in 1 until a price is set.
        "unit_price": rows["list_price"].where((rows["list_price"] > 0) & (rows["list_price"] != 1)),
        "supplier": terms["supplier"].mask(made),
        "lead_time_days": terms["delay"].mask(made, rows["bom_produce_delay"]).where(lambda days: days > 0),
        "min_order_quantity": terms["min_quantity"].mask(made),
        "order_multiple": terms["per_unit"].where(is_in_packs & (terms["min_qty"] % 1 == 0) & ~made),
        # Odoo orders below the minimum, and not at it.
        "current_reorder_point": np.ceil(levels["product_min_qty"]) - 1,
        "current_max_stock": levels["product_max_qty"],
        "status": (rows["active"] & (rows["purchase_ok"] | made)).map({False: DISCONTINUED}).astype("str"),
        "category": rows["category"],
        "made": made.where(made).astype("boolean"),
        "base_unit": rows["uom_id"].map(products.units["name"]),
        "currency": products.currencies["name"][products.currency_id],
    }
    return pd.DataFrame(parts)


def _kits(products: Products, lines: pd.DataFrame) -> pd.DataFrame:
    """Only those that are never put together. What manufacturing uses is among the moves already, as demand."""
    kits = products.rows[(products.rows["bom_type"] == "phantom") & products.rows["active"]].reset_index(names="kit")
    is_for_all = lines["bom_product_template_attribute_value_ids"].map(len) == 0
    lines = lines[is_for_all & lines["product_id"].isin(products.stocked.index)]
    lines = lines.merge(kits[["kit", "part_id", "bom_id", "bom_product_qty", "bom_product_uom_id"]])
    made = lines["bom_product_qty"] * products.per_unit(lines["bom_product_uom_id"], lines["kit"])
    links = {
        "parent_id": lines["part_id"],
        "part_id": lines["product_id"].map(products.rows["part_id"]),
        "quantity": lines["product_qty"] * products.per_unit(lines["product_uom_id"], lines["product_id"]) / made,
    }
    return pd.DataFrame(links).groupby(["parent_id", "part_id"], as_index=False).sum().query("quantity > 0")
