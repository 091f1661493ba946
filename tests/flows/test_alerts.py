"""Nobody has to look to learn of a bad night."""

import json
import logging
import os
import shutil
import stat
import threading
from pathlib import Path

import pytest
import sqlalchemy as sa
import urllib3

from loopback import free_port, mock_webhook, sql, wait_until
from pipeline import publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.flows import replan
from spareflow.ingest.sources.files import InputFile
from spareflow.storage import open_run
from spareflow.tasks import draft
from spareflow.tasks import webhook as alerts
from spareflow.tasks.deadline import OutOfTimeError
from spareflow.tasks.request import Request
from spareflow.tasks.webhook import report_failure
from spareflow.tasks.webhook_settings import remember_webhook

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_runs")]


def add_settings(folder, *lines):
    with (folder / "spareflow.toml").open("a") as settings:
        print(*lines, sep="\n", file=settings)


@pytest.fixture
def waits(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "urllib3")
    monkeypatch.setattr(urllib3.util.retry, "time", type("Clock", (), {"sleep": (slept := []).append}))
    return slept


@pytest.mark.parametrize(
    ("statuses", "tries", "slept", "is_told"),
    [
        ([503, 500], 3, [0.02], True),
        ([429], 2, [7], True),
        ([502] * 9, 4, [0.02, 0.04], False),
        ([307, 408, 408, 408], 5, [0.02, 0.04], True),
        ([404], 1, [], False),
    ],
)
def test_a_busy_webhook_is_tried_again(small_input, webhook, waits, caplog, statuses, tries, slept, is_told):
    """The first retry comes at once."""
    add_settings(small_input, f"webhook_url = '{webhook.url}'")
    webhook.statuses += statuses
    report_failure({"input_dir": small_input}, "no disk")
    assert (waits, len(webhook.bodies)) == (slept, tries)
    assert (f"HTTP {statuses[-1]}" not in caplog.text) == is_told
    assert "token" not in caplog.text


@pytest.mark.parametrize("url", ["http://127.0.0.1:{port}/token", "127.0.0.1/token", "http://127.0.0.1:token"])
def test_a_webhook_out_of_reach_is_warned_of_without_its_url(small_input, waits, caplog, url):
    add_settings(small_input, f"webhook_url = '{url.format(port=free_port())}'")
    report_failure({"input_dir": small_input}, "no disk")
    assert "could not be reported" in caplog.text
    assert "token" not in caplog.text


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_webhook_that_has_moved_gets_the_body(small_input, webhook, status):
    webhook.statuses.append(status)
    report_failure({"input_dir": small_input, "overrides": {"run.webhook_url": webhook.url}}, "no disk")
    assert ([body["error"] for body in webhook.bodies], webhook.pings) == (["no disk", "no disk"], 0)


