"""The step that adds the days since the last plan to the scorecard. Each run carries the whole of it on."""

import numpy as np
import pandas as pd

from spareflow.core.findings import finding, gather
from spareflow.core.steps import PREVIOUS, step
from spareflow.core.units import DAYS_PER_WEEK
from spareflow.core.wording import in_words, percent
from spareflow.scorecard.interval import Interval
from spareflow.scorecard.misses import by_the_books, missed_lines
from spareflow.scorecard.months import COMPANY, score_months
from spareflow.settings.model import Settings
from spareflow.tables.feedback import SCORECARD, SCORECARD_DETAIL
from spareflow.tables.frames import Frames

BELOW_PROMISE = "service_below_promise"
_LONGEST_INFERRED_DAYS = 31
_LINES_KEPT_DAYS = 90
_SHORTFALL, _FEWEST_DAYS, _DEVIATIONS = 0.02, 28, 3
"""Service stays under the promise if it is so far below in each of two months, over so many days, beyond chance."""
_BEFORE = (
    *("policies", "site_policies", "stock_positions", "site_positions", "kpis", "site_summary", "class_service"),
    *("purchase_order_lines", "held_lines", "decision_results"),
    *("scorecard", "scorecard_detail", "missed_lines", "miss_causes", "unplaced_proposals"),
)


@step(
    "scorecard",
    "Scoring the earlier plans",
    reads=(
        *("recent_lines", "planned_parts", "planned_sites", "planned_classes", "lead_times", "baseline"),
        *("purchases", "positions", "site_stock", *(PREVIOUS + name for name in _BEFORE)),
    ),
    writes=(
        "scorecard",
        "scorecard_detail",
        "missed_lines",
        "miss_causes",
        "unplaced_proposals",
        "figures",
        "findings",
    ),
    settings=("policy",),
    needs=("planned_parts",),
)
def score_plans(tables: Frames, settings: Settings) -> Frames:
    interval = Interval(tables, pd.Timestamp(settings.plan_date))
    lines = interval.located(tables["recent_lines"])
    has_books = len(tables["previous_stock_positions"]) > 0 and interval.days <= _LONGEST_INFERRED_DAYS
    judged = by_the_books(
        lines[(lines["day"] >= interval.start) & (lines["order_number"] >= 0) & has_books], interval, settings.policy
    )
    months, missed = score_months(lines, judged, interval), missed_lines(judged, interval)
    company = months[months["by"] == COMPANY]
    causes = missed.assign(month=missed["day"].dt.to_period("M").dt.start_time, lines=1)
    causes = (
        pd.concat([tables["previous_miss_causes"], causes])
        .groupby(["month", "cause"], as_index=False)[["lines", "value"]]
        .sum()
    )
    missed = pd.concat([tables["previous_missed_lines"], missed])
    return {
        "scorecard": company[SCORECARD.column_names],
        "scorecard_detail": months.loc[months["by"] != COMPANY, SCORECARD_DETAIL.column_names],
        "missed_lines": missed[(interval.today - missed["day"]).dt.days <= _LINES_KEPT_DAYS],
        "miss_causes": causes,
        "unplaced_proposals": interval.unplaced,
        "figures": _achieved(company.query("orders > 0").tail(3)),
        "findings": gather(_below_the_promise(company, causes)),
    }


def _achieved(months: pd.DataFrame) -> pd.DataFrame:
    weights = {"achieved_order_fill_rate": "orders", "achieved_value_fill_rate": "order_value"}
    rates = [
        (name, months[name].fillna(0) @ months[weight] / months[weight].sum(), "share")
        for name, weight in weights.items()
        if months[weight].any()
    ]
    return pd.DataFrame(rates, columns=["name", "value", "unit"])


def _below_the_promise(months: pd.DataFrame, causes: pd.DataFrame) -> list[pd.DataFrame]:
    months = months.dropna(subset=["promised_order_fill_rate", "achieved_order_fill_rate"])
    # The first days of a month cannot say whether it has got better.
    months = months[months["days"] >= DAYS_PER_WEEK].tail(2)
    gaps, orders = months["promised_order_fill_rate"] - months["achieved_order_fill_rate"], months["orders"].sum()
    if months["days"].sum() < _FEWEST_DAYS or (gaps < _SHORTFALL).any():
        return []
    promised, achieved = (
        months[f"{which}_order_fill_rate"] @ months["orders"] / orders for which in ("promised", "achieved")
    )
    if promised - achieved < _DEVIATIONS * np.sqrt(promised * (1 - promised) / orders):
        return []
    lines = causes[causes["month"].isin(months["month"])].groupby("cause")["lines"].sum()
    why = f" The commonest cause of a missed line: {in_words(lines.idxmax()).lower()}." if len(lines) else ""
    how = ", as far as the nightly stock shows" * bool((months["basis"] == "inferred").any())
    message = (
        f"Since {months['month'].iloc[0]:%B %Y}, {percent(achieved)} of the orders have shipped complete{how}, against "
        f"{percent(promised)} promised.{why} See the scorecard."
    )
    return [finding(BELOW_PROMISE, "high", message)]
