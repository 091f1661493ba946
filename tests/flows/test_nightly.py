"""The flows on a real Prefect server."""

import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.flow_engine import run_flow

from pipeline import ROOT, plan_differences
from spareflow import InputError
from spareflow.flows import evaluate, ingest_input, pipeline_run, replan, run_model
from spareflow.flows.order import STEPS
from spareflow.storage import open_run
from spareflow.tasks import draft

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("prefect_api")]


def failing(function, errors, calls):
    def wrapper(*arguments):
        calls.append(arguments)
        if len(calls) <= len(errors):
            raise errors[len(calls) - 1]
        return function(*arguments)

    return wrapper


def test_a_task_that_fails_once_is_retried_and_the_run_succeeds(small_input, tmp_path, monkeypatch, webhook):
    calls = []
    monkeypatch.setattr(
        pipeline_run, "read_input", failing(pipeline_run.read_input, [ConnectionError("share is down")], calls)
    )
    replan(small_input, tmp_path / "out", overrides={"run.webhook_url": webhook.url})
    assert len(calls) == 2
    assert len(open_run(tmp_path / "out").tables["policies"]) == 3
    assert webhook.bodies == []


def test_bad_data_is_not_retried(small_input, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(pipeline_run, "read_input", failing(pipeline_run.read_input, [], calls))
    (small_input / "parts.csv").write_text("colour,size\nred,3\n")
    with pytest.raises(InputError, match=r"parts\.csv"):
        replan(small_input, tmp_path / "out")
    assert len(calls) == 1


def test_a_lasting_fault_fails_the_run_once_reported_and_leaves_the_last_plan(
    small_input, tmp_path, monkeypatch, webhook
):
    good, calls = Path(replan(small_input, tmp_path / "out")).name, []
    monkeypatch.setattr(draft, "write_report", failing(draft.write_report, [OSError("disk is gone")] * 9, calls))
    monkeypatch.setenv("ALERTS", webhook.url)
    with pytest.raises(OSError, match="disk is gone"):
        replan(small_input, tmp_path / "out", overrides={"run.webhook_url_env": "ALERTS", "run.retries": 2})
    assert len(calls) == 3
    assert open_run(tmp_path / "out").run_id == good
    (body,) = webhook.bodies
    assert (body["status"], body["input_dir"]) == ("failed", str(small_input))
    assert "disk is gone" in body["error"]


def test_a_mistake_in_the_settings_reaches_the_webhook(small_input, tmp_path, webhook):
    (small_input / "spareflow.toml").write_text(f"sead = 1\n[run]\nwebhook_url = '{webhook.url}'\n")
    with pytest.raises(InputError):
        replan(small_input, tmp_path / "out")
    assert "Did you mean seed?" in webhook.bodies[0]["text"]


def test_the_example_gives_the_same_plan_in_threads_with_its_artifacts(example_out, tmp_path):
    state = replan(ROOT / "data/example", tmp_path, return_state=True)
    assert plan_differences(state.result(), example_out) == set()
    of_run = ArtifactFilter.model_validate({"flow_run_id": {"any_": [state.state_details.flow_run_id]}})
    with get_client(sync_client=True) as client:
        artifacts = {artifact.key: artifact.data for artifact in client.read_artifacts(artifact_filter=of_run)}
    assert "2026-01-01" in artifacts["spareflow-summary"]
    top = json.loads(artifacts["spareflow-exceptions"])
    assert top[0]["message"] == open_run(example_out).tables["exceptions"].message[0]


def test_prefect_knows_each_step_as_a_task_and_what_it_waits_for(small_input, tmp_path):
    state = replan(small_input, tmp_path / "out", overrides={"run.shards": 2}, return_state=True)
    with get_client(sync_client=True) as client:
        graph = client.request("GET", f"/flow_runs/{state.state_details.flow_run_id}/graph").json()
    names = {node["id"]: node["name"] for node in graph}
    upstream = {node["name"]: {names[one["id"]] for one in node["upstream_dependencies"]} for node in graph}
    assert {step.name for step in STEPS} <= {name.split()[0] for name in upstream}
    assert "ingest" in upstream["prepare"]
    assert upstream["reorder_options joined"] == {"reorder_options 1 of 2", "reorder_options 2 of 2"}
    assert {"backtest_cut_1", "backtest_cut_2", "backtest_cut_3"} <= upstream["calibration"]
    assert {"calibration", "reorder_options joined"} <= upstream["first_choices"]
    assert "backtest" not in upstream["first_choices"]
    assert "exceptions" in upstream["write_tables"]


def test_the_next_night_takes_up_what_the_flow_evaluate_has_published(small_input, tmp_path):
    out = tmp_path / "out"
    first = replan(small_input, out)
    evaluated = open_run(run=evaluate(small_input, out, as_of=date(2026, 1, 2))).tables
    assert open_run(out).run_id == Path(first).name
    night = open_run(run=replan(small_input, out, as_of=date(2026, 1, 3)))
    assert night.tables["evaluation"].evaluated_on.tolist() == [pd.Timestamp("2026-01-02")]
    assert "backtest" not in night.manifest["steps"]
    assert night.tables["backtest"].last_day.tolist() == evaluated["backtest"].last_day.tolist() != []


def test_ingest_alone_and_one_model_publish_beside_the_plan_and_not_over_it(small_input, tmp_path):
    out = tmp_path / "out"
    ingest_input(small_input, out)
    run_model(small_input, "reorder", out)
    assert pd.read_parquet(out / "only/ingest/latest/parts.parquet").part_id.tolist() == ["A", "B", "C"]
    assert len(pd.read_parquet(out / "only/reorder/latest/method_policies.parquet")) == 3
    assert not (out / "latest").exists()


def test_of_several_missed_nights_only_the_last_is_planned(small_input, tmp_path):
    parameters = {"input_dir": str(small_input), "out_dir": str(tmp_path / "out")}
    with get_client(sync_client=True) as client:
        deployment = client.create_deployment(client.create_flow(replan), name="missed", parameters=parameters)
        for nights_ago in (3, 2, 1):
            when = (datetime.now(UTC) - timedelta(nights_ago)).isoformat()
            state = {"type": "SCHEDULED", "state_details": {"scheduled_time": when}}
            body = {"state": state, "tags": ["auto-scheduled"]}
            client.request("POST", f"/deployments/{deployment}/create_flow_run", json=body)
        of_deployment = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment]}})
        runs = client.read_flow_runs(flow_run_filter=of_deployment, sort="EXPECTED_START_TIME_ASC")
    states = [run_flow(replan, flow_run=run, parameters=parameters, return_type="state").name for run in runs]
    assert states == ["Skipped", "Skipped", "Completed"]
    assert len(list((tmp_path / "out/runs").iterdir())) == 1
