"""Prefect's database keeps Spareflow's newest runs, and everything that is somebody else's."""

import httpx
import pytest
from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact

from loopback import wait_until
from spareflow.flows import ingest_input
from spareflow.flows.history import prune_history

pytestmark = pytest.mark.long


@pytest.fixture
def records(prefect_api):
    def count(run_id):
        """Of the run itself, its tasks, its logs and its artifacts."""
        ids = {"any_": [str(run_id)]}
        filters = {kind: {"flow_runs": {"id": ids}} for kind in ("flow_runs", "task_runs")}
        filters |= {kind: {kind: {"flow_run_id": ids}} for kind in ("logs", "artifacts")}
        return [len(httpx.post(f"{prefect_api}/{kind}/filter", json=one).json()) for kind, one in filters.items()]

    return count


def run_of(name, records):
    @flow(name=name)
    def work():
        task(lambda: None, name="step")()
        get_run_logger().info("worked")
        create_markdown_artifact("done", key="history-test")

    run_id = work(return_state=True).state_details.flow_run_id
    wait_until(lambda: all(records(run_id)), 60)
    return run_id


def test_old_runs_go_with_all_their_records_and_other_flows_stay(records, monkeypatch):
    theirs, old, new = (run_of(name, records) for name in ("theirs", "ours", "ours"))
    with monkeypatch.context() as patch:
        # As if the server had been configured, and not started here.
        patch.delenv("SPAREFLOW_OWN_SERVER")
        prune_history(["ours"], keep_runs=1)
    assert all(records(old))
    prune_history(["ours"], keep_runs=1)
    wait_until(lambda: records(old) == [0, 0, 0, 0], 60)
    assert all([*records(theirs), *records(new)])


def test_a_run_that_is_still_going_stays(records):
    @flow(name="going")
    def work():
        run_of("going", records)
        prune_history(["going"], keep_runs=0)

    assert records(work(return_state=True).state_details.flow_run_id)[0] == 1


def test_each_run_prunes_those_before_it(records, small_input, tmp_path, monkeypatch):
    monkeypatch.setattr("spareflow.flows.history.MOST_AT_ONCE", 200)
    overrides = {"run.keep_prefect_runs": 2}
    states = [ingest_input(small_input, tmp_path / "out", overrides=overrides, return_state=True) for _ in range(3)]
    assert [records(state.state_details.flow_run_id)[0] for state in states] == [0, 1, 1]
