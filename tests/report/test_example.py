"""The example's published page in a browser."""

import re

import openpyxl
import pandas as pd
import pytest
import sqlalchemy as sa
from playwright.sync_api import expect

from spareflow.exports.database import Owner, replacing_tables
from spareflow.plan import explain_part
from spareflow.settings.publish import PublishSettings
from spareflow.storage import open_run

CHARTS = {
    "service": ["Service against its cost"],
    "backtest": ["Service against stock", "Holding, ordering and shortage cost"],
    "outlook": ["Demand and spend", "Projected stock"],
    "transition": ["Stock on its way to the plan", "Holding cost saved"],
    "dependence": ["Dependence groups"],
    "fleet": ["Actual, fitted and forecast demand", "Failure curve", "Demand to the end of support", "Scrap curve"],
    "schedule": ["Purchase schedule", "What more safety stock buys", "Stress tests"],
    "availability": ["Availability against cost"],
    "provisioning": ["Shortage against budget"],
    "quality": ["Rows kept", "Where lead times come from"],
}
MARKS = ".tiles li, [aria-label=line] path, [aria-label=dot] circle, [aria-label=rect] rect, [aria-label=rule] + * line"
FAULTY_CHARTS = """marks => [...document.querySelectorAll("section.current .chart")]
    .filter(chart => !chart.querySelector(marks) || /NaN|undefined|⚠/.test(chart.innerHTML))
    .map(chart => chart.firstChild.textContent)"""
EVERY_CHOICE = f"""marks => [...document.querySelectorAll("section.current select")].flatMap(select =>
    [...select.options].slice(1).flatMap(option => {{
        option.selected = true;
        select.dispatchEvent(new Event("change"));
        return ({FAULTY_CHARTS})(marks);
    }}))"""
TOO_WIDE = """[document.documentElement, ...document.querySelectorAll(".scroller")]
    .filter(one => one.scrollWidth > one.clientWidth).length"""


@pytest.fixture
def report(example_out):
    return example_out / "latest/report.html"


def amount(text):
    return float(re.findall(r"\d[\d,.]*", text)[-1].replace(",", ""))


def test_every_chart_draws_for_every_part_and_model_and_a_phone_never_scrolls_sideways(open_report, go, report):
    page = open_report(report, width=360, height=740)
    sections = page.locator(".view > section:not(#part-view)").evaluate_all("all => all.map(one => one.id)")
    assert set(CHARTS) < set(sections)
    for section in [*sections, "part/K17-1007"]:
        go(page, section)
        if section in CHARTS:
            expect(page.locator(f"#{section} figcaption")).to_contain_text(CHARTS[section])
        assert page.evaluate(FAULTY_CHARTS, MARKS) == []
        assert page.evaluate(EVERY_CHOICE, MARKS) == []
        assert not re.search(r"\b(nan|NaN|NaT|None|null|undefined|false)\b", page.locator("main").inner_text())
        assert page.evaluate(TOO_WIDE) == 0, section


def test_the_first_screen_is_one_screen_and_the_slider_moves_by_keyboard(open_report, report, example_out):
    page = open_report(report)
    assert page.evaluate("document.documentElement.scrollHeight") == 900
    expect(page.locator(".answers h2")).to_have_text(["What must I do today?", "Can I trust it?"])
    page.get_by_role("link", name="Service and cost").press("Enter")
    tables = open_run(example_out).tables
    stock = tables["kpis"].set_index("name")["value"]["average_stock_value"]
    expect(page.locator(".moving dd").nth(3)).to_have_text(f"{stock:,.0f} USDToday's plan")
    for target in ("0.96", "0.97", "0.975", "0.98"):
        page.get_by_role("slider").press("ArrowRight")
        expect(page.locator(".adopt")).to_contain_text(f"--set policy.target={target}")
    curve = tables["service_curve"]
    more = curve["yearly_cost"] - curve.loc[curve["chosen"], "yearly_cost"].item()
    is_below = curve["order_fill_rate"] < 0.98
    shown = amount(page.locator(".moving dd").nth(4).inner_text().split("+")[1].split("USD")[0])
    assert more[is_below].iloc[-1] - 1 < shown < more[~is_below].iloc[0] + 1


def test_a_part_in_a_group_opens_to_what_explain_leads_with(open_report, report, example_out):
    page, run = open_report(report, "dependence"), open_run(example_out)
    node = page.locator(".cluster circle").first
    part_id = node.get_attribute("data-part")
    node.click()
    expect(page.locator(".action, .why")).to_have_text(next(iter(explain_part(run, part_id).values())))
    page.get_by_text("The full reasoning").press("Enter")
    expect(page.get_by_text(run.tables["policies"].set_index("part_id").loc[part_id, "reason"])).to_be_visible()
    expect(page.get_by_text("Sold together with")).to_be_visible()


def test_totals_agree_between_page_workbook_csv_parquet_and_postgres(
    open_report, go, report, example_out, postgres_url
):
    page, latest = open_report(report), example_out / "latest"
    book = openpyxl.load_workbook(latest / "plan.xlsx", read_only=True)
    with replacing_tables(open_run(example_out), PublishSettings(url=postgres_url), Owner(str(example_out), ())):
        pass
    database = sa.create_engine(postgres_url, poolclass=sa.NullPool)
    for table, column, section, sheets, heading, headline in [
        ("order_proposals", "value", "orders", ["Proposals", "Suppliers"], "Value", "#task-orders h3"),
        (
            "policies",
            "average_stock_value",
            "parts",
            ["Policies"],
            "Average stock",
            ".headlines div:has-text('stock value')",
        ),
    ]:
        go(page, section)
        total = pd.read_parquet(latest / f"{table}.parquet")[column].sum()
        totals = [
            pd.read_csv(latest / f"csv/{table}.csv")[column].sum(),
            pd.read_sql(f"SELECT sum({column}) FROM {table}", database).iloc[0, 0],
            *(amount(text) for text in page.locator(f"#{section} .status").all_inner_texts()),
        ]
        for sheet in sheets:
            by_column = zip(*book[sheet].values, strict=True)
            totals.append(next(sum(cells) for title, *cells in by_column if title.startswith(heading)))
        assert total > 0
        assert totals == pytest.approx([total] * (2 + 2 * len(sheets)), abs=0.0051)
        assert amount(page.locator(headline).text_content()) == pytest.approx(total, abs=0.5)
    book.close()
