"""The year ahead, and how well the forecast has done."""

from functools import partial

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import money_in
from spareflow.explain.outlook import accuracy_in_words, movement_in_words, spend_in_words
from spareflow.exports import listings
from spareflow.report.charts import Axis, Curves, series
from spareflow.report.sections import Grid, Section, single_view

NOTES = [
    "The figures are means at today's costs, and the first month counts from today. Open a part to see its own.",
]


def year_ahead(run: PublishedRun) -> Section | None:
    budget, accuracy = listings.budget(run), listings.listing(run, "forecast_accuracy")
    needs = listings.known_needs(run)
    facts = listings.listing(run, "dated_facts", ["description"])
    if budget.rows.empty and accuracy.rows.empty and needs.rows.empty and facts.rows.empty:
        return None
    months, when = budget.rows, Axis("Month", scale="month")
    flows = [
        series("Orders placed", "bars", "plain", months, "month", "spend"),
        series("Demand, at cost", "line", "main", months, "month", "demand_value"),
    ]
    stock = [series("At the month's end", "line", "main", months, "month", "stock_value")]
    charts = single_view(
        Curves("Demand and spend", when, Axis("Value", "money"), flows),
        Curves("Projected stock", when, Axis("Stock value", "money"), stock),
    )
    sentences = [spend_in_words(run, partial(money_in, run.currency)), movement_in_words(run), accuracy_in_words(run)]
    grids = [
        Grid("Budget by month", budget, total="spend"),
        Grid("Known needs", needs),
        Grid("Events, closures, launches and kits", facts),
        Grid("What past events added", listings.listing(run, "event_lifts")),
        Grid("Bursts that may have been events", listings.listing(run, "event_proposals", ["description"])),
        Grid("Forecast against the naive one, in the backtest", accuracy),
    ]
    return Section("outlook", "The year ahead", sentences, [charts], grids, NOTES)
