"""A large run works in blocks, threads and a second process. Made to do so on the examples, it plans the same."""

import pandas as pd
import pytest

from pipeline import ROOT, plan_differences, publish_folder
from spareflow.storage import open_run
from spareflow.tasks import workbook

AS_IF_LARGE = {
    "spareflow.core.threads._FEW_ROWS": 0,
    "spareflow.demand.sizes._USUAL_UP_TO": 2,
    "spareflow.network.model._PARTS_AT_ONCE": 50,
    "spareflow.order_lines._ORDERS_OF_A_BLOCK": 700,
    "spareflow.prepare.history._ORDERS_OF_A_BLOCK": 700,
    "spareflow.prepare.projects._PARTS_OF_A_BLOCK": 30,
    "spareflow.reorder.search._ITEMS_OF_A_BLOCK": 30,
    "spareflow.tables.schema.MANY_ROWS": 100,
    "spareflow.tables.schema.ROWS_FOR_THREADS": 2,
    "spareflow.tasks.ingest._HUGE_BYTES": 0,
    "spareflow.tasks.workbook._PARTS_FOR_A_PROCESS": 0,
}


@pytest.mark.long
@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
@pytest.mark.parametrize("example", ["example", "network"])
def test_the_plan_and_its_files_are_the_same(example, tmp_path, monkeypatch):
    plain = open_run(run=publish_folder(ROOT / "data" / example, tmp_path / "plain"))
    for name, value in AS_IF_LARGE.items():
        monkeypatch.setattr(name, value)
    large = open_run(run=publish_folder(ROOT / "data" / example, tmp_path / "large"))
    # Sums that are taken block by block differ in their last digits.
    for name in plan_differences(tmp_path / "plain", tmp_path / "large"):
        pd.testing.assert_frame_equal(*(run.tables[name].drop(columns="run_id") for run in (plain, large)), rtol=1e-9)
    assert large.manifest["files"].keys() == plain.manifest["files"].keys()
    sheets = (
        pd.read_excel(tmp_path / out / "latest/plan.xlsx", "Order lines", engine="calamine")
        for out in ("plain", "large")
    )
    pd.testing.assert_frame_equal(*sheets)


def test_a_fault_in_the_workbooks_process_is_the_runs(example_out, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_PARTS_FOR_A_PROCESS", 0)
    with pytest.raises(OSError, match=r"plan.xlsx was not written: .*parquet is missing"):
        workbook.write_workbook(tmp_path, open_run(example_out).manifest)
