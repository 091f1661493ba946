"""plan.xlsx: the sheets that a planner works from."""

from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import in_words, money_in
from spareflow.explain.notices import notices
from spareflow.explain.orders import holds_in_words
from spareflow.explain.service import evaluation_in_words
from spareflow.exports import listings
from spareflow.exports.decision_sheet import EDITED, decision_sheet
from spareflow.exports.headings import FIGURE_TITLES, is_money, is_share, title_of, unit_of
from spareflow.exports.listings import Listing
from spareflow.tables import Column

EXCEL_ROWS = 1_048_575
EXCEL_DAY_ZERO = pd.Timestamp("1899-12-30")
# Excel is slow to open millions of cells, so long lists are cut; the summary sheet says where.
POLICY_ROWS = 25_000
OTHER_ROWS = 10_000
ROWS_WHEN_CUT = 5_000
HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#16324F", "text_wrap": True, "valign": "top"}
TO_FILL_IN = {"bg_color": "#FFF9E5"}
KIND_FORMATS = {"text": "@", "flag": "General", "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm"}


@dataclass(frozen=True)
class Sheet:
    name: str
    listing: Listing
    row_limit: int = OTHER_ROWS

    @property
    def rows(self) -> pd.DataFrame:
        rows = self.listing.rows
        return rows if len(rows) <= self.row_limit else rows.head(min(self.row_limit, ROWS_WHEN_CUT))


def write_workbook(run: PublishedRun, path: Path) -> None:
    """Write typed, filterable sheets. Every proposal is there; the first sheet says which lists were cut."""
    sheets = _sheets(run)
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": f"Spareflow plan for {run.as_of}"})
        _write_summary(book, run, sheets)
        for sheet in sheets:
            _write_sheet(book, sheet, run.currency)
    try:
        path.write_bytes(content.getbuffer())
    except OSError as error:
        raise OSError(f"{path} cannot be written: {error}") from error


def _sheets(run: PublishedRun) -> list[Sheet]:
    suppliers, orders = listings.supplier_totals(run), listings.proposals(run)
    orders = orders.only("supplier", *(column.name for column in orders.columns if column.name != "supplier"))
    always = [
        Sheet("Decisions", decision_sheet(run), EXCEL_ROWS),
        Sheet("Suppliers", suppliers, EXCEL_ROWS),
        Sheet("Proposals", replace(orders, rows=orders.rows.sort_values("supplier", kind="stable")), EXCEL_ROWS),
        Sheet("Exceptions", listings.listing(run, "exceptions", ["description"])),
        Sheet("Changes", listings.listing(run, "changes", ["description"])),
        Sheet("Policies", listings.policies(run), POLICY_ROWS),
    ]
    transfers, stock = listings.transfers(run), listings.listing(run, "stock_positions", ["description"])
    to_pick = transfers.rows.sort_values(["from_site_id", "to_site_id"], kind="stable")
    where_filled = [
        Sheet("Transfers", replace(transfers, rows=to_pick), EXCEL_ROWS),
        Sheet("Returns", listings.returns(run), EXCEL_ROWS),
        Sheet("Repairs", listings.repairs(run), EXCEL_ROWS),
        Sheet("Kits to put together", listings.listing(run, "assembly_proposals", ["description"]), EXCEL_ROWS),
        Sheet("Service classes", listings.listing(run, "class_service")),
        Sheet("Sites", listings.listing(run, "site_summary")),
        Sheet("Policies by site", listings.site_policies(run), POLICY_ROWS),
        Sheet("Stock", stock.without_unused("in_transit", "in_repair", "awaiting_repair").largest_first("stock_value")),
        Sheet("Stock by site", listings.listing(run, "site_positions", ["description"])),
        Sheet("Excess stock", listings.excess_stock(run)),
        Sheet("Way to the plan", listings.listing(run, "transition")),
        Sheet("Budget", listings.budget(run)),
        Sheet("Projection", listings.projection(run)),
        Sheet("Known needs", listings.known_needs(run)),
        Sheet("Events and closures", listings.listing(run, "dated_facts", ["description"])),
        Sheet("Past events", listings.listing(run, "event_lifts")),
        Sheet("Proposed events", listings.listing(run, "event_proposals")),
        Sheet("Last-time buys", listings.last_time_buys(run)),
        Sheet("Purchase schedule", listings.chosen_schedules(run)),
        Sheet("Availability", listings.listing(run, "availability_plan", ["description"]).largest_first("cost")),
        Sheet("Provisioning", listings.listing(run, "provisioning_plan", ["description"]).largest_first("value")),
        Sheet("What decisions did", listings.listing(run, "decision_results")),
        Sheet("Drafts in the ERP", listings.erp_drafts(run)),
        Sheet("Scorecard", listings.listing(run, "scorecard")),
        Sheet("Scorecard in detail", listings.listing(run, "scorecard_detail")),
        Sheet("Missed lines", listings.listing(run, "missed_lines", ["description"]).largest_first("day")),
        Sheet("Backtest", listings.listing(run, "backtest")),
        Sheet("Forecast accuracy", listings.listing(run, "forecast_accuracy")),
        Sheet("Rejected rows", listings.listing(run, "rejected_rows")),
    ]
    leading = [
        Sheet("Held lines", listings.held_lines(run), EXCEL_ROWS),
        Sheet("Purchase orders", listings.purchase_orders(run), EXCEL_ROWS),
        Sheet("Order lines", listings.with_stock(run, listings.order_lines(run)).without_unused("site_id"), EXCEL_ROWS),
        Sheet("Put off", listings.deferred_lines(run), EXCEL_ROWS),
        Sheet("Open purchases", listings.purchase_advice(run)),
    ]
    return (
        [sheet for sheet in leading if len(sheet.rows)] + always + [sheet for sheet in where_filled if len(sheet.rows)]
    )


