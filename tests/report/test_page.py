"""The page in a browser, on runs written by hand."""

import random
import re

import pandas as pd
from playwright.sync_api import expect

from handmade import AWKWARD_TEXTS, awkward_run, handmade_run, packed_run, small_run
from spareflow.report import page as page_module
from spareflow.report import part_details, render_report


def first_cells(grid):
    return grid.locator("tbody td:first-child")


def test_search_narrows_a_table_and_its_total(open_report):
    orders = open_report(small_run()).locator("#orders .grid").first
    expect(orders.locator(".status")).to_have_text("3 rows · Value in total: 1,250.50 KRW")
    orders.get_by_role("searchbox").fill("busan")
    expect(orders.locator(".status")).to_have_text("2 matching rows · Value in total: 1,050.50 KRW")
    orders.get_by_role("searchbox").fill("노즐 BUSAN")
    expect(first_cells(orders)).to_have_text(["A-10"])
    orders.get_by_role("searchbox").fill("anchor")
    expect(orders.locator(".status")).to_have_text("Nothing matches")


def test_numbers_sort_as_numbers_and_gaps_go_last(open_report):
    parts = open_report(small_run()).locator("#parts .grid")
    for heading, order in [
        ("Reorder point", ["A-9", "A-10", "007", "Z"]),
        ("Reorder point", ["Z", "007", "A-10", "A-9"]),
        ("Part", ["007", "A-9", "A-10", "Z"]),
        ("Description", ["007", "A-9", "A-10", "Z"]),
        ("Description", ["A-10", "A-9", "007", "Z"]),
    ]:
        parts.locator("th button", has_text=heading).click()
        expect(first_cells(parts)).to_have_text(order)
    expect(parts.locator("tr", has_text="A-9")).to_contain_text(">99.9%")


def test_tables_turn_pages_and_print_every_order(open_report):
    orders = {"part_id": [f"P{n}" for n in range(23)], "value": range(23, 0, -1)}
    page = open_report(handmade_run(order_proposals=orders))
    grid = page.locator("#orders .grid")
    for _ in range(2):
        grid.get_by_role("button", name="Next").click()
    expect(first_cells(grid)).to_have_text(["P20", "P21", "P22"])
    expect(grid.get_by_role("button", name="Next")).to_be_disabled()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(first_cells(grid)).to_have_text(orders["part_id"])


def test_a_part_opens_to_its_history_forecast_policy_and_reasons(open_report):
    page = open_report(small_run())
    page.get_by_label("Find a part").fill("gask")
    page.keyboard.press("Enter")
    view = page.get_by_role("dialog")
    expect(view.locator("h2")).to_have_text("007 · Gasket")
    for words in ("Reorder at or below4 units", "On hand2 units", "Sells steadily", "Position 2 is below 4"):
        expect(view).to_contain_text(words)
    expect(view).to_contain_text("5 units for 50.50 KRW, due 31 Jan 2026")
    october, december = (float(bar.get_attribute("height")) for bar in view.locator("[aria-label=rect] rect").all())
    assert round(8 * october / december, 3) == 3
    expect(view.locator("[aria-label=line] path, [aria-label=area] path")).to_have_count(2)
    page.keyboard.press("Escape")
    page.locator("#parts").get_by_role("button", name="Z", exact=True).click()
    expect(view).to_contain_text("Not stocked")
    expect(view).to_contain_text("No demand is recorded")


def test_markup_stays_text(open_report):
    page, markup = open_report(awkward_run()), AWKWARD_TEXTS[4]
    expect(page.locator("#answer-orders .text").first).to_have_text(f"1 × {markup}")
    expect(page.locator("#orders td").nth(1)).to_have_text(markup)
    page.locator("#answer-orders .part").first.click()
    expect(page.locator("#part-title")).to_have_text(f"{markup} · {markup}")
    expect(page.locator("img, r")).to_have_count(0)
    expect(page).to_have_title("Spareflow plan for 1 Jan 2026")


def test_an_empty_run_is_a_whole_page(open_report):
    page = open_report(handmade_run())
    expect(page.locator(".figure")).to_have_text(["Nothing", "Nothing", "First run", "No backtest"])
    expect(page.locator("nav .links a")).to_have_text(["Today", "Data quality"])


def test_a_part_whose_details_are_left_out_shows_its_policy_and_says_so(open_report, monkeypatch):
    monkeypatch.setattr(part_details, "DETAILED_PARTS", 1)
    page = open_report(small_run())
    page.locator("#parts").get_by_role("button", name="007").click()
    expect(page.get_by_role("dialog")).to_contain_text("Reorder at or below4 units")
    expect(page.get_by_role("dialog")).to_contain_text("spareflow explain")
    expect(page.get_by_role("dialog")).not_to_contain_text("No demand")


def test_a_page_that_would_be_too_big_is_cut_and_its_totals_stay_whole(open_report, monkeypatch):
    noise = random.Random(0)
    orders = pd.DataFrame({"part_id": [f"P{n}" for n in range(2000)], "value": 2.0})
    orders["reason"] = [noise.randbytes(200).hex() for _ in orders.index]
    run = handmade_run(order_proposals=orders)
    monkeypatch.setattr(page_module, "DATA_BYTES", 300_000)
    assert len(render_report(run)) < len(render_report(handmade_run())) + 305_000
    grid = open_report(run).locator("#orders .grid")
    expect(grid.locator(".notice")).to_have_text(re.compile(r"first \d+ of 2,000 rows.*csv/order_proposals.csv"))
    expect(grid.locator(".status")).to_contain_text("Value of all 2,000: 4,000.00")


def test_packs_reserved_stock_and_a_discontinued_part_are_shown(open_report):
    page = open_report(packed_run())
    expect(page.locator("#orders tbody tr")).to_contain_text("152.4")
    page.locator("#parts [data-part=OLD]").click()
    view = page.locator("#part-view")
    for text in "Discontinued", "Reserved28", "Blocked or expired40":
        expect(view).to_contain_text(text)
    expect(view).not_to_contain_text("fill rate")
