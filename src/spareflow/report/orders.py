"""The sections that a buyer works from: tonight's orders, and the purchases that are open."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, day, money_in
from spareflow.explain.orders import advice_in_words, deferrals_in_words, holds_in_words
from spareflow.explain.part_brief import Brief
from spareflow.explain.results import decisions_in_words
from spareflow.exports import listings
from spareflow.exports.listings import Listing
from spareflow.exports.order_files import order_file_notes
from spareflow.report.sections import Grid, Section


def held(run: PublishedRun) -> Section | None:
    lines = listings.held_lines(run)
    if lines.rows.empty:
        return None
    lead = [*holds_in_words(run, partial(money_in, run.currency)), "Settle each doubt as its mend says, and run again."]
    shown = (name for name in lines.rows.columns if name not in ("kind", "supplier", "value"))
    return Section("held", "Held lines", lead, grids=[Grid("Held lines", lines.only(*shown), total="value_at_stake")])


def orders(run: PublishedRun, briefs: Mapping[str, Brief]) -> Section | None:
    proposals, whole, in_money = listings.proposals(run), listings.purchase_orders(run), partial(money_in, run.currency)
    lead = deferrals_in_words(run, in_money)
    if len(proposals.rows):
        files = "The folder orders has a file for each supplier, and drafts for Odoo and ERPNext."
        if run.writes_drafts:
            files = "They are written to Odoo as drafts: confirm, change or cancel them there."
        lead[:0] = [
            f"Order {counted(len(proposals.rows), 'part')} for {in_money(proposals.rows['value'].sum())}. Due dates "
            f"assume that the orders go out on {day(run.as_of)}. {files if len(whole.rows) else ''}".strip(),
            *order_file_notes(run),
        ]
    if not lead and len(run.tables["held_lines"]):
        lead = ["Nothing is proposed. To order a held line all the same, give it a quantity."]
    if not lead:
        return None
    packs = [name for name in listings.PACK_COLUMNS if name in proposals.rows]
    lines = proposals.only("part_id", "description", "supplier", "quantity", *packs, "value", "due_date", "reason")
    lines = _with_short_reasons(lines, briefs)
    if run.tables["purchase_orders"]["site_id"].nunique() > 1:
        lines = listings.order_lines(run).only(
            "part_id", "description", "supplier", "site_id", "quantity", "value", "due_date", "reason"
        )
    put_off = listings.deferred_lines(run)
    put_off = put_off.only(
        "part_id", "supplier", *{"site_id"} & set(put_off.rows), "quantity", "value", "value_at_risk", "reason"
    )
    grids = [
        Grid("Purchase orders", whole, total="value", printed_rows=100),
        Grid("Order proposals", listings.with_stock(run, lines), total="value", row_limit=50_000, printed_rows=500),
        Grid("Left to a later order", put_off, total="value"),
    ]
    return Section("orders", "Purchase orders", lead, grids=grids)


def _with_short_reasons(lines: Listing, briefs: Mapping[str, Brief]) -> Listing:
    """The sums are in the part's own view."""
    short = [
        briefs[part_id].why if part_id in briefs else reason
        for part_id, reason in zip(lines.rows["part_id"].tolist(), lines.rows["reason"].tolist(), strict=True)
    ]
    columns = (replace(one, meaning="Why, in short") if one.name == "reason" else one for one in lines.columns)
    return Listing(lines.source, tuple(columns), lines.rows.assign(reason=short))


def decisions(run: PublishedRun) -> Section | None:
    listed = listings.listing(run, "decision_results").largest_first("date")
    drafts = listings.erp_drafts(run)
    if listed.rows.empty and drafts.rows.empty:
        return None
    grids = [Grid("Decisions", listed), Grid("Drafts in the ERP", drafts)]
    return Section("decisions", "Decisions", [decisions_in_words(run)], grids=grids)


def open_purchases(run: PublishedRun) -> Section | None:
    advice = listings.purchase_advice(run)
    advice = advice.only(
        "part_id",
        "supplier",
        *(name for name in ("order_id", "site_id") if name in advice.rows),
        "advice",
        "quantity",
        "expected_date",
        "new_date",
        "money_at_stake",
        "reason",
    )
    if advice.rows.empty:
        return None
    lead = [*advice_in_words(run, partial(money_in, run.currency)), "The plan counts on them as they stand."]
    return Section("purchases", "Open purchases", lead, grids=[Grid("Changes to ask for", advice)])
