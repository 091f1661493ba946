import contextlib
import threading

import distributed
import pytest

from loopback import free_port, listening, running, wait_until
from pipeline import ROOT, plan_differences, publish_folder
from spareflow.flows import replan
from spareflow.flows.order import STEPS

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("prefect_api", "without_documents")]

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster():
    """A scheduler and two worker processes, which are known by their names."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with contextlib.ExitStack() as stack:
        stack.enter_context(running("-m", "distributed.cli.dask_scheduler", "--port", port, *ON_LOOPBACK))
        wait_until(lambda: listening(port))
        worker = ("-m", "distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *ON_LOOPBACK)
        workers = {name: stack.enter_context(running(*worker, "--name", name)) for name in ("one", "two")}
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=240)
        yield client, workers


def on(client, tmp_path):
    return {"run.dask": client.scheduler.address, "run.shards": 2, "run.work_dir": str(tmp_path / "work")}


def test_two_workers_share_the_examples_plan_and_backtest_and_give_the_local_ones(cluster, example_out, tmp_path):
    client, _ = cluster
    calm = replan(ROOT / "data/example", tmp_path / "calm", overrides=on(client, tmp_path))
    assert plan_differences(calm, example_out) == set()
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 0
    # A sharded step is two tasks, and one that joins them.
    assert sum(done.values()) >= sum(3 if step.split else 1 for step in STEPS)


def test_the_plan_equals_the_local_one_also_when_a_worker_is_killed(cluster, small_input, tmp_path):
    client, workers = cluster

    def kill_a_busy_worker():
        busy = wait_until(lambda: [address for address, tasks in client.processing().items() if tasks])
        workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    run = replan(small_input, tmp_path / "stormy", overrides=on(client, tmp_path))
    killer.join()
    assert len(client.nthreads()) == 1
    assert plan_differences(run, publish_folder(small_input, tmp_path / "threads")) == set()


def test_one_local_cluster_gives_the_local_plan(small_input, tmp_path, monkeypatch):
    started, start = [], distributed.LocalCluster.__init__
    monkeypatch.setattr(distributed.LocalCluster, "__init__", lambda *a, **k: started.append(start(*a, **k)))
    # Too early for a backtest, whose many tasks the other test has.
    early = {"as_of": "2024-03-01"}
    run = replan(small_input, tmp_path / "dask", overrides={"run.dask": "local", "run.shards": 2, **early})
    assert plan_differences(run, publish_folder(small_input, tmp_path / "threads", early)) == set()
    assert len(started) == 1