def test_teams_gets_an_adaptive_card_in_which_text_stays_text(small_input, webhook):
    add_settings(small_input, f"webhook_url = '{webhook.url}'")
    for overrides in ({}, {"run.webhook_format": "teams"}):
        report_failure({"input_dir": small_input, "overrides": overrides}, "part <!here> [x](y)\nis bad")
    plain, teams = webhook.bodies
    assert plain.keys() == {"text", "status", "error", "input_dir", "out_dir", "flow_run_id"}
    assert plain["text"].endswith("part ‹!here> [x](y) is bad")
    assert (teams["type"], teams["error"]) == ("message", plain["error"])
    (attachment,) = teams["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    (run,) = attachment["content"]["body"][-1]["inlines"]
    assert (run["type"], run["text"].endswith("<!here> [x](y) is bad")) == ("TextRun", True)


def test_teams_and_google_chat_are_known_by_their_hosts(small_input, monkeypatch):
    sent = []
    monkeypatch.setattr(alerts, "call", lambda url, body, settings: sent.append(json.loads(body)))
    teams = ("prod-7.westeurope.logic.azure.com:443", "a1.environment.api.powerplatform.com")
    for host in (*teams, "hooks.slack.com", "chat.googleapis.com", "mychat.googleapis.com"):
        report_failure({"input_dir": small_input, "overrides": {"run.webhook_url": f"https://{host}/x"}}, "no disk")
    assert ["attachments" in body for body in sent] == [True, True, False, False, False]
    assert [body.keys() == {"text"} for body in sent] == [False, False, False, True, False]


def test_google_chat_gets_a_short_text_and_no_other_field(small_input, webhook):
    add_settings(small_input, f"webhook_url = '{webhook.url}'", "webhook_format = 'google_chat'")
    for error in ("part <users/all> is bad", "x" * 40_000):
        report_failure({"input_dir": small_input}, error)
    assert webhook.bodies[0] == {"text": f"Spareflow could not plan {small_input}: part ‹users/all> is bad"}
    assert len(webhook.bodies[1]["text"]) == 4000


@pytest.mark.parametrize(("asked", "slept"), [("3600", [30]), ("1.5", [])])
def test_a_long_or_unreadable_retry_after_does_not_cost_the_alert(small_input, webhook, waits, asked, slept):
    handler = webhook.RequestHandlerClass
    send = handler.send_header
    handler.send_header = lambda self, name, value: send(self, name, asked if name == "Retry-After" else value)
    webhook.statuses.append(429)
    report_failure({"input_dir": small_input, "overrides": {"run.webhook_url": webhook.url}}, "no disk")
    assert (waits, len(webhook.bodies)) == (slept, 2)


@pytest.mark.parametrize(("no_proxy", "posts"), [("", (0, 1)), ("127.0.0.1", (1, 0))])
def test_the_environments_proxy_is_used(small_input, webhook, monkeypatch, no_proxy, posts):
    with mock_webhook() as proxy:
        monkeypatch.setenv("http_proxy", f"http://user:pass@127.0.0.1:{proxy.server_port}")
        monkeypatch.setenv("no_proxy", no_proxy)
        report_failure({"input_dir": small_input, "overrides": {"run.webhook_url": webhook.url}}, "no disk")
    assert (len(webhook.bodies), len(proxy.bodies)) == posts


def test_other_calls_of_urllib3_are_still_logged(small_input, webhook, waits, caplog):
    report_failure({"input_dir": small_input, "overrides": {"run.webhook_url": webhook.url}}, "no disk")
    urllib3.request("GET", webhook.url.replace("token", "other"))
    assert ("/token" in caplog.text, "/other" in caplog.text) == (False, True)


@pytest.mark.parametrize("mishap", ["emptied", "removed", "settings garbled", "settings blank"])
def test_the_webhook_is_told_when_its_own_settings_are_gone(small_input, tmp_path, webhook, prefect_api, mishap):
    add_settings(small_input, f"webhook_url = '{webhook.url}'")
    command = ["run", str(small_input), "--out", str(tmp_path / "out")]
    publish_folder(small_input, tmp_path / "out")
    remember_webhook(Request.of(small_input, tmp_path / "out"))
    if mishap.startswith("settings"):
        (small_input / "spareflow.toml").write_text("[run" if "garbled" in mishap else "")
    else:
        shutil.rmtree(small_input)
    if mishap == "emptied":
        small_input.mkdir()
    assert main(command) == 2
    assert [body["input_dir"] for body in webhook.bodies] == [str(small_input)]
    kept = [
        file for file in Path(os.environ["XDG_STATE_HOME"], "spareflow").iterdir() if webhook.url in file.read_text()
    ]
    assert {stat.S_IMODE(file.stat().st_mode) for file in kept} == {0o600}
    assert not any(b"/token" in file.read_bytes() for file in (tmp_path / "out").rglob("*.json"))


def test_a_worker_that_remembers_nothing_finds_the_variable_in_the_manifest(
    small_input, tmp_path, webhook, monkeypatch
):
    monkeypatch.setenv("ALERTS", webhook.url)
    add_settings(small_input, "webhook_url_env = 'ALERTS'")
    publish_folder(small_input, tmp_path / "out")
    shutil.rmtree(small_input)
    report_failure({"input_dir": small_input, "out_dir": tmp_path / "out"}, "no share")
    assert [body["error"] for body in webhook.bodies] == ["no share"]


def test_the_heartbeat_follows_a_published_night_and_nothing_else(small_input, tmp_path, webhook, prefect_api):
    add_settings(small_input, f"heartbeat_url = '{webhook.url}'")
    webhook.statuses.append(503)
    replan(small_input, tmp_path / "out")
    assert webhook.pings == 2
    assert "/token" not in (tmp_path / "out/latest/manifest.json").read_text()
    replan(small_input, tmp_path / "out", trial=True)
    with pytest.raises(InputError, match="--accept"):
        replan(small_input, tmp_path / "out", overrides={"plan.excess_years": 3})
    (small_input / "stock.csv").write_text("part_id,on_hand\n")
    with pytest.raises(InputError):
        replan(small_input, tmp_path / "out")
    assert webhook.pings == 2


@pytest.mark.parametrize("kind", ["postgres", "sqlite"])
def test_a_source_that_never_answers_fails_the_run_and_frees_the_folder(
    small_input, tmp_path, webhook, prefect_api, request, kind
):
    url = request.getfixturevalue("postgres_url") if kind == "postgres" else f"sqlite:///{tmp_path}/erp.db"
    sql(url, "CREATE TABLE stock AS SELECT 'A' AS part_id, 5 AS on_hand")
    add_settings(small_input, f"webhook_url = '{webhook.url}'", "retries = 1", "[sources.stock]", f"url = '{url}'")
    hasty = {"input.timeout_seconds": 1}
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as other:
        other.exec_driver_sql("LOCK TABLE stock" if kind == "postgres" else "BEGIN EXCLUSIVE")
        with pytest.raises(TimeoutError, match=r"query for stock took more than 1 s.*input\.timeout_seconds"):
            replan(small_input, tmp_path / "out", overrides=hasty)
        if kind == "postgres":
            wait_until(lambda: sql(url, "SELECT count(*) FROM pg_locks WHERE NOT granted") == [(0,)], 20)
    assert ["query for stock" in body["text"] for body in webhook.bodies] == [True]
    assert open_run(run=publish_folder(small_input, tmp_path / "out")).tables["stock_positions"].on_hand[0] == 5


def test_a_share_that_hangs_fails_the_run(small_input, tmp_path, monkeypatch):
    over = threading.Event()
    monkeypatch.setattr(InputFile, "digest", lambda file: over.wait())
    with pytest.raises(TimeoutError, match=r"took more than 0\.1 s to read"):
        publish_folder(small_input, tmp_path / "out", {"input.timeout_seconds": 0.1})
    over.set()


def test_a_run_that_passes_its_limit_fails_once_and_never_publishes(
    small_input, tmp_path, webhook, prefect_api, monkeypatch
):
    add_settings(small_input, f"webhook_url = '{webhook.url}'")
    good, over, calls = Path(publish_folder(small_input, tmp_path / "out")).name, threading.Event(), []
    with monkeypatch.context() as patch:
        patch.setattr(draft, "write_tables", lambda *_: calls.append(1) or over.wait())
        with pytest.raises(OutOfTimeError, match=r"limit of 0\.1 minutes"):
            replan(small_input, tmp_path / "out", overrides={"run.timeout_minutes": 0.1})
    assert len(calls) <= 1
    assert ["run.timeout_minutes" in body["text"] for body in webhook.bodies] == [True]
    assert open_run(run=publish_folder(small_input, tmp_path / "out")).manifest["previous_run_id"] == good
    over.set()


def test_a_wrong_password_is_tried_once(small_input, tmp_path, postgres_url, prefect_api, monkeypatch):
    url, engines, create = postgres_url.replace("planner@", "guarded:wrong@"), [], sa.create_engine
    monkeypatch.setattr(sa, "create_engine", lambda *given, **options: engines.append(1) or create(*given, **options))
    for setting in ("publish.url", "sources.stock.url"):
        with pytest.raises(InputError, match="its password"):
            replan(small_input, tmp_path / "out", overrides={setting: url})
    assert len(engines) == 2
    assert list((tmp_path / "out").glob("runs/*")) == []
