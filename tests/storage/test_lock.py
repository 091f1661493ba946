import subprocess
import sys
import time
import uuid

import pytest

from spareflow.storage import lock
from spareflow.storage.folder import Folder


@pytest.fixture(params=["disk", "object store"])
def folder(request, tmp_path):
    return Folder(str(tmp_path / "out") if request.param == "disk" else f"memory://{uuid.uuid4().hex}/out")


def test_a_second_run_is_refused_until_the_first_ends(folder):
    with lock.hold(folder), pytest.raises(lock.RunInProgressError, match="another run"), lock.hold(folder):
        pass
    with lock.hold(folder):
        pass


def test_a_killed_holder_frees_the_folder(tmp_path):
    script = (
        "import sys; from spareflow.storage import folder, lock\n"
        "with lock.hold(folder.Folder(sys.argv[1])): print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        with pytest.raises(lock.RunInProgressError), lock.hold(Folder(str(tmp_path))):
            pass
        holder.kill()
    with lock.hold(Folder(str(tmp_path))):
        pass


def test_a_lease_that_ran_out_is_taken_over():
    folder = Folder(f"memory://{uuid.uuid4().hex}/out")
    (folder / ".lock").write_json("000000000007", {"until": time.time() - 1})
    with lock.hold(folder):
        assert (folder / ".lock").names() == ["000000000008"]
