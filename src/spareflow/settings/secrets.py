"""Settings that may hold a password. They are the fields declared with `repr=False`."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

HIDDEN = "(hidden)"


def without_secrets(section: BaseModel) -> dict[str, Any]:
    """The settings as JSON values, fit for a manifest."""
    values = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            values[name] = without_secrets(value)
        elif isinstance(value, dict) and all(isinstance(item, BaseModel) for item in value.values()):
            values[name] = {key: without_secrets(item) for key, item in value.items()}
        elif not field.repr and value is not None:
            values[name] = HIDDEN
    return values


def move_secrets_to_environment(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Prefect stores a flow's parameters, so a URL given with `--set` travels in an environment variable."""
    safe = dict(overrides)
    for number, (key, value) in enumerate(overrides.items()):
        if key.endswith("url"):
            variable = f"SPAREFLOW_SECRET_{number}"
            os.environ[variable] = str(value)
            safe |= {key: None, f"{key}_env": variable}
    return safe
