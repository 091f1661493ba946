"""Every setting with its default and meaning, for `spareflow init --empty` and for the manual."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from spareflow.settings.model import Settings

_INTRODUCTION = """\
# Settings

Settings live in `INPUT/spareflow.toml`, or in the file given to `--config`. All are optional, and an unknown key is an
error that suggests the nearest one. `--set KEY=VALUE` changes one for a run, as in
`--trial --set policy.target=0.97`. [Steer the plan](steering.md) explains the few that everybody should set.

A database, webhook or heartbeat URL is never logged or written to a manifest. To keep it out of the file too, name an
environment variable in the `_env` setting beside it.

`make docs` writes this page from the code.
"""


def sections(model: type[BaseModel] = Settings, title: str = "") -> Iterator[tuple[str, dict[str, FieldInfo]]]:
    """Each TOML table's title, with its plain settings. `NAME` stands for a key of the user's choice."""
    nested = {name: inner for name, field in model.model_fields.items() if (inner := _section_in(field.annotation))}
    if plain := {name: field for name, field in model.model_fields.items() if name not in nested}:
        yield title, plain
    for name, inner in nested.items():
        keyed = ".NAME" if get_origin(model.model_fields[name].annotation) is dict else ""
        yield from sections(inner, f"{title}.{name}{keyed}".lstrip("."))


def commented_settings() -> str:
    lines = ["# Spareflow's settings, all optional. To change one, remove the # before it and before its [section]."]
    for title, fields in sections():
        lines += ["", f"# [{title}]"] if title else [""]
        for name, field in fields.items():
            lines += [f"## {_meaning(field)}", f"# {name} = {_default(field) or '...'}"]
    return "\n".join(lines) + "\n"


def settings_page() -> str:
    lines = [_INTRODUCTION.rstrip()]
    for title, fields in sections():
        lines += [
            "",
            f"## `[{title}]`" if title else "## Top level",
            "",
            "| Key | Default | Meaning |",
            "|---|---|---|",
        ]
        for name, field in fields.items():
            default = f"`{_default(field)}`" if _default(field) else ""
            lines.append(f"| `{name}` | {default} | {_meaning(field)} |")
    return "\n".join(lines) + "\n"


def _section_in(annotation: Any) -> type[BaseModel] | None:
    candidates = (annotation, *get_args(annotation))
    return next((c for c in candidates if isinstance(c, type) and issubclass(c, BaseModel)), None)


def _default(field: FieldInfo) -> str:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    return "" if value is None else json.dumps(value, default=str, ensure_ascii=False)


def _meaning(field: FieldInfo) -> str:
    literals = [a for a in (field.annotation, *get_args(field.annotation)) if get_origin(a) is Literal]
    choices = ", ".join(f"`{json.dumps(choice)}`" for literal in literals for choice in get_args(literal))
    return f"{field.description}. One of {choices}" if choices else str(field.description)


if __name__ == "__main__":
    print(settings_page(), end="")
