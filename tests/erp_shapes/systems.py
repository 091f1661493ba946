from erp_shapes import business_central, erpnext, netsuite, odoo, sap, shopify, sql_dump, zoho

SYSTEMS = (sap, odoo, erpnext, business_central, netsuite, shopify, zoho, sql_dump)
SHAPES = {name: shape for system in SYSTEMS for name, shape in system.SHAPES.items()}
