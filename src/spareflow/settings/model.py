"""All of the settings, as one object."""

from collections.abc import Collection
from datetime import date

from pydantic import Field

from spareflow.settings.audit import AuditSettings
from spareflow.settings.fleet import FleetSettings
from spareflow.settings.forecast import ForecastSettings
from spareflow.settings.inputs import InputSettings, SourceSettings
from spareflow.settings.odoo import OdooSettings
from spareflow.settings.orders import OrderSettings
from spareflow.settings.plan import CostSettings, PlanSettings
from spareflow.settings.policy import PolicySettings
from spareflow.settings.provisioning import ProvisioningSettings
from spareflow.settings.publish import PublishSettings
from spareflow.settings.rules import RuleSettings
from spareflow.settings.run import RunSettings
from spareflow.settings.safety_stock import SafetyStockSettings
from spareflow.settings.section import Section


class Settings(Section):
    as_of: date | None = Field(None, description="First day of the plan; default: the day after the history ends")
    seed: int = Field(0, ge=0, description="Seeds every simulation")
    costs: CostSettings = CostSettings()
    forecast: ForecastSettings = ForecastSettings()
    policy: PolicySettings = PolicySettings()
    rules: RuleSettings = RuleSettings()
    fleet: FleetSettings = FleetSettings()
    safety_stock: SafetyStockSettings = SafetyStockSettings()
    provisioning: ProvisioningSettings = ProvisioningSettings()
    plan: PlanSettings = PlanSettings()
    orders: OrderSettings = OrderSettings()
    input: InputSettings = InputSettings()
    sources: dict[str, SourceSettings] = Field({}, description="Where a table is, if not found by its name")
    odoo: OdooSettings = OdooSettings()
    defaults: dict[str, float | date | str] = Field(
        {}, description="A value for a `parts` column that the export lacks"
    )
    audit: AuditSettings = AuditSettings()
    publish: PublishSettings = PublishSettings()
    run: RunSettings = RunSettings()

    @property
    def plan_date(self) -> date:
        """`as_of`, once ingest has settled it."""
        if self.as_of is None:
            raise ValueError("as_of is not set: ingest settles it, or pass it in the settings")
        return self.as_of

    def only(self, sections: Collection[str]) -> "Settings":
        """A copy without the other sections, so that a cached step cannot depend on one that its key leaves out."""
        copy = self.model_copy()
        for name in vars(self).keys() - {"as_of", "seed", *sections}:
            del vars(copy)[name]
        return copy
