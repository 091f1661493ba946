"""Which orders go out tonight: by each supplier's rhythm, and by what its minimum value costs."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.calendar import OpeningDays
from spareflow.core.rhythm import days_until_next_plan
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import counted, money
from spareflow.purchasing.lines import value_of
from spareflow.purchasing.minimum import SMALL_CHANGE, TopUp, price_ladders, top_up, with_room
from spareflow.purchasing.risk import Delay, closes_within, shortage_prices
from spareflow.settings import Settings
from spareflow.tables.frames import Frames


def timed(lines: pd.DataFrame, tables: Frames, settings: Settings) -> pd.DataFrame:
    """The lines of the orders that some part is due for, with those added for a minimum.

    Where the order waits, `cause` and `delay_days` are set. `verdict` is the same on all lines of an order.
    """
    is_due = (lines["kind"] == "due") & (lines["units"] > 0)
    lines = lines[is_due.groupby(lines["order"]).transform("any")].reset_index(drop=True)
    days, today = days_until_next_plan(tables, settings), pd.Timestamp(settings.plan_date)
    lines = lines.assign(cause=pd.Series(None, lines.index, "str"), delay_days=float(days), verdict="")
    if len(tables["planned_suppliers"]) and len(lines):
        lines = _by_minimum(_by_rhythm(lines, tables, today), tables, today)
    lines["cause"] = lines["cause"].mask(lines["decided"] > 0)
    return _while_closed(lines, tables, today)[lines["units"] > 0].reset_index(drop=True)


def _while_closed(lines: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    """A line whose ordering ends before its supplier opens again is still proposed, for the buyer to try."""
    days = pd.Series(OpeningDays.of(tables, "supplier", lines["supplier"]).days_until_open(today.date()), lines.index)
    waits = (days > 0) & ~closes_within(lines, days, today)
    return lines.assign(
        cause=lines["cause"].mask(waits, "closed"),
        delay_days=lines["delay_days"].mask(waits, days),
        verdict=lines["verdict"].mask(waits, "It is closed."),
    )


def _cannot_wait(lines: pd.DataFrame, days: pd.Series, today: pd.Timestamp) -> pd.Series:
    """For all lines of an order, if one is for a date."""
    closes = closes_within(lines, days, today)
    for_a_date = (lines["kind"] == "due") & (closes | ~lines["by_reorder_point"] | (lines["needed"] > 0))
    return for_a_date.groupby(lines["order"]).transform("any")


def _by_rhythm(lines: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    """An order waits for its day only if a later plan comes by then."""
    last = tables["planned_suppliers"].set_index("supplier")["last_purchase_date"]
    since = (today - last.reindex(lines["supplier"]).set_axis(lines.index)).dt.days
    until = (lines["review_days"] - since).where(since > 0)
    is_early = until >= lines["delay_days"]
    waits = is_early & ~_cannot_wait(lines, until, today)
    rhythm = (
        "Its orders are " + lines["review_days"].map("{:.0f}".format).astype("str") + " days apart, and the last was "
    )
    rhythm += since.map(lambda days: counted(days, "day") if days > 0 else "").astype("str") + " ago"
    verdict = np.select([waits, is_early], [rhythm + ".", rhythm + ", but a line is for a date that cannot wait. "], "")
    return lines.assign(
        cause=lines["cause"].mask(waits, "rhythm"), delay_days=lines["delay_days"].mask(waits, until), verdict=verdict
    )


def _by_minimum(lines: pd.DataFrame, tables: Frames, today: pd.Timestamp) -> pd.DataFrame:
    """Waiting gets dearer by the day and topping up cheaper, so it is enough to weigh the days to the next plan."""
    breaks = tables["planned_breaks"]
    value = pd.Series(value_of(lines, lines["units"], breaks))
    is_small = value.groupby(lines["order"]).transform("sum") + SMALL_CHANGE < lines["min_order_value"]
    small = lines[is_small & lines["cause"].isna()]
    if small.empty:
        return lines
    delay, price = (
        Delay(small, tables, small["delay_days"].to_numpy(), today),
        shortage_prices(small, tables["reorder_choices"]),
    )
    is_urgent = (small["kind"] == "due") & ((small["left"] <= 0) | (small["method"] == "availability"))
    orders = small.assign(
        value=value,
        risk=delay.units_saved(0.0, small["units"].to_numpy()) * price,
        holding=value * small["holding_rate"] * small["delay_days"] / DAYS_PER_YEAR,
        must_go=is_urgent | _cannot_wait(small, small["delay_days"], today),
    ).groupby("order")
    totals = (
        orders[["value", "risk", "holding", "must_go"]].sum().join(orders[["min_order_value", "delay_days"]].first())
    )
    rows, ladders = defaultdict(list), price_ladders(breaks)
    for order, row in zip(small["order"], with_room(small, today).itertuples(), strict=True):
        rows[order].append(row)
    added: dict[int, float] = {}
    verdicts, waiting = {}, []
    for order in totals.itertuples():
        found = top_up(rows[order.Index], order.min_order_value, ladders)
        saving = found.holding_cost(order.delay_days) + order.holding
        waits = found.is_reached and not order.must_go and order.risk < saving
        verdicts[order.Index] = _verdict(order, found, saving, waits)
        waiting += [order.Index] * waits
        added |= found.added if found.is_reached and not waits else {}
    more = pd.Series(added, dtype=np.float64).reindex(lines.index, fill_value=0.0)
    return lines.assign(
        added=more,
        units=lines["units"] + more,
        cause=lines["cause"].mask(lines["order"].isin(waiting), "minimum"),
        verdict=lines["verdict"] + lines["order"].map(verdicts).fillna(""),
    )


def _verdict(order: Any, found: TopUp, saving: float, waits: bool) -> str:
    text = f"What is needed comes to {money(order.value)}, against a minimum of {money(order.min_order_value)}"
    if not found.is_reached:
        return (
            f"{text}. It stays below that: all else that could be used within a year, or while it keeps, would not "
            "reach it. Ask the supplier to take it, or add to it by hand."
        )
    weighed = f"risks {money(order.risk)} in shortages and saves {money(saving)} in holding"
    wait = f"waiting {counted(order.delay_days, 'day')} for the next plan"
    if waits:
        return f"{text}, and {wait} costs less than reaching it now: it {weighed}."
    why = (
        "A part has run out, or a line is for a fleet or a date, so it cannot wait"
        if order.must_go
        else f"{wait.capitalize()} {weighed}"
    )
    return f"{text}, so what will be needed soonest is added, at {money(found.holding_cost())} to hold it early. {why}."
