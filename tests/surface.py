"""The names that a release promises. `python tests/surface.py` records them, with a run, for a new release."""

import importlib
import inspect
import json
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from pipeline import ROOT, publish_folder
from spareflow import __version__
from spareflow.cli import app
from spareflow.settings.reference import sections
from spareflow.tables import INPUT_TABLES, PUBLISHED_TABLES

RELEASES = ROOT / "tests/releases"


def public_names():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(spareflow[\w.]*)` \| (.*) \|$", page, re.MULTILINE)
    return {(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)}


def promises():
    """One line for each thing that a program may rely on."""
    lines = set()
    for module, name in public_names():
        value = getattr(importlib.import_module(module), name)
        lines.add(f"python {module}.{name}")
        if callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            for place, parameter in enumerate(inspect.signature(getattr(value, "fn", value)).parameters.values()):
                lines.add(f"python {module}.{name} takes {parameter.name}")
                if parameter.kind != parameter.KEYWORD_ONLY:
                    lines.add(f"python {module}.{name} takes {parameter.name} at {place}")
                if parameter.default is not parameter.empty:
                    lines.add(f"python {module}.{name} can omit {parameter.name}")
    for command in (name for name in app if not name.startswith("-")):
        arguments = app[command].assemble_argument_collection()
        lines |= {f"command {command} {flag}" for argument in arguments for flag in argument.names}
    lines |= {f"setting {title}.{name}".replace(" .", " ") for title, fields in sections() for name in fields}
    for table in (*INPUT_TABLES.values(), *PUBLISHED_TABLES.values()):
        lines |= {f"{table.role} {table.name}.{column.name} {column.kind}" for column in table.columns}
    return lines


def record_release():
    release = RELEASES / __version__
    release.mkdir(parents=True, exist_ok=True)
    (release / "promises.txt").write_text("".join(f"{line}\n" for line in sorted(promises())))
    with tempfile.TemporaryDirectory() as scratch:
        source = shutil.copytree(ROOT / "data/muffler", Path(scratch, "input"))
        run = Path(publish_folder(source, Path(scratch, "out")))
        manifest = json.loads((run / "manifest.json").read_text())
        with zipfile.ZipFile(release / "stored.zip", "w", zipfile.ZIP_DEFLATED) as stored:
            for file in sorted(source.iterdir()):
                stored.write(file, f"input/{file.name}")
            for name in ("manifest.json", *(name for name in manifest["files"] if name.endswith(".parquet"))):
                stored.write(run / name, f"out/latest/{name}")


if __name__ == "__main__":
    record_release()
