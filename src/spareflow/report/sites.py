"""The sections on a network and on repairs."""

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, money_in
from spareflow.explain.sites import moves_in_words
from spareflow.exports import listings
from spareflow.report.charts import Bar, Bars
from spareflow.report.sections import Grid, Section, single_view

BARS = 12
NOTES = [
    "A site's position is its own: on hand, on order, in transit to it and in repair, less what it owes. "
    "Under Parts, a reorder point and a lot are the sums over the part's sites.",
]


def moves(run: PublishedRun) -> Section | None:
    transfers, repairs = listings.transfers(run), listings.repairs(run)
    kits = listings.listing(run, "assembly_proposals", ["description"])
    if transfers.rows.empty and repairs.rows.empty and kits.rows.empty:
        return None
    names = [
        name for name, listed in (("transfers", transfers), ("repairs", repairs), ("kits", kits)) if len(listed.rows)
    ]
    lead = [*moves_in_words(run, lambda amount: money_in(run.currency, amount)), "The orders count on these."]
    grids = [
        Grid("Transfers", transfers, total="value", row_limit=30_000, printed_rows=500),
        Grid("Failed units to send in", listings.returns(run), printed_rows=500),
        Grid("Repairs", repairs, total="cost", printed_rows=500),
        Grid("Kits to put together", kits, printed_rows=500),
    ]
    return Section("moves", " and ".join(names).capitalize(), lead, grids=grids)


def sites(run: PublishedRun) -> Section | None:
    summary = listings.listing(run, "site_summary")
    if summary.rows.empty:
        return None
    rows = summary.rows
    at_buyers = rows["average_stock_value"][rows["supplied_by"].isna()].sum()
    lead = f"The plan covers {counted(len(rows), 'site')}."
    if rows["supplied_by"].notna().any():
        lead += (
            f" Of an average stock of {money_in(run.currency, rows['average_stock_value'].sum())}, "
            f"{money_in(run.currency, at_buyers)} lies where it is bought, and the rest nearer the customers."
        )
    largest = rows.nlargest(BARS, "average_stock_value")
    bars = [Bar(site.site_id, site.average_stock_value) for site in largest.itertuples()]
    policies = listings.site_policies(run)
    policies = policies.only(
        *(column.name for column in policies.columns if column.name not in ("reason", "yearly_cost"))
    )
    grids = [
        Grid("Sites", summary, total="average_stock_value"),
        Grid("Policies by site", policies, total="average_stock_value", row_limit=60_000),
    ]
    return Section("sites", "Sites", [lead], [single_view(Bars("Average stock", "money", bars))], grids, NOTES)
