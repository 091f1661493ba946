import pytest

from pipeline import publish_folder
from plan_inputs import AS_OF, shop
from spareflow.cli import main
from spareflow.plan import compare_runs
from spareflow.storage import open_run

MARKUP = "[/red]:smile:"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A plan, and then an accepted one with a higher target."""
    folder, out = tmp_path_factory.mktemp("shop"), tmp_path_factory.mktemp("out")
    tables = shop(parts=12)
    tables["stock"] = tables["parts"][["part_id"]].assign(on_hand=20)
    for name, rows in tables.items():
        rows.replace("P11", MARKUP).to_csv(folder / f"{name}.csv", index=False)
    for target in (0.9, 0.995):
        publish_folder(folder, out, {"as_of": AS_OF, "policy.target": target}, accept=True)
    return out


def compared(capsys, *arguments):
    assert main(["compare", *map(str, arguments)]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_a_changed_target_shows_its_setting_figures_and_policies(out, capsys):
    runs = open_run(out, "previous"), open_run(out)
    old, new = (run.tables["kpis"].set_index("name")["value"]["yearly_cost"] for run in runs)
    was, now = (run.tables["policies"].set_index("part_id").loc[MARKUP] for run in runs)
    text = compared(capsys, "previous", "latest", "--out", out)
    assert "1 setting differs Setting Before After policy.target 0.9 0.995" in text
    assert f"yearly_cost {old:,.0f} {new:,.0f} +{new - old:,.0f} (+{new / old - 1:.1%})" in text
    assert f"{MARKUP} {was.reorder_point} / {was.order_quantity} {now.reorder_point} / {now.order_quantity}" in text


def test_the_differences_add_up_to_those_of_the_figures(out):
    differences = compare_runs(open_run(out, "previous"), open_run(out))
    kpis = differences.kpis.set_index("name")
    change = kpis["value_after"] - kpis["value_before"]
    assert differences.policies["stock_value_change"].sum() == pytest.approx(change["average_stock_value"])
    assert differences.proposals["value_change"].sum() == pytest.approx(change["proposal_value"])
    assert change["proposal_value"] > 0


def test_a_run_does_not_differ_from_itself_by_path_and_by_id(out, capsys):
    text = compared(capsys, out, open_run(out).run_id, "--out", out)
    assert [f"No {what} differs" in text for what in ("setting", "policy", "order proposal")] == [True] * 3


def test_top_limits_the_lists(out, capsys):
    assert "policies differ; the 2 largest" in compared(capsys, "previous", "latest", "--out", out, "--top", 2)


def test_an_unknown_run_is_bad_input(out, capsys):
    assert main(["compare", "yesterday", "latest", "--out", str(out)]) == 2
    assert "no run 'yesterday'" in capsys.readouterr().err
