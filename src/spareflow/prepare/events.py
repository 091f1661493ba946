"""Events, by the planned parts that they touch; and the history as it would have been without the past ones."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers, run_starts
from spareflow.core.calendar import as_days
from spareflow.core.findings import finding, gather, part_findings
from spareflow.core.items import ITEM, part_positions
from spareflow.core.wording import name_some
from spareflow.demand.outages import Outages
from spareflow.prepare.supersessions import Successors
from spareflow.tables.dated import EVENT_LIFTS, PLANNED_EVENTS, SALES_APART
from spareflow.tables.prepared import STOCKOUT_SPELLS

_NEAR_DAYS, _PRIOR_LINES = 56, 5.0
"""The usual rate is that of so many days on each side, with so many lines' worth of the whole history's."""
_POOLED_LINES = 3.0
"""A part's lift is drawn toward the whole event's as by so many lines."""
_LEAST_OTHER_DAYS = 28
_LULL = 0.7
"""A past event with a smaller lift is left out as days without stock are."""
_GOLDEN = 0.618033988749895
_SPAN = (("start_date", 0), ("end_date", 1))
_SCOPE = ["part_id", "category", "site_id"]


@dataclass(frozen=True)
class Events:
    history: pd.DataFrame
    apart: pd.DataFrame
    """Rows of `sales_apart`."""
    planned: pd.DataFrame
    lifts: pd.DataFrame
    spells: pd.DataFrame
    findings: pd.DataFrame


def plan_events(
    events: pd.DataFrame,
    parts: pd.DataFrame,
    successors: Successors,
    history: pd.DataFrame,
    window: pd.DataFrame,
    as_of: date,
) -> Events:
    """An event that gives no size takes its own lift so far, or else that of the last one for the same parts."""
    if not len(history["site_id"].cat.categories) > 1:
        events = events.assign(site_id=pd.Series(None, events.index, "str"))
    events = events.assign(event=np.arange(len(events)))
    rows, apart, measured = _by_part(events, parts, successors), SALES_APART.empty(), pd.DataFrame()
    if len(history) and len(begun := rows[rows["start_date"] < window["end"].iloc[0]]):
        history, apart, measured = _without_lifts(begun, history, window)
    events = events.join(measured.reindex(columns=["sold", "usual", "lift"]), on="event")
    latest = events.sort_values("start_date").groupby(_SCOPE, dropna=False)["lift"].ffill()
    is_open = (events["end_date"] >= pd.Timestamp(as_of)) & events[["extra_quantity", "factor"]].isna().all(axis=1)
    events["factor"] = (
        events["factor"].mask(is_open, latest).mask(events["end_date"] < pd.Timestamp(as_of), events["lift"])
    )
    rows["factor"] = events["factor"].to_numpy()[rows["event"]]
    recent = rows[rows["end_date"] >= pd.Timestamp(as_of) - pd.DateOffset(years=1)]
    lulls = rows[(events["lift"] < _LULL).to_numpy()[rows["event"]]]
    lifts = events.assign(factor=events["lift"]).dropna(subset="sold")[EVENT_LIFTS.column_names]
    findings = [*map(_unsized, events[is_open].itertuples()), *_idle(events[~events["event"].isin(rows["event"])])]
    spells = lulls[STOCKOUT_SPELLS.column_names]
    return Events(history, apart, recent[PLANNED_EVENTS.column_names], lifts, spells, gather(findings))


def _by_part(events: pd.DataFrame, parts: pd.DataFrame, successors: Successors) -> pd.DataFrame:
    named, others = events.dropna(subset=ITEM), events[events[ITEM].isna()].drop(columns=ITEM)
    part, factor = successors.locate(named[ITEM])
    named = named.assign(part=part, extra_quantity=named["extra_quantity"] * factor)[part >= 0]
    listed = pd.DataFrame({"part": np.arange(len(parts)), "key": parts["category"].str.casefold().array})
    of_category = (
        others.dropna(subset="category").assign(key=lambda rows: rows["category"].str.casefold()).merge(listed)
    )
    of_all = others[others["category"].isna()].merge(listed[["part"]], how="cross")
    rows = pd.concat([named, of_category, of_all], ignore_index=True)
    return rows.assign(part_id=parts[ITEM].array.take(rows["part"]))


def _without_lifts(
    rows: pd.DataFrame, history: pd.DataFrame, window: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The history, what was taken out of it, and by event what it `sold`, the `usual` demand and its `lift`.

    An event's lines are thinned to the usual number, and scaled to the usual size.
    """
    start, end = window.iloc[0][["start", "end"]]
    sites, length = max(len(history["site_id"].cat.categories), 1), (end - start).days
    part = history[ITEM].cat.codes.to_numpy()
    line = np.flatnonzero(np.bincount(rows["part"], minlength=len(history[ITEM].cat.categories))[part])
    cell = part[line].astype(np.int64) * sites + history["site_id"].cat.codes.to_numpy()[line].clip(0)
    order = np.argsort(cell, kind="stable")
    line, cell = line[order], cell[order]
    day = (as_days(history["order_date"].to_numpy()[line]) - as_days(start)).astype(np.int64)
    moment, quantity = cell * (length + 1) + day, history["quantity"].to_numpy()[line]
    is_total, firsts = history["period_days"].to_numpy()[line] > 0, run_starts(cell)
    shelves = pd.DataFrame({"cell": cell[firsts], "since": day[firsts], "has_totals": is_total[firsts]})
    pairs = rows.merge(shelves.assign(part=shelves["cell"] // sites))
    site = part_positions(pairs["site_id"], history["site_id"].cat.categories.to_series())
    pairs = pairs[(site < 0) | (site == pairs["cell"] % sites)]
    at, since, event = (pairs[name].to_numpy() for name in ("cell", "since", "event"))
    first, stop = (((pairs[name] - start).dt.days + plus).clip(0, length).to_numpy() for name, plus in _SPAN)
    own_first, own_stop = first, stop
    own_days, edges = stop - first, np.union1d(day[is_total], [0, length])

    def in_whole_periods(begin: Integers, until: Integers) -> tuple[Integers, Integers]:
        begin, until = begin.clip(0, length), until.clip(0, length)
        wider = edges[edges.searchsorted(begin, "right") - 1], edges[edges.searchsorted(until)]
        widens = pairs["has_totals"] & (until > begin)
        return np.where(widens, wider[0], begin), np.where(widens, wider[1], until)

    first, stop = in_whole_periods(first, stop)

    def rows_before(days: Integers) -> Integers:
        return np.asarray(moment.searchsorted(at * (length + 1) + days))

    low, high = rows_before(first), rows_before(stop)
    pair_of = np.repeat(np.arange(len(pairs)), high - low)
    rank = np.arange(len(pair_of)) - np.repeat(np.cumsum(high - low) - (high - low), high - low)
    inside, is_other = low[pair_of] + rank, np.ones(len(line))
    is_other[inside] = 0
    others = np.pad(np.cumsum([is_other, is_other * quantity], axis=1), [(0, 0), (1, 0)])
    spells = Outages.of(at, first.astype(np.float64), stop.astype(np.float64))

    def outside(begin: Integers, until: Integers) -> tuple[Floats, Floats]:
        """The lines and the units outside all events, and the days in which those came."""
        begin, until = np.maximum(begin, since), np.clip(until, since, length)
        days = until - begin - spells.days_between(at, begin.astype(np.float64), until.astype(np.float64))
        return others[:, rows_before(until)] - others[:, rows_before(begin)], days.clip(0)

    (in_all, all_days), (near, near_days) = (
        outside(since, since + length),
        outside(*in_whole_periods(first - _NEAR_DAYS, stop + _NEAR_DAYS)),
    )
    prior_days = _PRIOR_LINES * all_days / in_all[0].clip(1)
    daily = (near + prior_days * in_all / all_days.clip(1)) / (near_days + prior_days).clip(1)
    is_known, days = all_days >= _LEAST_OTHER_DAYS, (stop - np.maximum(first, since * (since < stop))).clip(0)
    days = days * is_known * (since < stop)
    usual, size = daily * days, np.where(in_all[0] > 0, in_all[1] / in_all[0].clip(1), 1)
    sold = np.array([high - low, np.bincount(pair_of, quantity[inside], len(pairs))]) * is_known
    unit = np.array([np.ones(len(pairs)), size])
    pooled = np.array(
        [
            np.bincount(event, one)[event] / np.bincount(event, other)[event].clip(1e-6)
            for one, other in zip(sold / unit, usual / unit, strict=True)
        ]
    )
    lift = np.where(is_known, (sold / unit + _POOLED_LINES * pooled) / (usual / unit + _POOLED_LINES), 1).clip(1)
    lift[0] = np.where(pairs["has_totals"], 1, np.minimum(*lift))
    # A total is lifted by as much of its period as the event had.
    period = history["period_days"].to_numpy()[line[inside]]
    share = (np.minimum(day[inside] + period, own_stop[pair_of]) - np.maximum(day[inside], own_first[pair_of])).clip(0)
    of_total = (share / period.clip(1)) * ((stop - first) / own_days.clip(1))[pair_of]
    of_line = 1 + (lift[1, pair_of] - 1) * np.where(period > 0, of_total, 1)
    # Where events overlap, the greater lift has the line.
    lifted = pd.DataFrame({"line": line[inside], "pair": pair_of, "rank": rank, "lift": of_line})
    lifted = (
        lifted[lifted["lift"] > 1].sort_values("lift", kind="stable").drop_duplicates("line", keep="last").sort_index()
    )
    kept = _scaled_back(lifted, lift[0], history["quantity"].to_numpy(), at * _GOLDEN % 1)
    quantities = history["quantity"].to_numpy().copy()
    taken = history.iloc[lifted["line"]].assign(
        quantity=quantities[lifted["line"]] - kept, is_line=kept == 0, is_of_event=True
    )
    quantities[lifted["line"]] = kept
    totals = (
        pd.DataFrame({"sold": sold[1], "usual": usual[1], "own": daily[1] * np.minimum(own_days, days)})
        .groupby(event)
        .sum()
    )
    totals["lift"] = (1 + (totals["sold"] - totals["usual"]) / totals["own"].where(totals["own"] > 0)).clip(lower=0)
    history = history.assign(quantity=quantities)[quantities > 0].reset_index(drop=True)
    return history, as_sales_apart(taken[taken["quantity"] > 0]), totals


def _scaled_back(lines: pd.DataFrame, more_lines: Floats, quantity: Integers, phase: Floats) -> Integers:
    """Whole units that add up, for each pair, to its sales over its lift. `phase` spreads the rounding over parts."""
    pair, rank = lines["pair"].to_numpy(), lines["rank"].to_numpy()
    is_kept = np.floor((rank + 1) / more_lines[pair] + phase[pair]) > np.floor(rank / more_lines[pair] + phase[pair])
    units = pd.Series(quantity[lines["line"]] * is_kept * more_lines[pair] / lines["lift"].to_numpy())
    so_far = np.floor(units.groupby(pair).cumsum() + phase[pair] * 7 % 1)
    return np.asarray(so_far - so_far.groupby(pair).shift(fill_value=0.0), np.int64)


def as_sales_apart(lines: pd.DataFrame) -> pd.DataFrame:
    return lines[SALES_APART.column_names].astype({"part_id": "str", "site_id": "str"})


def _unsized(event: Any) -> pd.DataFrame:
    opening = f"The event from {event.start_date:%Y-%m-%d} gives neither an extra_quantity nor a factor"
    if pd.isna(event.factor):
        message = f"{opening}, and no earlier one shows its size, so nothing is bought for it. Give one."
    else:
        message = f"{opening}, so it is planned at the lift that was last measured, {event.factor:.1f}. Check that."
    return part_findings("event_unsized", "high" if pd.isna(event.factor) else "medium", [event.part_id], [message], 0)


def _idle(events: pd.DataFrame) -> list[pd.DataFrame]:
    names = events[ITEM].fillna(events["category"]).dropna()
    message = f"events names {name_some(names)}, which no planned part has, so those do nothing. Spell it as in parts."
    return [finding("event_unused", "high", message)] if len(names) else []
