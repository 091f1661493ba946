"""A whole run with its cache and output folder, without Prefect."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from pipeline import ROOT, plan_differences, publish_folder
from spareflow import InputError
from spareflow.core.steps import PREVIOUS, declaration
from spareflow.flows import pipeline_run
from spareflow.flows.order import MODELS, STEPS, with_those_needed
from spareflow.storage import open_run
from spareflow.tables import CATALOGUE, INPUT_TABLES, PUBLISHED_TABLES
from spareflow.tables.run_columns import published_schema
from spareflow.tasks import code_digest, ingest, work

pytestmark = pytest.mark.long

MODEL_STEPS = {step.name for steps in MODELS.values() for step in steps}


def repeated(run):
    steps = open_run(run=run).manifest["steps"]
    return {name for name, step in steps.items() if not step["cached"]}


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def plan_files(out):
    """Those of `latest`, wherever a night has moved the order files, and the manifest that lists them."""
    files = {re.sub(r"^orders-[\d-]+", "orders", str(name)): file for name, file in snapshot(out / "latest").items()}
    return files | {"manifest.json": re.sub(rb'"orders-[\d-]+/', b'"orders/', files["manifest.json"])}


def test_every_step_reads_only_what_is_declared_and_written_before_it():
    for position, step in enumerate(STEPS):
        assert {declaration(name).name for name in (*step.inputs, *step.writes)} <= CATALOGUE.keys()
        written = {name for earlier in STEPS[:position] for name in earlier.writes}
        unwritten = (
            set(step.inputs)
            - written
            - {*INPUT_TABLES, "row_counts", "rejected_rows", "expiring_stock", "dated_terms", "baseline"}
        )
        assert all(name.startswith(PREVIOUS) for name in unwritten), step.name
    assert len({step.name for step in STEPS}) == len({step.title for step in STEPS}) == len(STEPS)


def test_one_model_runs_only_the_steps_that_it_needs():
    names = {step.name for step in with_those_needed(MODELS["provisioning"])}
    assert names & MODEL_STEPS == {step.name for step in MODELS["provisioning"]}


def test_every_table_is_published_with_its_schema_even_when_empty(small_input, tmp_path):
    before = snapshot(small_input)
    publish_folder(small_input, tmp_path / "out")
    latest = tmp_path / "out/latest"
    manifest = json.loads((latest / "manifest.json").read_text())
    for name, table in PUBLISHED_TABLES.items():
        rows = pq.read_table(latest / f"{name}.parquet")
        assert rows.schema.equals(published_schema(table))
        assert rows.num_rows == manifest["table_rows"][name]
        assert set(rows["run_id"].to_pylist()) <= {manifest["run_id"]}
        assert (latest / f"csv/{name}.csv").is_file()
    assert (manifest["table_rows"]["policies"], manifest["table_rows"]["provisioning_plan"]) == (3, 0)
    assert {"report.html", "plan.xlsx"} <= manifest["files"].keys()
    assert snapshot(small_input) == before


def test_the_manifest_accounts_for_every_input_row(example_out):
    accounts = open_run(example_out).manifest["input_rows"]
    for file in (ROOT / "data/example").glob("*.csv"):
        rows, account = len(file.read_text(encoding="utf-8").splitlines()) - 1, accounts[file.stem]
        assert rows == account["read"] == sum(account[fate] for fate in ("kept", "rejected", "merged", "excluded"))


def test_the_example_is_planned_by_all_four_methods_and_provisions_a_fleet(example_out):
    run = open_run(example_out)
    assert set(run.tables["policies"].method) == {"reorder", "last_buy", "schedule", "availability"}
    assert run.tables["provisioning_plan"].quantity.sum() > 0
    assert list(run.manifest["skipped_steps"]) == [
        "Weighing price breaks",
        "Coordinating each supplier's parts",
        "Adding the needs of events and kits",
        "Stocking branches with parts that are bought as a whole",
        "Reading the buyers' decisions",
        "Proposing kits to put together",
    ]


def test_the_plan_is_the_same_again_and_however_it_is_cut_into_shards(example_out, tmp_path):
    assert plan_differences(example_out, publish_folder(ROOT / "data/example", tmp_path, {"run.shards": 3})) == set()


@pytest.mark.usefixtures("without_documents")
def test_an_unchanged_rerun_skips_ingest_and_every_model(small_input, tmp_path):
    first = publish_folder(small_input, tmp_path / "out")
    second = publish_folder(small_input, tmp_path / "out")
    assert repeated(first) & MODEL_STEPS
    assert not repeated(second) & {"ingest", *MODEL_STEPS}
    assert plan_differences(first, second) == set()


@pytest.mark.usefixtures("without_documents")
def test_an_edit_under_the_same_name_size_and_time_is_seen_and_so_is_its_undoing(small_input, tmp_path):
    parts, costs = small_input / "parts.csv", []
    text, times = parts.read_text(), parts.stat()
    for cost in (10, 90, 10):
        parts.write_text(text.replace("A,10", f"A,{cost}"))
        os.utime(parts, ns=(times.st_atime_ns, times.st_mtime_ns))
        costs.append(open_run(run=publish_folder(small_input, tmp_path / "out")).tables["planned_parts"].unit_cost[0])
    assert costs == [10, 90, 10]


@pytest.mark.usefixtures("without_documents")
def test_a_changed_setting_repeats_only_the_steps_that_depend_on_it(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "out")
    changed = publish_folder(small_input, tmp_path / "out", {"policy.target": 0.7}, accept=True)
    fresh = publish_folder(small_input, tmp_path / "fresh", {"policy.target": 0.7})
    assert not repeated(changed) & {"ingest", *(step.name for step in MODELS["dependence"])}
    assert plan_differences(changed, fresh) == set()


@pytest.mark.usefixtures("without_documents")
def test_changed_code_repeats_every_step(small_input, tmp_path, monkeypatch):
    first = publish_folder(small_input, tmp_path / "out")
    for module in (pipeline_run, ingest, work):
        monkeypatch.setattr(module, "code_digest", lambda: "another version")
    assert repeated(publish_folder(small_input, tmp_path / "out")) == repeated(first)


def test_the_code_digest_sees_an_edit_to_any_module(tmp_path):
    (tmp_path / "deep").mkdir()
    digests = set()
    for text in ("RATE = 1", "RATE = 2"):
        (tmp_path / "deep/module.py").write_text(text)
        digests.add(code_digest.source_digest([tmp_path]))
    assert len(digests) == 2


def test_a_worker_with_other_code_is_refused(small_input, tmp_path, monkeypatch):
    monkeypatch.setattr(work, "code_digest", lambda: "another version")
    with pytest.raises(InputError, match="other versions"):
        publish_folder(small_input, tmp_path / "out")


def test_a_failed_run_leaves_the_last_plan_and_the_rerun_resumes(small_input, tmp_path, monkeypatch):
    out = tmp_path / "out"
    publish_folder(small_input, out)
    before = plan_files(out)
    with monkeypatch.context() as patch:
        patch.setattr("spareflow.flows.pipeline_run.write_workbook", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            publish_folder(small_input, out, {"policy.target": 0.7}, accept=True)
    assert plan_files(out) == before
    assert len(list((out / "runs").iterdir())) == 1
    assert not repeated(publish_folder(small_input, out, {"policy.target": 0.7}, accept=True)) & MODEL_STEPS


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "spareflow-test", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("free_kilobytes", [0, 150, 600, 900])
def test_with_the_disk_full_latest_stays_whole_and_the_next_run_succeeds(small_input, small_disk, free_kilobytes):
    out, filler = small_disk / "out", small_disk / "filler"
    publish_folder(small_input, out)
    before = plan_files(out)
    filler.write_bytes(bytes(shutil.disk_usage(small_disk).free - 1024 * free_kilobytes))
    with pytest.raises(OSError, match="No space left"):
        publish_folder(small_input, out, {"policy.target": 0.7}, accept=True)
    assert plan_files(out) == before
    filler.unlink()
    publish_folder(small_input, out, {"policy.target": 0.7}, accept=True)
    assert open_run(out).manifest["settings"]["policy"]["target"] == 0.7


@pytest.mark.usefixtures("without_documents")
def test_kpis_are_kept_across_runs_after_the_runs_are_pruned(small_input, tmp_path):
    runs = [Path(publish_folder(small_input, tmp_path / "out", {"run.keep_runs": 1})).name for _ in range(3)]
    latest = open_run(tmp_path / "out")
    assert [path.name for path in (tmp_path / "out/runs").iterdir()] == runs[-1:]
    for name in ("kpis", "backtest"):
        assert latest.tables[f"{name}_history"].run_id.value_counts().to_dict() == dict.fromkeys(
            runs, len(latest.tables[name])
        )
