"""A run is a night or a trial, and what is tried out leaves the nights and the database alone."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from loopback import free_port, sql
from pipeline import publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.core.dated_names import undated
from spareflow.explain.notices import notices
from spareflow.settings.secrets import move_secrets_to_environment
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder
from spareflow.summary import summary_lines

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_runs")]

TARGET, READING, BACKDATED = {"policy.target": 0.7}, {"input.max_rejected_share": 0.5}, {"as_of": "2025-11-01"}
FAR_AHEAD = date.today() + timedelta(63)


@pytest.fixture
def plan(small_input, tmp_path):
    def run(overrides=None, out="out", **flags):
        return open_run(
            run=publish_folder(small_input, tmp_path / out, {"run.keep_runs": 1, **(overrides or {})}, **flags)
        )

    return run


@pytest.fixture
def in_database(small_input, postgres_url):
    with (small_input / "spareflow.toml").open("a") as settings:
        settings.write(f"[publish]\nurl = '{postgres_url}'\n")
    return lambda: sql(postgres_url, "SELECT DISTINCT run_id FROM policies")[0][0]


def history(run):
    return list(run.tables["kpis_history"].run_id.unique())


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (TARGET, "policy.target is 0.7, and was 0.95."),
        ({"policy": {"target": 0.7}}, "policy.target is 0.7, and was 0.95."),
        (READING, "input.max_rejected_share is 0.5, and was 0.05."),
        ({"sources.stock.path": "stock.csv"}, 'sources.stock.path is "stock.csv", and was unset.'),
        (BACKDATED, "as_of is 2025-11-01, and was 2026-01-01: this run is backdated."),
        ({"as_of": FAR_AHEAD}, f"as_of is {FAR_AHEAD}, over 62 days ahead."),
    ],
)
def test_an_experiment_is_refused_unless_it_is_a_trial_or_accepted(plan, in_database, tmp_path, overrides, words):
    night, cached = plan(), set((tmp_path / "out/.cache").iterdir())
    with pytest.raises(InputError, match=r"(?s)--trial.*--accept") as refusal:
        plan(overrides)
    assert str(refusal.value).splitlines()[1:-2] == [f"  {words}"]
    assert set((tmp_path / "out/.cache").iterdir()) == cached
    tried = plan(overrides, trial=True)
    assert (tried.manifest["kind"], tried.manifest["previous_run_id"]) == ("trial", night.run_id)
    assert any("without `--trial`" in line for line in summary_lines(tried))
    assert open_run(tmp_path / "out").run_id == in_database() == night.run_id

    accepted = plan(overrides, accept=True)
    assert (accepted.manifest["kind"], in_database()) == ("night", accepted.run_id)
    again = plan(overrides)
    assert history(again) == [night.run_id, accepted.run_id, again.run_id]
    assert Folder(str(tmp_path / "out/runs")).names() == [again.run_id]


def test_a_refusal_exits_with_2_before_prefect_is_asked_and_posts_the_webhook(
    plan, small_input, tmp_path, webhook, capsys, monkeypatch
):
    night = plan().run_id
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    flags = ["--set", "policy.target=0.7", "--set", f"run.webhook_url={webhook.url}"]
    assert main(["run", str(small_input), "--out", str(tmp_path / "out"), *flags]) == 2
    (body,) = webhook.bodies
    assert "policy.target is 0.7" in body["text"]
    assert body["error"] in capsys.readouterr().err
    assert plan().manifest["previous_run_id"] == night


@pytest.mark.parametrize(
    "overrides",
    [
        {"policy.target": 0.95, "costs.holding_rate": 0.2},
        {"policy": {"target": 0.95}},
        {"as_of": date.today() + timedelta(62)},
        {"run.shards": 2, "input.timeout_seconds": 5, "audit.spend_factor": 3, "publish.currency": "EUR"},
    ],
)
def test_what_is_no_change_is_a_night_and_may_be_dropped_again(plan, overrides):
    runs = [plan(), plan(overrides), plan({"as_of": overrides.get("as_of", "2026-01-01")})]
    assert history(runs[-1]) == [run.run_id for run in runs]


def test_a_set_that_is_dropped_is_a_change_unless_the_file_has_been_edited_in_its_place(plan, small_input):
    for out in ("moved", "edited"):
        plan(TARGET, out)
    settings = small_input / "spareflow.toml"
    settings.write_text("as_of = 2026-01-01\ncosts.order_cost = 20")
    with pytest.raises(InputError, match=r"policy\.target is 0\.95, and was 0\.7 by a --set that this run lacks"):
        plan({}, "moved")
    for out, target in (("moved", 0.7), ("edited", 0.8)):
        settings.write_text(f"as_of = 2026-01-01\npolicy.target = {target}")
        assert len(history(plan({}, out))) == 2


def test_an_edit_of_the_settings_file_is_a_night_unless_it_backdates(plan, small_input, tmp_path, capsys):
    plan()
    (small_input / "spareflow.toml").write_text("as_of = 2026-01-01\npolicy.target = 0.7")
    assert len(history(plan())) == 2
    (small_input / "spareflow.toml").write_text("as_of = 2025-12-01")
    with pytest.raises(InputError, match="backdated"):
        plan()
    assert main(["check", str(small_input), "--out", str(tmp_path / "out")]) == 2
    assert "would be backdated" in capsys.readouterr().out


def test_an_experiment_on_a_copy_of_the_input_is_refused_too(plan, small_input, tmp_path):
    plan()
    with pytest.raises(InputError, match=r"policy\.target is 0\.7"):
        publish_folder(shutil.copytree(small_input, tmp_path / "copy"), tmp_path / "out", TARGET)


def test_another_folder_is_refused_the_database_unless_it_asks(plan, in_database, tmp_path):
    night = plan()
    shutil.copytree(tmp_path / "out", tmp_path / "copy", symlinks=True)
    for out, overrides in (("own", BACKDATED), ("own", READING), ("own", TARGET), ("own", {}), ("copy", {})):
        with pytest.raises(InputError, match=f"belongs to the output folder {tmp_path}/out"):
            plan(overrides, out)
    assert list((tmp_path / "own").glob("*[lr]*/*")) == []
    plan(TARGET, "own", trial=True)
    assert in_database() == night.run_id
    assert plan({"publish.take_database": True}, "copy").run_id == in_database()
    assert plan({}, "copy").run_id == in_database()


def test_an_output_share_that_is_not_mounted_does_not_wipe_the_databases_history(plan, in_database, tmp_path):
    night = plan().run_id
    shutil.rmtree(tmp_path / "out")
    with pytest.raises(InputError, match=f"holds run {night}"):
        plan()


def test_a_schedule_that_always_sets_the_same_keeps_its_history_gate_and_database(plan, in_database, small_input):
    nightly = {"input.max_rejected_share": 0.1}
    runs = [plan(nightly | {"as_of": day}).run_id for day in ("2025-12-29", "2025-12-30")]
    for other in (TARGET, READING):
        plan(other | {"as_of": "2025-12-30"}, trial=True)
    assert in_database() == runs[-1]
    last = plan(nightly | {"as_of": "2025-12-31"})
    assert (history(last), in_database()) == ([*runs, last.run_id], last.run_id)
    (small_input / "stock.csv").write_text("part_id,on_hand\nA,0\n")
    with pytest.raises(InputError, match="audit stopped"):
        plan(nightly)


def test_a_schedule_may_name_each_nights_file_but_not_another_database(plan, in_database, small_input, tmp_path):
    for day in ("2025-12-30", "2025-12-31"):
        shutil.copy(small_input / "stock.csv", tmp_path / f"shelves-{day}.csv")
        assert plan({"sources.stock.path": f"{tmp_path}/shelves-{day}.csv"}).run_id == in_database()
    urls = [f"sqlite:///{tmp_path}/{name}.db" for name in ("live", "staging")]
    for url in urls:
        sql(url, "CREATE TABLE stock AS SELECT 'B' AS part_id, 4 AS on_hand UNION SELECT 'C', 50")
    plan({"sources.stock.url": urls[0]}, accept=True)
    live = plan(move_secrets_to_environment({"sources.stock.url": urls[0]})).run_id
    staging = move_secrets_to_environment({"sources.stock.url": urls[1]})
    with pytest.raises(InputError, match=r"sources\.stock\.url is database \w{8}, and was database \w{8}"):
        plan(staging)
    assert notices(plan(staging, trial=True))[0].endswith("The database was not updated.")
    assert in_database() == live


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("stock-2025-12-31.csv", "stock-2026-01-01.csv", True),
        ("2025/12/31/stock.csv", "2026/01/01/stock.csv", True),
        ("stock_20251231_0201.csv", "stock_20260101_0159.csv", True),
        ("stock_20251231020159.csv", "stock_20260101015901.csv", True),
        ("stock 2025-12-31T02:01:59.csv", "stock 2026-01-01T01:59:00.csv", True),
        ("Bestand_31.12.2025.csv", "Bestand_1.1.2026.csv", True),
        ("31.12.2025_0201.csv", "01.01.2026_0159.csv", True),
        ("stock_31122025.csv", "stock_01012026.csv", True),
        ("stock_251231.csv", "stock_260101.csv", True),
        ("stock_31-DEC-25.csv", "stock_01-JAN-26.csv", True),
        ("stock Dec 31 2025.csv", "stock Jan 1 2026.csv", True),
        ("stock_1767146400.csv", "stock_1767232800.csv", True),
        ("stock-2025-W52.csv", "stock-2026-W01.csv", True),
        ("stock_1000_20251231.csv", "stock_3000_20251231.csv", False),
        ("SELECT * FROM stock WHERE plant = 1000", "SELECT * FROM stock WHERE plant = 1100", False),
        ("stock_01_2025-12-31.csv", "stock_02_2025-12-31.csv", False),
        ("stock-v1.csv", "stock-v2.csv", False),
    ],
)
def test_names_that_differ_only_in_a_date_are_one_source(one, other, is_same):
    assert (undated(one) == undated(other)) == is_same


def test_the_nights_go_on_when_only_the_link_to_the_last_is_gone(plan, tmp_path):
    night = plan().run_id
    (tmp_path / "out/latest").unlink()
    assert plan().manifest["previous_run_id"] == night


def test_a_mistyped_date_in_the_future_does_not_backdate_the_nights_after_it(plan, tmp_path):
    plan({"as_of": "2026-03-01"})
    manifest = tmp_path / "out/latest/manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"created_at": "2025-12-31T02:00:00+00:00"}))
    assert plan().manifest["kind"] == "night"


def test_a_night_that_is_only_in_latest_is_built_on(plan, tmp_path):
    night = plan().run_id
    (tmp_path / "out/latest").unlink()
    (tmp_path / "out/runs" / night).rename(tmp_path / "out/latest")
    assert history(plan())[0] == night


def test_a_trial_changes_nothing_and_waits_for_nobody(plan, in_database, small_input, tmp_path, prefect_api, capsys):
    night, out = plan(), str(tmp_path / "out")
    with lock.hold(Folder(out)):
        assert main(["run", str(small_input), "--out", out, "--trial", "--set", "policy.target=0.7"]) == 0
    said = capsys.readouterr().out
    assert "This is a trial with policy.target = 0.7" in said
    assert Path(said.split("Report: ")[1].strip()) == tmp_path / "out/trial/latest/report.html"
    assert open_run(out).run_id == in_database() == night.run_id == open_run(out, "trial").manifest["previous_run_id"]
    assert main(["compare", "latest", "trial", "--out", out]) == 0
    assert "policy.target" in capsys.readouterr().out
    assert main(["run", str(small_input), "--out", out, "--trial", "--take-database"]) == 2
    assert len(history(plan())) == 2
