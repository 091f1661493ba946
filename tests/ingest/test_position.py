"""What is on order, what is free, and what is discontinued. Today is 2025-06-15."""

import random

import pytest

from spareflow.errors import InputError

PARTS = "part_id,unit_cost,lead_time_days\nA,20,14\nB,5,7\n"


def purchase(read, header, cells, **settings):
    return read({"purchases.csv": f"Part,PO date,Qty,{header}\nA,2025-06-01,50,{cells}\n"}, **settings)


@pytest.mark.parametrize(
    ("header", "cells", "to_come"),
    [
        ("Qty received", "45", 5),
        ("Received", "45", 5),
        ("Received", "2025-06-10", 0),
        ("Received", "Yes", 0),
        ("Received qty", "55", 0),
        ("Outstanding", "7", 7),
        ("Gelieferte Menge,Receipt date", "6,2025-06-10", 44),
        ("Received qty,Receipt date", "0,2025-06-10", 50),
        ("Received qty,Qty cancelled", "30,15", 5),
        ("Received qty,Status", "30,Closed", 0),
        ("Pending qty,Closed", "20,X", 0),
        ("Receipt date", "2025-06-15", 0),
        ("Receipt date", "2025-06-16", 50),
        ("Status", "Partially Received", 50),
        ("Status", "Abgeschlossen", 0),
        ("Status", "입고완료", 0),
        ("Status", "Invoiced", 0),
        ("Status,Received qty", "Invoiced,0", 50),
        ("Status,Receipt date", "Cancelled,2025-06-05", 0),
        ("Status", "Cancelled", None),
        ("Status", "Draft", None),
        ("Type", "Return", None),
        ("Is return", "1", None),
        ("Deletion Indicator", "L", None),
    ],
)
def test_what_is_still_to_come(read, header, cells, to_come):
    result = purchase(read, header, cells)
    assert result.rows("purchases", "open_quantity") == ([] if to_come is None else [to_come])
    assert result.rows("findings", "kind") == ["open_quantity_unknown"] * (cells == "Partially Received")


def test_a_negative_purchase_is_a_return_and_no_fault(read):
    result = read({"purchases.csv": "part,qty\nA,50\nA,-20\n"})
    assert result.rows("purchases", "order_date", "open_quantity") == [(None, 50)]
    assert result.count("purchases", "excluded", "returns to the supplier") == 1


def test_more_open_than_ordered_is_a_value_or_another_unit(read):
    with pytest.raises(InputError, match="More is open than was ordered"):
        purchase(read, "Open qty", "1000")


def test_a_receipt_before_a_later_purchase_is_in_stock_though_the_plan_is_backdated(read):
    text = "part,order_date,qty,receipt_date\nA,2025-03-01,5,2025-04-10\n"
    assert read({"purchases.csv": text}, as_of="2025-04-01").rows("purchases", "open_quantity") == [5]
    later = text + "A,2025-06-01,7,2025-07-01\n"
    assert read({"purchases.csv": later}, as_of="2025-04-01").rows("purchases", "open_quantity") == [0, 7]


def test_an_unknown_status_warns_until_it_is_given_a_meaning(read):
    result = purchase(read, "Status", "Z9")
    assert result.rows("purchases", "open_quantity") == [50]
    assert '"Z9" under "Status"' in result.finding("unknown_label")
    told = purchase(read, "Status", "Z9", sources={"purchases": {"meanings": {"status": {"finished": ["z*"]}}}})
    assert told.rows("purchases", "open_quantity") == [0]
    assert told["findings"].empty


def test_old_purchases_of_which_nothing_tells_are_warned_of(read):
    assert "1 of them over 180 days" in read(
        {"purchases.csv": "part,date,qty\nA,2024-06-01,5\nA,2025-06-01,5\n"}
    ).finding("open_quantity_unknown")


