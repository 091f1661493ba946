"""What a later night and a trial find in the cache, and that they plan as a run without one does."""

import contextlib
import threading
import time
from datetime import timedelta

import pytest

from pipeline import plan_differences, publish_folder
from spareflow.flows import pipeline_run, replan
from spareflow.storage import open_run
from spareflow.tables.evaluation import STORED_TABLES

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("without_documents")]


def cached(run):
    return {name for name, step in open_run(run=run).manifest["steps"].items() if step["cached"]}


def test_a_corrected_old_line_is_seen_by_a_rerun_of_the_night_that_evaluated(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "out")
    with (small_input / "orders.csv").open("a") as orders:
        orders.write("\n999,2025-04-01,A,2")
    rerun, fresh = (publish_folder(small_input, tmp_path / out) for out in ("out", "fresh"))
    assert not {"backtest_cut_1", "demand"} & cached(rerun)
    assert not set(STORED_TABLES) & plan_differences(rerun, fresh)


def test_a_lead_time_that_drifts_keeps_the_evaluation_and_not_the_policies(small_input, tmp_path):
    night = open_run(run=publish_folder(small_input, tmp_path / "out"))
    (small_input / "parts.csv").write_text("part_id,unit_cost,lead_time_days\nA,10,30.4\nB,200,75\nC,35,14\n")
    run = open_run(run=publish_folder(small_input, tmp_path / "out", {"as_of": night.as_of + timedelta(1)}))
    assert not run.manifest["steps"]["reorder_options"]["cached"]
    assert "backtest_cut_1" not in run.manifest["steps"]


def test_a_trial_of_the_target_keeps_the_forecasts_the_options_and_the_calibration(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "out")
    trial = cached(publish_folder(small_input, tmp_path / "out", {"policy.target": 0.8}, trial=True))
    assert {"demand", "reorder_options", "backtest_cut_1", "calibration", "calibration_at_cut"} <= trial
    assert not {"first_choices", "backtest"} & trial


@pytest.mark.parametrize("policy", [{}, {"objective": "value_fill_rate"}, {"objective": "part_fill_rate"}])
def test_the_steps_that_claim_to_ignore_the_target_do(policy, small_input, tmp_path, monkeypatch):
    overrides = {"policy": {"target": 0.8, **policy}}
    claimed = publish_folder(small_input, tmp_path / "claimed", overrides)
    monkeypatch.setattr("spareflow.settings.policy.PolicySettings.at_usual_target", lambda self: self)
    assert plan_differences(claimed, publish_folder(small_input, tmp_path / "told", overrides)) == set()


@pytest.mark.usefixtures("prefect_api")
def test_a_backtests_lasting_fault_is_the_runs_error_after_its_retries(small_input, tmp_path, monkeypatch):
    calls = []

    def run_step(step, *arguments, really=pipeline_run.run_step):
        if step.name == "backtest":
            calls.append(step)
            raise ConnectionError("the share is gone")
        return really(step, *arguments)

    monkeypatch.setattr(pipeline_run, "run_step", run_step)
    with pytest.raises(ConnectionError, match="the share is gone"):
        replan(small_input, tmp_path / "out", overrides={"run.shards": 2, "run.retries": 1})
    assert len(calls) == 2


@pytest.mark.usefixtures("prefect_api")
def test_no_step_outlives_a_run_that_another_has_failed(small_input, tmp_path, monkeypatch):
    began, ended = threading.Event(), []

    def run_step(step, *arguments, really=pipeline_run.run_step):
        if step.name == "demand_history":
            began.set()
            time.sleep(0.3)
            ended.append(step)
        elif step.name == "dependence":
            assert began.wait(60)
            raise ZeroDivisionError
        return really(step, *arguments)

    monkeypatch.setattr(pipeline_run, "run_step", run_step)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        replan(small_input, tmp_path / "out", overrides={"run.shards": 2, "run.retries": 0})
    assert ended


@pytest.mark.usefixtures("prefect_api")
@pytest.mark.parametrize("fails", [False, True])
def test_tonights_choices_do_not_wait_for_the_backtests_scores(fails, small_input, tmp_path, monkeypatch):
    choosing = threading.Event()

    def run_step(step, *arguments, really=pipeline_run.run_step):
        if step.name == "first_choices":
            choosing.set()
        elif step.name == "backtest":
            assert choosing.wait(60)
            if fails:
                raise ZeroDivisionError
        return really(step, *arguments)

    monkeypatch.setattr(pipeline_run, "run_step", run_step)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with pytest.raises(ZeroDivisionError) if fails else contextlib.nullcontext():
        replan(small_input, tmp_path / "out", overrides={"run.shards": 2, "run.retries": 0})
    assert (tmp_path / "out/latest").exists() != fails
