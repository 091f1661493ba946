"""The example's network variant, as a planner meets it."""

import re

import openpyxl
import pandas as pd
import pytest

from pipeline import NOT_IN_THE_EXAMPLES, ROOT, publish_folder
from spareflow.explain.part_brief import part_briefs
from spareflow.plan import explain_part
from spareflow.storage import open_run
from spareflow.summary import summary_lines
from spareflow.tables import PUBLISHED_TABLES

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("network_out")
    publish_folder(ROOT / "data/network", out)
    return out


@pytest.fixture(scope="module")
def run(out):
    return open_run(str(out))


def test_it_fills_every_table_that_a_first_run_can(run):
    empty = {name for name in PUBLISHED_TABLES if run.tables[name].empty}
    assert empty == NOT_IN_THE_EXAMPLES
    assert set(run.tables["transfer_proposals"]["kind"]) == {"replenish", "share", "excess"}


def test_no_site_sends_more_than_it_has_free_and_the_sites_add_up_to_the_company(run):
    shelves = run.tables["site_positions"].set_index(["part_id", "site_id"])
    sent = run.tables["transfer_proposals"].groupby(["part_id", "from_site_id"])["quantity"].sum()
    assert (sent.to_numpy() <= shelves.eval("on_hand - reserved - backordered").loc[sent.index].to_numpy()).all()
    company = run.tables["stock_positions"].set_index("part_id")["position"]
    assert shelves["position"].groupby("part_id").sum().reindex(company.index, fill_value=0).equals(company)


def test_the_summary_and_the_workbook_give_the_transfers(run, out):
    transfers = run.tables["transfer_proposals"]
    told = f"Transfer now: {len(transfers)} lines, worth {transfers['value'].sum():,.0f} USD"
    assert any(line.startswith(told) for line in summary_lines(run))
    book = openpyxl.load_workbook(out / "latest/plan.xlsx", read_only=True)
    assert sum(row[4] for row in list(book["Transfers"].values)[1:]) == transfers["quantity"].sum()
    assert {"Repairs", "Sites", "Policies by site", "Stock by site"} <= set(book.sheetnames)


def test_explain_goes_through_a_parts_sites_and_moves(run):
    line = run.tables["transfer_proposals"].query("kind == 'replenish'").iloc[0]
    told = explain_part(run, line["part_id"])
    assert [text.split(":")[0] for text in told["Sites"]] == ["CENTRE", "NORTH", "SOUTH", "VAN"]
    opening = f"Send {line['quantity']} from {line['from_site_id']} to {line['to_site_id']}"
    assert any(text.startswith(opening) for text in told["Transfers and repairs"])


def test_the_page_lists_the_sites_orders_and_moves_and_opens_a_part_by_site(run, out, open_report, go):
    page = open_report(out / "latest/report.html", "sites")
    assert page.locator('[data-source="site_summary"] tbody tr').count() == 4
    go(page, "orders")
    suppliers = page.locator("#orders .grid").first.locator("tbody td:first-child").all_inner_texts()
    assert suppliers == list(run.tables["purchase_orders"]["supplier"])
    go(page, "moves")
    page.locator('[data-source="transfer_proposals"] .part').first.click()
    page.wait_for_selector("#part-view .by-site")
    part_id = run.tables["transfer_proposals"]["part_id"].iloc[0]
    assert (
        page.locator("#part-view .by-site tbody tr").count()
        == (run.tables["site_policies"]["part_id"] == part_id).sum()
    )
    assert "Transfer today" in page.locator("#part-view").text_content()


def test_the_workbook_and_the_files_lead_with_the_same_purchase_orders(run, out):
    orders = run.tables["purchase_orders"]
    book = openpyxl.load_workbook(out / "latest/plan.xlsx", read_only=True)
    assert book.sheetnames[1:5] == ["Purchase orders", "Order lines", "Put off", "Open purchases"]
    files = [pd.read_csv(path) for path in (out / "latest/orders/suppliers").iterdir()]
    assert sorted(lines["value"].sum() for lines in files) == pytest.approx(sorted(orders["value"]))


def test_no_sentence_of_either_example_holds_a_fraction_of_a_unit(run, example_out):
    """Money has two decimals, and is told apart by the words around it."""
    allowed = re.compile(
        r"[\d.]+(%| times| years| months| to [\d.]+ years)|(factor of|lasts|from [\d.]+ to|from) [\d.]+"
        r"|(costs?|at|than|worth|of|balances|against|frees|gain only|not|unit|line and) [\d,]+\.\d\d\b"
    )
    for one in (run, open_run(example_out)):
        texts = [text for brief in part_briefs(one).values() for text in brief]
        for table in one.tables.values():
            texts += [text for name in ("reason", "message") if name in table for text in table[name]]
        assert [text for text in texts if re.search(r"\d\.\d", allowed.sub("", text))] == []


def test_explain_gives_a_parts_terms_and_why_it_waits(run):
    line = run.tables["deferred_lines"].iloc[0]
    told = explain_part(run, line["part_id"])
    assert told["Order"][0].startswith(f"{line['quantity']:.0f} for CENTRE are left to a later order.")
    assert told["Suppliers"] == ["An order to Pretend Pumps goes out every 28 days at most."]
