"""Folders whose `latest` is what release 1.1.0 called a what-if or backdated run go on from their last real night."""

import json
import shutil
import zipfile

import pytest

from pipeline import ROOT, publish_folder
from spareflow import InputError
from spareflow.storage import open_run

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_runs")]

TARGET = {"policy.target": 0.7}
WHAT_IF = {"policy.target": "0.7"}


@pytest.fixture
def store(small_input, tmp_path):
    """Publishes a run, and gives it the manifest of 1.1.0. It is its own first baseline unless it is backdated."""
    with zipfile.ZipFile(ROOT / "tests/releases/1.1.0/example.zip") as stored:
        fields = json.loads(stored.read("out/latest/manifest.json")).keys()

    def run(kind, overrides, *earlier, recurs=False):
        folder = publish_folder(small_input, tmp_path / "out", overrides, accept=True)
        manifest = dict(open_run(run=folder).manifest)
        own = {"run_id": manifest["run_id"], "what_if": WHAT_IF if kind == "what_if" else {}, "recurs": recurs}
        manifest |= {"kind": kind, "baselines": [*earlier] if kind == "backdated" else [own, *earlier]}
        (tmp_path / folder / "manifest.json").write_text(json.dumps({name: manifest[name] for name in fields}))
        return own

    return run


@pytest.fixture
def built_on(small_input, tmp_path):
    def run(overrides=None, **flags):
        folder = publish_folder(small_input, tmp_path / "out", overrides, **flags)
        return open_run(run=folder).manifest["previous_run_id"]

    return run


@pytest.mark.parametrize(("kind", "overrides"), [("what_if", TARGET), ("backdated", {"as_of": "2025-11-01"})])
def test_an_experiment_in_latest_opens_and_is_passed_over(store, built_on, tmp_path, kind, overrides):
    night = store("night", {})
    tried = store(kind, overrides, night)
    shown = open_run(tmp_path / "out")
    assert (shown.run_id, shown.manifest["kind"], len(shown.tables["policies"])) == (tried["run_id"], kind, 3)
    with pytest.raises(InputError, match=f"the last night, run {night['run_id']}"):
        built_on(overrides)
    assert built_on() == night["run_id"]
    assert tried["run_id"] not in set(open_run(tmp_path / "out").tables["kpis_history"].run_id)


def test_a_schedule_that_always_gave_the_same_set_goes_on(store, built_on):
    night = store("night", {})
    scheduled = store("what_if", TARGET, night, recurs=True)
    assert built_on(trial=True) == night["run_id"]
    assert built_on(TARGET) == scheduled["run_id"]


def test_where_there_were_only_what_ifs_they_are_the_nights(store, built_on):
    only = store("what_if", TARGET)
    with pytest.raises(InputError, match="by a --set that this run lacks"):
        built_on()
    assert built_on(TARGET) == only["run_id"]


def test_a_night_that_is_gone_is_not_replaced_by_the_what_if(store, built_on, tmp_path):
    night = store("night", {})
    store("what_if", TARGET, night)
    shutil.rmtree(tmp_path / "out/runs" / night["run_id"])
    with pytest.raises(InputError, match=f"{night['run_id']}, is missing or damaged"):
        built_on()


def test_a_run_of_the_first_release_is_a_night_whose_settings_count(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/releases/1.0.0/muffler.zip") as stored:
        stored.extractall(tmp_path)
    folders, night = (tmp_path / "input", tmp_path / "out"), open_run(tmp_path / "out").run_id
    with pytest.raises(InputError, match=r"policy\.target is 0\.7, and was 0\.95"):
        publish_folder(*folders, TARGET)
    # That release had no such setting, so it stood at its default.
    assert open_run(run=publish_folder(*folders, {"policy.review_days": 1})).manifest["previous_run_id"] == night
