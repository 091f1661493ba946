"""A Prefect server on 127.0.0.1 that lives exactly as long as the process that started it."""

import contextlib
import http.client
import importlib
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import filelock

from spareflow.core.process import loading_libraries
from spareflow.core.time_limit import within
from spareflow.errors import ServerLostError

if TYPE_CHECKING:
    from prefect.settings import Settings

HOST = "127.0.0.1"
ANSWER_SECONDS = 30
_LONGEST_PATH = 4096
_OWN_SERVER = "SPAREFLOW_OWN_SERVER"
"""Holds the address of the server that was started here, also for the runs that `serve` starts."""
_QUICKER_START = {
    # A run uses no blocks. Only to see whether they have changed, the server would import Dask.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",
}


def configured_api_url() -> str | None:
    """From `PREFECT_API_URL` or the active Prefect profile."""
    return os.environ.get("PREFECT_API_URL") or _prefect_settings().api.url


def is_own_server() -> bool:
    """Whether flows use a server that was started for them, by Spareflow or by Prefect, and not a configured one."""
    return _prefect_settings().api.url in (None, os.environ.get(_OWN_SERVER))


def server_answers() -> bool:
    from prefect import get_client

    def ask() -> bool:
        with get_client(sync_client=True) as client:
            return client.api_healthcheck() is None

    with contextlib.suppress(TimeoutError):
        return within(ANSWER_SECONDS, ask, TimeoutError())
    return False


def require_configured_server() -> None:
    if not server_answers():
        raise ConnectionError(
            f"Prefect's server at {configured_host()} does not answer. "
            "Start it, or unset PREFECT_API_URL to use a temporary one."
        )


def configured_host() -> str | None:
    return urlsplit(_prefect_settings().api.url or configured_api_url() or "").hostname


@contextlib.contextmanager
def naming_a_lost_server() -> Iterator[None]:
    """Prefect lets its HTTP client's errors through."""
    import httpx

    try:
        yield
    except httpx.HTTPError as fault:
        raise ServerLostError(
            f"Prefect's server stopped answering during the run ({type(fault).__name__}). The plan may have been "
            "published all the same: look at the date of `latest`, start the server, and run again if need be."
        ) from None


class LocalServer:
    """Prefect's own launcher would leave its server running after a kill, and let it write to the terminal."""

    def __init__(self, process: "subprocess.Popen[bytes]", port: int, log: Path, starting: filelock.BaseFileLock):
        self._process, self._port, self.log, self._starting = process, port, log, starting
        self.url = f"http://{HOST}:{port}"

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _prefect_settings().server.ephemeral.startup_timeout_seconds
        while not self._answers():
            if self.has_ended or time.monotonic() > deadline:
                raise ConnectionError(f"Prefect's server did not start on {self.url}. Its log is {self.log}.")
            time.sleep(0.03)
        self._starting.release()

    def _answers(self) -> bool:
        with contextlib.closing(http.client.HTTPConnection(HOST, self._port, timeout=5)) as connection:
            try:
                connection.request("GET", "/api/health")
                return connection.getresponse().status == http.client.OK
            except (OSError, http.client.HTTPException):
                return False


StartServer = Callable[[], LocalServer | None]


@contextlib.contextmanager
def temporary_server_unless_configured(*, start_early: bool = True) -> Iterator[StartServer]:
    """Gives the call that starts it, which returns None where a server is configured.

    Only Prefect knows its active profile, and takes a second to import. With `start_early`, the server loads
    its own code meanwhile.
    """
    with contextlib.ExitStack() as stack:
        is_known = "PREFECT_API_URL" in os.environ or "prefect" in sys.modules
        is_wanted = start_early and not (is_known and configured_api_url())
        waiting = stack.enter_context(_waiting_server(0, temporary=True)) if is_wanted else None

        def start() -> LocalServer | None:
            if not configured_api_url():
                return stack.enter_context(_started(*waiting) if waiting else local_server(temporary=True))
            stack.close()
            return None

        yield start


@contextlib.contextmanager
def local_server(port: int = 0, *, temporary: bool) -> Iterator[LocalServer]:
    """Starts it and points Prefect at it. A temporary one has no scheduler and no UI; port 0 is any free one."""
    with _waiting_server(port, temporary=temporary) as waiting, _started(*waiting) as server:
        yield server


@contextlib.contextmanager
def _waiting_server(port: int, *, temporary: bool) -> Iterator[tuple["subprocess.Popen[bytes]", int]]:
    """With its port. It touches neither that nor the database until it is told the path of its log."""
    port = _free(port)
    environment = {**os.environ, "PREFECT_API_URL": f"http://{HOST}:{port}/api", "PREFECT_SERVER_UI_API_URL": "/api"}
    environment = (_QUICKER_START if temporary else _writable_ui_folder()) | environment
    command = [sys.executable, "-m", __name__, str(port), "temporary" if temporary else "full"]
    quiet = subprocess.DEVNULL
    # In its own session, so that Ctrl-C leaves it up until the run has recorded how it ended.
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment, start_new_session=True
    )
    try:
        yield process, port
    finally:
        process.terminate()
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextlib.contextmanager
def _started(process: "subprocess.Popen[bytes]", port: int) -> Iterator[LocalServer]:
    home = _prefect_settings().home
    home.mkdir(parents=True, exist_ok=True)
    log = home / "spareflow-server.log"
    # Two servers that start together would both migrate the one database.
    starting = filelock.FileLock(home / "spareflow-server.lock")
    starting.acquire()
    try:
        log.write_bytes(b"")
        assert process.stdin is not None
        # A server that has already ended is reported by the wait for it.
        with contextlib.suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), os.fsencode(log))
        server = LocalServer(process, port, log, starting)
        with _pointed_at(f"{server.url}/api"):
            yield server
    finally:
        starting.release()


@contextlib.contextmanager
def _pointed_at(api_url: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url}):
        os.environ[_OWN_SERVER] = api_url
        try:
            yield
        finally:
            os.environ.pop(_OWN_SERVER, None)
            # Left to the interpreter's exit, these would find the server gone and print tracebacks.
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)


def _writable_ui_folder() -> dict[str, str]:
    """Prefect copies its UI's files within its own install, and has no UI where that is read-only."""
    import prefect

    settings = _prefect_settings()
    if settings.server.ui.static_directory or os.access(prefect.__ui_static_subpath__.parent, os.W_OK):
        return {}
    return {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(settings.home / "spareflow-ui")}


def _free(port: int) -> int:
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            raise OSError(f"port {port} is in use. Choose another with --port, or set PREFECT_API_URL.") from None
        return int(probe.getsockname()[1])


def _prefect_settings() -> "Settings":
    from prefect.settings import get_current_settings

    return get_current_settings()


def _serve(port: int, *, temporary: bool) -> None:
    def exit_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    with loading_libraries():
        # A fault would be lost here. It comes again below, where it reaches the log.
        with contextlib.suppress(Exception):
            importlib.import_module("prefect.server.api.server")
        if not (log := os.read(sys.stdin.fileno(), _LONGEST_PATH)):
            return
        threading.Thread(target=exit_with_parent, daemon=True).start()
        with Path(os.fsdecode(log)).open("ab") as output:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(output.fileno(), stream.fileno())
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=temporary, final=True)
    uvicorn.run(app, host=HOST, port=port, log_level="warning", lifespan="on", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), temporary=sys.argv[2] == "temporary")
