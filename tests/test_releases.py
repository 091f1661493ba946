"""What was written against a release, or stored with it, keeps working."""

import re
import zipfile

import pandas as pd
import pytest

from pipeline import ROOT, publish_folder
from spareflow.storage import open_run
from surface import RELEASES, promises, public_names

each_release = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda release: release.name)


@each_release
def test_every_promised_name_is_still_there(release):
    assert set((release / "promises.txt").read_text().splitlines()) - promises() == set()


@each_release
def test_a_stored_run_opens_whole_and_its_input_plans_on_top_of_it(release, tmp_path):
    zipfile.ZipFile(release / "stored.zip").extractall(tmp_path)
    stored = open_run(tmp_path / "out")
    for file in (tmp_path / "out/latest").glob("*.parquet"):
        written = pd.read_parquet(file)
        assert stored.tables[file.stem][written.columns].count().equals(written.count())
    publish_folder(tmp_path / "input", tmp_path / "out")
    newest = open_run(tmp_path / "out")
    assert newest.manifest["previous_run_id"] == stored.run_id
    assert set(newest.tables["kpis_history"].run_id) == {stored.run_id, newest.run_id}


def test_the_manual_imports_only_public_names():
    pages = [page for page in (ROOT / "docs").rglob("*.md") if page.name != "architecture.md"]
    text = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *pages))
    imports = re.findall(r"^from (spareflow[\w.]*) import (.+)$", text, re.MULTILINE)
    assert {(module, name) for module, names in imports for name in names.split(", ")} - public_names() == set()
