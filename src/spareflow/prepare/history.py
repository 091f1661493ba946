"""One demand history, in whole units of the planned parts, from order lines and period totals."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.arrays import Flags, Integers, run_starts
from spareflow.core.findings import finding, gather
from spareflow.core.lots import in_whole_units
from spareflow.core.periods import day_numbers, is_unfinished, period_days
from spareflow.core.wording import counted, name_some
from spareflow.prepare.classes import class_places
from spareflow.prepare.sites import site_names, site_places
from spareflow.prepare.supersessions import Successors
from spareflow.tables.frames import Frames
from spareflow.tables.prepared import HISTORY_WINDOW

DAY = np.timedelta64(1, "D")
PARTS_THAT_SHOW_A_STALE_EXPORT = 10
LONG_SILENCE_DAYS = 31
COMPLETE_LINES_SHARE = 0.5
_ORDERS_OF_A_BLOCK = 100_000


@dataclass(frozen=True)
class History:
    lines: pd.DataFrame
    window: pd.DataFrame
    demanded: Flags
    """Whether each planned part has a line."""
    findings: pd.DataFrame


def build_history(
    orders: pd.DataFrame,
    demand: pd.DataFrame,
    successors: Successors,
    sites: pd.DataFrame,
    classes: pd.DataFrame,
    as_of: date,
) -> History:
    """Until the end, a line's `part` stands for a part at a site, so that each site's records are weighed apart."""
    stop = np.datetime64(as_of, "us")
    orders = _where(orders, orders["order_date"] < stop)
    demand, unfinished = _finished_totals(_where(demand, demand["period"] < stop), as_of)
    lines, count = _lines(orders, "order_date", successors, sites), max(len(sites), 1)
    lines["order"] = _first_line_of_order(orders)
    if count > 1:
        lines["order"] = _split_by_site(lines["order"].to_numpy(), lines["part"].to_numpy() % count)
    totals = _lines(demand, "period", successors, sites)
    totals["order"], totals["period_days"] = len(lines) + np.arange(len(totals)), period_days(demand)
    lines["period_days"], lines["class"], totals["class"] = (
        np.int8(0),
        class_places(orders["service_class"], classes),
        np.int8(-1),
    )
    is_stray, is_covered, incomplete = _incomplete_lines(lines, totals)
    totals, overlap = _beyond_the_order_lines(totals, lines[~is_stray] if incomplete else lines)
    if incomplete:
        lines["quantity"] = lines["quantity"].mask(is_stray & is_covered, 0.0)
    both = pd.concat([lines, totals], ignore_index=True) if len(totals) else lines
    window, silence = history_window(both.assign(part=both["part"] // count) if count > 1 else both, stop)
    merged, rounding = _whole_units(_in_order(both), successors.planned, count)
    del lines, both
    part = merged.pop("part").to_numpy()
    part, site = np.divmod(part, count) if count > 1 else (part, np.zeros(len(part), np.int8))
    history = pd.DataFrame(
        {
            "order_number": np.cumsum(np.diff(merged.pop("order"), prepend=-1) != 0) - 1,
            "order_date": merged["time"].to_numpy(),
            "part_id": pd.Categorical.from_codes(part, pd.Index(successors.planned)),
            "quantity": merged.pop("quantity").to_numpy(np.int64),
            "period_days": merged["period_days"].to_numpy(np.int64),
            "site_id": site_names(site, sites),
            "service_class": pd.Categorical.from_codes(merged["class"], pd.Index(classes["service_class"])),
        },
        copy=False,
    )
    demanded = np.bincount(part, minlength=len(successors.planned)) > 0
    return History(history, window, demanded, gather([*unfinished, *incomplete, *overlap, *silence, *rounding]))


def history_before(tables: Frames, as_of: date) -> Frames:
    """The tables `history` and `history_window` as a run on that earlier day had them."""
    stop, history = np.datetime64(as_of, "us"), tables["history"]
    history = history.iloc[: history["order_date"].searchsorted(stop)]
    if history["period_days"].any():
        history = _where(history, history["order_date"] + history["period_days"] * DAY <= stop)
    window, _ = history_window(history.rename(columns={"order_date": "time", "part_id": "part"}), stop)
    return {"history": history, "history_window": window.assign(start=tables["history_window"]["start"].iloc[0])}


def _where(frame: pd.DataFrame, kept: pd.Series) -> pd.DataFrame:
    return frame if kept.all() else frame[kept]


def _finished_totals(demand: pd.DataFrame, as_of: date) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    unfinished = is_unfinished(demand, as_of)
    if not unfinished.any():
        return demand, []
    left_out = demand[unfinished]
    message = (
        f"The period from {left_out['period'].min():%Y-%m-%d} is not over when the plan starts on {as_of}, so the "
        f"history leaves out {counted(len(left_out), 'demand total')} ({name_some(left_out['part_id'])}), of "
        f"{counted(left_out['quantity'].sum(), 'unit')} in all."
    )
    return demand[~unfinished], [finding("unfinished_period", "low", message)]


def _lines(rows: pd.DataFrame, when: str, successors: Successors, sites: pd.DataFrame) -> pd.DataFrame:
    part, factor = successors.locate(rows["part_id"])
    quantity = np.where(part >= 0, rows["quantity"].to_numpy() * factor, 0.0)
    if len(sites) > 1:
        part = part * len(sites) + site_places(rows["site_id"], sites)
    return pd.DataFrame({"part": part, "time": rows[when].to_numpy(), "quantity": quantity}, copy=False)


def _split_by_site(first_line: Integers, site: Integers) -> Integers:
    """What another site ships of an order is an order of its own."""
    apart, first_line = np.flatnonzero(site != site[first_line]), first_line.copy()
    _, first, order = np.unique(
        first_line[apart] * (site.max(initial=0) + 1) + site[apart], return_index=True, return_inverse=True
    )
    first_line[apart] = apart[first][order]
    return first_line


def _first_line_of_order(orders: pd.DataFrame) -> Integers:
    """An order is an `order_id` on one day: numbers are reused, and call-offs on other days ship by themselves."""
    line = np.arange(len(orders))
    if orders["order_id"].isna().all():
        return line
    ids = pa.array(orders["order_id"], pa.large_string())
    day = day_numbers(orders["order_date"])
    # Exports keep an order's lines together, so hashing only the head of each run saves most of the work.
    continues = np.asarray(pc.equal(ids[1:], ids[:-1]).fill_null(False)) & (day[1:] == day[:-1])
    heads = line[np.append(True, ~continues)]
    lengths, head_ids = np.diff(heads, append=len(line)), ids.take(heads)
    if _ascending(day[heads], head_ids):
        return np.repeat(heads, lengths)
    number = pd.factorize(pd.array(head_ids, "str"))[0]
    key = np.where(number < 0, -1 - heads, number * (np.ptp(day) + 1) + day[heads] - day.min())
    _, first, order = np.unique(key, return_index=True, return_inverse=True)
    return np.repeat(heads[first][order], lengths)


def _ascending(day: Integers, ids: pa.Array) -> bool:
    """Whether orders come by day and then by number, as in most exports, in which case none comes twice."""
    later, longer = np.diff(day), np.diff(np.asarray(pc.binary_length(ids).fill_null(0)))
    greater = np.asarray(pc.greater(ids[1:], ids[:-1]).fill_null(False))
    return bool(np.all(np.where(later != 0, later > 0, np.where(longer != 0, longer > 0, greater))))


def _incomplete_lines(lines: pd.DataFrame, totals: pd.DataFrame) -> tuple[pd.Series, pd.Series, list[pd.DataFrame]]:
    """The lines of parts that have too few to stand for the totals between them; and the lines that totals cover."""
    none = pd.Series(False, lines.index)
    if totals.empty or lines.empty:
        return none, none, []
    ends = totals["time"] + totals["period_days"] * DAY
    inside = totals[(totals["time"] >= lines["time"].min().floor("D")) & (ends <= lines["time"].max().floor("D") + DAY)]
    covered = lines["time"].between(totals["time"].min(), ends.max(), inclusive="left")
    listed = lines["quantity"].where(covered, 0.0).groupby(lines["part"]).sum()
    thin = listed.index[listed < COMPLETE_LINES_SHARE * inside.groupby("part")["quantity"].sum().reindex(listed.index)]
    message = (
        f"The order lines of {counted(len(thin), 'part')} hold under {COMPLETE_LINES_SHARE:.0%} of what demand gives "
        "for the same periods. The totals were used there. Check that orders is exported in full."
    )
    return (
        lines["part"].isin(thin),
        covered,
        [finding("orders_and_demand_overlap", "medium", message)] * bool(len(thin)),
    )


def _beyond_the_order_lines(totals: pd.DataFrame, lines: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """For a part with order lines, a total inside their span is dropped, and one across its edge is net of them."""
    if totals.empty or lines.empty:
        return totals, []
    first, stop = lines["time"].min().floor("D"), lines["time"].max().floor("D") + DAY
    ends = totals["time"] + totals["period_days"] * DAY
    overlaps = totals["part"].isin(lines["part"].unique()) & (ends > first) & (totals["time"] < stop)
    inside = overlaps & (totals["time"] >= first) & (ends <= stop)
    quantity = totals["quantity"].mask(inside, 0.0)
    for (start, days), edge in totals[overlaps & ~inside].groupby(["time", "period_days"]):
        listed = lines[lines["time"].between(start, start + days * DAY, inclusive="left")]
        unclaimed = edge["part"].map(listed.groupby("part")["quantity"].sum()).fillna(0.0)
        # A part has several totals in a period when it replaces others.
        rest = edge.groupby("part")["quantity"].cumsum() - unclaimed
        quantity[edge.index] = rest.clip(0.0, edge["quantity"])
    findings = []
    if touched := int((quantity < totals["quantity"]).sum()):
        message = (
            f"orders and demand both cover {first:%Y-%m-%d} to {stop - DAY:%Y-%m-%d}. The order lines were used: "
            f"{counted(touched, 'demand total')} of the same parts and periods did not count again."
        )
        findings.append(finding("orders_and_demand_overlap", "low", message))
    if (gap_days := max(first - ends.max(), totals["time"].min() - stop).days) > LONG_SILENCE_DAYS:
        message = f"Neither orders nor demand covers the {gap_days:,} days between them, which count as no demand."
        findings.append(finding("gap_in_history", "medium", f"{message} If there was some, export it."))
    return totals.assign(quantity=quantity), findings


def history_window(lines: pd.DataFrame, as_of: np.datetime64) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The silence before `as_of` means no demand, unless so many parts fall silent at once that the export is old."""
    if lines.empty:
        return HISTORY_WINDOW.empty(), []
    lengths, ends = lines["period_days"].to_numpy(), day_numbers(lines["time"]).view("datetime64[D]")
    start = ends.min()
    ends += np.maximum(lengths, 1)
    last = ends.argmax()
    end, silence_days = ends[last], int((as_of - ends[last]) // DAY)
    findings = []
    if silence_days >= max(lengths[last], 1):
        lately = (ends > end - silence_days * DAY) & (lines["quantity"].to_numpy() > 0)
        stale = lines["part"][lately].nunique() >= PARTS_THAT_SHOW_A_STALE_EXPORT
        if silence_days > LONG_SILENCE_DAYS:
            verdict = "are left out, as if the export were old" if stale else "count as days without demand"
            message = f"The history ends on {end - DAY}. The {silence_days:,} days from then to as_of {verdict}."
            findings.append(finding("gap_in_history", "medium", message))
        end = end if stale else as_of
    return pd.DataFrame({"start": [start], "end": [end]}).astype("datetime64[us]"), findings


def _in_order(lines: pd.DataFrame) -> pd.DataFrame:
    """Lines with demand by their order's time, with a part's lines on one order added up."""
    order, time = lines["order"].to_numpy(), lines["time"].to_numpy()
    rows: Integers | None = None
    if (order[1:] < order[:-1]).any() or (time[1:] < time[:-1]).any():
        heads = np.flatnonzero(order == np.arange(len(order)))
        rank = np.empty(len(order), np.int64)
        rank[heads[np.argsort(time[heads], kind="stable")]] = np.arange(len(heads))
        rows = np.argsort(rank[order], kind="stable")
    edges = [0, *run_starts(order if rows is None else order[rows])[_ORDERS_OF_A_BLOCK::_ORDERS_OF_A_BLOCK], len(order)]
    # Whole orders, a block at a time, so that sorting them needs little memory.
    merged, used = {name: np.empty(len(order), kind) for name, kind in lines.dtypes.items()}, 0
    for first, stop in pairwise(edges):
        block = _merged(lines.iloc[slice(first, stop) if rows is None else rows[first:stop]])
        block["time"] = time[block["order"]]
        for name, values in block.items():
            merged[name][used : used + len(values)] = values
        used += len(block["order"])
    return pd.DataFrame({name: values[:used] for name, values in merged.items()}, copy=False)


def _merged(lines: pd.DataFrame) -> dict[str, np.ndarray]:
    """Of whole orders, whose lines are adjacent."""
    lines = _where(lines, lines["quantity"] > 0)
    part = lines["part"].to_numpy()
    key = np.cumsum(np.diff(lines["order"], prepend=-1) != 0) * (part.max(initial=0) + 1) + part
    rows = np.argsort(key, kind="stable")
    starts = run_starts(key[rows])
    firsts = {name: lines[name].to_numpy()[rows[starts]] for name in ("order", "part", "period_days", "class")}
    return firsts | {"quantity": np.add.reduceat(lines["quantity"].to_numpy()[rows], starts)}


def _whole_units(lines: pd.DataFrame, part_ids: pd.Series, sites: int) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    quantity = lines["quantity"].to_numpy()
    if not (is_fractional := quantity != np.floor(quantity)).any():
        return lines, []
    fractional = lines[is_fractional]
    part = fractional["part"] // sites
    whole = quantity.copy()
    whole[fractional.index] = in_whole_units(fractional["quantity"], part, round_up=True)
    message = (
        f"Fractional demand on {counted(len(fractional), 'line')} ({name_some(part_ids.iloc[part.unique()])}) was made "
        "whole: a unit counts on the line that first breaks into it, so each part's total is kept to within one unit."
    )
    return lines.assign(quantity=whole)[whole > 0], [finding("fractional_demand", "low", message)]
