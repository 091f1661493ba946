"""What a later night and a trial find in the cache, and that they plan as a run without one does."""

import contextlib
import threading
import time

import pytest

from pipeline import plan_differences, publish_folder
from spareflow.flows import replan
from spareflow.storage import open_run
from spareflow.tasks import cached_steps

pytestmark = pytest.mark.usefixtures("without_documents", "every_backtest_step")


def steps(run, *names):
    """Whether each step of an earlier day with one of those names was found in the cache."""
    listed = open_run(run=run).manifest["steps"]
    found = {name: step["cached"] for name, step in listed.items() if " " in name and name.split()[0] in names}
    assert {name.split()[0] for name in found} == set(names)
    return found


def next_night(folder):
    with (folder / "orders.csv").open("a") as orders:
        orders.write("\n999,2026-01-01,A,2")
    (folder / "spareflow.toml").write_text("as_of = 2026-01-02\n")


def test_the_next_night_plans_no_earlier_day_again(small_input, tmp_path):
    # Unchanged reruns look no further than the backtest as a whole, and must not let its steps be pruned.
    for _ in range(2):
        publish_folder(small_input, tmp_path / "out", {"run.keep_cache_runs": 1})
    next_night(small_input)
    second = publish_folder(small_input, tmp_path / "out")
    assert all(steps(second, "demand", "part_links", "reorder_options", "first_choices").values())
    assert [name for name, cached in steps(second, "replayed_curve", "scores").items() if not cached] == [
        name for name in steps(second, "replayed_curve", "scores") if name.endswith("to 2026-01-02")
    ]
    fresh = publish_folder(small_input, tmp_path / "fresh")
    assert not {"backtest", "forecast_accuracy", "service_curve"} & plan_differences(second, fresh)


def test_a_corrected_old_line_is_seen_by_the_days_after_it_alone(small_input, tmp_path):
    before = steps(publish_folder(small_input, tmp_path / "out"), "demand")
    with (small_input / "orders.csv").open("a") as orders:
        orders.write("\n999,2025-04-01,A,2")
    forecasts = steps(publish_folder(small_input, tmp_path / "out"), "demand")
    assert forecasts == {name: name in before and name.split()[-1] <= "2025-04-01" for name in forecasts}
    assert set(forecasts.values()) == {True, False}


def test_a_lead_time_that_drifts_keeps_the_forecasts_and_not_the_policies(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "out")
    (small_input / "parts.csv").write_text("part_id,unit_cost,lead_time_days\nA,10,30.4\nB,200,75\nC,35,14\n")
    second = publish_folder(small_input, tmp_path / "out")
    assert all(steps(second, "demand").values())
    assert not all(steps(second, "reorder_options").values())


def test_a_trial_of_the_target_keeps_the_forecasts_the_options_and_the_calibration(small_input, tmp_path):
    publish_folder(small_input, tmp_path / "out")
    trial = publish_folder(small_input, tmp_path / "out", {"policy.target": 0.8}, trial=True)
    assert all(steps(trial, "demand", "reorder_options", "replayed_curve").values())
    assert not any(steps(trial, "first_choices", "scores").values())


@pytest.mark.parametrize("policy", [{}, {"objective": "value_fill_rate"}, {"objective": "part_fill_rate"}])
def test_the_steps_that_claim_to_ignore_the_target_do(policy, small_input, tmp_path, monkeypatch):
    overrides = {"policy": {"target": 0.8, **policy}}
    claimed = publish_folder(small_input, tmp_path / "claimed", overrides)
    monkeypatch.setattr("spareflow.settings.policy.PolicySettings.at_usual_target", lambda self: self)
    assert plan_differences(claimed, publish_folder(small_input, tmp_path / "told", overrides)) == set()


@pytest.mark.usefixtures("prefect_api")
def test_an_earlier_days_lasting_fault_is_the_runs_error_and_has_only_its_own_retries(
    small_input, tmp_path, monkeypatch
):
    calls = []

    def run_step(step, *arguments, really=cached_steps.run_step):
        if step.name == "scores":
            calls.append(step)
            raise ConnectionError("the share is gone")
        return really(step, *arguments)

    monkeypatch.setattr(cached_steps, "run_step", run_step)
    with pytest.raises(ConnectionError, match="the share is gone"):
        replan(small_input, tmp_path / "out", overrides={"run.shards": 2, "run.retries": 1})
    assert len(calls) == 2


def test_no_step_outlives_a_run_that_another_has_failed(small_input, tmp_path, monkeypatch):
    began, ended = threading.Event(), []

    def run_step(step, *arguments, really=cached_steps.run_step):
        if step.name == "dependence":
            began.set()
            time.sleep(0.3)
            ended.append(step)
        elif step.name == "demand_history":
            assert began.wait(60)
            raise ZeroDivisionError
        return really(step, *arguments)

    monkeypatch.setattr(cached_steps, "run_step", run_step)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        publish_folder(small_input, tmp_path / "out", {"run.shards": 2})
    assert ended


@pytest.mark.parametrize("fails", [False, True])
def test_tonights_choices_do_not_wait_for_the_backtests_scores(fails, small_input, tmp_path, monkeypatch):
    choosing = threading.Event()

    def run_step(step, cache, pieces, settings, *arguments, really=cached_steps.run_step):
        if step.name == "first_choices" and settings.as_of.year == 2026:
            choosing.set()
        elif step.name == "scores":
            assert choosing.wait(60)
            if fails:
                raise ZeroDivisionError
        return really(step, cache, pieces, settings, *arguments)

    monkeypatch.setattr(cached_steps, "run_step", run_step)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with pytest.raises(ZeroDivisionError) if fails else contextlib.nullcontext():
        publish_folder(small_input, tmp_path / "out", {"run.shards": 2})
    assert (tmp_path / "out/latest").exists() != fails
