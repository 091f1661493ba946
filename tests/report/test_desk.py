"""A buyer changes tonight's order in the page or the workbook, and the next night follows her."""

import csv
import shutil

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from pipeline import plan_folder, publish_folder
from spareflow.storage import open_run

pytestmark = pytest.mark.long

FORMULA, MARKUP = "=1+1", '<img src=x onerror="document.title=1">, "quoted"'
SUPPLIERS = {"A": "Alder", "00123": "Alder", FORMULA: "Alder", "D": "@Birch/../x"}
NEXT_NIGHT = {"as_of": "2026-01-02"}


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    """Each part costs 10, and 20 of it are due."""
    folder, parts = tmp_path_factory.mktemp("desk") / "input", pd.DataFrame({"part_id": list(SUPPLIERS)})
    weeks = pd.DataFrame({"order_date": pd.date_range(end="2025-12-31", periods=80, freq="7D")})
    tables = {
        "parts": parts.assign(unit_cost=10, lead_time_days=28, supplier=SUPPLIERS.values(), description=MARKUP),
        "orders": parts.merge(weeks, how="cross").assign(quantity=2),
        "stock": parts.assign(on_hand=4),
        "overrides": parts.assign(reorder_point=10, order_quantity=20),
        "suppliers": pd.DataFrame({"supplier": ["Alder"], "min_order_value": 500}),
    }
    folder.mkdir()
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    (folder / "spareflow.toml").write_text("as_of = 2026-01-01\n")
    publish_folder(folder, folder.parent / "out")
    return folder, folder.parent / "out"


@pytest.fixture
def night(first_night, open_report):
    """The input and output folders, which are put back afterwards."""
    folder, out = first_night
    shutil.copytree(folder.parent, kept := folder.parent.with_name("kept"), symlinks=True)
    yield folder, out
    open_report(out / "latest/report.html").evaluate("localStorage.clear()")
    shutil.rmtree(folder.parent)
    kept.rename(folder.parent)


def ordered(tables):
    return tables["purchase_order_lines"].set_index("part_id")["quantity"].to_dict()


def download(page, button, folder):
    with page.expect_download() as started:
        button.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    with path.open(encoding="utf-8-sig", newline="") as file:
        return path.name, list(csv.DictReader(file))


def type_quantity(page, part_id, quantity):
    page.get_by_label(f"Quantity of {part_id}", exact=True).fill(str(quantity))
    page.keyboard.press("Tab")


@pytest.mark.parametrize("width", [1440, 390])
def test_a_changed_order_is_downloaded_and_followed(night, open_report, tmp_path, width):
    folder, out = night
    page = open_report(out / "latest/report.html", "orders", width)
    page.get_by_label("Order", exact=True).select_option(label="Alder")
    expect(page.locator(".desk .total")).to_contain_text("600.00, against the supplier's minimum of 500")
    type_quantity(page, FORMULA, 7)
    page.locator(".desk tr", has_text="00123").get_by_role("button", name="Strike").click()
    page.reload()
    page.get_by_label("Order", exact=True).select_option(label="Alder")
    expect(page.locator(".desk .total")).to_contain_text("270.00, below")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    _, lines = download(page, page.get_by_role("button", name="Download for the supplier"), tmp_path)
    assert {(one["part_id"], one["description"], one["quantity"], one["value"]) for one in lines} == {
        ("A", MARKUP, "20", "200"),
        (f"'{FORMULA}", MARKUP, "7", "70"),
    }
    download(page, page.get_by_role("button", name="Download decisions"), folder)

    publish_folder(folder, out, NEXT_NIGHT)
    bought = ordered(open_run(out).tables)
    assert (bought[FORMULA], "00123" in bought, bought["D"]) == (7, False, 20)
    page.reload()
    expect(page.locator(".desk")).to_be_visible()
    expect(page.locator("#unsaved")).to_be_hidden()


def test_edits_that_no_plan_has_read_outlast_the_night(night, open_report):
    folder, out = night
    page = open_report(out / "latest/report.html", "orders")
    page.get_by_label("Order", exact=True).select_option(label="Alder")
    type_quantity(page, "A", 33)
    publish_folder(folder, out, NEXT_NIGHT)
    page.reload()
    page.get_by_label("Order", exact=True).select_option(label="Alder")
    expect(page.get_by_label("Quantity of A", exact=True)).to_have_value("33")
    expect(page.locator("#unsaved")).to_contain_text("1 decision")


def test_text_stays_text_in_every_download(first_night, open_report, tmp_path):
    page = open_report(first_night[1] / "latest/report.html", "orders")
    page.get_by_label("Order", exact=True).select_option(label=SUPPLIERS["D"])
    buttons = page.locator("section.current").get_by_role("button", name="Download").all()
    files = dict(download(page, button, tmp_path) for button in buttons)
    cells = {cell for rows in files.values() for row in rows for cell in row.values()}
    assert "-Birch-x-2026-01-01.csv" in files
    assert {MARKUP, f"'{FORMULA}", f"'{SUPPLIERS['D']}", "00123"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_each_printed_order_has_one_supplier_and_a_heading_that_repeats(first_night, open_report):
    page = open_report(first_night[1] / "latest/report.html", "orders")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    headings = page.locator(".printed.orders thead .about").all_text_contents()
    lines = [one.locator("tbody tr").count() - 1 for one in page.locator(".printed.orders table").all()]
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert {text.split(" · ")[0]: count for text, count in zip(headings, lines, strict=True)} == {
        "Order to Alder": 3,
        f"Order to {SUPPLIERS['D']}": 1,
    }


def test_a_filter_is_kept_in_the_address(first_night, open_report):
    page = open_report(first_night[1] / "latest/report.html", "orders")
    grid = page.locator("section.current .grid", has=page.get_by_label("Supplier", exact=True)).last
    grid.get_by_label("Supplier", exact=True).select_option("Alder")
    assert page.url.endswith("#orders?supplier=Alder")
    page.reload()
    expect(grid.locator(".status")).to_contain_text("3 matching rows")


def test_the_next_night_scores_the_last_and_gives_a_missed_line_its_cause(night, open_report):
    folder, out = night
    with (folder / "orders.csv").open("a") as file:
        file.write("A,2026-01-01,9\nD,2026-01-01,1\n")
    publish_folder(folder, out, NEXT_NIGHT)
    page = open_report(out / "latest/report.html", "scorecard")
    expect(page.locator("#scorecard")).to_contain_text("50.0% of 2 orders shipped complete and on time")
    expect(page.locator("#scorecard")).to_contain_text("inferred from the nightly stock")
    expect(page.locator("[data-source=missed_lines] tbody tr")).to_contain_text(["Demand above range"])


def fill_in(out, folder, **quantities):
    book = openpyxl.load_workbook(out / "latest/plan.xlsx")
    header, *rows = book["Decisions"].iter_rows()
    (column,) = (cell.column - 1 for cell in header if cell.value.startswith("Your quantity"))
    for row in rows:
        row[column].value = quantities.get(row[0].value, row[column].value)
    book.save(folder / "plan.xlsx")


def test_the_workbook_is_filled_in_and_saved_over_night_after_night(night):
    folder, out = night
    fill_in(out, folder, **{"00123": 30, "D": 0})
    publish_folder(folder, out, NEXT_NIGHT)
    assert ordered(open_run(out).tables) == {"A": 20, "00123": 30, FORMULA: 20}
    fill_in(out, folder, **{FORMULA: 11})
    assert ordered(plan_folder(folder, {"as_of": "2026-01-03"})) == {"A": 20, "00123": 30, FORMULA: 11}
