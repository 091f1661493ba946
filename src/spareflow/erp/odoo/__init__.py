"""Odoo 19, through its JSON-2 API. It is read by usage, state and id, and never by a label."""

from collections.abc import Mapping
from datetime import date
from functools import partial

import pandas as pd

from spareflow.erp.interface import Reading
from spareflow.erp.odoo import access, documents, movements, reading
from spareflow.erp.odoo.client import Client
from spareflow.erp.odoo.products import Products, product_tables
from spareflow.erp.odoo.warehouses import Warehouses
from spareflow.settings.odoo import OdooSettings
from spareflow.tables.frames import Frames


class Odoo:
    name = "Odoo"

    def __init__(self, settings: OdooSettings, company: str | None) -> None:
        self.client, self.writes_drafts = Client(settings, company), settings.write_drafts
        self.source = f"{settings.url} {settings.database}"
        self._products: tuple[Frames, date, Products] | None = None

    def check(self) -> list[str]:
        return access.check(self.client, self.writes_drafts)

    def scope(self) -> str:
        return repr(self.client.session)

    def readings(self) -> Mapping[str, Reading]:
        """The position goes first, so that the later readings have every record that it names."""
        steps = {"position": reading.position, "lists": reading.lists, "history": reading.history}
        return {name: partial(step, self.client) for name, step in steps.items()}

    def input_tables(self, records: Frames, as_of: date) -> Frames:
        products, warehouses = self._products_on(records, as_of), Warehouses(records)
        zone = self.client.session.time_zone
        return {
            **product_tables(products, records),
            **movements.movement_tables(records, products, warehouses, as_of, zone),
        }

    def drafts_now(self, drafts: pd.DataFrame) -> pd.DataFrame:
        return documents.drafts_now(self.client, drafts)

    def write_draft(self, lines: pd.DataFrame, records: Frames) -> pd.DataFrame:
        products = self._products_on(records, lines["date"].iloc[0].date())
        return documents.write_draft(self.client, lines, products, Warehouses(records))

    def _products_on(self, records: Frames, day: date) -> Products:
        if self._products is None or self._products[0] is not records or self._products[1] != day:
            self._products = records, day, Products(records, day, self.client.session.currency_id)
        return self._products[2]
