"""Steps of the availability and provisioning models."""

import pandas as pd

from spareflow.availability.nightly import plan_fleets, select_parts, size_fleets
from spareflow.core.steps import Step
from spareflow.network.standing import STANDING_READS
from spareflow.provisioning import plan_provisioning
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

_FAILURES = ("models", "fitment", "planned_parts", "planned_sites", "history", "demand_rates", "life_fits")
_PLACES = ("fleet_sites", "site_shares", "site_choices")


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
    Step(
        "availability_parts",
        "Finding the parts that fleets wait for",
        select_parts,
        reads=("planned_parts", "models", "fitment"),
        writes=("availability_parts",),
    ),
    Step(
        "availability",
        "Stocking fleets for availability",
        plan_fleets,
        reads=(
            *_FAILURES,
            "availability_parts",
            "lead_times",
            "method_policies",
            "overrides",
            *_PLACES,
            *STANDING_READS,
        ),
        writes=(
            "method_policies",
            "site_choices",
            "availability_plan",
            "availability_summary",
            "availability_curve",
            "findings",
            "figures",
        ),
        settings=("policy", "plan"),
        needs=("availability_parts", "models"),
        hint="`models` with a target or budget, and `fitment`",
    ),
    Step(
        "fleet_sizes",
        "Weighing more machines against more spares",
        size_fleets,
        reads=_FAILURES,
        writes=("fleet_sizes", "findings"),
        settings=("policy",),
        needs=("models",),
        hint="`models` with `required_running`, and `fitment`",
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
        hint="a `provisioning` table",
    ),
)
