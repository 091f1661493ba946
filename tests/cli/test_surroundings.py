"""The commands under a narrow output encoding, and for a user who can write to neither the install nor a home."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from pipeline import publish_folder
from spareflow.cli import main
from spareflow.storage import open_run

pytestmark = pytest.mark.long

NOBODY = 65534


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_command_prints_what_the_encoding_lacks(small_input, tmp_path, monkeypatch, quick_runs, encoding):
    for name in ("parts", "orders", "stock"):
        file = small_input / f"{name}.csv"
        file.write_text(file.read_text().replace("A,", "축,"), encoding="utf-8")
    out = ["--out", str(tmp_path / "out")]
    for target in (0.6, 0.999):
        publish_folder(small_input, tmp_path / "out", {"policy.target": target}, accept=True)

    def printed(*arguments):
        monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
        assert main(arguments) == 0
        return " ".join(stream.buffer.getvalue().decode(encoding).split())

    explained = printed("explain", "축", *out)
    assert explained.startswith(r"\ucd95")
    assert "policy.target 0.6 -> 0.999" in explained
    assert r"\ucd95" in printed("compare", "previous", "latest", *out)
    assert r"\ucd95" in printed("init", str(tmp_path / "축"), "--empty")


@pytest.fixture
def as_nobody():
    """Runs Python in a folder of its own, with a read-only home. Gives the call and the folder."""
    if os.name != "posix" or os.geteuid() != 0:
        pytest.skip("running as another user needs root")
    with tempfile.TemporaryDirectory() as name:
        desk = Path(name)
        for folder in (desk / "home/.prefect", desk / "tmp"):
            folder.mkdir(parents=True)
        for folder in (desk, desk / "tmp"):
            os.chown(folder, NOBODY, NOBODY)
        environment = {"HOME": str(desk / "home"), "TMPDIR": str(desk / "tmp"), "PATH": os.defpath}
        options = {"user": NOBODY, "group": NOBODY, "extra_groups": [], "cwd": desk, "env": environment}

        def python(*arguments):
            return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=900, **options)

        try:
            python("-c", "import spareflow").check_returncode()
        except (PermissionError, subprocess.CalledProcessError):
            pytest.skip("another user cannot read this install")
        yield python, desk


def test_a_read_only_user_can_import_and_compile_and_keeps_the_prefect_profile(as_nobody):
    python, desk = as_nobody
    profile = "active = 'team'\n[profiles.team]\nPREFECT_API_URL = 'http://127.0.0.1:9/api'\n"
    (desk / "home/.prefect/profiles.toml").write_text(profile)
    program = """
import spareflow.notebook, spareflow.core.compiling as compiling, spareflow.flows.server as server
compiling.load_compiler()
print(server.configured_api_url())
"""
    done = python("-c", program)
    assert (done.stdout, done.stderr) == ("http://127.0.0.1:9/api\n", "")
    assert list((desk / "tmp").iterdir()) == []


def test_a_read_only_user_can_run(as_nobody, small_input):
    python, desk = as_nobody
    shutil.copytree(small_input, desk / "exports")
    done = python("-m", "spareflow", "run", "exports")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert len(open_run(desk / "reports").tables["policies"]) == 3
