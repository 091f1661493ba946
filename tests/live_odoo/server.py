"""A real Odoo 19 on loopback, as `make test-odoo` installs it."""

import contextlib
import hashlib
import os
import subprocess
import tempfile
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import httpx

from loopback import free_port
from postgres import USER, program, running_postgres

HERE = Path(__file__).parent
HOME = HERE.parents[1] / ".venv/odoo"
MODULES = "purchase,stock,sale_management,mrp,stock_dropshipping,product_expiry"
# The first language names the locations for good, so English leads.
LANGUAGES = ("en_US", "de_DE", "es_ES", "fr_FR", "pt_BR")


@dataclass
class Server:
    folder: Path
    database_port: int
    port: int
    process: subprocess.Popen | None = None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def configure(self):
        """By default Odoo listens everywhere, and calls its maker."""
        options = {"http_interface": "127.0.0.1", "http_port": self.port, "gevent_port": free_port()}
        options |= {"max_cron_threads": 0, "list_db": False, "publisher_warranty_url": f"{self.url}/none"}
        options |= {"db_host": "127.0.0.1", "db_port": self.database_port, "db_user": USER}
        options |= {"data_dir": HOME / "data", "logfile": self.folder / "odoo.log", "log_level": "warn"}
        (self.folder / "odoo.conf").write_text("[options]\n" + "".join(f"{k} = {v}\n" for k, v in options.items()))

    def start(self):
        self.process = subprocess.Popen(**self._command(), stdout=subprocess.DEVNULL)
        for _ in range(600):
            with contextlib.suppress(httpx.TransportError):
                return httpx.get(f"{self.url}/web/health", timeout=60).raise_for_status()
            time.sleep(0.1)
        raise TimeoutError((self.folder / "odoo.log").read_text())

    def stop(self):
        self.process.kill()
        self.process.wait()

    def company(self):
        """The name of the database with the synthetic company. Tests that write take a `copy`."""
        source = (HERE / "company.py").read_text(encoding="utf-8")

        def install():
            languages = ",".join(LANGUAGES)
            self._run("-d", "company", "-i", MODULES, "--load-language", languages, "--stop-after-init", "--no-http")

        def load():
            self._kept(MODULES + repr(LANGUAGES), install)
            script = f"exec(compile({source!r}, 'company.py', 'exec'), company := {{}}); company['load'](env)"
            self._run("shell", "-d", "company", "--no-http", input=script)

        self._postgres("createdb", "company")
        self._kept(MODULES + source, load)
        return "company"

    def copy(self, database):
        name = f"copy_{uuid.uuid4().hex[:8]}"
        self.sql("postgres", f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{database}'")
        self._postgres("createdb", "--template", database, name)
        return name

    def sql(self, database, text):
        return self._postgres("psql", "-qAt", "-v", "ON_ERROR_STOP=1", "-d", database, "-c", text).strip()

    def _kept(self, recipe, make):
        """Making a database takes minutes, and restoring it seconds."""
        dump = HOME / f"{hashlib.sha256(recipe.encode()).hexdigest()[:12]}.dump"
        if dump.exists():
            self._postgres("pg_restore", "--jobs=2", "-d", "company", dump)
        else:
            make()
            self._postgres("pg_dump", "-Fc", "-Z0", "-f", dump.with_suffix(".part"), "company")
            dump.with_suffix(".part").rename(dump)
        self.sql("company", "ANALYZE")

    def _postgres(self, name, *arguments):
        command = [program(name), "-h", "127.0.0.1", "-p", str(self.database_port), "-U", USER, *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _command(self, *arguments):
        command = [HOME / "venv/bin/python", "-m", "odoo", *arguments, "-c", self.folder / "odoo.conf"]
        return {"args": command, "cwd": self.folder, "env": os.environ | {"PYTHONPATH": str(HOME / "lib")}}

    def _run(self, *arguments, input=None):
        done = subprocess.run(**self._command(*arguments), input=input, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:] + (self.folder / "odoo.log").read_text()[-3000:]


@contextlib.contextmanager
def running_odoo():
    """A server whose database `company` holds the synthetic company."""
    assert (HOME / "installed").exists(), "Odoo is not installed. Run `make test-odoo`."
    with running_postgres() as database_port, tempfile.TemporaryDirectory(prefix="spareflow-odoo-") as folder:
        server = Server(Path(folder), database_port, free_port())
        server.configure()
        server.company()
        server.start()
        try:
            yield server
        finally:
            server.stop()
