"""A synthetic company, written as each ERP exports it, must be read as its tidy tables are."""

import pandas as pd
import pytest

from erp_shapes import business_central, erpnext, netsuite, odoo, sap, shopify, sql_dump, zoho
from erp_shapes.company import make_company, tidy_files

SHAPES = {
    name: shape
    for system in (sap, odoo, erpnext, business_central, netsuite, shopify, zoho, sql_dump)
    for name, shape in system.SHAPES.items()
}
