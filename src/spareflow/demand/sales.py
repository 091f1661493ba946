"""The history as the demand model reads it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spareflow.core.arrays import Flags, Floats, Integers, run_starts
from spareflow.core.items import part_positions
from spareflow.core.lazy import cached_property
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.outages import Outages
from spareflow.errors import InputError
from spareflow.order_lines import OrderLines
from spareflow.tables.frames import Frames

LONGEST_TOTAL_DAYS = 45
"""A total over more days than this is spread over its months: nobody draws a year's demand in one order."""
LINES_TO_STAND_ALONE, DAYS_TO_STAND_ALONE = 12, 56
"""A part's history in a new form replaces the old once it has this many lines over this many days."""


@dataclass(frozen=True)
class Sales:
    """The orders of some parts from day 0 up to `end_day`."""

    orders: OrderLines
    period_days: NDArray[np.int16]
    """For each line, the days that its total covers; 0 for an order line."""
    cut_days: Floats
    """The days on which the totals' periods begin: a cut elsewhere would split one. Empty for order lines alone."""
    first_ordinal: int
    """Day 0 in the calendar."""
    end_day: float
    unit_cost: Floats
    lead_time_days: Floats
    category: Integers
    """A number for each category of parts; -1 for a part in none."""
    site: Integers
    """For each line, its site's place among `planned_sites`; empty without a network."""
    outages: Outages = field(default_factory=Outages)
    service_class: pd.Categorical = field(default_factory=lambda: pd.Categorical([]))
    """For each line; empty if none has a class."""

    @classmethod
    def from_history(
        cls, parts: pd.DataFrame, history: pd.DataFrame, start: date, end: date, stockouts: pd.DataFrame | None = None
    ) -> "Sales":
        """Lines of parts that are not in `parts` are left out; `end` is the day after the last."""
        # Names are looked up once and then dropped: with millions of lines they are most of the time and memory.
        part = part_positions(history["part_id"], parts["part_id"])
        kept: Flags | slice = part >= 0 if (part < 0).any() else slice(None)
        _check(history["order_date"].to_numpy()[kept], history["quantity"].to_numpy()[kept], start, end)
        is_total = (history["period_days"] > 0) & (part >= 0)
        totals = history.loc[is_total, ["order_date", "period_days"]].drop_duplicates()
        coarsest = totals[totals["period_days"] > 0.8 * totals["period_days"].max()]
        if (totals["period_days"] > LONGEST_TOTAL_DAYS).any():
            history = spread_long_totals(history.assign(part=part)[kept])
            part, kept = history["part"].to_numpy(), slice(None)

        def column(name: str, kind: type | None = None) -> NDArray[Any]:
            """One at a time, as each copy of a long history is large."""
            return np.asarray(history[name].to_numpy(kind)[kept])

        starts = np.append(run_starts(column("order_number")), len(part := part[kept]))
        day = (column("order_date")[starts[:-1]] - np.datetime64(start, "us")) / np.timedelta64(1, "D")
        classes = history["service_class"].array[kept] if "service_class" in history else pd.Categorical([])
        return cls(
            orders=OrderLines(starts, day, part, column("quantity", np.int64)),
            period_days=column("period_days", np.int16),
            cut_days=np.unique((coarsest["order_date"] - pd.Timestamp(start)).dt.days.to_numpy(np.float64)),
            first_ordinal=start.toordinal(),
            end_day=float((end - start).days),
            unit_cost=parts["unit_cost"].to_numpy(np.float64),
            lead_time_days=parts["lead_time_days"].to_numpy(np.float64),
            category=pd.factorize(parts["category"])[0] if "category" in parts else np.full(len(parts), -1),
            site=column("site") if "site" in history else np.zeros(0, np.int64),
            outages=Outages() if stockouts is None else Outages.from_table(stockouts, parts, start, end),
            service_class=pd.Categorical([] if classes.isna().all() else classes),
        )

    @classmethod
    def from_tables(cls, parts: pd.DataFrame, tables: Frames) -> "Sales":
        """From the tables `history`, `history_window`, `stockout_spells` and `planned_sites`."""
        window = tables["history_window"].iloc[0]
        days = window["start"].date(), window["end"].date()
        history, spells, sites = tables["history"], tables["stockout_spells"], tables["planned_sites"]
        if len(sites):
            history = history.assign(site=part_positions(history["site_id"], sites["site_id"]).clip(0))
        return cls.from_history(parts, history, *days, spells[spells["site_id"].isna()])

    @property
    def line_site(self) -> Integers:
        """`site`, with the first for every line of a company without sites."""
        return self.site if len(self.site) else np.zeros(len(self.orders.part), np.int8)

    @property
    def part_count(self) -> int:
        return len(self.unit_cost)

    @cached_property
    def line_day(self) -> Floats:
        """When each line came; the middle of its period for a total."""
        day = np.repeat(self.orders.day, np.diff(self.orders.starts))
        return day + self.period_days / 2 if self.period_days.any() else day

    @cached_property
    def lines_seen(self) -> Integers:
        return np.bincount(self.orders.part, minlength=self.part_count)

    @cached_property
    def first_day(self) -> Floats:
        """When each part first sold: the start of that period for a total, and the end of the history if never."""
        first = np.full(self.part_count, self.end_day)
        np.minimum.at(first, self.orders.part, self.line_day - self.period_days / 2)
        return first

    @cached_property
    def part_period_days(self) -> Floats:
        """The period of each part's latest line."""
        if not self.period_days.any():
            return np.zeros(self.part_count)
        latest = np.full(self.part_count, -1)
        np.maximum.at(latest, self.orders.part, np.arange(len(self.period_days)))
        days = np.append(self.period_days, 0)[latest]
        return np.where(days >= 28, DAYS_PER_MONTH, days)

    def open_days(self, first_day: Floats | float, stop_day: float) -> Floats:
        """The days between on which each part could be sold."""
        return stop_day - first_day - self.outages.days_between(np.arange(self.part_count), first_day, stop_day)

    def before(self, day: float) -> "Sales":
        """What was known on `day`."""
        orders = self.orders.between(-np.inf, day)
        period_days, cut_days = self.period_days[: len(orders.part)], self.cut_days[self.cut_days < day]
        known = replace(self._labelled(slice(len(orders.part))), outages=self.outages.before(day))
        return replace(known, orders=orders, period_days=period_days, cut_days=cut_days, end_day=day)

    def since(self, day: float) -> "Sales":
        """Without the orders before `day`."""
        orders = self.orders.between(day, np.inf)
        lines = slice(len(self.period_days) - len(orders.part), None)
        return replace(self._labelled(lines), orders=orders, period_days=self.period_days[lines])

    def of_lines(self, kept: Flags) -> "Sales":
        """Without the other lines, and without the orders that this empties."""
        if kept.all():
            return self
        order = self.orders.order_of_line[kept]
        firsts = run_starts(order)
        starts, day = np.append(firsts, len(order)), self.orders.day[order[firsts]]
        orders = OrderLines(starts, day, self.orders.part[kept], self.orders.quantity[kept])
        return replace(self._labelled(kept), orders=orders, period_days=self.period_days[kept])

    def _labelled(self, lines: Flags | slice) -> "Sales":
        """With the sites and classes of those lines alone."""
        site, names = (labels[lines] if len(labels) else labels for labels in (self.site, self.service_class))
        return replace(self, site=site, service_class=names)

    def of_parts(self, kept: Flags) -> "Sales":
        """Without the other parts; those kept are numbered anew."""
        if kept.all():
            return self
        sales = self.of_lines(kept[self.orders.part])
        orders = replace(sales.orders, part=(np.cumsum(kept) - 1)[sales.orders.part])
        return replace(
            sales,
            orders=orders,
            unit_cost=self.unit_cost[kept],
            lead_time_days=self.lead_time_days[kept],
            category=self.category[kept],
            outages=self.outages.of_parts(kept),
        )

    @cached_property
    def is_in_an_older_form(self) -> Flags:
        """The lines whose period is not that of their part's latest, such as totals before order lines."""
        return np.asarray(np.abs(self.period_days - self.part_period_days[self.orders.part]) >= 3)

    def in_one_form(self) -> "Sales":
        """Sizes of totals and of order lines cannot be compared, so each part keeps one form.

        That is its latest, once there is enough of it. Until then all of its lines are added up by its longest period.
        """
        if not self.period_days.any() or not self.is_in_an_older_form.any():
            return self
        part, older = self.orders.part, self.is_in_an_older_form
        latest = pd.Series(self.line_day[~older]).groupby(part[~older]).agg(["size", "min", "max"])
        enough = (latest["size"] >= LINES_TO_STAND_ALONE) & (latest["max"] - latest["min"] >= DAYS_TO_STAND_ALONE)
        added_up = np.isin(part, np.intersect1d(latest.index[~enough], part[older]))
        kept = self.of_lines(~older & ~added_up)
        return kept._with_totals(self._totals_of(added_up)) if added_up.any() else kept

    def _totals_of(self, chosen: Flags) -> pd.DataFrame:
        columns = {"part": self.orders.part, "quantity": self.orders.quantity, "days": self.period_days}
        lines = pd.DataFrame(columns | {"middle": self.line_day})[chosen]
        longest = lines.groupby("part")["days"].transform("max")
        length = longest.mask(longest >= 28, DAYS_PER_MONTH)
        middle = lines["middle"].where(lines["days"] > longest - 4).groupby(lines["part"]).transform("max")
        start = middle + (np.floor((lines["middle"] - middle) / length + 0.5) - 0.5) * length
        lines = lines.assign(day=start.round().clip(lower=0), days=length.round().astype(np.int64))
        # A period that has barely begun would look like a fall in demand.
        lines = lines[start + length / 2 <= max(self.end_day, self._last_total_day)]
        return lines.groupby(["day", "part", "days"], as_index=False)["quantity"].sum()

    def _with_totals(self, totals: pd.DataFrame) -> "Sales":
        orders = self.orders
        day = np.append(orders.day, totals["day"])
        rank = np.argsort(np.argsort(day, kind="stable"))
        order = rank[np.append(orders.order_of_line, len(orders.day) + np.arange(len(totals)))]
        lines = np.argsort(order, kind="stable")
        part, quantity, period_days = (
            np.append(ours, totals[name]).astype(np.int64)[lines]
            for name, ours in (("part", orders.part), ("quantity", orders.quantity), ("days", self.period_days))
        )
        starts = np.searchsorted(order[lines], np.arange(len(day) + 1))
        orders = OrderLines(starts, np.sort(day), part, quantity)
        return replace(self._labelled(slice(0)), orders=orders, period_days=period_days.astype(np.int16))

    def cuts(self, step_days: float, earliest_day: float, latest_day: float) -> list[float]:
        """Days about `step_days` apart on which the history can be cut, latest first.

        They are fixed in the calendar, so that one more night of history does not move them.
        """
        days = np.arange(-self.first_ordinal % step_days, latest_day + 1, step_days)
        if len(self.cut_days):
            nearest = self.cut_days[np.abs(self.cut_days - days[:, None]).argmin(axis=1)]
            days = np.where(days < self._last_total_day, nearest, days)
        return [float(day) for day in np.unique(days)[::-1] if max(earliest_day, 1) <= day < self.end_day]

    @cached_property
    def _last_total_day(self) -> float:
        return float(np.max(self.line_day + self.period_days / 2, where=self.period_days > 0, initial=0))


