import os
import subprocess
import sys

from loopback import free_port
from spareflow.storage import open_run


def test_a_trial_needs_no_prefect(small_input, tmp_path):
    environment = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    script = "import sys; from spareflow.cli import main; sys.exit(main(sys.argv[1:]) or 'prefect' in sys.modules)"
    command = [sys.executable, "-c", script, "run", small_input, "--out", tmp_path / "out", "--trial"]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert len(open_run(tmp_path / "out", "trial").tables["policies"]) == 3
