"""What was written against a release, or stored with it, keeps working."""

import re
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline import ROOT, publish_folder
from spareflow.plan import explain_part
from spareflow.report import render_report
from spareflow.storage import open_run
from surface import (
    RELEASES,
    broken_promises,
    faults_in_list,
    listed_breaks,
    manifest_promises,
    promises,
    promises_of,
    public_names,
)

MODEL_TABLES = (
    "association_rules",
    "backtest",
    "life_fits",
    "last_time_buy",
    "purchase_schedule",
    "availability_plan",
    "provisioning_plan",
    "order_proposals",
    "changes",
)
each_release = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda release: release.name)


def test_every_promise_still_holds_or_is_a_listed_break(example_out):
    today = promises() | manifest_promises(open_run(example_out).manifest)
    broken = {line for release in RELEASES.iterdir() for line in broken_promises(promises_of(release), today)}
    assert faults_in_list(broken, listed_breaks(), (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("broken", "listed", "faults"),
    [
        ({"a"}, {"Gone": ["a"]}, []),
        ({"a", "b"}, {"Gone": ["a"]}, ["broken, and not listed: b"]),
        ({"a"}, {"Gone": ["a", "b"]}, ["listed, and not broken: b"]),
        ({"a"}, {"Mended": ["a"]}, ["no upgrade step in the changelog: Mended"]),
        ({"a"}, {"Unheard of": ["a"]}, ["no upgrade step in the changelog: Unheard of"]),
    ],
)
def test_the_list_of_breaks_must_be_exact_and_have_upgrade_steps(broken, listed, faults):
    changelog = "## 2.0\n\n### Mended\n\nA crash.\n\n### Gone\n\nA flag.\n\n**Upgrade:** leave it out.\n"
    assert faults_in_list(broken, listed, changelog) == faults


@pytest.mark.parametrize(
    ("gone", "new", "is_broken"),
    [
        ("published policies has the key (part_id)", "published policies has the key (part_id, site_id)", True),
        ("published policies.reason is never empty", None, True),
        ("setting policy.target defaults to 0.95", "setting policy.target defaults to 0.9", True),
        ('setting policy.objective accepts "cost"', None, True),
        ("input stock.on_order is optional", "input stock demands on_order", True),
        ("exit 2 on a wrong setting", "exit 1 on a wrong setting", True),
        ("manifest has previous_run_id", None, True),
        (None, "input stock demands site_id", True),
        (None, "python spareflow.flows.replan demands site", True),
        ("input stock demands on_hand", "input stock.on_hand is optional", False),
        (None, "input sites demands site_id", False),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(gone, new, is_broken):
    released = promises_of(RELEASES / "1.0.0")
    assert gone is None or gone in released
    assert bool(broken_promises(released, (released | {new}) - {gone, None})) == is_broken


@pytest.fixture(params=sorted(RELEASES.glob("*/*.zip")), ids=lambda file: f"{file.parent.name}-{file.stem}")
def unpacked(request, tmp_path):
    with zipfile.ZipFile(request.param) as stored:
        stored.extractall(tmp_path)
    return tmp_path


def test_a_stored_run_opens_with_every_value(unpacked):
    stored = open_run(unpacked / "out")
    for file in (unpacked / "out/latest").glob("*.parquet"):
        written = pq.read_table(file)
        opened = stored.tables[file.stem][written.column_names]
        assert pa.Table.from_pandas(opened, preserve_index=False).cast(written.schema).equals(written), file.name
    assert stored.run_id in render_report(stored)
    for part_id in stored.tables["policies"].drop_duplicates("method")["part_id"]:
        told = " ".join(line for lines in explain_part(stored, part_id).values() for line in lines)
        assert "order" in told
        assert not re.search(r"\bnan\b", told)


def test_a_stored_input_plans_on_top_of_its_run(unpacked):
    stored = open_run(unpacked / "out")
    schemas = {file.name: pq.read_schema(file) for file in (unpacked / "out/latest").glob("*.parquet")}
    before = {name: stored.tables[name] for name in stored.tables}
    publish_folder(unpacked / "input", unpacked / "out")
    newest = open_run(unpacked / "out")
    assert newest.manifest["previous_run_id"] == stored.run_id
    lost = manifest_promises(stored.manifest) - manifest_promises(newest.manifest)
    assert lost <= {line for lines in listed_breaks().values() for line in lines}
    assert set(newest.tables["kpis_history"].run_id) == {*before["kpis_history"].run_id, newest.run_id}
    # Those two are absent where the plan holds more than the shelf does.
    assert set(before["kpis"].name) - {"months_to_saving", "months_to_half_saving"} <= set(newest.tables["kpis"].name)
    for name, schema in schemas.items():
        assert set(schema) <= set(pq.read_schema(unpacked / "out/latest" / name))
    methods = [tables["policies"].set_index("part_id")["method"] for tables in (before, newest.tables)]
    pd.testing.assert_series_equal(*methods)


@each_release
def test_each_release_stores_a_run_in_which_every_model_planned(release, tmp_path):
    with zipfile.ZipFile(release / "example.zip") as stored:
        stored.extractall(tmp_path)
    tables = open_run(tmp_path / "out").tables
    assert {"reorder", "last_buy", "schedule", "availability"} <= set(tables["policies"]["method"])
    assert [name for name in MODEL_TABLES if tables[name].empty] == []


def test_the_manual_imports_only_public_names():
    pages = [page for page in (ROOT / "docs").rglob("*.md") if page.name != "architecture.md"]
    text = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *pages))
    imports = re.findall(r"^from (spareflow[\w.]*) import (.+)$", text, re.MULTILINE)
    assert {(module, name) for module, names in imports for name in names.split(", ")} - public_names() == set()
