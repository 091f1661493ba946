"""Steps of the availability and provisioning models."""

import pandas as pd
from spareflow.tasks.step import Step

from spareflow.availability.nightly import plan_fleets, size_fleets
from spareflow.provisioning import plan_provisioning
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

_FAILURES = ("models", "fitment", "planned_parts", "history", "demand_rates", "life_fits")


def _provision(tables: Frames, settings: Settings) -> Frames:
    plan = plan_provisioning(tables["models"], tables["parts"], tables["provisioning"], settings.provisioning)
    value = {"name": "provisioning_value", "value": plan.summary["value"].sum(), "unit": "money"}
    return {
        "provisioning_plan": plan.quantities,
        "provisioning_summary": plan.summary,
        "provisioning_curve": plan.curve,
        "provisioning_sensitivity": plan.sensitivity,
        "findings": plan.findings,
        "figures": pd.DataFrame([value]),
    }


AVAILABILITY_STEPS: tuple[Step, ...] = (
    # It needs no table, because a part may have the method `availability` where there are no models at all.
    Step(
        "availability",
        "Stocking fleets for availability",
        plan_fleets,
        reads=(*_FAILURES, "lead_times", "method_policies", "overrides"),
        writes=(
            "method_policies",
            "availability_plan",
            "availability_summary",
            "availability_curve",
            "findings",
            "figures",
        ),
        settings=("policy",),
    ),
    Step(
        "fleet_sizes",
        "Weighing more machines against more spares",
        size_fleets,
        reads=_FAILURES,
        writes=("fleet_sizes", "findings"),
        needs=("models",),
        hint="models, with required_running, and fitment",
    ),
)

PROVISIONING_STEPS: tuple[Step, ...] = (
    Step(
        "provisioning",
        "Provisioning new fleets",
        _provision,
        reads=("models", "parts", "provisioning"),
        writes=(
            "provisioning_plan",
            "provisioning_summary",
            "provisioning_curve",
            "provisioning_sensitivity",
            "findings",
            "figures",
        ),
        settings=("provisioning",),
        needs=("provisioning",),
        hint="provisioning",
    ),
)

STEPS = (*AVAILABILITY_STEPS, *PROVISIONING_STEPS)