def seasons_seen(history_days: float) -> float:
    """How far backtests can speak for every season: 0 up to one year of history, and 1 from two years on."""
    return float(np.clip(history_days / DAYS_PER_YEAR - 1, 0, 1))


def _check(times: NDArray[np.datetime64], quantity: Integers, start: date, end: date) -> None:
    dates = pd.Series(times, copy=False)
    if not dates.is_monotonic_increasing:
        raise InputError("history must be in the order of order_date, with no date missing: sort it")
    if len(dates) and not start <= dates.iloc[0].date() <= dates.iloc[-1].date() < end:
        raise InputError(f"history.order_date must lie from {start} up to, but not on, {end}: leave out the other rows")
    if not (quantity >= 1).all():
        raise InputError("history.quantity must be at least 1: net out returns, and leave out zeros")


def spread_long_totals(history: pd.DataFrame) -> pd.DataFrame:
    """Each unit of a long total falls in one of its months at random, with a fixed seed."""
    is_long = history["period_days"] > LONGEST_TOTAL_DAYS
    if not is_long.any():
        return history
    long = history[is_long]
    months = np.round(long["period_days"].to_numpy() / DAYS_PER_MONTH).astype(np.int64)
    chances = (np.arange(months.max()) < months[:, None]) / months[:, None]
    quantity = np.random.default_rng(0).multinomial(long["quantity"].to_numpy(), chances)
    row, month = np.nonzero(quantity)
    offset_days = np.floor(month * long["period_days"].to_numpy()[row] / months[row])
    pieces = long.iloc[row].assign(
        order_number=history["order_number"].max() + 1 + np.arange(len(row)),
        order_date=long["order_date"].to_numpy()[row] + offset_days.astype("timedelta64[D]"),
        quantity=quantity[row, month],
        period_days=round(DAYS_PER_MONTH),
    )
    return pd.concat([history[~is_long], pieces]).sort_values(["order_date", "order_number"], ignore_index=True)
