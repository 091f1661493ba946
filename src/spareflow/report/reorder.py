"""Service against its cost."""

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, money_in
from spareflow.explain.service import (
    by_orders_and_value,
    classes_in_words,
    new_parts_in_words,
    total_cost_in_words,
    waiting_in_words,
)
from spareflow.exports.headings import POLICY_NAMES
from spareflow.exports.listings import listing
from spareflow.report.charts import Axis, Colour, Curves, series
from spareflow.report.other_targets import other_targets, published_point, why_no_other_targets
from spareflow.report.sections import Grid, Section, rows_of, single_view
from spareflow.report.slider import MEASURES, slider_of

SHOWN_FILL_RATE_BELOW = 0.15
SHOWN_STOCK_MULTIPLE = 2
POLICY_COLOURS: dict[str, Colour] = {
    "plan": "third",
    "textbook": "rival",
    "current": "fourth",
    "no_dependence": "plain",
    "inherited": "plain",
}


def service_measure(run: PublishedRun) -> str:
    """The column by which policies are compared."""
    objective = run.policy_settings["objective"]
    by_value = objective == "value_fill_rate" or (run.tables["backtest"]["measure"] == "value").any()
    return "value_fill_rate" if by_value else "order_fill_rate"


def service(run: PublishedRun) -> Section | None:
    replays = run.tables["backtest"]
    if run.tables["service_curve"].empty and replays.empty:
        return None
    total = total_cost_in_words(run, lambda amount: money_in(run.currency, amount))
    sentences = [total, _promise(run), new_parts_in_words(run), waiting_in_words(run)]
    rules = run.service_rules.in_words()
    if outcomes := other_targets(run):
        slider = slider_of(run, outcomes, service_measure(run))
        return Section("service", "Service target", sentences, notes=[*_scope(run), rules], slider=slider)
    absent = (
        f"There is no slider for other targets, as {why_no_other_targets(run)}. To see what a change would cost, "
        "run with --trial and --set, and then spareflow compare latest trial."
    )
    chart = single_view(service_chart(run, replays.iloc[:0]))
    return Section("service", "Service target", [*sentences, absent], [chart], notes=[rules])


def classes(run: PublishedRun) -> Section | None:
    listed = listing(run, "class_service").without_unused("shortage", "shortage_rate", "must_stock")
    if listed.rows.empty:
        return None
    return Section("classes", "Service classes", [classes_in_words(run)], grids=[Grid("Service classes", listed)])


def _promise(run: PublishedRun) -> str:
    today = published_point(run)
    if pd.isna(today["order_fill_rate"]):
        return ""
    return (
        f"On stock worth {money_in(run.currency, today['stock_value'])} on average, the parts with a reorder point "
        f"are expected to ship {by_orders_and_value(today['order_fill_rate'], today['value_fill_rate'])}."
    )


def _scope(run: PublishedRun) -> list[str]:
    methods = run.tables["policies"]["method"]
    covered, others = (methods == "reorder").sum(), (methods != "reorder").sum()
    has_own = any(run.tables[name]["target"].notna().any() for name in ("site_summary", "class_service"))
    return [
        f"The slider moves the {counted(covered, 'part')} planned by reorder point"
        + f". Its money includes the other {others:,}, such as last buys and fleet spares, as they are" * bool(others)
        + ". Its figures are averages once stock has settled, and not tonight's orders.",
        *["Each other stop gives all sites and classes that one target. To adopt it, clear their own."] * has_own,
        "Each stop is a plan that the model worked out tonight, shifted by what tuning, overrides and damping did to "
        "today's. It is an estimate, and a range is given where those may matter more. A trial run gives the plan "
        "itself.",
    ]


def _around_the_points(curve: pd.DataFrame, points: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The curve's far ends would squeeze the points that matter into a corner."""
    near = curve[
        (curve[measure] >= points[measure].min() - SHOWN_FILL_RATE_BELOW)
        & (curve["stock_value"] <= points["stock_value"].max() * SHOWN_STOCK_MULTIPLE)
    ]
    return near if len(near) >= 4 else curve


def service_chart(run: PublishedRun, replays: pd.DataFrame) -> Curves:
    measure, today = service_measure(run), pd.DataFrame([published_point(run)])
    curve = _around_the_points(run.tables["service_curve"].sort_values(measure), pd.concat([today, replays]), measure)
    axes = ("stock_value", measure)
    replayed = [
        series(f"{name}, replayed", "point", POLICY_COLOURS[policy], rows_of(replays, policy=policy), *axes)
        for policy, name in POLICY_NAMES.items()
        if policy != "no_dependence"
    ]
    return Curves(
        "Service against stock",
        Axis("Stock of the reorder parts", "money"),
        Axis(MEASURES[measure], "share", from_zero=False),
        [
            series("Expected at each level of stock", "line", "main", curve, *axes),
            series("Today's plan", "point", "main", today, *axes),
            *replayed,
        ],
    )
