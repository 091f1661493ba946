"""Steps of the availability and provisioning models."""

import pandas as pd

from spareflow.availability.nightly import plan_fleets, select_parts, size_fleets
from spareflow.core.steps import Step, step
from spareflow.prepare.order_cost import per_dollar
from spareflow.provisioning import plan_provisioning
from spareflow.provisioning.plan import LAYOUTS
from spareflow.settings import Settings
from spareflow.tables.frames import Frames


@step(
    "provisioning",
    "Provisioning new fleets",
    reads=("models", "parts", "provisioning"),
    writes=(*(table.name for table in LAYOUTS), "figures"),
    settings=("provisioning", "publish"),
    needs=("provisioning",),
    hint="a `provisioning` table",
)
def _provision(tables: Frames, settings: Settings) -> Frames:
    own = settings.provisioning.in_currency(per_dollar(settings, tables["parts"]))
    plan = plan_provisioning(tables["models"], tables["parts"], tables["provisioning"], own)
    value = {"name": "provisioning_value", "value": plan.summary["value"].sum(), "unit": "money"}
    written = {table.name: rows for table, rows in zip(LAYOUTS, vars(plan).values(), strict=True)}
    return written | {"figures": pd.DataFrame([value])}


AVAILABILITY_STEPS: tuple[Step, ...] = (select_parts, plan_fleets, size_fleets)
PROVISIONING_STEPS: tuple[Step, ...] = (_provision,)
