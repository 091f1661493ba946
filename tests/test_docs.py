"""What the manual tells a reader to type is run here."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from pipeline import ROOT
from spareflow.cli import app
from spareflow.ingest.profiles.columns import is_helper, readable_table
from spareflow.ingest.profiles.library import built_in_library, library_with
from spareflow.ingest.profiles.model import Profile, Report
from spareflow.settings import Settings
from spareflow.settings.inputs import Meaning
from spareflow.tables import INPUT_TABLES

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.relative_to(ROOT).as_posix() for page in pages])


@pytest.fixture
def desk(tmp_path, example_out):
    """A reader's folder after `make demo`."""
    (tmp_path / "data").symlink_to(ROOT / "data")
    shutil.copytree(example_out, tmp_path / "reports", symlinks=True)
    return tmp_path


def type_in(line, folder, prefect_api):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "PREFECT_API_URL": prefect_api}
    done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{line}\n{done.stderr}"


@pages_with("python")
def test_python_examples_run(page, desk, monkeypatch):
    monkeypatch.chdir(desk)
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)
    assert len(namespace) > 1


@pages_with("sh")
def test_commands_run(page, desk, prefect_api):
    """`serve` and Prefect's own commands need a running schedule: test_serve.py runs those."""
    for line in "".join(blocks(page, "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if words[:2] == ["spareflow", "serve"]:
            app.parse_args(words[1:], exit_on_error=False)
        elif words[:1] == ["spareflow"]:
            type_in(line, desk, prefect_api)
        elif words[:1] == ["make"]:
            subprocess.run(["make", "--dry-run", *words[1:]], cwd=ROOT, check=True, capture_output=True)


@pages_with("toml")
def test_settings_examples_are_valid(page):
    for block in blocks(page, "toml"):
        if block.startswith("# profiles/"):
            assert len(library_with({"own.toml": block}).reports) > len(built_in_library().reports)
        else:
            assert Settings.model_validate(tomllib.loads(block)) != Settings()


def test_the_page_on_profiles_has_every_key_meaning_and_further_column():
    page = (ROOT / "docs/profiles.md").read_text(encoding="utf-8")
    columns = {name for table in INPUT_TABLES for name in readable_table(table).column_names if is_helper(table, name)}
    names = {*Profile.model_fields, *Report.model_fields, *get_args(Meaning), *columns} - {"title", "words", "reports"}
    assert {name for name in names if f"`{name}`" not in page} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
