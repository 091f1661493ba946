"""Keep passwords out of manifests, messages and Prefect's records. Secret settings are declared with `repr=False`."""

import os
import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

HIDDEN = "(hidden)"
_VARIABLE = "SPAREFLOW_SECRET_"


def without_credentials(text: str) -> str:
    """Text without the credentials and query strings of its URLs, or the passwords of its connection strings."""
    # A password may hold spaces, slashes and further @, so after a colon that starts no port, the last @ ends it.
    text = re.sub(r"://[^\s/:]*:(?!\d+(?:[/\s]|$))[^\n]*@", "://", text)
    text = re.sub(r"://(?:[^\s]*|[^\s/:]*:[^/\n]*)@", "://", text)
    text = re.sub(r"(://[^\s?]*)\?\S*=\S*", r"\1", text)
    return re.sub(r"(?i)\b(password|pwd)=[^\s;'\"]+", r"\1=***", text)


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
        elif name.endswith("_env") and value and not value.isidentifier():
            # The URL itself, in the place of its variable's name.
            values[name] = HIDDEN
        elif isinstance(value, str):
            values[name] = without_credentials(value)
    return values


def move_secrets_to_environment(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Prefect stores a flow's parameters, so a URL given with `--set` travels in an environment variable."""
    safe: dict[str, Any] = {}
    for number, (key, value) in enumerate(_one_by_one(overrides).items()):
        variable = f"{_VARIABLE}{number}"
        if key.endswith("url") and key != "odoo.url":
            os.environ[variable] = str(value)
            safe |= {key: None, f"{key}_env": variable}
        elif isinstance(value, str) and (
            without_credentials(value) != value
            or (key.endswith("_env") and ("://" in value or key == "odoo.api_key_env"))
        ):
            os.environ[variable] = value
            safe[key] = f"${variable}"
        else:
            safe.setdefault(key, value)
    return safe


def moved_back(value: Any) -> Any:
    """A value that `move_secrets_to_environment` replaced, as it was given."""
    is_moved = isinstance(value, str) and value.startswith(f"${_VARIABLE}")
    return os.environ.get(value[1:], value) if is_moved else value


def _one_by_one(overrides: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A section that is set whole is taken apart if a URL is in it."""
    single: dict[str, Any] = {}
    for key, value in overrides.items():
        if isinstance(value, Mapping) and "://" in str(value):
            single |= {prefix + key: {}, **_one_by_one(value, f"{prefix}{key}.")}
        else:
            single[prefix + key] = value
    return single
