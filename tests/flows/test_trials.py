"""What is tried out leaves the nights and the database alone."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from loopback import sql
from pipeline import publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.plan.notices import notices
from spareflow.settings.secrets import move_secrets_to_environment
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder
from spareflow.summary import summary_lines
from spareflow.tasks.request import Request
from spareflow.tasks.what_if import what_if_of

pytestmark = pytest.mark.usefixtures("quick_runs")

TRIES = {
    "what_if": {"policy.target": 0.7},
    "other input": {"input.max_rejected_share": 0.5},
    "backdated": {"as_of": "2025-11-01"},
}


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


@pytest.mark.parametrize("name", TRIES)
def test_a_try_may_become_latest_but_feeds_no_night_and_no_database(plan, in_database, tmp_path, name):
    night = plan()
    policies = night.tables["policies"]
    for _ in range(2):
        tried = plan(TRIES[name])
        assert (open_run(tmp_path / "out").run_id, in_database()) == (tried.run_id, night.run_id)
    assert tried.manifest["kind"] == name.replace("other input", "what_if")
    assert any(word in notices(tried)[0] for word in (*TRIES[name], "backdated"))
    assert any("--take-database" in line for line in summary_lines(tried))
    after = plan()
    assert (after.manifest["previous_run_id"], in_database()) == (night.run_id, after.run_id)
    assert history(after) == [night.run_id, after.run_id]
    assert after.tables["changes"].empty
    assert after.tables["policies"].reorder_point.equals(policies.reorder_point)
    assert (notices(after), Folder(str(tmp_path / "out/runs")).names()) == ([], [after.run_id])


def test_another_folder_is_refused_the_database_unless_it_asks(plan, in_database, tmp_path):
    night = plan()
    shutil.copytree(tmp_path / "out", tmp_path / "copy", symlinks=True)
    for out, overrides in (("own", TRIES["backdated"]), ("own", TRIES["other input"]), ("own", {}), ("copy", {})):
        with pytest.raises(InputError, match=f"belongs to the output folder {tmp_path}/out"):
            plan(overrides, out)
    assert list((tmp_path / "own").glob("*[lr]*/*")) == []
    plan(TRIES["what_if"], "own")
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
    for other in (TRIES["what_if"], TRIES["other input"]):
        plan(other | {"as_of": "2025-12-30"})
    assert in_database() == runs[-1]
    last = plan(nightly | {"as_of": "2025-12-31"})
    assert (history(last), in_database()) == ([*runs, last.run_id], last.run_id)
    (small_input / "stock.csv").write_text("part_id,on_hand\nA,0\n")
    with pytest.raises(InputError, match="audit stopped"):
        plan(nightly)


def test_a_run_that_starts_a_new_history_does_not_replace_the_one_in_the_database(plan, in_database):
    fed = plan(TRIES["other input"]).run_id
    with pytest.raises(InputError, match="does not continue"):
        plan()
    assert plan(TRIES["backdated"]).manifest["kind"] == "backdated"
    assert in_database() == fed


def test_a_schedule_may_name_each_nights_file_but_not_another_database(plan, in_database, small_input, tmp_path):
    for day in ("2025-12-30", "2025-12-31"):
        shutil.copy(small_input / "stock.csv", tmp_path / f"shelves-{day}.csv")
        assert plan({"sources.stock.path": f"{tmp_path}/shelves-{day}.csv"}).run_id == in_database()
    urls = [f"sqlite:///{tmp_path}/{name}.db" for name in ("live", "staging")]
    for url in urls:
        sql(url, "CREATE TABLE stock AS SELECT 'B' AS part_id, 4 AS on_hand UNION SELECT 'C', 50")
    plan({"sources.stock.url": urls[0], "publish.take_database": True})
    live = plan(move_secrets_to_environment({"sources.stock.url": urls[0]})).run_id
    staging = plan(move_secrets_to_environment({"sources.stock.url": urls[1]}))
    assert (in_database(), notices(staging)[0].endswith("The database was not updated.")) == (live, True)


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ({"sources.orders.exclude": {}}, ["sources.orders.exclude"]),
        ({"policy": {"target": 0.9}}, ["policy"]),
        ({"as_of": date.today() + timedelta(63)}, ["as_of"]),
        ({"as_of": date.today() + timedelta(31), "run.shards": 2, "input.timeout_seconds": 5}, []),
    ],
)
def test_what_makes_a_what_if(small_input, tmp_path, overrides, keys):
    assert list(what_if_of(Request.of(small_input, tmp_path / "out", overrides=overrides))) == keys


def test_the_nights_go_on_when_only_the_link_to_the_last_is_gone(plan, tmp_path):
    night = plan().run_id
    (tmp_path / "out/latest").unlink()
    assert plan().manifest["previous_run_id"] == night


def test_a_what_if_that_was_taken_to_the_database_gives_way_to_the_night_after_it_is_pruned(plan, in_database):
    plan()
    assert plan(TRIES["what_if"] | {"publish.take_database": True}).run_id == in_database()
    plan(TRIES["other input"])
    assert plan().run_id == in_database()


def test_the_first_night_builds_on_a_what_if_only_if_its_settings_have_become_the_files(plan, small_input):
    plan(TRIES["what_if"], "dropped")
    assert plan({}, "dropped").manifest["previous_run_id"] is None
    adopted = plan(TRIES["what_if"], "adopted").run_id
    (small_input / "spareflow.toml").write_text("as_of = 2026-01-01\npolicy.target = 0.7")
    assert plan({}, "adopted").manifest["previous_run_id"] == adopted


def test_a_mistyped_date_in_the_future_does_not_backdate_the_nights_after_it(plan, tmp_path):
    plan({"as_of": "2026-03-01"})
    manifest = tmp_path / "out/latest/manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"created_at": "2025-12-31T02:00:00+00:00"}))
    assert plan().manifest["kind"] == "night"


def test_a_night_that_is_only_in_latest_outlasts_a_what_if(plan, tmp_path):
    night = plan().run_id
    (tmp_path / "out/latest").unlink()
    (tmp_path / "out/runs" / night).rename(tmp_path / "out/latest")
    plan(TRIES["what_if"])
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