def test_receipts_in_the_movements_date_the_lines_of_their_order(read):
    moves = (
        "Posting Date,MvT,Material,Quantity,Purchase Order\n2025-06-01,261,A,-1,\n2025-02-03,101,A,10,45\n"
        "2025-02-03,102,A,-10,45\n2025-03-01,101,A,10,45\n2025-04-01,101,A,4,45\n2025-02-10,101,A,10,46\n"
    )
    lines = "PO,Part,PO date,Qty,Due date\n45,A,2025-02-01,10,2025-04-01\n"
    lines += "45,A,2025-02-01,10,2025-03-01\n47,A,2025-06-01,3,\n"
    result = read({"MB51.csv": moves, "purchases.csv": lines})
    assert result.rows("purchases", "receipt_date", "open_quantity") == [
        ("2025-04-01", 6),
        ("2025-03-01", 0),
        (None, 3),
    ]


@pytest.mark.parametrize(
    ("text", "on_hand", "reserved", "unusable"),
    [
        ("On hand,Allocated\nA,30,28", 30, 28, None),
        ("On hand,Available\nA,30,2", 30, 28, None),
        ("Available\nA,2", 2, None, None),
        ("Qty available,Reserved\nA,2,28", 30, 28, None),
        ("On hand,Blocked\nA,30,12", 18, None, 12),
        ("On hand,Blocked\nA,3,12", 3, None, 12),
        ("On hand,Blocked,Committed,Available\nA,30,12,5,13", 18, 5, 12),
        ("Unrestricted,Blocked\nA,30,12", 30, None, 12),
        ("Qty,Blocked\nA,30,No\nA,12,Yes", 30, None, 12),
        ("Qty,Warehouse\nA,30,Main\nA,12,Main/Quarantine", 30, None, 12),
        ("Qty,Stock status\nA,30,Available\nA,12,Damaged", 30, None, 12),
        ("Qty,Best before\nA,3,2025-06-15\nA,40,2025-06-14\nA,1,", 4, None, 40),
        ("Material,Unrestricted,Special Stock\nA,A,3,\nA,A,40,E\nA,A,1,K", 4, None, 40),
    ],
)
def test_what_is_free(read, text, on_hand, reserved, unusable):
    result = read({"stock.csv": f"Part,{text}\n"})
    assert result.rows("stock", "on_hand", "reserved", "unusable") == [(on_hand, reserved, unusable)]
    assert result["findings"].empty


def test_stock_in_inspection_is_on_its_way_and_on_hand_on_request(read):
    files = {"stock.csv": "Material,Unrestricted,Quality Inspection,In transit\nA,4,10,0\nB,1,0,0\n"}
    assert read(files).rows("stock", "on_hand", "in_inspection") == [(4, 10), (1, 0)]
    result = read(files, input={"count_as_free": ["in_inspection"]})
    assert result.rows("stock", "on_hand") == [14, 1]
    assert result["findings"].empty


@pytest.mark.parametrize(
    ("table", "text", "header"),
    [
        ("stock", "Part,Qty,Reserved for projects\nA,30,0\nB,3,2", "Reserved for projects"),
        ("stock", "Part,Qty,Available\nA,30,1\nB,3,0", "Available"),
        ("stock", "Part,Qty,Available\nA,30,80", "Available"),
        ("purchases", "Part,Qty,Not yet delivered\nA,30,2", "Not yet delivered"),
        ("orders", "Date,Part,Qty,Reversal of\n2025-06-14,A,30,17", "Reversal of"),
        ("demand", "Part,2025 Mrach,2025 Apr,2025 May\nA,3,4,5", "2025 Mrach"),
        ("parts", "Part,Cost,Phase-out code\nA,30,P", "Phase-out code"),
    ],
)
def test_an_unused_column_that_bears_on_the_plan_is_warned_of(read, table, text, header):
    assert f'"{header}"' in read({f"{table}.csv": text}).finding("unused_column")
    assert read({f"{table}.csv": text}, sources={table: {"ignore": [header]}})["findings"].empty


