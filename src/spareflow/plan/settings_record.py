"""The settings that shape policies, kept with each run so that the next can tell a what-if from another night."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spareflow.settings import Settings

NOT_SECTIONS = {"as_of", "seed"}
NOT_ABOUT_POLICIES = {"input", "sources", "provisioning", "audit", "publish", "run", "orders", "odoo"}
SECTIONS = tuple(name for name in Settings.model_fields if name not in NOT_SECTIONS | NOT_ABOUT_POLICIES)
PLANNING_SECTIONS = (*(name for name in SECTIONS if name != "defaults"), "provisioning")
ONLY_FOR_METHOD = {"policy": "reorder", "rules": "reorder", "safety_stock": "schedule", "availability": "availability"}
ALSO_FOR_METHOD = {"policy.review_days": "availability"}


def flat_settings(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Each value as JSON, by its dotted name."""
    flat: dict[str, str] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flat_settings(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = json.dumps(value, ensure_ascii=False)
    return flat


def recorded(settings: Settings) -> dict[str, str]:
    values = flat_settings(settings.model_dump(mode="json", include={"seed", *SECTIONS}))
    return {name: value for name, value in values.items() if name not in ("plan.excess_years", "plan.spend_limit")}


def record_settings(settings: Settings) -> pd.DataFrame:
    """The `plan_settings` table."""
    return pd.DataFrame(list(recorded(settings).items()), columns=["name", "value"])


def changed_settings(before: pd.DataFrame, after: pd.DataFrame, method: str) -> list[str]:
    """Such as `policy.target 0.95 → 0.98`, for those that bear on `method`. One without a row is at its default."""
    old, new = (recorded(Settings()) | dict(zip(one["name"], one["value"], strict=True)) for one in (before, after))
    return [
        f"{name} {old.get(name, 'unset')} → {new.get(name, 'unset')}"
        for name in sorted(old.keys() | new.keys())
        if old.get(name) != new.get(name)
        and (ONLY_FOR_METHOD.get(name.partition(".")[0], method) == method or ALSO_FOR_METHOD.get(name) == method)
    ]
