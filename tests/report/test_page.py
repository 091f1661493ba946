"""The page in a browser, on runs written by hand."""

import random
import re

import pandas as pd
from playwright.sync_api import expect

from handmade import AWKWARD_TEXTS, awkward_run, handmade_run, packed_run, small_run
from spareflow.report import page as page_module
from spareflow.report import part_details, render_report

ODD_NUMBERS = ["A/B#1", "50% off", "%41", " padded ", "노즐 7", "🔩?x=1&y", "orders"]


def first_cells(grid):
    return grid.locator("tbody td:first-child")


def test_tables_search_with_their_total_and_sort_numbers_as_numbers_with_gaps_last(open_report, go):
    page = open_report(small_run(), "orders")
    orders = page.locator("#orders .grid").first
    expect(orders.locator(".status")).to_have_text("3 rows · Value in total: 1,250.50 KRW")
    orders.get_by_role("searchbox").fill("busan")
    expect(orders.locator(".status")).to_have_text("2 matching rows · Value in total: 1,050.50 KRW")
    orders.get_by_role("searchbox").fill("노즐 BUSAN")
    expect(first_cells(orders)).to_have_text(["A-10"])
    orders.get_by_role("searchbox").fill("anchor")
    expect(orders.locator(".status")).to_have_text("Nothing matches")
    go(page, "parts")
    parts = page.locator("#parts .grid")
    for heading, order in [
        ("Reorder point", ["A-9", "A-10", "007", "Z"]),
        ("Reorder point", ["Z", "007", "A-10", "A-9"]),
        ("Part", ["007", "A-9", "A-10", "Z"]),
        ("Description", ["007", "A-9", "A-10", "Z"]),
        ("Description", ["A-10", "A-9", "007", "Z"]),
    ]:
        parts.locator("th button", has_text=heading).press("Enter")
        expect(first_cells(parts)).to_have_text(order)
    expect(parts.locator("tr", has_text="A-9")).to_contain_text(">99.9%")


def test_tables_turn_pages_and_the_whole_report_prints_with_every_order(open_report):
    orders = {"part_id": [f"P{n}" for n in range(33)], "value": range(33, 0, -1)}
    page = open_report(handmade_run(order_proposals=orders), "orders")
    grid = page.locator("#orders .grid")
    for _ in range(2):
        grid.get_by_role("button", name="Next").press("Enter")
    expect(first_cells(grid)).to_have_text(["P30", "P31", "P32"])
    expect(grid.get_by_role("button", name="Next")).to_be_disabled()
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')) }")
    page.get_by_role("button", name="Print every view").press("Enter")
    expect(first_cells(grid)).to_have_text(orders["part_id"])
    expect(page.locator("section:visible")).to_have_count(3)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(page.locator("section:visible")).to_have_id("orders")


def test_a_part_is_found_by_keyboard_and_opens_to_its_sentences_picture_and_reasons(open_report, go):
    page = open_report(small_run())
    page.keyboard.type("/gask\n")
    view = page.locator("#part-view")
    expect(view.locator("h1")).to_have_text("007 · Gasket")
    expect(view.locator("h1")).to_be_focused()
    expect(view.locator(".action")).to_have_text("Order 5 today from Busan.")
    for words in ("Reorder at or below4 units", "On hand2 units", "Sells steadily", "Position 2 is below 4"):
        expect(view).to_contain_text(words)
    expect(view).to_contain_text("For 50.50 KRW, due 31 Jan 2026")
    october, december = (float(bar.get_attribute("height")) for bar in view.locator("[aria-label=rect] rect").all())
    assert round(8 * october / december, 3) == 3
    expect(view.locator("[aria-label=line] path, [aria-label=area] path")).to_have_count(2)
    go(page, "part/Z")
    expect(view).to_contain_text("PolicyNot stocked")
    expect(view).to_contain_text("No demand is recorded")


