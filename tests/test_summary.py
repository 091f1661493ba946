from handmade import handmade_run
from spareflow.summary import summary_lines


def attention(*rows):
    columns = dict(zip(("kind", "severity", "part_id", "message"), zip(*rows, strict=True), strict=True))
    lines = summary_lines(handmade_run(manifest={"skipped_steps": {}}, exceptions=columns))
    return lines[1:]


def test_urgent_exceptions_are_shown_or_counted_by_kind():
    assert attention(
        *(("stockout_risk", "high", part_id, "Runs out.") for part_id in "ABCDE"),
        ("unit_mismatch", "high", "F", "Boxes and pieces."),
        ("unknown_label", "high", None, "Status Z9 is not known."),
    ) == [
        "Needs attention: 7 exceptions, 7 of them urgent.",
        "  Status Z9 is not known.",
        *(f"  {part_id}: Runs out." for part_id in "ABC"),
        "  And 3 more: 2 stockout_risk, 1 unit_mismatch.",
    ]


def test_a_warning_about_the_input_is_shown_though_it_is_not_urgent():
    assert attention(
        ("excess_stock", "medium", "A", "Too much."),
        ("unused_column", "medium", None, "Held is not read."),
        ("recognised_file", "low", None, "MB52 is stock."),
    ) == ["Needs attention: 3 exceptions, 0 of them urgent.", "Check the input:", "  Held is not read."]


def test_the_many_rules_of_an_erps_list_take_one_line_and_its_rejected_rows_their_own():
    counts = {
        "table": ["orders"] * 4 + ["stock"],
        "outcome": ["excluded", "excluded", "merged", "rejected", "merged"],
        "rule": ["empty rows", "receipts", "returns", "not a date", "bins"],
        "rows": [3, 40, 5, 1, 2],
    }
    assert summary_lines(handmade_run(manifest={"skipped_steps": {}}, row_counts=counts))[-3:] == [
        "Input: 1 row of orders rejected: not a date.",
        "Input: rows of orders: 43 excluded, 5 merged; see row_counts.",
        "Input: 2 rows of stock merged: bins.",
    ]
