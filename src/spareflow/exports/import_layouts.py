"""Order lines in the fields that Odoo and ERPNext import as draft purchase orders.

Left without a unit, a currency or a warehouse, an importer takes its own default and says nothing. So one that is not
known is written as a name that no ERP has. The import is then refused, in a message that shows the setting.
"""

import pandas as pd

from spareflow.exports.supplier_names import digest

_UNKNOWN = {"unit": "UNKNOWN - set defaults.base_unit", "currency": "UNKNOWN - set publish.currency"}
_UNKNOWN_WAREHOUSE = "UNKNOWN - set orders.warehouses"
# Odoo reads a time in the user's zone.
NOON = " 12:00:00"


def for_odoo(lines: pd.DataFrame) -> pd.DataFrame:
    """The fields of `purchase.order`. With an `id` on the order and on each line, a second import adds nothing."""
    lines = lines.fillna(_UNKNOWN)
    order = {
        "id": lines["reference"],
        "partner_id": lines["supplier"],
        "origin": lines["reference"] + (" for " + lines["site_id"]).fillna(""),
        "date_order": lines["order_date"] + NOON,
        "currency_id": lines["currency"],
        "company_id": lines["company"],
        "picking_type_id": lines["warehouse"].mask(lacks_warehouse(lines), _UNKNOWN_WAREHOUSE),
    }
    line = {
        "id": line_ids(lines),
        "product_id": lines["part_id"],
        "product_qty": lines["quantity"],
        "product_uom_id": lines["unit"],
        "price_unit": lines["unit_price"],
        # Without both, a second import takes a discount and a date from the vendor's price list.
        "discount": 0,
        "technical_price_unit": 0,
        "date_planned": lines["due_date"] + NOON,
    }
    return _nested(order, pd.DataFrame(line).add_prefix("order_line/"), lines["reference"])


def for_erpnext(lines: pd.DataFrame) -> pd.DataFrame:
    """The fields of a Purchase Order. No two can have one `name`, so a second import is refused."""
    lines = lines.fillna(_UNKNOWN)
    warehouse = lines["warehouse"].fillna(lines["site_id"])
    order = {
        "name": lines["reference"],
        "supplier": lines["supplier"],
        "transaction_date": lines["order_date"],
        # It must not be after any of its lines'.
        "schedule_date": lines.groupby("reference")["due_date"].transform("min"),
        "currency": lines["currency"],
        "company": lines["company"],
        "set_warehouse": warehouse,
    }
    line = {
        "item_code": lines["part_id"],
        "qty": lines["quantity"],
        "uom": lines["unit"],
        "conversion_factor": 1,
        "rate": lines["unit_price"],
        "schedule_date": lines["due_date"],
        "warehouse": warehouse,
    }
    return _nested(order, pd.DataFrame(line).add_prefix("items."), lines["reference"])


def line_ids(lines: pd.DataFrame) -> pd.Series:
    """Odoo's external ids. A part's own number may hold a dot or a space, which those must not."""
    return lines["reference"] + "-" + lines["part_id"].map(digest)


def lacks_warehouse(lines: pd.DataFrame) -> pd.Series:
    return lines["site_id"].notna() & lines["warehouse"].isna()


def _nested(order: dict[str, pd.Series], lines: pd.DataFrame, references: pd.Series) -> pd.DataFrame:
    """Both systems take a row whose order's own fields are empty for a further line of the order above it."""
    rows = pd.DataFrame(order).mask(references.duplicated(), axis=0).join(lines)
    # An empty column would clear the ERP's default.
    return rows.dropna(axis="columns", how="all")
