"""Write the workbook and the orders' files into a run's draft folder."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spareflow import exports
from spareflow.exports import order_files
from spareflow.storage.folder import Folder
from spareflow.storage.runs import run_in
from spareflow.storage.withdrawal import ORDERS

WORKBOOK = "plan.xlsx"
_PARTS_FOR_A_PROCESS = 5_000
"""From so many, the workbook takes longer than starting Python does."""


def write_workbook(draft: Path, manifest: Mapping[str, Any]) -> None:
    """Like the report, this is plain Python. So only in a process of its own can it run beside that."""
    if manifest["table_rows"]["policies"] < _PARTS_FOR_A_PROCESS:
        _write(draft, manifest)
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command, given = [sys.executable, "-P", "-m", __name__], pickle.dumps((draft, manifest))
    child = subprocess.run(command, input=given, capture_output=True, env=environment)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise OSError(f"{draft / WORKBOOK} was not written: {said or f'its process ended with {child.returncode}'}")


def _write(draft: Path, manifest: Mapping[str, Any]) -> None:
    run = run_in(Folder(str(draft)), manifest)
    exports.write_workbook(run, draft / WORKBOOK)
    order_files.write_order_files(run, draft / ORDERS)


if __name__ == "__main__":
    gc.disable()  # It would search the growing sheets again and again.
    _write(*pickle.load(sys.stdin.buffer))
