"""The wheel, as a user outside the checkout gets it."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import spareflow
from pipeline import ROOT
from spareflow.storage import open_run

SOURCES = {"src/spareflow": "spareflow", "flows": "spareflow/flows", "tasks": "spareflow/tasks"}
SOURCES |= {f"data/{name}": f"spareflow/data/{name}" for name in ("example", "network")}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "reports", "tests")
    shutil.copytree(ROOT, copy, ignore=ignored, dirs_exist_ok=True)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=copy, check=True, capture_output=True)
    return next(copy.glob("dist/*.whl"))


def test_the_wheel_holds_every_source_file_and_one_top_level_package(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    for folder, package in SOURCES.items():
        files = [path for path in (ROOT / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert {f"{package}/{path.relative_to(ROOT / folder).as_posix()}" for path in files} - names == set()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"spareflow"}


def lend_compiled_loops(package):
    """Compiling them again takes minutes. Numba takes a cache for a source file of the same size and time."""
    installed = Path(spareflow.__file__).parent
    for compiled in installed.rglob("__pycache__/*.nb[ic]"):
        source = compiled.parents[1] / f"{compiled.name.split('.')[0]}.py"
        theirs = package / source.relative_to(installed)
        shutil.copystat(source, theirs)
        (theirs.parent / "__pycache__").mkdir(exist_ok=True)
        shutil.copy(compiled, theirs.parent / "__pycache__")


@pytest.mark.long
def test_init_and_run_work_from_the_wheel(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    lend_compiled_loops(tmp_path / "site/spareflow")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "PREFECT_HOME": str(tmp_path / "prefect")}

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert python("-c", "import spareflow.flows as flows; print(flows.__file__)").startswith(str(tmp_path))
    python("-m", "spareflow", "init", "demo")
    python("-m", "spareflow", "run", "demo")
    tables = open_run(tmp_path / "reports").tables
    assert set(tables["policies"].method) == {"reorder", "last_buy", "schedule", "availability"}
    assert tables["provisioning_plan"].quantity.sum() > 0
