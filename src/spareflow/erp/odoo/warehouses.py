"""Odoo's warehouses as sites, and the site of each location."""

import pandas as pd

from spareflow.erp.odoo.records import linked
from spareflow.errors import InputError
from spareflow.tables.frames import Frames


class Warehouses:
    def __init__(self, records: Frames) -> None:
        listed = records["warehouses"].sort_values(["sequence", "id"])
        if not listed["active"].any():
            raise InputError("The company has no warehouse in Odoo. Name the one that has in orders.company.")
        self.rows = _with_suppliers(listed[listed["active"]].set_index("id"), records)
        """By id, with `code`, `supplied_by` and `transfer_days`. The first is one that buys."""
        self.first = self.rows["code"].iloc[0]
        # What a warehouse sold before it was closed is still the company's demand.
        codes = listed.set_index("id")["code"].where(lambda codes: codes.index.isin(self.rows.index), self.first)
        locations = records["locations"].set_index("id")
        site = locations["warehouse_id"].map(codes).where(locations["usage"] == "internal").astype("str")
        self._locations = locations[["usage"]].assign(site=site)

    def of(self, location_ids: pd.Series) -> pd.DataFrame:
        """The `usage` of each location, and its `site` if it is a shelf of one of the warehouses."""
        return linked(location_ids, self._locations)

    def named(self, site_id: object) -> pd.Series:
        """Without a `site_id`, the plan is for the company as one, and its first warehouse buys."""
        found = self.rows[self.rows["code"] == (self.first if pd.isna(site_id) else site_id)]
        if found.empty:
            raise InputError(f"Odoo has no warehouse with the short name {site_id}. Remove it from sites.")
        return found.iloc[0]

    @property
    def sites(self) -> pd.DataFrame:
        return self.rows.rename(columns={"code": "site_id"})[["site_id", "supplied_by", "transfer_days"]]


def _with_suppliers(warehouses: pd.DataFrame, records: Frames) -> pd.DataFrame:
    """Of a warehouse's resupply routes, the oldest counts. Where two resupply each other, the first one buys."""
    routes, days = records["routes"].query("active"), records["rules"].groupby("route_id")["delay"].sum()
    routes = routes[routes[["supplied_wh_id", "supplier_wh_id"]].isin(warehouses.index.tolist()).all(axis=1)]
    above: dict[int, int] = {}
    transfer_days = {}
    for warehouse in warehouses.index[::-1]:
        for route in routes[routes["supplied_wh_id"] == warehouse].itertuples():
            top = route.supplier_wh_id
            while top in above:
                top = above[top]
            if top != warehouse and warehouse not in above:
                above[warehouse], transfer_days[warehouse] = route.supplier_wh_id, days.get(route.id, 0)
    rows = warehouses.assign(
        supplied_by=pd.Series({below: warehouses["code"][top] for below, top in above.items()}, dtype="str"),
        transfer_days=pd.Series(transfer_days, dtype=float),
    )
    return rows.sort_values("supplied_by", key=pd.notna, kind="stable")
