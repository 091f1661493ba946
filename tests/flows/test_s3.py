import uuid
from pathlib import PurePosixPath

import fsspec
import pytest
import s3fs
from moto.server import ThreadedMotoServer

from loopback import free_port
from pipeline import plan_differences, publish_folder
from spareflow import InputError
from spareflow.flows import replan
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder


@pytest.fixture
def bucket(monkeypatch):
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    options = {"endpoint_url": f"http://127.0.0.1:{port}", "key": "test", "secret": "test"}
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    s3fs.S3FileSystem.clear_instance_cache()
    name = f"s3://{uuid.uuid4().hex}"
    fsspec.filesystem("s3").mkdir(name)
    yield name
    server.stop()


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


def test_a_password_in_a_folders_url_is_refused_and_not_repeated(small_input):
    with pytest.raises(InputError, match="password") as error:
        publish_folder(small_input, "s3://key:hunter2@bucket/out")
    assert "hunter2" not in str(error.value)
