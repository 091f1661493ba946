"""The scorecard's months: what tonight's export says of them, and what the last plan adds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, among, part_positions, places
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.scorecard.interval import Interval

COMPANY = "company"
_KEY = ["month", "by", "name"]
_MEANS = {
    "orders": ["achieved_order_fill_rate"],
    "order_value": ["achieved_value_fill_rate"],
    "days": [
        "promised_order_fill_rate",
        "promised_value_fill_rate",
        "daily_forecast",
        "planned_stock_value",
        "real_stock_value",
    ],
    "receipts": ["stated_lead_time_days", "real_lead_time_days"],
}
"""The columns that are means, by what they are weighted with."""
_SUMS = [*_MEANS, "proposed_value", "placed_value"]
_OF_SERVICE = ["orders", "order_value", "achieved_order_fill_rate", "achieved_value_fill_rate"]


def score_months(lines: pd.DataFrame, judged: pd.DataFrame, interval: Interval) -> pd.DataFrame:
    """Rows of `scorecard_detail`, and those of the whole company.

    Args:
        lines: All recent lines, located.
        judged: Those since the last plan, with what the books say of them.
        interval: The days since that plan.
    """
    has_dates, before = lines["shipped"].notna().any(), _stored(interval)
    if has_dates:
        judged = lines.dropna(subset="shipped").astype({"shipped": bool})
        judged = judged.assign(is_short=~judged["shipped"], met=judged["quantity"] * judged["shipped"])
        # The export tells these months whole, so they are counted anew.
        before.loc[before["month"].isin(_months(judged["day"])), _OF_SERVICE] = np.nan
    service = (
        [_service(judged, interval).assign(basis="shipped_date" if has_dates else "inferred")] if len(judged) else []
    )
    rows = pd.concat([before, *service, *_planned(interval), *_bought(interval)]).reindex(columns=before.columns)
    rows[_SUMS] = rows[_SUMS].astype(np.float64).fillna(0.0)
    by_key, keys = rows.groupby(_KEY), [rows[name] for name in _KEY]
    found = by_key[_SUMS].sum().join(by_key[["basis", "real_demand_value"]].last())
    for weight, names in _MEANS.items():
        values = rows[names].astype(np.float64)
        found[names] = (
            values.mul(rows[weight], axis=0).groupby(keys).sum()
            / values.notna().mul(rows[weight], axis=0).groupby(keys).sum()
        )
    demand = _totals(lines, interval, real_demand_value=_cost(lines, interval) * lines["quantity"]).set_index(_KEY)
    found["real_demand_value"] = demand["real_demand_value"].reindex(found.index).fillna(found["real_demand_value"])
    found = found.reset_index()
    return found.assign(
        forecast_demand_value=found.pop("daily_forecast") * _days_so_far(found["month"], interval.today)
    )


def _stored(interval: Interval) -> pd.DataFrame:
    tables = interval.tables
    rows = pd.concat(
        [tables["previous_scorecard"].assign(by=COMPANY, name=""), tables["previous_scorecard_detail"]],
        ignore_index=True,
    )
    is_ours = among(tables["previous_policies"][ITEM], interval.parts[ITEM]).any()
    rows = rows.assign(daily_forecast=rows["forecast_demand_value"] / _days_so_far(rows["month"], interval.start))
    return rows[: None if is_ours else 0].astype(dict.fromkeys(_SUMS, np.float64))


def _days_so_far(months: pd.Series, today: pd.Timestamp) -> pd.Series:
    return (today - months).dt.days.clip(1, months.dt.days_in_month)


def _months(days: pd.Series) -> np.ndarray:
    return np.asarray(days).astype("datetime64[M]").astype("datetime64[us]")


def _cost(rows: pd.DataFrame, interval: Interval) -> Floats:
    return np.asarray(interval.parts["unit_cost"].to_numpy()[rows["part"]])


def _labels(rows: pd.DataFrame, interval: Interval) -> Iterator[tuple[str, pd.Categorical]]:
    """For each way of dividing the company, where each of the located rows belongs."""
    yield COMPANY, pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [""])
    if interval.sites.is_network:
        yield "site_id", pd.Categorical.from_codes(rows["site"], interval.sites.ids)
    yield "supplier", pd.Categorical(interval.parts["supplier"]).take(rows["part"].to_numpy())
    if len(classes := interval.tables["planned_classes"]["service_class"]):
        of_parts = part_positions(interval.parts["service_class"], classes)[rows["part"]]
        own = part_positions(rows["service_class"], classes) if "service_class" in rows else -1
        yield "service_class", pd.Categorical.from_codes(np.where(own < 0, of_parts, own), classes)


def _totals(rows: pd.DataFrame, interval: Interval, **amounts: object) -> pd.DataFrame:
    """By month of `day`, and by each way of dividing the company."""
    values, month = pd.DataFrame(amounts, rows.index), _months(rows["day"])
    return pd.concat(
        values.groupby([month, names], observed=True)
        .sum()
        .rename_axis(["month", "name"])
        .reset_index()
        .astype({"name": "str"})
        .assign(by=by)
        for by, names in _labels(rows, interval)
    )


def _service(lines: pd.DataFrame, interval: Interval) -> pd.DataFrame:
    cost, found = _cost(lines, interval), []
    goods = _totals(lines, interval, order_value=lines["quantity"] * cost, met=lines["met"] * cost)
    for by, names in _labels(lines, interval):
        rows = lines[["order_number", "is_short"]].assign(month=_months(lines["day"]), name=names)
        orders = rows.groupby(["month", "name", "order_number"], observed=True, sort=False)["is_short"].any()
        counts = (~orders).groupby(["month", "name"], observed=True).agg(orders="size", achieved_order_fill_rate="mean")
        found.append(counts.reset_index().astype({"name": "str"}).assign(by=by))
    rows = pd.concat(found).merge(goods)
    return rows.assign(achieved_value_fill_rate=rows["met"] / rows["order_value"])


def _planned(interval: Interval) -> Iterator[pd.DataFrame]:
    """What the last plan said, for as many days of each month as it stood."""
    if not interval.days:
        return
    tables, cost = interval.tables, interval.parts["unit_cost"].to_numpy()[:, None]
    policies = tables["previous_policies"]
    pace = np.append((policies["covered_demand"] / policies["yearly_demand"]).fillna(1.0), 1)[
        places(interval.parts, policies)
    ]
    daily = (
        interval.policy("yearly_demand") * cost / DAYS_PER_YEAR * (1 if interval.sites.is_network else pace[:, None])
    )
    amounts = {
        "daily_forecast": daily,
        "met": daily * interval.policy("expected_fill_rate"),
        "planned_stock_value": interval.policy("average_stock_value"),
        "real_stock_value": interval.stock("on_hand") * cost,
    }
    part, site = np.nonzero(np.any(list(amounts.values()), axis=0))
    shelves = pd.DataFrame({"part": part, "site": site, "day": interval.start})
    rows = _totals(shelves, interval, **{name: values[part, site] for name, values in amounts.items()})
    promises = [
        tables["previous_kpis"].set_index("name")[["value"]].T.assign(by=COMPANY, name=""),
        tables["previous_site_summary"].assign(by="site_id", name=lambda rows: rows["site_id"]),
        tables["previous_class_service"].assign(by="service_class", name=lambda rows: rows["service_class"]),
    ]
    rows = rows.merge(
        pd.concat(promises).reindex(columns=["by", "name", "expected_order_fill_rate", "expected_value_fill_rate"]),
        "outer",
    )
    rows = rows.assign(
        promised_order_fill_rate=rows["expected_order_fill_rate"],
        promised_value_fill_rate=rows["expected_value_fill_rate"].fillna(rows["met"] / rows["daily_forecast"]),
        real_stock_value=rows["real_stock_value"] if len(tables["previous_stock_positions"]) else np.nan,
    )
    days = pd.Series(pd.date_range(interval.start, periods=interval.days))
    for month, count in pd.Series(_months(days)).value_counts().items():
        yield rows.assign(month=month, days=count)


def _bought(interval: Interval) -> Iterator[pd.DataFrame]:
    tables, purchases = interval.tables, interval.purchases
    if interval.days:
        repeated = tables["previous_unplaced_proposals"].loc[lambda rows: rows["last_date"] == interval.start, ITEM]
        lines = interval.located(tables["previous_purchase_order_lines"]).assign(day=interval.start)
        yield _totals(lines, interval, proposed_value=lines["value"] * ~among(lines[ITEM], repeated))
        part, site = np.nonzero(interval.placed)
        placed = pd.DataFrame({"part": part, "site": site, "day": interval.start})
        yield _totals(placed, interval, placed_value=interval.placed[part, site] * _cost(placed, interval))
    since = interval.start if len(tables["baseline"]) else interval.today.replace(day=1) - pd.DateOffset(years=1)
    came = purchases[purchases["receipt_date"].between(since, interval.today, "left")].dropna(subset="order_date")
    if came.empty:
        return
    took, stated = (
        (came["receipt_date"] - came["order_date"]).dt.days,
        interval.parts["stated_days"].to_numpy()[came["part"]],
    )
    rows = _totals(came.assign(day=came["receipt_date"]), interval, receipts=1, took=took.clip(lower=0), stated=stated)
    yield rows.assign(
        real_lead_time_days=rows["took"] / rows["receipts"], stated_lead_time_days=rows["stated"] / rows["receipts"]
    )