def test_an_unused_column_of_zeros_or_of_money_is_not(read):
    assert read({"stock.csv": "Part,Qty,Reserved for projects,Value blocked\nA,30,0,7\n"})["findings"].empty


@pytest.mark.parametrize("seed", range(20))
def test_subtotals_at_any_level_and_place_change_no_stock(read, as_csv, seed):
    rng, rows, totals = random.Random(seed), [], {}
    by_plant, by_part = rng.choice([(True, True), (True, False), (False, True), (False, False)])
    for part in "ABCDE":
        bins = [
            [part, plant, place, rng.randint(0, 9)] for plant in rng.sample("123", rng.randint(1, 3)) for place in "xy"
        ]
        totals[part] = sum(row[3] for row in bins)
        plants = {row[1] for row in bins} if by_plant else ()
        rows += [*bins, *([part, plant, "", sum(row[3] for row in bins if row[1] == plant)] for plant in plants)]
        rows += [[part, "", "", totals[part]]] * by_part
    rng.shuffle(rows)
    result = read({"stock.csv": as_csv([["Part", "Plant", "Bin", "Qty"], *rows])})
    assert dict(result.rows("stock", "part_id", "on_hand")) == totals


def test_stock_without_a_bin_is_no_subtotal_where_it_only_happens_to_be_equal(read):
    text = "Part,Bin,Qty\nA,x,5\nA,,5\nB,x,2\nB,,7\nC,,1\n"
    assert read({"stock.csv": text}).rows("stock", "on_hand") == [10, 9, 1]


def test_totals_that_nothing_marks_are_warned_of(read):
    text = "Part,Qty\nA,3\nA,4\nA,7\nB,2\nB,2\n"
    assert read({"stock.csv": text}).doubted("repeated_amount") == {"A": (pytest.approx(7), 0), "B": (2, 0)}


@pytest.mark.parametrize(
    ("header", "ended", "current"),
    [
        ("Status", "Obsolete", "Active"),
        ("Item status", "단종", "정상"),
        ("Active", "FALSE", "TRUE"),
        ("Discontinued", "1", "0"),
        ("Blocked", "Yes", "No"),
        ("EOL date", "2025-06-15", "2099-12-31"),
    ],
)
def test_discontinued_parts(read, header, ended, current):
    result = read({"parts.csv": f"Part,Cost,{header}\nA,1,{ended}\nB,1,{current}\n"})
    assert [status == "discontinued" for status in result.rows("parts", "status")] == [True, False]
    assert result.rows("parts", "last_order_date") == [None, None]


def test_an_end_of_life_in_sight_ends_buying_and_support(read):
    result = read({"parts.csv": "Part,Cost,End of life\nA,1,2026-03-31\n"})
    assert result.rows("parts", "status", "last_order_date", "support_end_date") == [(None, "2026-03-31", "2026-03-31")]


def test_a_part_is_bought_while_any_plant_buys_it(read):
    marc = "MATNR,WERKS,LVORM,PLIFZ,VERPR\nA,1,X,0,0\nA,2,,30,4\nB,1,X,10,2\n"
    expected = [("A", 4, 30, None), ("B", 2, 10, "discontinued")]
    assert (
        sorted(read({"MARC.csv": marc}).rows("parts", "part_id", "unit_cost", "lead_time_days", "status")) == expected
    )


def test_a_subtotal_that_disagrees_with_its_rows_is_not_added_to_them(read):
    text = "Part,Bin,Qty\nA,x,3\nA,,3\nB,x,2\nB,,2\nC,x,10\nC,,17\n"
    result = read({"stock.csv": text})
    assert result.rows("stock", "on_hand") == [3, 2, 10]
    assert "row 7: a row without a place is left out" in result.finding("doubtful_subtotal")
    lone = read({"stock.csv": "Part,Bin,Qty\nA,x,3\nA,y,4\nA,,7\nB,,2\nC,,1\n"})
    assert "row 4: a row without a place is added" in lone.finding("doubtful_subtotal")