def test_any_part_number_opens_by_link_in_any_shard_and_survives_back_and_reload(open_report, go, monkeypatch):
    monkeypatch.setattr(part_details, "SHARD_PARTS", 2)
    monkeypatch.setattr(part_details, "DETAILED_PARTS", 3)
    points = range(len(ODD_NUMBERS))
    policies = {"part_id": ODD_NUMBERS, "reorder_point": [2 + point for point in points], "reason": "In full"}
    page = open_report(handmade_run(policies=policies | {"average_stock_value": points[::-1]}), "parts")
    view, links = page.locator("#part-view"), page.locator("#parts .part")
    for place, part_id in enumerate(ODD_NUMBERS):
        links.nth(place).press("Enter")
        expect(view).to_contain_text(f"Reorder at or below{2 + place} units")
        assert view.locator("h1").text_content() == part_id
        told = view.text_content()
        assert "Check its stock against its reorder point.The input has no stock table" in told
        assert ("In full" in told, "not in this file" in told) == (place < 3, place >= 3)
        if place == 0:
            page.reload()
            expect(view.locator("h1")).to_have_text(part_id)
        page.go_back()
        expect(links.nth(place)).to_be_focused() if place else expect(links.first).to_be_visible()
    page.evaluate("location.hash = 'part/50% off'")
    expect(view).to_contain_text("Reorder at or below3 units")
    go(page, "part/nobody")
    expect(view).to_contain_text("This plan has no part of that number")


def test_markup_stays_text(open_report, go):
    page, markup = open_report(awkward_run(), "orders"), AWKWARD_TEXTS[4]
    expect(page.locator("#orders td").nth(1)).to_have_text(markup)
    go(page, "today")
    expect(page).to_have_title("Spareflow plan for 1 Jan 2026")
    expect(page.locator("#task-orders .text").first).to_have_text(f"1 × {markup}")
    page.locator("#task-orders .part").first.click()
    expect(page.locator("#part-view h1")).to_have_text(f"{markup} · {markup}")
    expect(page.locator(".action")).to_contain_text(markup)
    expect(page.locator("img, r")).to_have_count(0)


def test_without_scripts_every_view_shows_its_summary(browser):
    changes = {"part_id": ["Z"], "field": "reorder_point", "before": "2", "after": "-1", "stock_value_change": -20}
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.set_content(render_report(small_run(changes=changes)))
        told = page.locator("main").inner_text()
    for words in ("Order for 1,251", "Order 3 parts", "The plan covers 4 parts", "Z: reorder point 2 → -1", "0 rows"):
        assert words in told


def test_an_empty_run_is_a_whole_page_and_a_link_to_what_it_lacks_leads_to_today(open_report):
    page = open_report(handmade_run(), "quality")
    page.evaluate("location.hash = 'fleet'")
    expect(page.locator(".task h3:visible")).to_have_text(["Nothing to order", "Nothing needs attention"])
    expect(page.locator("nav a")).to_have_text(["Today", "Data quality"])


def test_a_page_that_would_be_too_big_is_cut_and_its_totals_stay_whole(open_report, monkeypatch, tmp_path):
    noise = random.Random(0)
    orders = pd.DataFrame({"part_id": [f"P{n}" for n in range(2000)], "value": 2.0})
    orders["reason"] = [noise.randbytes(200).hex() for _ in orders.index]
    monkeypatch.setattr(page_module, "DATA_BYTES", 300_000)
    written = (tmp_path / "cut.html").write_text(render_report(handmade_run(order_proposals=orders)), encoding="utf-8")
    assert written < len(render_report(handmade_run())) + 305_000
    grid = open_report(tmp_path / "cut.html", "orders").locator("#orders .grid")
    expect(grid.locator(".notice")).to_have_text(re.compile(r"first \d+ of 2,000 rows.*csv/order_proposals.csv"))
    expect(grid.locator(".status")).to_contain_text("Value of all 2,000: 4,000.00")


def test_packs_reserved_stock_and_a_discontinued_part_are_shown(open_report, go):
    page = open_report(packed_run(), "orders")
    expect(page.locator("#orders tbody tr")).to_contain_text("152.4")
    go(page, "part/OLD")
    view = page.locator("#part-view")
    for text in "Discontinued", "Reserved28", "Blocked or expired40":
        expect(view).to_contain_text(text)
    expect(view).not_to_contain_text("fill rate")
