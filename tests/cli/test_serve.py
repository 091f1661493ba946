import operator
import os
import signal
import subprocess

import httpx
import pytest

from loopback import free_port, listening, running, server_started_by, wait_until
from spareflow.cli import main
from spareflow.flows import watchdog
from spareflow.storage import open_run

pytestmark = pytest.mark.long


def test_serve_schedules_runs_a_triggered_deployment_and_stops_cleanly(small_input, tmp_path):
    port, out, log = free_port(), tmp_path / "out", tmp_path / "log"
    command = ("-m", "spareflow", "serve", small_input, "--out", out, "--port", port, "--timezone", "Asia/Seoul")
    environment = {**os.environ, "PREFECT_HOME": str(tmp_path / "prefect"), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with (
        log.open("w") as output,
        running(*command, "--cron", "0 2 29 2 *", env=environment, stdout=output, stderr=subprocess.STDOUT) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, follow_redirects=True) as server,
    ):
        wait_until(lambda: listening(port))
        wait_until(lambda: server.post("/api/deployments/count").json() == 4)
        assert "<title>" in server.get("/").text
        deployment = server.get("/api/deployments/name/spareflow-replan/nightly").json()
        schedule = deployment["schedules"][0]
        assert (schedule["active"], schedule["schedule"]["timezone"]) == (True, "Asia/Seoul")

        trigger = f"/api/deployments/{deployment['id']}/create_flow_run"
        assert server.post(trigger, json={"parameters": {"overrides": "not a mapping"}}).is_client_error
        parameters = {"as_of": "2025-12-01", "overrides": {"policy.target": 0.9}}
        run_id = server.post(trigger, json={"parameters": parameters}).json()["id"]
        wait_until(lambda: server.get(f"/api/flow_runs/{run_id}").json()["end_time"])
        assert server.get(f"/api/flow_runs/{run_id}").json()["state_type"] == "COMPLETED"
        manifest = open_run(out).manifest
        assert (manifest["as_of"], manifest["settings"]["policy"]["target"]) == ("2025-12-01", 0.9)

        tasks = server.post("/api/task_runs/filter", json={"flow_runs": {"id": {"any_": [run_id]}}}).json()
        assert {task["state_type"] for task in tasks} == {"COMPLETED"}
        # In a small run, the backtest's steps for earlier days are one task.
        tonights = {name for name in manifest["steps"] if " " not in name}
        assert {task["name"] for task in tasks} >= {*tonights, "publish", "artifacts"}

        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert not listening(port)
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize("flags", [("--cron", "nightly"), ("--timezone", "Seoul")])
def test_a_bad_schedule_is_refused_before_a_server_starts(small_input, flags, capsys):
    assert main(["serve", str(small_input), *flags]) == 2
    assert "is not a schedule" in capsys.readouterr().err


def test_serve_tells_of_its_servers_death_and_ends(small_input, tmp_path, webhook):
    (small_input / "spareflow.toml").write_text(f"run.webhook_url = '{webhook.url}'")
    port, log = free_port(), tmp_path / "log"
    command = ("-m", "spareflow", "serve", small_input, "--out", tmp_path / "out", "--port", port)
    environment = {**os.environ, "PREFECT_HOME": str(tmp_path / "prefect")}
    with log.open("w") as output, running(*command, env=environment, stdout=output, stderr=output) as process:
        wait_until(lambda: listening(port))
        wait_until(lambda: httpx.post(f"http://127.0.0.1:{port}/api/deployments/count", timeout=60).json() == 4)
        os.kill(server_started_by(process), signal.SIGKILL)
        assert process.wait(120) == 1
    assert ["server has stopped" in body["text"] for body in webhook.bodies] == [True]
    assert "Start `spareflow serve` again" in log.read_text()


def test_the_loss_of_somebody_elses_server_is_told_once_for_each_outage(monkeypatch):
    monkeypatch.setattr(watchdog, "CHECK_SECONDS", 0.01)
    monkeypatch.setattr(watchdog, "server_answers", lambda: next(answers, "+") == "+")
    answers, told = iter(list("---+---------+----++")), []
    with watchdog.watching(None, told.append):
        wait_until(lambda: not operator.length_hint(answers))
    assert ["does not answer" in message for message in told] == [True, True]
