import gc
import logging
import os
import tempfile
import threading
import uuid
from datetime import date, timedelta
from urllib.parse import unquote

import pytest
import sqlalchemy

from loopback import mock_webhook
from pipeline import FEW_TABLES, ROOT, publish_folder
from postgres import INITDB, USER, running_postgres
from remembering import RememberingWorkspace, answered_once


def pytest_configure(config):
    # At the default, a tenth of the suite's time goes to looking through the libraries' objects for garbage.
    gc.set_threshold(50_000, 20, 20)
    # Tests never touch the developer's own Prefect profile, database or server.
    home = tempfile.TemporaryDirectory(prefix="spareflow-prefect-", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    os.environ["PREFECT_HOME"] = os.environ["XDG_STATE_HOME"] = home.name
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    os.environ.pop("PREFECT_API_URL", None)


def pytest_collection_modifyitems(items):
    """The files of few and slow tests go first, so that no worker is left with one at the end."""
    slow = ("tests/flows/", "tests/cli/", "tests/scorecard/", "tests/test_")
    items.sort(key=lambda item: not item.nodeid.startswith(slow))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Before any fixture is made. Patched code would be answered for by the unpatched."""
    RememberingWorkspace.is_on = bool(item.get_closest_marker("remembered")) and "monkeypatch" not in item.fixturenames


@pytest.fixture(scope="session", autouse=True)
def backtests_can_remember():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spareflow.reorder.planner.Workspace", RememberingWorkspace)
        yield


@pytest.fixture
def without_documents(monkeypatch):
    monkeypatch.setattr("spareflow.report.render_report", lambda run: run.run_id)
    monkeypatch.setattr("spareflow.exports.write_workbook", lambda run, path: path.write_text(run.run_id))


@pytest.fixture
def quick_runs(monkeypatch, without_documents):
    """For tests of what surrounds a run: the steps are remembered, and the report and the workbook are stand-ins."""
    from spareflow.flows import pipeline_run
    from spareflow.tasks.work import pieces_of

    def run_step(step, cache, settings, shard, code, *upstream, really=pipeline_run.run_step):
        files = repr((pieces_of(upstream, step.inputs), shard))
        return really(answered_once(step, files), cache, settings, shard, code, *upstream)

    monkeypatch.setattr(pipeline_run, "run_step", run_step)


@pytest.fixture
def few_tables(monkeypatch):
    from spareflow.tables import PUBLISHED_TABLES

    for module in ("spareflow.flows.pipeline_run", "spareflow.exports.database"):
        monkeypatch.setattr(f"{module}.PUBLISHED_TABLES", {name: PUBLISHED_TABLES[name] for name in FEW_TABLES})


@pytest.fixture(scope="session")
def prefect_api():
    """The URL of a real Prefect server on loopback, which flows called in this process use too."""
    from spareflow.flows.server import local_server

    with local_server(temporary=True) as server:
        server.wait_until_ready()
        yield f"{server.url}/api"


@pytest.fixture
def webhook():
    with mock_webhook() as server:
        yield server


@pytest.fixture
def outage():
    """While `outage["hits"](method, path)` is true, the S3 stand-in answers 503."""
    return {"hits": lambda method, path: False}


@pytest.fixture
def bucket(monkeypatch, outage):
    import fsspec
    import s3fs
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    moto = create_backend_app("s3")

    def store(environ, start_response):
        if not outage["hits"](environ["REQUEST_METHOD"], unquote(environ["RAW_URI"])):
            return moto(environ, start_response)
        start_response("503 Service Unavailable", [("Content-Type", "application/xml")])
        return [b"<Error><Code>ServiceUnavailable</Code><Message>Try later</Message></Error>"]

    server = make_server("127.0.0.1", 0, store, threaded=True)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    options = {"endpoint_url": f"http://127.0.0.1:{server.port}", "key": "test", "secret": "test"}
    # The clients' own retries would only make a lasting outage slow.
    monkeypatch.setitem(fsspec.config.conf, "s3", options | {"config_kwargs": {"retries": {"total_max_attempts": 1}}})
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    s3fs.S3FileSystem.clear_instance_cache()
    name = f"s3://{uuid.uuid4().hex}"
    fsspec.filesystem("s3").mkdir(name)
    yield name
    server.shutdown()


@pytest.fixture
def small_input(tmp_path):
    """Three parts with two years of orders, for tests of the machinery around the models."""
    folder = tmp_path / "input"
    folder.mkdir()
    days = [date(2024, 1, 1) + timedelta(days) for days in range(0, 730, 5)]
    lines = [f"{n},{day},{part},{1 + n % 3}" for n, day in enumerate(days) for part in ("AB", "C", "A")[n % 3]]
    (folder / "orders.csv").write_text("\n".join(["order_id,order_date,part_id,quantity", *lines]))
    (folder / "parts.csv").write_text("part_id,unit_cost,lead_time_days\nA,10,30\nB,200,60\nC,35,14\n")
    (folder / "stock.csv").write_text("part_id,on_hand\nA,0\nB,4\nC,50\n")
    (folder / "spareflow.toml").write_text("as_of = 2026-01-01\n[run]\nretry_delay_seconds = 0.01\n")
    return folder


@pytest.fixture(scope="session")
def example_out(tmp_path_factory):
    """The example, published once. Tests only read it."""
    out = tmp_path_factory.mktemp("example_out")
    publish_folder(ROOT / "data/example", out)
    return out


@pytest.fixture(scope="session")
def postgres_server():
    if INITDB is None:
        pytest.skip("the PostgreSQL server is not installed")
    with running_postgres() as port:
        yield f"postgresql+psycopg://{USER}@127.0.0.1:{port}"


@pytest.fixture
def postgres_url(postgres_server):
    """A new, empty database."""
    name = f"test_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(f"{postgres_server}/postgres", isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    engine.dispose()
    return f"{postgres_server}/{name}"
