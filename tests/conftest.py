import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest
import sqlalchemy

from loopback import free_port
from pipeline import ROOT, publish_folder


@pytest.fixture(scope="session")
def example_out(tmp_path_factory):
    """The example, published once. Tests only read it."""
    out = tmp_path_factory.mktemp("example_out")
    publish_folder(ROOT / "data/example", out)
    return out


@pytest.fixture(scope="session")
def postgres_server():
    """A PostgreSQL server of our own on loopback."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("the PostgreSQL server is not installed")
    home, port = Path(tempfile.mkdtemp(prefix="spareflow-postgres-")), free_port()
    # PostgreSQL refuses to run as root.
    owner = "postgres" if os.geteuid() == 0 else None
    if owner:
        shutil.chown(home, owner)

    def run(program, *arguments):
        command = [Path(initdb).with_name(program), "-D", home / "data", *arguments]
        subprocess.run(command, user=owner, cwd=home, check=True, stdout=subprocess.DEVNULL)

    run("initdb", "--username=planner", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
    run("pg_ctl", "start", "--wait", "-l", home / "log", "-o", f"-h 127.0.0.1 -p {port} -k {home} -F")
    yield f"postgresql+psycopg://planner@127.0.0.1:{port}"
    run("pg_ctl", "stop", "--mode=immediate")
    shutil.rmtree(home)


@pytest.fixture
def postgres_url(postgres_server):
    """A new, empty database."""
    name = f"test_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(f"{postgres_server}/postgres", isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    engine.dispose()
    return f"{postgres_server}/{name}"
