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

from erp_shapes import first_order
from pipeline import ROOT
from spareflow.cli import app
from spareflow.ingest.profiles.columns import is_helper, readable_table
from spareflow.ingest.profiles.library import built_in_library, library_with
from spareflow.ingest.profiles.model import Profile, Report
from spareflow.settings import Settings
from spareflow.settings.inputs import Meaning
from spareflow.tables import INPUT_TABLES

pytestmark = pytest.mark.long

PAGES = [ROOT / "README.md", *sorted((ROOT / "data").rglob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
WALK = ROOT / "docs/first-order.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language) and page != WALK]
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
    done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True, encoding="utf-8-sig")
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def test_the_walks_exports_are_what_their_generator_makes():
    committed = {file.name: file.read_text(encoding="utf-8") for file in first_order.FOLDER.iterdir()}
    assert committed == first_order.exports(), "run: PYTHONPATH=tests python -m erp_shapes.first_order"


def test_the_walk_prints_what_it_shows(tmp_path, prefect_api):
    """A `text` block holds lines of the last command's output, in their order, with `...` for any text."""
    shutil.copytree(first_order.FOLDER, tmp_path / "data/sap")
    printed = ""
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", WALK.read_text(encoding="utf-8")):
        if language == "sh":
            printed = type_in(f"set -e\n{block}", tmp_path, prefect_api)
            continue
        assert language == "text"
        lines = iter(printed.splitlines())
        for shown in (line for line in block.splitlines() if line.strip() != "..."):
            pattern = ".*".join(map(re.escape, shown.split("...")))
            assert any(re.fullmatch(pattern, line) for line in lines), f"{shown}\nis not in:\n{printed}"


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


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """The file of each, and the anchor in it."""
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in targets]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    known = {file: anchors(file) for file in {file for file, anchor in links(page) if anchor}}
    assert [f"{file.name}#{anchor}" for file, anchor in links(page) if anchor and anchor not in known[file]] == []


def test_the_readme_lists_every_page():
    assert set((ROOT / "docs").rglob("*.md")) - {file for file, _ in links(ROOT / "README.md")} == set()


def test_the_files_that_the_manual_names_exist():
    """They say how a figure was measured, or where a rule is defined."""
    text = "\n".join(map(prose, PAGES))
    named = set(re.findall(r"[` ]((?:tests|benchmarks|src)/[\w/]+\.py)`", text))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
