"""Fail a run's file, object-store and database calls, one at a time.

Every place in the code that makes such a call is failed, at an occurrence that a seed picks. With
SPAREFLOW_EVERY_FAULT=1 every single occurrence is, which takes much longer.
"""

import builtins
import errno
import io
import os
import random
import re
import sys
import threading
from collections import Counter
from pathlib import Path

import fsspec
import psycopg
import pyarrow.parquet as pq
import pytest
import s3fs
from botocore.exceptions import ReadTimeoutError
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

from loopback import sql
from pipeline import FEW_TABLES, publish_folder
from spareflow import InputError
from spareflow.exports import order_files
from spareflow.storage import open_run
from spareflow.storage.folder import Folder

pytestmark = pytest.mark.long

FILE_CALLS = (
    "stat",
    "lstat",
    "scandir",
    "listdir",
    "readlink",
    "rename",
    "replace",
    "symlink",
    "unlink",
    "mkdir",
    "rmdir",
)


class Faults:
    """Counts the calls by where Spareflow makes them, and fails the one that it is told to."""

    def __init__(self):
        self.seen, self.target, self.is_on, self.struck = Counter(), None, False, False
        self.thread = threading.local()

    def wrap(self, call, name, fault, *, applies=lambda *_: True, may_take_effect=False):
        def wrapper(*arguments, **options):
            if self.is_on and applies(*arguments):
                for when in ("before", "after")[: 1 + may_take_effect]:
                    if self.strikes(name, when):
                        if when == "after":
                            call(*arguments, **options)
                        raise fault()
            return call(*arguments, **options)

        return wrapper

    def strikes(self, name, when, place=None):
        site = (name, when, place or place_in_spareflow())
        self.seen[site] += 1
        self.struck |= (hit := (site, self.seen[site]) == self.target)
        return hit

    def run(self, work, target=None):
        """The run's folder, or None if it failed in words."""
        self.seen, self.target, self.is_on, self.struck = Counter(), target, True, False
        try:
            return work()
        except (OSError, InputError):
            assert self.struck
            return None
        finally:
            self.is_on = False


def place_in_spareflow():
    frame, lines = sys._getframe(), []
    while frame and len(lines) < 3:
        if frame.f_globals["__name__"].startswith("spareflow."):
            lines.append(f"{frame.f_code.co_name}:{frame.f_lineno}")
        frame = frame.f_back
    return tuple(lines)


def break_files(faults, monkeypatch, root):
    def broken():
        return OSError(errno.EIO, "Input/output error")

    def is_ours(*arguments):
        return any(isinstance(one, str | Path) and str(one).startswith(str(root)) for one in arguments[:2])

    for module, name in (*((os, name) for name in FILE_CALLS), (builtins, "open"), (io, "open"), (pq, "write_table")):
        late = name in ("rename", "replace")
        wrapped = faults.wrap(getattr(module, name), name, broken, applies=is_ours, may_take_effect=late)
        monkeypatch.setattr(module, name, wrapped)
    monkeypatch.setattr(os, "fsync", faults.wrap(os.fsync, "fsync", broken))


def break_store(faults, monkeypatch):
    """Requests are sent from fsspec's own thread, so the caller's place is noted as it hands over."""
    send, wait, place = s3fs.S3FileSystem._call_s3, fsspec.asyn.sync, [None]

    def noting(*arguments, **options):
        place[0] = place_in_spareflow()
        return wait(*arguments, **options)

    async def sending(self, method, *arguments, **options):
        if faults.is_on and faults.strikes(method, "before", place[0]):
            raise OSError(errno.EBUSY, "Service Unavailable")
        answer = await send(self, method, *arguments, **options)
        if faults.is_on and method.startswith(("put", "delete", "copy")) and faults.strikes(method, "after", place[0]):
            raise ReadTimeoutError(endpoint_url="the store")
        return answer

    monkeypatch.setattr(fsspec.asyn, "sync", noting)
    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", sending)


def break_database(faults, monkeypatch):
    def lost():
        return psycopg.OperationalError("server closed the connection unexpectedly")

    for name in ("connect", "do_execute", "do_commit"):
        wrapped = faults.wrap(getattr(PGDialect_psycopg, name), name, lost, may_take_effect=name == "do_commit")
        monkeypatch.setattr(PGDialect_psycopg, name, wrapped)
    monkeypatch.setattr(psycopg.Cursor, "copy", faults.wrap(psycopg.Cursor.copy, "copy", lost))


