"""After a night that failed, yesterday's order files do not pass for today's."""

import shutil
from pathlib import Path, PurePosixPath

import pytest

from loopback import free_port
from pipeline import publish_folder
from spareflow import InputError
from spareflow.cli import main
from spareflow.flows import replan
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder
from spareflow.tasks import draft

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_runs")]

FILES = ("odoo.csv", "erpnext.csv", "notes.txt", "suppliers/acme.csv")


@pytest.fixture
def exports(small_input):
    parts = "part_id,unit_cost,lead_time_days,supplier\nA,10,30,Acme\nB,200,60,Acme\nC,35,14,Acme\n"
    (small_input / "parts.csv").write_text(parts)
    return small_input


def orders_in(folder):
    """Every file below it, by name."""
    with (folder := Folder(str(folder))).reaching() as filesystem:
        paths = filesystem.find(folder.location)
        return {PurePosixPath(path).name: filesystem.cat_file(path) for path in paths}


def refuse(*_, **__):
    raise PermissionError("not allowed")


@pytest.mark.parametrize("place", ["links", "no links", "object store"])
def test_a_crash_leaves_no_orders_in_latest_and_the_run_keeps_them(exports, tmp_path, monkeypatch, request, place):
    out = f"{request.getfixturevalue('bucket') if place == 'object store' else tmp_path}/out"
    settings = {"run.keep_runs": 1, "run.work_dir": str(tmp_path / "work")}
    if place == "no links":
        monkeypatch.setattr(Path, "symlink_to", refuse)
    run = publish_folder(exports, out, settings)
    yesterdays = orders_in(f"{out}/latest/orders")
    assert len(yesterdays) == len(FILES)
    with monkeypatch.context() as patch:
        patch.setattr(draft, "write_tables", lambda *_: 1 / 0)
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                publish_folder(exports, out, settings)
            assert orders_in(f"{out}/latest/orders") == orders_in(f"{run}/orders") == {}
            assert orders_in(f"{run}/orders-2026-01-01") == yesterdays
    for folder in (run, f"{out}/latest"):
        files = open_run(run=folder).manifest["files"]
        assert {name: Folder(folder).size(name) for name in files} == files

    tonight = PurePosixPath(publish_folder(exports, out, settings)).name
    assert orders_in(f"{out}/latest/orders").keys() == yesterdays.keys()
    assert [name for name in Folder(f"{out}/latest").names() if name.startswith("orders-")] == []
    assert Folder(f"{out}/runs").names() == [tonight]


MISHAPS = {
    "the share is gone": lambda exports, out: shutil.rmtree(exports),
    "the settings are garbled": lambda exports, out: (exports / "spareflow.toml").write_text("[run"),
    "the settings backdate": lambda exports, out: (exports / "spareflow.toml").write_text("as_of = 2025-01-01"),
    "a file is unusable": lambda exports, out: (exports / "parts.csv").write_text("colour,size\nred,3\n"),
    "an export is empty": lambda exports, out: (exports / "stock.csv").write_text("part_id,on_hand\n"),
    "the last manifest is lost": lambda exports, out: (out / "latest/manifest.json").unlink(),
    "another --set was accepted": lambda exports, out: publish_folder(exports, out, {"seed": 1}, accept=True),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_stopped_night_withdraws_them(exports, tmp_path, prefect_api, mishap):
    out, nightly = tmp_path / "out", {"policy.target": 0.9}
    publish_folder(exports, out, nightly)
    MISHAPS[mishap](exports, out)
    with pytest.raises(InputError):
        replan(exports, out, overrides=nightly if "--set" not in mishap else {})
    (kept,) = (out / "latest").glob("orders*")
    assert (kept.name.startswith("orders-20"), len(orders_in(kept))) == (True, len(FILES))


@pytest.mark.parametrize("status", [1, 2])
def test_the_command_withdraws_them_though_no_flow_starts(exports, tmp_path, monkeypatch, status):
    publish_folder(exports, tmp_path / "out")
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    monkeypatch.setattr("spareflow.flows.server.server_answers", lambda: False)
    assert main(["run", str(exports if status == 1 else tmp_path / "gone"), "--out", str(tmp_path / "out")]) == status
    assert not (tmp_path / "out/latest/orders").exists()


def test_what_is_no_night_withdraws_nothing(exports, tmp_path, prefect_api):
    out = tmp_path / "out"
    publish_folder(exports, out)
    todays = orders_in(out / "latest/orders")
    command, gone = (["run", str(folder), "--out", str(out)] for folder in (exports, tmp_path / "gone"))
    for flags in (["--set", "policy.target=0.7"], ["--set", "policy.targt=0.7"], ["--as-of", "2025-11-01"]):
        assert main([*command, *flags]) == 2
    with lock.hold(Folder(str(out))):
        assert (main(command), main(gone)) == (1, 2)
    assert (main([*command, "--trial"]), main([*gone, "--trial"])) == (0, 2)
    assert (len(todays), orders_in(out / "latest/orders")) == (len(FILES), todays)


def test_files_that_cannot_be_moved_do_not_stop_the_night(exports, tmp_path, monkeypatch, caplog):
    first, rename = Path(publish_folder(exports, tmp_path / "out")), Path.rename
    monkeypatch.setattr(Path, "rename", lambda path, to: refuse() if path.name == "orders" else rename(path, to))
    publish_folder(exports, tmp_path / "out", {"run.keep_runs": 1})
    assert "could not be withdrawn" in caplog.text
    assert not first.exists()


def test_a_withdrawal_that_was_cut_short_is_finished_by_the_next_night(exports, bucket, tmp_path, outage):
    out, settings = f"{bucket}/out", {"run.work_dir": str(tmp_path / "work")}
    run = publish_folder(exports, out, settings)
    yesterdays = orders_in(f"{run}/orders")
    (exports / "stock.csv").write_text("part_id,on_hand\n")
    for hits in (lambda method, path: method == "PUT" and "acme" in path, lambda method, path: False):
        outage["hits"] = hits
        with pytest.raises(InputError, match="stock is empty"):
            publish_folder(exports, out, settings)
        assert orders_in(f"{out}/latest/orders") == {}
        assert orders_in(f"{run}/orders") | orders_in(f"{run}/orders-2026-01-01") == yesterdays
    assert orders_in(f"{run}/orders") == {}
