"""A Prefect server on 127.0.0.1 that lives exactly as long as the process that started it."""

import contextlib
import gc
import http.client
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import filelock

from spareflow.core.time_limit import within
from spareflow.errors import ServerLostError

if TYPE_CHECKING:
    from prefect.settings import Settings

HOST = "127.0.0.1"
ANSWER_SECONDS = 30


def configured_api_url() -> str | None:
    """From `PREFECT_API_URL` or the active Prefect profile."""
    return os.environ.get("PREFECT_API_URL") or _prefect_settings().api.url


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
            time.sleep(0.1)
        self._starting.release()

    def _answers(self) -> bool:
        with contextlib.closing(http.client.HTTPConnection(HOST, self._port, timeout=5)) as connection:
            try:
                connection.request("GET", "/api/health")
                return connection.getresponse().status == http.client.OK
            except (OSError, http.client.HTTPException):
                return False


@contextlib.contextmanager
def local_server(port: int = 0, *, temporary: bool) -> Iterator[LocalServer]:
    """Starts it and points Prefect at it. A temporary one has no scheduler and no UI; port 0 is any free one."""
    home, port = _prefect_settings().home, _free(port)
    home.mkdir(parents=True, exist_ok=True)
    log, api_url = home / "spareflow-server.log", f"http://{HOST}:{port}/api"
    environment = {**os.environ, "PREFECT_API_URL": api_url, "PREFECT_SERVER_UI_API_URL": "/api"}
    command = [sys.executable, "-m", __name__, str(port), "temporary" if temporary else "full"]
    # Two servers that start together would both migrate the one database.
    starting = filelock.FileLock(home / "spareflow-server.lock")
    starting.acquire()
    with log.open("wb") as output:
        # In its own session, so that Ctrl-C leaves it up until the run has recorded how it ended.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment, start_new_session=True
        )
    try:
        with _pointed_at(api_url):
            yield LocalServer(process, port, log, starting)
    finally:
        starting.release()
        process.terminate()
        try:
            process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextlib.contextmanager
def _pointed_at(api_url: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url}):
        try:
            yield
        finally:
            # Left to the interpreter's exit, these would find the server gone and print tracebacks.
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)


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

    threading.Thread(target=exit_with_parent, daemon=True).start()
    # At the default, Python looks through Prefect's modules for garbage again and again as they load.
    gc.set_threshold(50_000, 20, 20)
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary, final=True)
    uvicorn.run(app, host=HOST, port=port, log_level="warning", lifespan="on", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), temporary=sys.argv[2] == "temporary")