def _write_summary(book: Any, run: PublishedRun, sheets: list[Sheet]) -> None:
    page = book.add_worksheet("Summary")
    page.hide_gridlines(2)
    page.fit_to_pages(1, 0)
    for position, width in enumerate((44, 20, 70)):
        page.set_column(position, position, width)
    heading, right = book.add_format(HEADING), book.add_format({**HEADING, "align": "right"})
    indented, count = book.add_format({"indent": 1}), book.add_format({"num_format": "#,##0"})

    def write_heading(row: int, titles: tuple[str, str, str]) -> None:
        styles = (heading, right, book.add_format({**HEADING, "indent": 1}))
        for position, (title, style) in enumerate(zip(titles, styles, strict=True)):
            page.write_string(row, position, title, style)

    page.write_string(0, 0, f"Spareflow plan for {run.as_of}", book.add_format({"bold": True, "font_size": 16}))
    page.write_string(1, 0, f"Run {run.run_id}. {run.service_rules.in_words()} {evaluation_in_words(run)}".strip())
    doubts = [*notices(run), *holds_in_words(run, partial(money_in, run.currency))]
    warning = book.add_format({"bg_color": "#FDF4E0", "text_wrap": True, "valign": "top"})
    for row, notice in enumerate(doubts, 2):
        page.merge_range(row, 0, row, 2, "", warning)
        page.write_string(row, 0, notice, warning)
        page.set_row(row, 15 * (1 + len(notice) // 120))
    write_heading(len(doubts) + 3, ("Figure", "Value", "Unit"))
    for row, kpi in enumerate(run.tables["kpis"].itertuples(), len(doubts) + 4):
        whole = float(kpi.value).is_integer()
        page.write_string(row, 0, FIGURE_TITLES.get(kpi.name) or in_words(kpi.name))
        page.write_number(row, 1, kpi.value, book.add_format({"num_format": _number_format(kpi.unit, whole)}))
        page.write_string(row, 2, unit_of(kpi.unit, run.currency), indented)

    start = len(doubts) + len(run.tables["kpis"]) + 5
    write_heading(start, ("Sheet", "Rows", "Left out"))
    for row, sheet in enumerate(sheets, start + 1):
        page.write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
        page.write_number(row, 1, len(sheet.rows), count)
        page.write_string(row, 2, _left_out(sheet), indented)


def _left_out(sheet: Sheet) -> str:
    total = len(sheet.listing.rows)
    if total <= sheet.row_limit:
        return "Nothing"
    return f"The last {total - len(sheet.rows):,} of {total:,} rows; csv/{sheet.listing.source}.csv has them all"


def _write_sheet(book: Any, sheet: Sheet, currency: str) -> None:
    page, rows, columns = book.add_worksheet(sheet.name), sheet.rows, sheet.listing.columns
    page.set_row(0, 32)
    for position, column in enumerate(columns):
        title, unit = title_of(column), unit_of(column.unit, currency)
        style = {"num_format": _format(column)} | (
            TO_FILL_IN if sheet.name == "Decisions" and column.name in EDITED else {}
        )
        page.set_column(position, position, _width(column, rows), book.add_format(style))
        page.write_string(0, position, f"{title}\n({unit})" if unit else title, book.add_format(HEADING))
        _write_column(page, position, column, rows[column.name])
    page.autofilter(0, 0, len(rows), len(columns) - 1)
    page.freeze_panes(1, 1)
    # Part numbers such as 00123 are text on purpose.
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)
    if len(rows) < len(sheet.listing.rows):
        # A blank row keeps the note out of the filter.
        page.write_string(len(rows) + 2, 0, f"Left out: {_left_out(sheet)}")


def _write_column(page: Any, position: int, column: Column, values: pd.Series) -> None:
    """By the column's kind, since XlsxWriter's own choice would take a user's text for a formula or a link."""
    filled = values.reset_index(drop=True).dropna()
    if column.kind in ("date", "time"):
        filled = (filled - EXCEL_DAY_ZERO) / pd.Timedelta(days=1)
    writers = {"text": (page.write_string, str), "flag": (page.write_boolean, bool)}
    write, kind = writers.get(column.kind, (page.write_number, float))
    for row, value in zip(filled.index + 1, filled.astype(kind).tolist(), strict=True):
        write(row, position, value)


def _format(column: Column) -> str:
    if column.kind == "integer" and not column.unit:
        return "0"
    if column.name == "pack_size":
        return "General"
    return KIND_FORMATS.get(column.kind) or _number_format(column.unit, column.kind == "integer")


def _number_format(unit: str, whole: bool) -> str:
    if is_share(unit):
        return "0.0%"
    return "#,##0" if whole and not is_money(unit) else "#,##0.00"


def _width(column: Column, rows: pd.DataFrame) -> float:
    values = rows[column.name].dropna()
    if column.kind == "text":
        # By bytes, because East Asian letters are wide.
        content = max((len(text.encode()) for text in values.head(1000)), default=0)
    elif column.kind in ("integer", "number"):
        content = len(f"{values.abs().max():,.2f}")
    else:
        content = len(KIND_FORMATS[column.kind])
    return min(max(content + 2, len(title_of(column)) + 4, len(column.unit) + 8), 100)
