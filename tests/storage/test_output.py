import itertools
import os
import pathlib
import shutil

import pytest

from spareflow import InputError
from spareflow.storage import output as output_module
from spareflow.storage.folder import Folder
from spareflow.storage.output import Output
from spareflow.storage.runs import latest_run, open_run

pytestmark = pytest.mark.long

FILES = ("policies.parquet", "csv/policies.csv", "report.html")
RUNS = [f"2026010{day}T020000Z-000000" for day in range(1, 6)]


def publish(out, run_id):
    """A run whose every file holds its own id."""
    output = Output(Folder(str(out)))
    output.recover()
    draft = output.draft(run_id)
    (draft / "csv").mkdir(parents=True)
    for name in FILES:
        (draft / name).write_text(run_id)
    manifest = {"format_version": 1, "run_id": run_id, "files": dict.fromkeys(FILES, len(run_id))}
    Folder(str(draft)).write_json("manifest.json", manifest)
    output.place(run_id)
    output.show(run_id)
    return output


def shown(out):
    (run_id,) = {(out / "latest" / name).read_text() for name in FILES}
    assert run_id in (out / "latest/manifest.json").read_text()
    return run_id


def forbid_links(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("symbolic links are not allowed")

    monkeypatch.setattr(pathlib.Path, "symlink_to", refuse)


@pytest.fixture(params=["links", "no links", "no links, no exchange"])
def file_system(request, monkeypatch):
    if "no links" in request.param:
        forbid_links(monkeypatch)
    if "no exchange" in request.param:
        monkeypatch.setattr(output_module, "exchange", lambda *_: False)
    return request.param


def test_latest_is_the_newest_run(tmp_path, file_system):
    for run_id in RUNS[:3]:
        publish(tmp_path, run_id)
        assert shown(tmp_path) == run_id
    assert (tmp_path / "latest").is_symlink() == (file_system == "links")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["latest", "runs"]


def test_a_folder_keeps_working_when_links_stop_being_allowed_and_start_again(tmp_path, monkeypatch):
    publish(tmp_path, RUNS[0])
    with monkeypatch.context() as patch:
        forbid_links(patch)
        publish(tmp_path, RUNS[1])
    assert shown(tmp_path) == RUNS[1]
    publish(tmp_path, RUNS[2])
    assert shown(tmp_path) == RUNS[2]
    assert (tmp_path / "runs" / RUNS[0] / "report.html").read_text() == RUNS[0]


def killed_at(call_number, work):
    """Do `work` in a child that dies just before that change to the disk. False if it got through."""
    child = os.fork()
    if child == 0:
        calls = itertools.count()

        def dying(function):
            return lambda *args, **kwargs: os._exit(9) if next(calls) == call_number else function(*args, **kwargs)

        for name in ("rename", "replace", "symlink", "mkdir", "rmdir", "unlink", "remove", "fsync", "utime"):
            setattr(os, name, dying(getattr(os, name)))
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 9)
    return status == 9


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_killed_at_any_point_latest_is_whole_and_the_next_run_succeeds(tmp_path, file_system):
    for call_number in itertools.count():
        out = tmp_path / str(call_number)
        publish(out, RUNS[0])
        if not killed_at(call_number, lambda out=out: publish(out, RUNS[1]).prune(keep_runs=1)):
            break
        if "no exchange" in file_system and not (out / "latest").exists():
            Output(Folder(str(out))).recover()
        assert shown(out) in RUNS[:2]
        publish(out, RUNS[2]).prune(keep_runs=1)
        assert shown(out) == RUNS[2]
        assert {path.parent.name for path in out.glob("runs/*/*.*")} == {RUNS[2]}
    assert call_number > 10


def test_pruning_keeps_the_newest_runs_and_the_one_shown(tmp_path):
    for run_id in (*RUNS[1:], RUNS[0]):  # The clock was set back before the last one.
        output = publish(tmp_path, run_id)
    output.prune(keep_runs=2)
    assert Folder(str(tmp_path / "runs")).names() == [RUNS[0], RUNS[4]]
    assert shown(tmp_path) == RUNS[0]


def test_pruning_leaves_what_others_wrote_or_edited(tmp_path):
    publish(tmp_path, RUNS[0])
    theirs = [f"runs/{RUNS[0]}/notes.txt", f"runs/{RUNS[0]}/report.html", "runs/archive/policies.parquet"]
    theirs.append("runs/20200101T000000Z-000000/manifest.json")
    for name in theirs:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    publish(tmp_path, RUNS[1]).prune(keep_runs=1)
    assert all((tmp_path / name).read_text() == "mine" for name in theirs)
    assert not (tmp_path / "runs" / RUNS[0] / "policies.parquet").exists()


def test_a_file_saved_into_latest_survives_the_next_run(tmp_path, file_system):
    publish(tmp_path, RUNS[0])
    (tmp_path / "latest/notes.txt").write_text("mine")
    publish(tmp_path, RUNS[1]).prune(keep_runs=1)
    assert [path.read_text() for path in tmp_path.glob("runs/**/notes.txt")] == ["mine"]


def test_somebody_elses_latest_folder_is_refused(tmp_path):
    (tmp_path / "latest").mkdir()
    (tmp_path / "latest/budget.xlsx").write_text("mine")
    with pytest.raises(InputError, match="not written by Spareflow"):
        publish(tmp_path, RUNS[0])
    assert (tmp_path / "latest/budget.xlsx").read_text() == "mine"


def test_an_output_folder_that_was_copied_elsewhere_opens(tmp_path):
    publish(tmp_path / "here", RUNS[0])
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    shutil.rmtree(tmp_path / "here")
    assert latest_run(Folder(str(tmp_path / "there"))).location.endswith(RUNS[0])
    for run in ("latest", RUNS[0], str(tmp_path / "there"), str(tmp_path / "there/runs" / RUNS[0])):
        assert open_run(tmp_path / "there", run).run_id == RUNS[0]


def test_an_unknown_run_names_the_known_ones(tmp_path):
    publish(tmp_path, RUNS[0])
    with pytest.raises(InputError, match=RUNS[0]):
        open_run(tmp_path, RUNS[1])


def test_a_run_in_a_newer_format_is_refused(tmp_path):
    publish(tmp_path, RUNS[0])
    Folder(str(tmp_path / "latest")).write_json("manifest.json", {"format_version": 2, "run_id": "x", "files": {}})
    with pytest.raises(InputError, match="Upgrade"):
        open_run(tmp_path)
