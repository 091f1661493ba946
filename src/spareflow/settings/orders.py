"""What the files for an ERP's importer need, and no export says."""

from pydantic import Field

from spareflow.settings.section import Section


class OrderSettings(Section):
    company: str | None = Field(
        None, min_length=1, description="The company that buys, as the ERP names it; default: the importing user's"
    )
    warehouse: str | None = Field(
        None,
        min_length=1,
        description="In a plan without sites, ERPNext's warehouse or Odoo's Deliver To; default: the ERP's own",
    )
    warehouses: dict[str, str] = Field({}, description="The same for each `site_id` that buys")