def plan_of(run):
    tables = {name: run.tables[name].drop(columns="run_id").to_csv() for name in FEW_TABLES[:-1]}
    files = {re.sub(r"^orders-[\d-]+", "orders", name) for name in run.manifest["files"]}
    return tables, run.manifest["settings"], files


def whole_run_shown(out, postgres_url):
    """The one run that `latest` and the database both hold, with every row."""
    run, copy = open_run(out), open_run(run=f"{out}/latest")
    stored, files = Folder(f"{out}/runs/{run.run_id}"), run.manifest["files"]
    assert {name: stored.size(name) for name in files} == files
    # Withdrawn order files leave an object store's copy.
    files = {name: size for name, size in files.items() if stored.is_local or not name.startswith("orders-")}
    assert copy.manifest == {**run.manifest, "files": files}
    assert {name: Folder(f"{out}/latest").size(name) for name in files} == files
    counts = " UNION ALL ".join(f"SELECT '{name}', count(*), max(run_id) FROM {name}" for name in FEW_TABLES)
    assert set(sql(postgres_url, counts)) == {(name, len(run.tables[name]), run.run_id) for name in FEW_TABLES}
    return run


@pytest.mark.parametrize("broken", ["files", "object store", "database"])
def test_a_fault_gives_the_clean_plan_or_a_loud_failure(
    broken, small_input, tmp_path, postgres_url, monkeypatch, request, quick_runs, few_tables
):
    root = request.getfixturevalue("bucket") if broken == "object store" else str(tmp_path)
    source, out, faults = Folder(f"{root}/exports"), f"{root}/out", Faults()
    header, *lines = (small_input / "orders.csv").read_text().splitlines()
    for year in ("2024", "2025"):
        rows = [line for line in lines if f",{year}-" in line]
        (source / "orders" / year).write("lines.csv", "\n".join([header, *rows]).encode())
    source.write("parts.csv", (small_input / "parts.csv").read_bytes())
    settings = f"policy.target = 0.8\npublish.url = '{postgres_url}'\nrun.keep_runs = 1\nrun.work_dir = '{tmp_path}/w'"
    source.write("spareflow.toml", settings.encode())
    nights = iter(range(10**6))
    # The few tables give no order files, and each night must have some to withdraw.
    monkeypatch.setattr(order_files, "write_order_files", lambda run, to: Folder(str(to)).write("odoo.csv", b"A"))

    def night(target=None):
        # Other bytes every time, so that the input is read and not taken from the cache.
        source.write("stock.csv", b"part_id,on_hand,run\nA,0,x\nB,4,x\nC,50,x%d" % next(nights))
        # Accepted, as the gate would catch much of what a fault loses, and so hide that it went unnoticed.
        return faults.run(lambda: publish_folder(source.location, out, accept=True), target)

    {
        "files": lambda: break_files(faults, monkeypatch, tmp_path),
        "object store": lambda: break_store(faults, monkeypatch),
        "database": lambda: break_database(faults, monkeypatch),
    }[broken]()
    for _ in range(4):
        night()
    calls, chance, before = faults.seen, random.Random(13), whole_run_shown(out, postgres_url)
    targets = [(site, chance.randint(1, count)) for site, count in calls.items()]
    if os.environ.get("SPAREFLOW_EVERY_FAULT"):
        targets = [(site, number + 1) for site, count in calls.items() for number in range(count)]
    clean, outcomes = plan_of(before), Counter()
    for target in targets:
        published = night(target)
        outcomes["not met" if not faults.struck else "published" if published else "failed"] += 1
        after = whole_run_shown(out, postgres_url)
        assert plan_of(after) == clean, target
        assert after.run_id == (published.rsplit("/", 1)[-1] if published else before.run_id), target
        if published:
            assert after.manifest["previous_run_id"] == before.run_id, target
            assert set(after.tables["kpis_history"].run_id) == {*before.tables["kpis_history"].run_id, after.run_id}
        if broken == "object store":
            # As if the lease of a run that could not give it back had run out.
            for name in (leases := Folder(f"{out}/.lock")).names():
                leases.write_json(name, {"until": 0})
        before = after
    print(f"{broken}: {calls.total()} calls in {len(calls)} places: {dict(outcomes)}")
    assert outcomes["failed"] > len(targets) / 3
    assert outcomes["published"] > 0
    assert outcomes["not met"] < len(targets) / 10
