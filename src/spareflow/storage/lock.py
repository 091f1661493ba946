"""One run at a time in an output folder."""

import contextlib
import json
import threading
import time
import uuid
from collections.abc import Iterator

import filelock

from spareflow.storage.folder import Folder

LEASE_SECONDS = 120
_LOCK_FILE = ".lock"


class RunInProgressError(OSError):
    """Another run holds the output folder."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        super().__init__(
            f"another run is already writing to {folder.location}. Wait for it to end, or choose another --out."
        )

    def __reduce__(self) -> tuple[type, tuple[Folder]]:
        return type(self), (self.folder,)


def hold(folder: Folder) -> contextlib.AbstractContextManager[None]:
    """Raises RunInProgressError at once if the folder is held. A killed holder needs no clean-up."""
    return _file_lock(folder) if folder.is_local else _lease(folder)


@contextlib.contextmanager
def _file_lock(folder: Folder) -> Iterator[None]:
    folder.path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder.path / _LOCK_FILE, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise RunInProgressError(folder) from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _lease(folder: Folder) -> Iterator[None]:
    """Object stores have no locks, so the holder renews a lease that runs out soon after it dies.

    Each holder creates the next numbered file, which the store lets only one do, even when two take over at once.
    """
    leases = folder / _LOCK_FILE
    earlier = [name for name in leases.names() if name.isdigit()]
    if earlier and (leases.read_json(earlier[-1]) or {}).get("until", 0) > time.time():
        raise RunInProgressError(folder)
    name, holder = f"{int(earlier[-1]) + 1 if earlier else 0:012d}", uuid.uuid4().hex

    def lease(seconds: float) -> bytes:
        return json.dumps({"holder": holder, "until": time.time() + seconds}).encode()

    try:
        leases.filesystem.pipe_file(leases.url(name), lease(LEASE_SECONDS), mode="create")
    except FileExistsError:
        raise RunInProgressError(folder) from None
    done = threading.Event()

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(OSError):
                leases.write(name, lease(LEASE_SECONDS))

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        for old in earlier:
            leases.remove(old)
        yield
    finally:
        done.set()
        renewer.join()
        leases.write(name, lease(-LEASE_SECONDS))
