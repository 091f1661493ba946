"""Plan from a live ERP, and put drafts back. A further ERP implements `Erp`, and is named in `erp_of`."""

from datetime import date

from spareflow.erp.interface import Erp, Live
from spareflow.settings import Settings
from spareflow.tables.feedback import ERP_DRAFTS


def erp_of(settings: Settings) -> Erp | None:
    """The ERP that the settings name. It is not called yet."""
    if settings.odoo.url is None:
        return None
    # It needs the `odoo` extra.
    from spareflow.erp.odoo import Odoo

    return Odoo(settings.odoo, settings.orders.company)


def read_erp(settings: Settings) -> Live | None:
    """All of it, for a caller without a cache or earlier drafts."""
    if (erp := erp_of(settings)) is None:
        return None
    records = {name: rows for reading in erp.readings().values() for name, rows in reading({}).items()}
    return Live(erp.name, erp.input_tables(records, settings.as_of or date.today()), ERP_DRAFTS.empty())
