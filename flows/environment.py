"""Prefect's settings as Spareflow wants them, unless the user has set their own. Apply them before importing it."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

DEFAULTS = {
    # Planning data is confidential, so nothing is reported to Prefect's makers.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # The default of 20 s runs out on a busy machine.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}


def apply_defaults() -> None:
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    if "PREFECT_HOME" not in os.environ:
        _replace_a_read_only_home()


def _replace_a_read_only_home() -> None:
    """Prefect must write to its home. A temporary one serves this process and those that it starts."""
    # Unlike Path's, this call does not raise for a user who has no home.
    home = Path(os.path.expanduser("~/.prefect"))  # noqa: PTH111
    if os.access(home if os.access(home, os.F_OK) else home.parent, os.W_OK | os.X_OK):
        return
    if os.access(profiles := home / "profiles.toml", os.R_OK):
        os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))
    os.environ["PREFECT_HOME"] = temporary = tempfile.mkdtemp(prefix="spareflow-prefect-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