def test_a_star_marks_a_total_in_a_printed_list_and_not_in_a_planners_own_sheet(read):
    assert read({"stock.csv": ",Part,Qty\n*,A,3\n,B,2\n"}).rows("stock", "on_hand") == [3, 2]
    rule = "-" * 30
    assert read({"stock.txt": f"{rule}\n| |Part|Qty|\n{rule}\n| |A|3|\n|*|A|3|\n"}).rows("stock", "on_hand") == [3]


def test_open_lines_that_only_older_nightly_files_have_are_warned_of(read):
    header, kept = "Part,PO date,Qty,Open qty\n", "B,2025-06-02,5,5\n"
    files = {"purchases-2025-06-13.csv": f"{header}A,2025-06-01,9,9\n{kept}", "purchases-2025-06-14.csv": header + kept}
    assert "1 open line (A)" in read(files).finding("open_quantity_unknown")


def test_a_service_part_is_a_part_and_a_service_is_not(read):
    files = {"parts.csv": "Part,Cost,Item type\nA,1,Service part\nB,1,Service\n", "stock.csv": "Part,Qty\nA,1\nB,0\n"}
    assert read(files).rows("stock", "part_id") == ["A"]


@pytest.mark.parametrize(
    ("header", "cells", "to_come", "kind"),
    [
        ("Status,Arrival date", "In transit,2025-06-10", 50, "open_quantity_unknown"),
        ("Status,Receipt date", "Partially received,2025-06-10", 0, "open_quantity_unknown"),
        ("Remarks", "Closed", 0, "recognised_column"),
        ("% Received", "60", 50, "unused_column"),
        ("Booked in", "45", 50, "unused_column"),
    ],
)
def test_what_is_in_doubt_about_a_purchase_is_said(read, header, cells, to_come, kind):
    result = purchase(read, header, cells)
    assert result.rows("purchases", "open_quantity") == [to_come]
    assert result.rows("findings", "kind") == [kind]


@pytest.mark.parametrize(
    ("text", "to_come"),
    [
        ("PO,Part,Qty,Received qty\n1,A,50,20\n1,A,50,25\n2,A,50,20", [5, 0, 30]),
        ("Part,Qty,Outstanding\nA,50,5\nA,50,\nA,50,-", [5, 0, 0]),
        ("PO,Part,Qty,Status\n1,A,5,Cancelled\n1,B,70,\n2,A,6,Open\n2,B,1,", [6, 1]),
        ("PO,Date,Part,Qty,Status\n1,2025-06-01,A,5,Cancelled\n,,B,70,\n2,2025-06-02,A,6,Open\n,,B,1,", [6, 1]),
        ("Part,Qty,Receipt date,Status\nA,5,,Invoiced\nA,6,,Paid", [5, 6]),
        ("Part,Ordered,Received\nA,50,45", [5]),
        ("Part,Qty,Receipt date,Status\nA,5,2025-06-10,Sent\nA,6,,Sent", [0, 6]),
    ],
)
def test_lines_that_repeat_or_continue_others_count_once(read, text, to_come):
    assert read({"purchase orders.csv": text}).rows("purchases", "open_quantity") == to_come


def test_the_day_on_which_a_line_was_cancelled_is_no_receipt(read):
    assert purchase(read, "Status,Receipt date", "Cancelled,2025-06-05").rows("purchases", "receipt_date") == [None]


def test_a_warehouse_called_total_is_a_subtotal(read):
    text = "Part,Warehouse,Qty\nA,North,30\nA,North Total,30\nA,South,10\nA,Sous-total,40\nB,Total Lubricants,2\n"
    assert read({"stock.csv": text}).rows("stock", "on_hand") == [40, 2]
