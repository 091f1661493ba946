"""How the earlier plans turned out."""

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import in_words
from spareflow.explain.results import achieved_in_words
from spareflow.exports.listings import listing
from spareflow.report.charts import Axis, Bar, Bars, Curves, series
from spareflow.report.sections import Grid, Section, single_view

NOTES = [
    "The promise is for the parts with a reorder point, and achieved service counts every order. A month's demand and "
    "forecast are of the month so far.",
]


def scorecard(run: PublishedRun) -> Section | None:
    months = listing(run, "scorecard").largest_first("month")
    if not months.rows[["orders", "days"]].any(axis=None):
        return None

    def pair(title: str, unit: str, planned: tuple[str, str], real: tuple[str, str]) -> Curves:
        lines = [
            series(planned[0], "dashes", "rival", months.rows, "month", planned[1]),
            series(real[0], "line", "main", months.rows, "month", real[1]),
        ]
        return Curves(title, Axis("Month", scale="month"), Axis(title, unit, from_zero=unit != "share"), lines)

    causes = run.tables["missed_lines"]["cause"].value_counts()
    charts = single_view(
        pair(
            "Orders shipped complete",
            "share",
            ("Promised", "promised_order_fill_rate"),
            ("Achieved", "achieved_order_fill_rate"),
        ),
        Bars(
            "Why lines were missed in the last 90 days",
            "lines",
            [Bar(in_words(cause), lines) for cause, lines in causes.items()],
        ),
        pair("Demand, at cost", "money", ("Forecast", "forecast_demand_value"), ("Real", "real_demand_value")),
        pair("Purchases", "money", ("Proposed", "proposed_value"), ("Placed", "placed_value")),
        pair("Lead time", "days", ("Stated", "stated_lead_time_days"), ("Real", "real_lead_time_days")),
        pair("Stock", "money", ("Planned", "planned_stock_value"), ("Real", "real_stock_value")),
    )
    grids = [
        Grid("By month", months),
        Grid("By class, site and supplier", listing(run, "scorecard_detail").largest_first("month")),
        Grid("Missed lines", listing(run, "missed_lines", ["description"]).largest_first("day"), total="value"),
    ]
    return Section("scorecard", "Scorecard", [achieved_in_words(run)], [charts], grids, NOTES)
