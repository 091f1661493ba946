"""What a release promises. `python tests/surface.py` records it, with a stored run, for a new release."""

import contextlib
import importlib
import inspect
import io
import json
import re
import shutil
import tempfile
import tomllib
import zipfile
from pathlib import Path
from unittest import mock

from pydantic import TypeAdapter

from pipeline import ROOT, publish_folder
from spareflow import __version__
from spareflow.cli import app, main
from spareflow.settings.reference import sections
from spareflow.storage import lock
from spareflow.storage.folder import Folder
from spareflow.tables import INPUT_TABLES, PUBLISHED_TABLES

RELEASES = ROOT / "tests/releases"
BREAKS = ROOT / "tests/breaks.toml"
DEMAND = " demands "
"""Marks a line that binds the user. A later release may drop such a line, and may add none to what was released."""


def public_names():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(spareflow[\w.]*)` \| (.*) \|$", page, re.MULTILINE)
    return {(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)}


def promises():
    """One line for each thing that a program may rely on, or must do."""
    return {*_python(), *_commands(), *_exit_statuses(), *_settings(), *_tables()}


def broken_promises(released, today):
    """Lines of a release that no longer hold, and new demands on what it had."""
    lost = {line for line in released - today if DEMAND not in line}
    return lost | {line for line in today - released if DEMAND in line and line.partition(DEMAND)[0] in released}


def manifest_promises(manifest):
    return {f"manifest has {field}" for field in manifest}


def promises_of(release):
    """Its recorded lines, and the fields of the manifests that it stored."""
    lines = set((release / "promises.txt").read_text().splitlines())
    for file in release.glob("*.zip"):
        with zipfile.ZipFile(file) as stored:
            lines |= manifest_promises(json.loads(stored.read("out/latest/manifest.json")))
    return lines


def listed_breaks():
    """The promises that were broken on purpose, by the heading of their entry in the changelog."""
    return tomllib.loads(BREAKS.read_text(encoding="utf-8"))


def faults_in_list(broken, listed, changelog):
    """Empty if `listed` holds exactly the lines in `broken`, each under an entry that says how to upgrade."""
    entries = re.findall(r"(?ms)^### ([^\n]+)\n(.*?)(?=^##+ |\Z)", changelog)
    with_step = {heading for heading, text in entries if re.search(r"(?m)^\*\*Upgrade:\*\* \S", text)}
    lines = {line for under_heading in listed.values() for line in under_heading}
    return [
        *(f"broken, and not listed: {line}" for line in sorted(broken - lines)),
        *(f"listed, and not broken: {line}" for line in sorted(lines - broken)),
        *(f"no upgrade step in the changelog: {heading}" for heading in sorted(listed.keys() - with_step)),
    ]


def _python():
    for module, name in public_names():
        value, subject = getattr(importlib.import_module(module), name), f"python {module}.{name}"
        yield subject
        if not callable(value) or (isinstance(value, type) and issubclass(value, Exception)):
            continue
        for place, parameter in enumerate(inspect.signature(getattr(value, "fn", value)).parameters.values()):
            yield f"{subject} takes {parameter.name}"
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{subject} takes {parameter.name} at {place}"
            if parameter.default is not parameter.empty:
                yield f"{subject} can omit {parameter.name}"
            elif parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                yield f"{subject}{DEMAND}{parameter.name}"
            if isinstance(parameter.default, int | float | str):
                yield f"{subject} defaults {parameter.name} to {parameter.default!r}"


def _commands():
    for command in (name for name in app if not name.startswith("-")):
        yield f"command {command}"
        for argument in app[command].assemble_argument_collection():
            yield from (f"command {command} {flag}" for flag in argument.names)
            if argument.required:
                yield f"command {command}{DEMAND}{argument.name}"
            elif isinstance(default := argument.field_info.default, int | float | str):
                yield f"command {command} defaults {argument.name} to {default!r}"


def _exit_statuses():
    """Each is found by running the command."""
    good = str(ROOT / "data/muffler")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "bad.toml").write_text("no_such_setting = 1")
        statuses = {
            "success": _status("check", good),
            "an unknown flag": _status("check", good, "--no-such-flag"),
            "a missing input folder": _status("run", f"{scratch}/absent", "--out", f"{scratch}/out"),
            "a wrong setting": _status("check", good, "--config", f"{scratch}/bad.toml"),
            "an input without tables": _status("check", scratch),
            "an output folder without runs": _status("explain", "PART", "--out", scratch),
        }
        with lock.hold(Folder(f"{scratch}/held")):
            statuses["a folder that another run holds"] = _status("run", good, "--out", f"{scratch}/held")
        with mock.patch("spareflow.cli.check.load_settings", side_effect=KeyboardInterrupt):
            statuses["an interrupt"] = _status("check", good)
    return [f"exit {status} on {cause}" for cause, status in statuses.items()]


def _status(*arguments):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            return main(arguments)
        except SystemExit as stop:
            return stop.code


def _settings():
    for title, fields in sections():
        for name, field in fields.items():
            subject = f"setting {title}.{name}".replace(" .", " ")
            yield subject
            if field.is_required():
                yield f"{subject}{DEMAND}a value"
            else:
                default = field.get_default(call_default_factory=True)
                yield f"{subject} defaults to {json.dumps(default, default=str)}"
            yield from (f"{subject} accepts {form}" for form in _forms(TypeAdapter(field.annotation).json_schema()))
            yield from (f"{subject}{DEMAND}{limit}" for limit in map(repr, field.metadata) if " at 0x" not in limit)


def _forms(schema):
    """The types and choices in a JSON schema."""
    if "anyOf" in schema:
        return [form for one in schema["anyOf"] for form in _forms(one)]
    if "enum" in schema or "const" in schema:
        return [json.dumps(choice) for choice in schema.get("enum", [schema.get("const")])]
    if isinstance(inner := schema.get("items") or schema.get("additionalProperties"), dict):
        return [f"{schema['type']} of {form}" for form in _forms(inner)]
    return [schema.get("format") or schema.get("type", "anything")]


def _tables():
    for table in (*INPUT_TABLES.values(), *PUBLISHED_TABLES.values()):
        yield f"{table.role} {table.name}"
        yield f"{table.role} {table.name} has the key ({', '.join(table.key)})"
        for column in table.columns:
            subject = f"{table.role} {table.name}.{column.name}"
            yield from (subject, f"{subject} {column.kind}", f"{subject} is stored as {column.arrow_type}")
            yield f"{subject} is in {column.unit or 'no unit'}"
            yield from (f"{subject} can be {choice}" for choice in column.choices)
            if table.role == "input":
                yield f"{subject} is optional" if column.optional else f"input {table.name}{DEMAND}{column.name}"
                bounds = {"at least": column.minimum, "at most": column.maximum}
                yield from (f"{subject}{DEMAND}{side} {bound:g}" for side, bound in bounds.items() if bound is not None)
            elif not column.optional:
                yield f"{subject} is never empty"


def record_release():
    release = RELEASES / __version__
    if release.exists():
        raise SystemExit(f"{__version__} is recorded already. Set the new release's version first.")
    release.mkdir()
    (release / "promises.txt").write_text("".join(f"{line}\n" for line in sorted(promises())))
    with tempfile.TemporaryDirectory() as scratch:
        source = shutil.copytree(ROOT / "data/example", Path(scratch, "input"))
        # The second run has changes and a history to store.
        publish_folder(source, Path(scratch, "out"), {"as_of": "2025-12-01"})
        run = Path(publish_folder(source, Path(scratch, "out")))
        manifest = json.loads((run / "manifest.json").read_text())
        with zipfile.ZipFile(release / "example.zip", "w", zipfile.ZIP_LZMA) as stored:
            for file in sorted(source.iterdir()):
                stored.write(file, f"input/{file.name}")
            for name in ("manifest.json", *(name for name in manifest["files"] if name.endswith(".parquet"))):
                stored.write(run / name, f"out/latest/{name}")


if __name__ == "__main__":
    record_release()
