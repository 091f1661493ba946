"""What a run's `--set` changes from the last night's settings."""

import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from spareflow.core.dated_names import undated
from spareflow.plan.settings_record import flat_settings
from spareflow.settings import Settings
from spareflow.settings.inputs import SourceSettings
from spareflow.settings.secrets import without_credentials, without_secrets
from spareflow.storage.cache import digest
from spareflow.tasks.manifest import Manifest
from spareflow.tasks.request import Request

_OPERATIONAL = (
    *("as_of", "audit", "orders", "publish", "run"),
    *("input.timeout_seconds", "input.stale_after_days", "odoo.api_key_env", "odoo.write_drafts"),
)
_URL = re.compile(r"(sources\.\w+\.url)(?:_env)?")
_MAY_BE_DATED = re.compile(r"sources\.\w+\.(path|sheet|query)")


class Change(NamedTuple):
    text: str
    is_given: bool
    """The run asks for it. If not, the run only lacks a `--set`, or has it from its settings file."""


def planning_keys(keys: Iterable[str]) -> set[str]:
    """Those that bear on the plan or its input. A database is one setting, however its URL is given."""
    return {_URL.sub(r"\1", key) for key in keys if not _is_under(key, _OPERATIONAL)}


def overrides_record(request: Request) -> dict[str, str]:
    """For the manifest: each overridden setting, with a digest of what the settings file says of it."""
    return {key: _digest_in_file(request, key) for key in sorted(planning_keys(request.overridden))}


def source_databases(settings: Settings) -> dict[str, str]:
    """A manifest hides their URLs, so a digest of each, less its credentials, tells one from another."""
    urls = {table: one.url or os.environ.get(one.url_env or "") for table, one in settings.sources.items()}
    return {table: _short_digest(url) for table, url in urls.items() if url}


def given_values(request: Request) -> dict[str, str]:
    """As JSON, by dotted name. Of a section that was set whole, only what is not at its default."""
    keys, values = planning_keys(request.overridden), _tonights_values(request)
    return {
        key: value for key, value in values.items() if key in keys or (_is_under(key, keys) and value != _default(key))
    }


def changed_settings(request: Request, last: Manifest) -> list[Change]:
    """What is overridden tonight or was on the last night, and differs. The rest is the settings file's business."""
    given = planning_keys(request.overridden)
    # Where the file has been edited in place of a --set, that edit is the change.
    dropped = [key for key, was in last["overridden"].items() if was in (None, _digest_in_file(request, key))]
    watched = given | planning_keys(dropped)
    # A run that did not note its databases is taken to have read tonight's.
    databases = source_databases(request.settings) if last["source_databases"] is None else last["source_databases"]
    before, after = _values(last["settings"], databases), _tonights_values(request)
    changes = []
    for key in sorted(key for key in before | after if _is_under(key, watched)):
        old, new = (values.get(key) or _default(key) for values in (before, after))
        if (undated(old) != undated(new)) if _MAY_BE_DATED.fullmatch(key) else old != new:
            is_given = _is_under(key, given)
            text = f"{key} is {new}, and was {old}{'' if is_given else ' by a --set that this run lacks'}."
            changes.append(Change(text, is_given))
    return changes


def _tonights_values(request: Request) -> dict[str, str]:
    return _values(without_secrets(request.settings), source_databases(request.settings))


def _values(settings: Mapping[str, Any], databases: Mapping[str, str]) -> dict[str, str]:
    values = {}
    for key, value in flat_settings(settings).items():
        if url := _URL.fullmatch(key):
            key, value = url[1], f"database {databases.get(key.split('.')[1], 'unknown')}"
        values[key] = value
    return values


def _default(key: str) -> str:
    defaults = Settings(sources={"TABLE": SourceSettings()}).model_dump(mode="json")
    return flat_settings(defaults).get(re.sub(r"^sources\.\w+", "sources.TABLE", key), "unset")


def _digest_in_file(request: Request, key: str) -> str:
    value: Any = request.file_values
    for name in key.split("."):
        value = value.get(name, value.get(f"{name}_env")) if isinstance(value, Mapping) else None
    return _short_digest(json.dumps(value, sort_keys=True, default=str))


def _short_digest(text: str) -> str:
    return digest(without_credentials(text).encode())[:8]


def _is_under(key: str, sections: Collection[str]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)
