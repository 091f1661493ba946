"""How well the backtest's forecasts did, beside the naive one: that each stretch repeats the one before."""

import numpy as np
import pandas as pd

from spareflow.backtest.trial import Trial
from spareflow.core.arrays import Floats
from spareflow.core.items import rows_for
from spareflow.demand.in_stock import LEAST_OPEN_SHARE, while_in_stock
from spareflow.demand.model import Demand
from spareflow.demand.sales import Sales
from spareflow.tables.reorder import FORECAST_ACCURACY


def forecast_accuracy(trial: Trial) -> pd.DataFrame:
    """Each forecast is judged until the next was made, on the days on which its part could be sold."""
    items, sales, starts = trial.then.items, while_in_stock(trial.sales), list(trial.known)
    pieces = []
    for (day, then), stop in zip(trial.known.items(), [*starts[1:], sales.end_day], strict=True):
        rates = rows_for(then.tables["demand_rates"], items)
        demand = Demand.from_tables(rates, then.tables["demand_sizes"], then.tables["demand_pace"])
        came, open_days = _sold(sales, day, stop)
        before, days_before = _sold(sales, max(2 * day - stop, 0), day)
        units = {
            "came": came,
            "forecast": demand.over(0, stop - day).units * open_days / (stop - day),
            "naive": before / days_before.clip(1) * open_days,
        }
        values = pd.DataFrame(units).mul(items["unit_cost"], axis=0).assign(days=stop - day)
        # The naive forecast of a part that was mostly out of stock would be too easy to beat.
        pieces.append(values[days_before >= LEAST_OPEN_SHARE * min(stop - day, day)])
    cases = pd.concat(pieces).join(trial.then.demand.rates["pattern"]).join(items["moves"])
    groups = [("all", cases), *cases.groupby("pattern")]
    rows = [_scores(group) | {"pattern": name} for name, group in groups if group["came"].sum() > 0]
    return pd.DataFrame(rows, columns=FORECAST_ACCURACY.column_names)


def _sold(sales: Sales, first_day: float, stop_day: float) -> tuple[Floats, Floats]:
    """Each part's units, and its days in stock. A total that lies across an end counts by its share of the days."""
    orders, longest = sales.orders, sales.period_days.max(initial=0)
    lines = slice(*orders.starts[np.searchsorted(orders.day, [first_day - longest - 1, stop_day])])
    length = np.maximum(sales.period_days[lines], 1e-6)
    start = sales.line_day[lines] - sales.period_days[lines] / 2
    share = ((stop_day - start) / length).clip(0, 1) - ((first_day - start) / length).clip(0, 1)
    units = np.bincount(orders.part[lines], orders.quantity[lines] * share, sales.part_count).astype(np.float64)
    return units, sales.open_days(first_day, stop_day)


def _scores(cases: pd.DataFrame) -> dict[str, object]:
    total, ours, naive = cases["came"].sum(), cases["forecast"] - cases["came"], cases["naive"] - cases["came"]
    parts = cases[~cases.index.duplicated()]
    return {
        "parts": len(parts),
        "days": cases["days"].mean(),
        "demand_value": total,
        "error": ours.abs().sum() / total,
        "bias": ours.sum() / total,
        "naive_error": naive.abs().sum() / total,
        "naive_bias": naive.sum() / total,
        "rmse_ratio": np.sqrt((ours**2).sum() / ((naive**2).sum() or np.nan)),
        "moving_parts": parts["moves"].sum(),
    }
