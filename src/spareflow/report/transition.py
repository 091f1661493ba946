"""The way from today's shelf to the plan."""

from functools import partial

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import money_in
from spareflow.explain.transition import excess_in_words, saving_in_words
from spareflow.exports import listings
from spareflow.report.charts import Axis, Curves, series
from spareflow.report.sections import Grid, Section, single_view

NOTES = [
    "Only holding cost is compared, on free stock. Last-buy and scheduled parts follow their own plans and are left "
    "out. Nothing is assumed to be returned, sold off or scrapped.",
    "Excess that is in demand runs down by itself. The exceptions list only long-term excess, which would take years.",
]


def way_to_the_plan(run: PublishedRun) -> Section | None:
    months = run.tables["transition"]
    if not months[["stock_value", "settled_stock_value"]].any(axis=None):
        return None
    money, today, when = partial(money_in, run.currency), months.iloc[0], Axis("Month", scale="month")
    sentences = [
        f"Free stock is worth {money(today['stock_value'])} today, and the plan's average for the same parts is "
        f"{money(today['settled_stock_value'])}.",
        excess_in_words(run, money),
        f"Filling the short shelves takes {money(refill)} now." if (refill := run.figures["refill_value"]) else "",
        saving_in_words(run, money),
    ]
    stock = [
        series("Expected stock", "line", "main", months, "date", "stock_value"),
        series("Of which excess", "line", "rival", months, "date", "excess_value"),
        series("The plan, once settled", "dashes", "third", months, "date", "settled_stock_value"),
    ]
    savings = months.assign(settled=today["holding_cost"] - months["settled_holding_cost"])
    saving = [
        series("Expected saving", "bars", "main", savings, "date", "holding_saving"),
        series("Once settled", "dashes", "third", savings, "date", "settled"),
    ]
    charts = single_view(
        Curves("Stock on its way to the plan", when, Axis("Stock value", "money"), stock),
        Curves("Holding cost saved against today's", when, Axis("Saving", "money a year"), saving),
    )
    grid = Grid("Excess above the plan's maximum", listings.excess_stock(run), total="excess_value")
    return Section("transition", "Way to the plan", sentences, [charts], [grid], NOTES)
