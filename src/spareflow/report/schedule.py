"""Monthly purchase schedules, and the stresses that they survive."""

import math
from functools import partial

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, money_in, percent, sentence
from spareflow.exports.listings import listing
from spareflow.report.charts import Axis, Cell, Chart, Curves, PassGrid, series
from spareflow.report.sections import Grid, Section, View, part_label, rows_of, view_of_each

STRESS_KINDS = {
    "lead_time": "Later deliveries, year by year",
    "demand": "Higher demand, year by year",
    "custom": "Your own scenarios",
    "measured": "Lead times as measured",
}


def purchases(run: PublishedRun) -> Section | None:
    choices = listing(run, "safety_stock_choice").largest_first("plan_cost")
    chosen = rows_of(choices.rows, chosen=True)
    if chosen.empty:
        return None
    cost = money_in(run.currency, chosen["plan_cost"].sum())
    sentences = [
        f"Monthly purchase plans for {counted(len(chosen), 'part')} cost {cost} from "
        f"start to end, and on average get through {percent(chosen['satisfaction'].mean(), 0)} of the stress tests "
        "without running out.",
        f"Moving safety stock between the years beat the formula for "
        f"{counted(len(rows_of(chosen, variant='regression')), 'part')}.",
    ]
    columns = ("part_id", "variant", "safety_stock_by_year", "satisfaction", "plan_cost", "delay_survived_months")
    table = choices.where(choices.rows["chosen"]).only(*columns, "demand_rise_survived", "reason")
    gallery = view_of_each("part", chosen["part_id"], partial(_part_view, run))
    return Section("schedule", "Purchase schedules", sentences, [gallery], [Grid("Scheduled parts", table)])


def _part_view(run: PublishedRun, part_id: str) -> View:
    choice = rows_of(run.tables["safety_stock_choice"], part_id=part_id, chosen=True).iloc[0]
    months, tests = (
        rows_of(run.tables[name], part_id=part_id, variant=choice["variant"])
        for name in ("purchase_schedule", "stress_tests")
    )
    lines = [
        series("Order", "bars", "main", months, "month", "order_quantity"),
        series("Demand", "dots", "plain", months, "month", "demand"),
        series("Stock at month's end", "line", "third", months, "month", "stock"),
        series("Safety stock", "steps", "rival", months, "month", "safety_stock"),
    ]
    schedule = Curves("Purchase schedule", Axis("Month", scale="month"), Axis("Quantity", "units"), lines)
    charts: list[Chart] = [schedule, _safety_stock_chart(run, part_id), _stress_grid(tests)]
    return View(part_label(run, part_id), charts, sentence(choice["reason"]))


def _safety_stock_chart(run: PublishedRun, part_id: str) -> Curves:
    curve, axes = rows_of(run.tables["safety_stock_curve"], part_id=part_id), ("mean_safety_stock", "satisfaction")
    lines = [
        series("With more or less", "line", "main", curve, *axes),
        series("Today's plan", "point", "main", rows_of(curve, scale=1), *axes),
    ]
    x, y = Axis("Mean safety stock", "units"), Axis("Stress tests passed", "share")
    return Curves("What more safety stock buys", x, y, lines)


def _stress_grid(tests: pd.DataFrame) -> PassGrid:
    rows = list(tests.sort_values("number").itertuples())
    cells = {
        name: [Cell(test.scenario, _lowest(test), test.satisfied, _outcome(test)) for test in of_kind]
        for kind, name in STRESS_KINDS.items()
        if (of_kind := [test for test in rows if test.kind == kind])
    }
    return PassGrid("Stress tests: the lowest stock in each, in units", "Never runs out", "Runs out", cells)


def _lowest(test: pd.Series) -> str:
    """Rounded down, so that a shortage never reads as 0."""
    return f"{math.floor(round(test.lowest_stock, 6)):,}"


def _outcome(test: pd.Series) -> str:
    return "Never runs out" if pd.isna(test.first_short_month) else f"Runs out in {test.first_short_month:%b %Y}"
