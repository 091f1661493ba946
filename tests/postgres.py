"""A PostgreSQL server of our own on loopback."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from loopback import free_port

INITDB = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
USER = "planner"


def program(name):
    return Path(INITDB).resolve().with_name(name)


@contextlib.contextmanager
def running_postgres():
    """Gives its port. It asks only the user `guarded` for a password."""
    home, port = Path(tempfile.mkdtemp(prefix="spareflow-postgres-")), free_port()
    # PostgreSQL refuses to run as root.
    owner = "postgres" if os.geteuid() == 0 else None
    if owner:
        shutil.chown(home, owner)

    def run(name, *arguments):
        command = [program(name), "-D", home / "data", *arguments]
        subprocess.run(command, user=owner, cwd=home, check=True, stdout=subprocess.DEVNULL)

    run("initdb", f"--username={USER}", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
    rules = home / "data/pg_hba.conf"
    rules.write_text(f"host all guarded 127.0.0.1/32 scram-sha-256\n{rules.read_text()}")
    run("pg_ctl", "start", "--wait", "-l", home / "log", "-o", f"-h 127.0.0.1 -p {port} -k {home} -F")
    try:
        yield port
    finally:
        run("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(home)
