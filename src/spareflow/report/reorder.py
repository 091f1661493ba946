"""Service against stock, and the backtest."""

import pandas as pd

from spareflow.exports.listings import listing
from spareflow.published_run import PublishedRun
from spareflow.report.charts import Axis, Bar, Bars, Colour, Curves, series
from spareflow.report.sections import Grid, Section, rows_of, single_view
from spareflow.report.wording import POLICY_NAMES, money, percent, sentence

POLICY_COLOURS: dict[str, Colour] = {
    "plan": "third",
    "textbook": "rival",
    "current": "fourth",
    "no_dependence": "plain",
}


def service(run: PublishedRun) -> Section | None:
    curve, replays = run.tables["service_curve"].sort_values("order_fill_rate"), run.tables["backtest"]
    if curve.empty and replays.empty:
        return None
    verdicts = [
        sentence(text) for policy in ("plan", "textbook") for text in rows_of(replays, policy=policy)["verdict"]
    ]
    table = listing(run, "backtest").only(
        "policy", "order_fill_rate", "unit_fill_rate", "stock_value", "yearly_cost", "extra_cost", "verdict"
    )
    return Section(
        "service",
        "Service and stock",
        [*_promise(run, curve), *verdicts],
        [single_view(_service_chart(curve, replays), _cost_chart(replays))],
        [Grid("Backtest: planned on the earlier history, replayed on the later", table)],
    )


def _promise(run: PublishedRun, curve: pd.DataFrame) -> list[str]:
    return [
        f"With {money(run, point.stock_value)} in stock on average, the parts with a reorder point are expected to "
        f"ship {percent(point.order_fill_rate)} of their orders complete."
        for point in rows_of(curve, chosen=True).itertuples()
    ]


def _service_chart(curve: pd.DataFrame, replays: pd.DataFrame) -> Curves:
    axes = ("stock_value", "order_fill_rate")
    replayed = [
        series(f"{name}, replayed", "point", POLICY_COLOURS[policy], rows_of(replays, policy=policy), *axes)
        for policy, name in POLICY_NAMES.items()
        if policy != "no_dependence"
    ]
    return Curves(
        "Service against stock",
        Axis("Average stock value", "money"),
        Axis("Orders shipped complete", "share", from_zero=False),
        [
            series("Expected at each level of stock", "line", "main", curve, *axes),
            series("Today's plan", "point", "main", rows_of(curve, chosen=True), *axes),
            *replayed,
        ],
    )


def _cost_chart(replays: pd.DataFrame) -> Bars:
    bars = [
        Bar(f"{name}: {percent(row.order_fill_rate)} complete", row.yearly_cost, POLICY_COLOURS[policy])
        for policy, name in POLICY_NAMES.items()
        for row in rows_of(replays, policy=policy).itertuples()
    ]
    return Bars("Cost in the backtest", Axis("Holding and ordering", "money a year"), bars)
