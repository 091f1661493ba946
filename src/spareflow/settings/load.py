"""Read `spareflow.toml` and `--set` values into settings, with errors that name the mend."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import fsspec
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from spareflow.errors import InputError
from spareflow.settings.model import Settings
from spareflow.settings.run import RunSettings

SETTINGS_FILE = "spareflow.toml"


def load_settings(
    input_dir: str | None = None, config: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """`config`, or else the folder's `spareflow.toml`, with `overrides` such as `{"policy.target": 0.9}` on top."""
    location, values = _values(input_dir, config, overrides)
    return _validated(values, location, overrides)


def load_run_settings(input_dir: str, config: str | None, overrides: Mapping[str, Any] | None) -> RunSettings:
    """The `[run]` section alone, so that a mistake elsewhere in the file can still be reported."""
    location, values = _values(input_dir, config, overrides)
    return _validated({"run": values.get("run", {})}, location, overrides).run


def _values(
    input_dir: str | None, config: str | None, overrides: Mapping[str, Any] | None
) -> tuple[str | None, dict[str, Any]]:
    location = config or (f"{str(input_dir).rstrip('/')}/{SETTINGS_FILE}" if input_dir else None)
    values = _read_toml(str(location), required=config is not None) if location else {}
    for key, value in (overrides or {}).items():
        _assign(values, key, value)
    return location, values


def _validated(values: dict[str, Any], location: str | None, overrides: Mapping[str, Any] | None) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        faults = [_describe(fault, location, overrides or {}) for fault in error.errors()]
        raise InputError("\n".join(faults)) from None


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as overrides. A value is read as TOML where it can be, and as text otherwise."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {key}: write it as KEY=VALUE, such as --set policy.target=0.9")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text.strip()
    return overrides


def _read_toml(location: str, *, required: bool) -> dict[str, Any]:
    filesystem, path = fsspec.core.url_to_fs(location)
    if not filesystem.isfile(path):
        if required:
            raise InputError(f"{location}: there is no such settings file. Check the path given to --config.")
        return {}
    content = filesystem.cat_file(path)
    try:
        utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{location}: the text is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{location}: {error}. Mend that line; text needs quotes, as in name = "text".') from None


def _assign(values: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for section in sections:
        values = values.setdefault(section, {})
        if not isinstance(values, dict):
            raise InputError(f"--set {key}: {section} is a value, not a section. Set {section} itself.")
    values[name] = value


def _describe(fault: ErrorDetails, location: str | None, overrides: Mapping[str, Any]) -> str:
    path = [str(step) for step in fault["loc"]]
    key = ".".join(path)
    origin = "--set" if any(f"{name}.".startswith(f"{key}.") for name in overrides) else location
    if fault["type"] != "extra_forbidden":
        return f"{origin}: {key or 'settings'}: {fault['msg'].removeprefix('Value error, ')}."
    return f"{origin}: {key} is not a setting. {_suggestion(path)}"


def _suggestion(path: list[str]) -> str:
    table = path[1] if path[0] == "sources" and len(path) > 2 else "TABLE"
    known = [key.replace("sources.", f"sources.{table}.") for key in _keys(Settings)]
    if misplaced := [key for key in known if key.split(".")[-1] == path[-1]]:
        return f"Did you mean {misplaced[0]}?"
    nearest = difflib.get_close_matches(".".join(path), known, n=1, cutoff=0)
    return f"Did you mean {nearest[0]}?"


def _keys(model: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append(name)
        for candidate in (field.annotation, *get_args(field.annotation)):
            if isinstance(candidate, type) and issubclass(candidate, BaseModel):
                keys += [f"{name}.{key}" for key in _keys(candidate)]
    return keys
