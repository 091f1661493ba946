from pathlib import PurePosixPath

import fsspec
import pytest
import s3fs
from botocore.exceptions import EndpointConnectionError

from loopback import sql, wait_until
from pipeline import plan_differences, publish_folder
from spareflow import InputError
from spareflow.flows import replan
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder
from spareflow.tasks import draft

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_runs")]


def test_a_run_reads_from_s3_and_publishes_to_it(bucket, small_input, tmp_path, prefect_api):
    store = fsspec.filesystem("s3", use_listings_cache=False)
    for file in small_input.iterdir():
        store.put_file(str(file), f"{bucket}/input/{file.name}")
    first = replan(f"{bucket}/input", f"{bucket}/out")
    assert plan_differences(first, publish_folder(small_input, tmp_path / "local")) == set()

    store.pipe_file(f"{bucket}/input/stock.csv", b"part_id,on_hand\nA,900\nB,900\nC,900\n")
    second = PurePosixPath(publish_folder(f"{bucket}/input", f"{bucket}/out", {"run.keep_runs": 1})).name
    assert Folder(f"{bucket}/out/runs").names() == [second]
    for run in (open_run(f"{bucket}/out"), open_run(run=f"{bucket}/out/latest")):
        assert run.run_id == second
        assert run.tables["order_proposals"].empty
        assert set(run.tables["policies"].run_id) == {second}


def test_a_second_run_on_s3_is_refused(bucket, small_input):
    with lock.hold(Folder(f"{bucket}/out")), pytest.raises(lock.RunInProgressError):
        publish_folder(small_input, f"{bucket}/out")


@pytest.mark.parametrize("password", ["hunter2", "a/hunter2", "a#hunter2"])
def test_a_password_in_a_folders_url_is_refused_and_not_repeated(small_input, password):
    with pytest.raises(InputError, match="password") as error:
        publish_folder(small_input, f"s3://key:{password}@bucket/out")
    assert "hunter2" not in str(error.value)


@pytest.fixture
def on_s3(bucket, small_input, tmp_path, few_tables):
    """An input with settings of its own and its orders in a tree of folders, planned once."""
    store = fsspec.filesystem("s3", use_listings_cache=False)
    header, *lines = (small_input / "orders.csv").read_text().splitlines()
    for year in ("2024", "2025"):
        rows = [line for line in lines if f",{year}-" in line]
        store.pipe_file(f"{bucket}/input/sales/{year}/lines.csv", "\n".join([header, *rows]).encode())
    for name in ("parts.csv", "stock.csv"):
        store.put_file(str(small_input / name), f"{bucket}/input/{name}")
    settings = f"[policy]\ntarget = 0.8\n[sources.orders]\npath = 'sales/*/*.csv'\n[run]\nwork_dir = '{tmp_path}/work'"
    store.pipe_file(f"{bucket}/input/spareflow.toml", settings.encode())
    return f"{bucket}/input", f"{bucket}/out"


@pytest.mark.parametrize("unreachable", ["spareflow.toml", "latest.txt", "manifest.json", "sales/2024", "profiles"])
def test_what_cannot_be_reached_is_never_taken_for_absent(on_s3, outage, unreachable):
    good = publish_folder(*on_s3)
    outage["hits"] = lambda method, path: method != "PUT" and unreachable in path
    with pytest.raises(ConnectionError, match=r"Try later|Unavailable"):
        publish_folder(*on_s3, accept=True)
    outage["hits"] = lambda method, path: False
    assert open_run(on_s3[1]).run_id == PurePosixPath(good).name


def test_the_lease_is_renewed_again_after_a_dropped_connection(bucket, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.6)
    folder, write, writes = Folder(f"{bucket}/out"), s3fs.S3FileSystem._call_s3, []

    async def dropping(self, method, *arguments, **options):
        if method == "put_object" and "IfNoneMatch" not in options:
            writes.append(method)
            if len(writes) == 1:
                raise EndpointConnectionError(endpoint_url="the store")
        return await write(self, method, *arguments, **options)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", dropping)
    with lock.hold(folder):
        assert wait_until(lambda: len(writes) > 2, 20)


def test_a_run_whose_lease_was_taken_over_publishes_nothing(on_s3, monkeypatch, postgres_url):
    database = {"publish.url": postgres_url}
    good, write = PurePosixPath(publish_folder(*on_s3, database)).name, draft.write_manifest

    def after_a_takeover(*arguments):
        (Folder(on_s3[1]) / ".lock").write_json("000000000099", {"until": 0})
        write(*arguments)

    monkeypatch.setattr(draft, "write_manifest", after_a_takeover)
    with pytest.raises(lock.LeaseLostError, match="took over"):
        publish_folder(*on_s3, database)
    assert Folder(f"{on_s3[1]}/runs").names() == [good] == [open_run(on_s3[1]).run_id]
    assert sql(postgres_url, "SELECT DISTINCT run_id FROM policies") == [(good,)]
