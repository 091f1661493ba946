import base64
import http.server
import os
import signal
import subprocess
import sys
import threading
from functools import partial

import httpx
import pytest

from erp_shapes import sap
from erp_shapes.company import make_company, tidy_files
from loopback import free_port, running, server_started_by, wait_until
from pipeline import plan_folder, publish_folder
from spareflow.cli import main
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder

pytestmark = pytest.mark.long


def spareflow(*arguments, **environment):
    command = [sys.executable, "-m", "spareflow", *map(str, arguments)]
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_LOGGING")}
    return subprocess.run(command, env=inherited | environment, capture_output=True, text=True, timeout=600)


def test_with_no_server_a_run_shows_its_steps_and_ends_with_a_summary(small_input, tmp_path):
    done = spareflow("run", small_input, "--out", tmp_path / "out", PREFECT_HOME=str(tmp_path / "prefect"))
    assert done.returncode == 0, done.stderr
    assert all(line.endswith(" s") for line in done.stderr.splitlines()), done.stderr
    assert "Reading the input" in done.stderr
    proposals = open_run(tmp_path / "out").tables["order_proposals"]
    assert f"{proposals.value.sum():,.0f}" in done.stdout
    assert done.stdout.endswith(f"Report: {tmp_path}/out/latest/report.html\n")


def test_three_sap_lists_without_settings_give_the_orders_of_the_tidy_tables(tmp_path, prefect_api):
    export = sap.SHAPES["sap-en-workbook"](make_company(seed=1))
    for folder, files in {"sap": export.files, "tidy": tidy_files(export.shown)}.items():
        (tmp_path / folder).mkdir()
        for name, content in files.items():
            (tmp_path / folder / name).write_bytes(content)
    done = spareflow("run", tmp_path / "sap", "--out", tmp_path / "out", PREFECT_API_URL=prefect_api)
    assert done.returncode == 0, done.stderr
    proposals, wanted = (
        open_run(tmp_path / "out").tables["order_proposals"],
        plan_folder(tmp_path / "tidy")["order_proposals"],
    )
    assert len(wanted)
    assert dict(proposals[["part_id", "quantity"]].values) == dict(wanted[["part_id", "quantity"]].values)


def test_a_configured_server_is_used_and_never_sees_a_secret(small_input, tmp_path, prefect_api):
    flags = ("--as-of", "2025-11-01", "--set", f"publish.url=sqlite:///{tmp_path}/hunter2.db", "--set", "seed=3")
    done = spareflow("run", small_input, "--out", tmp_path / "out", *flags, PREFECT_API_URL=prefect_api)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "hunter2.db").exists()
    runs, logs = (httpx.post(f"{prefect_api}/{kind}/filter", json={}).text for kind in ("flow_runs", "logs"))
    manifest = (tmp_path / "out/latest/manifest.json").read_text()
    assert "2025-11-01" in runs
    assert "hunter2" not in runs + logs + manifest + done.stdout + done.stderr


def test_an_unusable_file_exits_with_2_and_no_traceback(small_input, tmp_path, prefect_api):
    (small_input / "parts.csv").write_text("part_id,colour\nA,red\n")
    done = spareflow("run", small_input, "--out", tmp_path / "out", PREFECT_API_URL=prefect_api)
    assert done.returncode == 2
    assert "parts.csv" in done.stderr
    assert "unit_cost" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_server_that_is_down_is_named_and_reported(small_input, tmp_path, webhook):
    (small_input / "spareflow.toml").write_text(f"run.webhook_url = '{webhook.url}'")
    done = spareflow(
        "run", small_input, "--out", tmp_path / "out", PREFECT_API_URL=f"http://127.0.0.1:{free_port()}/api"
    )
    assert done.returncode == 1
    assert "does not answer" in done.stderr
    assert ["does not answer" in body["text"] for body in webhook.bodies] == [True]
    assert "Traceback" not in done.stderr


def test_a_run_killed_while_it_writes_leaves_the_last_plan_and_the_next_succeeds(small_input, tmp_path, prefect_api):
    out = tmp_path / "out"
    publish_folder(small_input, out)
    good = open_run(out).run_id
    environment = {**os.environ, "PREFECT_API_URL": prefect_api}
    with running("-m", "spareflow", "run", small_input, "--out", out, env=environment) as process:
        wait_until(lambda: any(out.glob(".publishing/draft-*/policies.parquet")))
        process.kill()
    assert set(open_run(run=str(out / "latest")).tables["policies"].run_id) == {good}
    assert [path.name for path in (out / "latest").glob("orders*")] == ["orders-2026-01-01"]
    publish_folder(small_input, out)
    assert open_run(out).manifest["previous_run_id"] == good


def test_a_second_run_on_the_same_folder_is_refused(small_input, tmp_path, capsys):
    with lock.hold(Folder(str(tmp_path / "out"))):
        assert main(["run", str(small_input), "--out", str(tmp_path / "out")]) == 1
    assert "another run is already writing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--set", "policy.targt=0.9"), "Did you mean policy.target?"),
        (("--set", "target"), "KEY=VALUE"),
        (("--as-of", "tomorrow"), "--as-of"),
        (("--config", "absent.toml"), "no such settings file"),
    ],
)
def test_bad_flags_exit_with_2(small_input, tmp_path, flags, message, capsys):
    assert main(["run", str(small_input), "--out", str(tmp_path / "out"), *flags]) == 2
    assert message in capsys.readouterr().err


def test_a_password_in_a_sources_path_is_used_and_reaches_no_record(small_input, tmp_path, prefect_api, capsys):
    class Guarded(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            is_known = self.headers["Authorization"] == f"Basic {base64.b64encode(b'erp:hunter2').decode()}"
            return super().send_head() if is_known else self.send_error(401)

        def log_message(self, *_):
            pass

    (tmp_path / "shelves.csv").write_text("part_id,on_hand\nA,7\n")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), partial(Guarded, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        path = f"http://erp:hunter2@127.0.0.1:{server.server_port}/shelves.csv?key=hunter2"
        status = main(["run", str(small_input), "--out", str(tmp_path / "out"), "--set", f"sources.stock.path={path}"])
        server.shutdown()
    assert status == 0
    assert open_run(tmp_path / "out").tables["stock_positions"].on_hand.tolist() == [7, 0, 0]
    records = "".join(httpx.post(f"{prefect_api}/{kind}/filter", json={}).text for kind in ("flow_runs", "logs"))
    assert "hunter2" not in records + "".join(capsys.readouterr())
    assert [file for file in (tmp_path / "out").rglob("*") if file.is_file() and b"hunter2" in file.read_bytes()] == []


def test_a_server_that_dies_during_the_run_is_named_and_reported_once(small_input, tmp_path, webhook):
    (small_input / "spareflow.toml").write_text(f"as_of = 2026-01-01\nrun.webhook_url = '{webhook.url}'")
    environment = {**os.environ, "PREFECT_HOME": str(tmp_path / "prefect"), "PREFECT_CLIENT_MAX_RETRIES": "0"}
    command = ("-m", "spareflow", "run", small_input, "--out", tmp_path / "out")
    with running(*command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        assert "Reading the input" in process.stderr.readline()
        os.kill(server_started_by(process), signal.SIGKILL)
        said = process.stderr.read()
        assert process.wait() == 1
    assert "Prefect's server stopped answering" in said
    assert "Traceback" not in said
    assert ["Prefect's server" in body["error"] for body in webhook.bodies] == [True]
