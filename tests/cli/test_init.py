import pytest

from pipeline import ROOT, plan_folder
from spareflow.cli import main
from spareflow.settings import load_settings


@pytest.mark.parametrize(("flags", "name"), [([], "example"), (["--network"], "network")])
def test_init_writes_the_example(tmp_path, flags, name):
    assert main(["init", str(tmp_path / "demo"), *flags]) == 0
    written = {path.name: path.read_bytes() for path in (tmp_path / "demo").iterdir()}
    assert written == {path.name: path.read_bytes() for path in (ROOT / "data" / name).iterdir()}


@pytest.mark.parametrize("kind", [[], ["--empty"]])
@pytest.mark.parametrize(("flag", "rule"), [([], "lost"), (["--shortage", "wait"], "wait")])
def test_init_shows_the_shortage_rules_and_sets_the_one_chosen(tmp_path, capsys, kind, flag, rule):
    assert main(["init", str(tmp_path), *kind, *flag]) == 0
    shown = {line.split()[0]: "in force" in line for line in capsys.readouterr().out.splitlines() if line[0] == " "}
    assert shown == {name: name == rule for name in ("lost", "partial", "wait")}
    assert load_settings(str(tmp_path)).policy.shortage == rule
    assert all(f'"{name}"' in (tmp_path / "spareflow.toml").read_text() for name in shown)


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "parts.csv").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "parts.csv" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_templates_plan_once_two_of_them_are_filled_in(tmp_path):
    assert main(["init", str(tmp_path), "--empty"]) == 0
    for name, values in {"parts": ["A", "10", "30"], "orders": ["2025-06-01", "A", "2"]}.items():
        header = (tmp_path / f"{name}.csv").read_text()
        row = ",".join(values + [""] * (header.count(",") + 1 - len(values)))
        (tmp_path / f"{name}.csv").write_text(f"{header}{row}\n")
    assert plan_folder(tmp_path)["policies"].part_id.tolist() == ["A"]
