import pytest

from handmade import packed_run
from pipeline import publish_folder
from spareflow.cli import main
from spareflow.plan import explain_part
from spareflow.storage import open_run

pytestmark = pytest.mark.long


@pytest.fixture
def explained(capsys):
    def explain(part_id, out):
        assert main(["explain", part_id, "--out", str(out)]) == 0
        return " ".join(capsys.readouterr().out.split())

    return explain


@pytest.mark.parametrize(
    ("method", "heading"),
    [
        ("reorder", "Policy Order"),
        ("last_buy", "Last-time buy Chosen"),
        ("schedule", "Purchase schedule Buy"),
        ("availability", "Fleet availability On"),
    ],
)
def test_each_method_is_explained_with_its_policy_and_its_order(example_out, explained, method, heading):
    tables = open_run(example_out).tables
    both = tables["policies"].merge(tables["order_proposals"], on="part_id", suffixes=("", "_to_order"))
    part = both[both["method"] == method].sort_values("reorder_point").iloc[-1]
    text = explained(part["part_id"], example_out)
    assert heading in text
    assert f"Order {part['quantity']:,} now" in text
    assert part["reason"] in text
    assert part["reason_to_order"] in text


def test_a_part_that_is_not_ordered_says_why(example_out, explained):
    tables = open_run(example_out).tables
    parts = tables["policies"].merge(tables["stock_positions"], on="part_id")
    part = parts.query("method == 'reorder' and position > reorder_point >= 0 and on_order == 0").iloc[0]
    why = f"Its stock position of {part['position']:,} is above the reorder point of {part['reorder_point']:,}"
    assert why in explained(part["part_id"], example_out)


def test_a_replaced_part_leads_to_its_successor(example_out, explained):
    replaced = open_run(example_out).tables["replaced_parts"].iloc[0]
    text = explained(replaced["part_id"], example_out)
    assert f"replaced by {replaced['new_part_id']}" in text
    assert "which it replaces" in text


def test_no_explanation_shows_a_missing_value(example_out):
    run = open_run(example_out)
    for part_id in run.tables["policies"].groupby(["method", "source"])["part_id"].head(12):
        words = str(explain_part(run, part_id)).replace(".", " ").replace(",", " ").split()
        assert not {"nan", "NaT", "inf", "<NA>"} & set(words)


def test_an_unknown_part_gets_the_nearest(example_out, capsys):
    part_id = open_run(example_out).tables["policies"]["part_id"][0]
    assert main(["explain", part_id.lower() + " ", "--out", str(example_out)]) == 2
    assert f"Did you mean {part_id}" in capsys.readouterr().err


def test_a_folder_without_a_run_is_bad_input(tmp_path, capsys):
    assert main(["explain", "A", "--out", str(tmp_path)]) == 2
    assert "spareflow run" in capsys.readouterr().err


def test_part_numbers_and_descriptions_stay_text(tmp_path, explained):
    (tmp_path / "in").mkdir()
    rows = "part_id,unit_cost,description\n00123,1,[bold]Seal[/red] :smile: \x1b[2J\n123,2,Other\n"
    (tmp_path / "in/parts.csv").write_text(rows)
    publish_folder(tmp_path / "in", tmp_path / "out")
    text = explained("00123", tmp_path / "out")
    assert text.startswith("00123: [bold]Seal[/red] :smile:")
    assert "\x1b" not in text
    assert "Order nothing today. It is not stocked" in text


@pytest.mark.parametrize(
    ("part_id", "texts"),
    [
        ("OLD", ["Order nothing today. It is discontinued", "30 on hand, 28 reserved,", "expired stock, 40 in all"]),
        ("ROPE", ["in packs of 152.4", "The cost is from its purchases.", "Order 152.4 now"]),
    ],
)
def test_packs_stock_that_is_not_free_and_a_discontinued_part_are_explained(part_id, texts):
    told = " ".join(line for lines in explain_part(packed_run(), part_id).values() for line in lines)
    assert [text for text in texts if text not in told] == []


def test_a_month_that_has_begun_shows_its_demand_beside_its_forecast(small_input, tmp_path, without_documents):
    with (small_input / "orders.csv").open("a") as orders:
        orders.write("\n998,2026-01-02,A,4\n999,2026-01-05,A,3")
    (small_input / "spareflow.toml").write_text("as_of = 2026-01-08\n")
    blocks = explain_part(open_run(run=publish_folder(small_input, tmp_path / "out")), "A")
    had, forecast = (line for lines in blocks.values() for line in lines if "2026-01 |" in line)
    assert had.endswith(" 7 so far")
    assert "o" in forecast.split("|")[1].split()[0]
