"""Stock for fleet availability, and initial provisioning."""

from functools import partial

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import about, counted, money_in, percent
from spareflow.exports.listings import listing
from spareflow.report.charts import Axis, Curves, Series, series
from spareflow.report.sections import Grid, Section, View, rows_of, view_of_each

# The cheapest plans keep almost nothing running, and would flatten the part of the curve that is decided on.
SHOWN_SHARE_OF_AVAILABILITY = 0.5


def availability(run: PublishedRun) -> Section | None:
    fleets = listing(run, "availability_summary").largest_first("cost")
    if fleets.rows.empty:
        return None
    missed = fleets.rows["status"].isin(["target_missed", "over_budget"])
    sentences = [
        f"Spares to keep {counted(len(fleets.rows), 'fleet')} running are worth "
        f"{money_in(run.currency, fleets.rows['cost'].sum())} at their maximum stocks.",
        f"The target or budget is missed for {counted(missed.sum(), 'fleet')}."
        if missed.any()
        else "Every target and budget is met.",
    ]
    models = [*fleets.rows.loc[missed, "model"], *fleets.rows["model"]]
    stocks = listing(run, "availability_plan", ["description"]).largest_first("cost")
    stock_columns = ("part_id", "description", "model", "max_stock", "order_quantity", "expected_backorders", "cost")
    fleet_columns = ("model", "fleet_size", "target_availability", "availability_budget", "availability", "cost")
    grids = [
        Grid("Fleets", fleets.only(*fleet_columns, "status")),
        Grid("Stock for availability", stocks.only(*stock_columns), total="cost"),
    ]
    gallery = view_of_each("model", models, partial(_availability_view, run))
    return Section("availability", "Availability", sentences, [gallery], grids)


def _availability_view(run: PublishedRun, model: str) -> View:
    summary, curve, sizes = (
        rows_of(run.tables[name], model=model) for name in ("availability_summary", "availability_curve", "fleet_sizes")
    )
    fleet = summary.iloc[0]
    curve = curve[curve["availability"] >= SHOWN_SHARE_OF_AVAILABILITY * fleet["availability"]]
    lines = [
        series("Best plan at each cost", "line", "main", curve, "cost", "availability"),
        series("Today's plan", "point", "main", summary, "cost", "availability"),
    ]
    if pd.notna(target := fleet["target_availability"]) and len(curve):
        lines.insert(0, Series("Target", "dashes", "rival", [curve["cost"].min(), curve["cost"].max()], [target] * 2))
    axes = Axis("Value of maximum stocks", "money", from_zero=False), Axis("Availability", "share", from_zero=False)
    caption = (
        f"Spares worth {money_in(run.currency, fleet['cost'])} keep {percent(fleet['availability'])} of "
        f"{counted(fleet['fleet_size'], 'machine')} running."
    )
    for price in rows_of(curve, chosen=True)["cost_per_point"].dropna():
        caption += f" More costs {money_in(run.currency, price)} a percentage point."
    return View(model, [Curves("Availability against cost", *axes, lines), _fleet_size_chart(sizes)], caption)


def _fleet_size_chart(sizes: pd.DataFrame) -> Curves:
    lines = [
        series("Spares", "line", "main", sizes, "fleet_size", "spares_cost"),
        series("Spares and added machines", "line", "rival", sizes, "fleet_size", "total_cost"),
        series("Cheapest", "point", "rival", rows_of(sizes, chosen=True), "fleet_size", "total_cost"),
    ]
    size = Axis("Fleet size", "machines", "whole", from_zero=False)
    return Curves("More machines or more spares", size, Axis("Cost", "money"), lines)


def provisioning(run: PublishedRun) -> Section | None:
    fleets = run.tables["provisioning_summary"].sort_values("value", ascending=False)
    if fleets.empty:
        return None
    short = rows_of(fleets, status="budget_too_small")
    sentences = [
        f"First spares for {counted(len(fleets), 'new fleet')} cost {money_in(run.currency, fleets['value'].sum())}.",
        "They are bought once, and are not among today's orders.",
        f"The budget is too small for {counted(len(short), 'fleet')}." if len(short) else "",
    ]
    spares = listing(run, "provisioning_plan", ["description"]).largest_first("value")
    columns = ("part_id", "description", "model", "quantity", "value", "expected_demand", "expected_shortage")
    grid = Grid("Provisioning list", spares.only(*columns, "protection_level", "protection"), total="value")
    gallery = view_of_each("model", [*short["model"], *fleets["model"]], partial(_provisioning_view, run))
    return Section("provisioning", "Provisioning", sentences, [gallery], [grid])


def _provisioning_view(run: PublishedRun, model: str) -> View:
    fleet = rows_of(run.tables["provisioning_summary"], model=model).iloc[0]
    curve = rows_of(run.tables["provisioning_curve"], model=model)
    lines = [
        series("Best list at each budget", "line", "main", curve, "budget", "expected_shortage"),
        series("This list", "point", "main", rows_of(curve, chosen=True), "budget", "expected_shortage"),
    ]
    axes = Axis("Budget", "money", from_zero=False), Axis("Expected shortage", "units")
    budget = "" if pd.isna(fleet["budget"]) else f" against a budget of {money_in(run.currency, fleet['budget'])}"
    caption = (
        f"The list costs {money_in(run.currency, fleet['value'])}{budget}, and is expected to fall "
        f"short by {about(fleet['expected_shortage'])}. The least workable budget is "
        f"{money_in(run.currency, fleet['least_budget'])}; "
        f"{money_in(run.currency, fleet['full_budget'])} buys every part up to its cap."
    )
    return View(model, [Curves("Shortage against budget", *axes, lines)], caption)
