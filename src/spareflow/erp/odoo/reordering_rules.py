"""The plan's reorder points as Odoo's reordering rules."""

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.erp.odoo import reading
from spareflow.erp.odoo.client import Client
from spareflow.erp.odoo.products import Products
from spareflow.erp.odoo.warehouses import Warehouses
from spareflow.errors import InputError

_MODEL = "stock.warehouse.orderpoint"
_LEVELS = {"minimum": "product_min_qty", "maximum": "product_max_qty"}
_BATCH = 200


def differences(client: Client, run: PublishedRun) -> pd.DataFrame:
    """A row for each rule to make or change, with the plan's `minimum` and `maximum` beside Odoo's levels.

    Left alone are held parts, those that are not bought at a reorder point, and rules that a person has archived.
    """
    tables, records = run.tables, reading.lists(client, {})
    products, warehouses = Products(records, run.as_of, client.session.currency_id), Warehouses(records)
    parts = tables["policies"].query("method in ('reorder', 'availability')")
    parts = parts[~parts["part_id"].isin(tables["held_lines"]["part_id"])]
    by_site = tables["site_policies"][tables["site_policies"]["part_id"].isin(parts["part_id"])]
    if by_site.empty and len(parts) and len(warehouses.rows) > 1:
        raise InputError("The plan adds up several warehouses, so its reorder points are those of none of them.")
    policies = by_site if len(by_site) else parts.assign(site_id=warehouses.first)
    # Odoo orders below the minimum, and not at it.
    wanted = policies[["part_id", "site_id"]].assign(
        minimum=policies["reorder_point"] + 1,
        maximum=(policies["reorder_point"] + policies["order_quantity"]).where(policies["reorder_point"] >= 0, 0),
    )
    wanted = wanted.merge(products.stocked[["part_id"]].reset_index(names="product_id"))
    wanted = wanted.merge(warehouses.rows.rename(columns={"code": "site_id", "lot_stock_id": "location_id"})[
        ["site_id", "location_id"]])  # fmt: skip
    rules = wanted.merge(records["reordering_rules"], "left")
    is_same = (rules[list(_LEVELS)].to_numpy() == rules[list(_LEVELS.values())].fillna(0).to_numpy()).all(axis=1)
    return rules[~is_same & ~rules["active"].isin([False])].sort_values(["part_id", "site_id"])


def write(client: Client, rules: pd.DataFrame) -> None:
    """A new rule is manual: Odoo's scheduler would confirm an automatic one's transfers unseen."""
    if not client.call(_MODEL, "has_access", operation="write"):
        raise InputError("The key's user in Odoo may not change reordering rules. They need Inventory: Administrator.")
    levels = rules[["id", "product_id", "location_id", *_LEVELS]].rename(columns=_LEVELS)
    for (least, most), same in levels.dropna(subset="id").groupby(list(_LEVELS.values())):
        values = dict(zip(_LEVELS.values(), (float(least), float(most)), strict=True))
        client.call(_MODEL, "write", ids=same["id"].astype(int).tolist(), vals=values)
    new = levels[levels["id"].isna()].drop(columns="id").assign(trigger="manual").to_dict("records")
    for start in range(0, len(new), _BATCH):
        client.call(_MODEL, "create", vals_list=new[start : start + _BATCH])
