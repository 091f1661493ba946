"""What each part is expected to sell, order and hold from today on, if the plan is followed.

The figures are means. A slow part's order is therefore a share of a lot, spread over the months in which it may fall.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats
from spareflow.core.items import places
from spareflow.core.lazy import cached_property
from spareflow.core.lots import lot_for
from spareflow.core.rhythm import review_days_of
from spareflow.core.service_rules import customers_wait
from spareflow.core.threads import threaded_map
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.totals import SPREAD_POWER
from spareflow.inventory.lead_time_demand import Moments
from spareflow.inventory.policy import lots_to_lift
from spareflow.inventory.prices import price_at
from spareflow.inventory.repair import repair_terms
from spareflow.plan.demand_ahead import DemandAhead
from spareflow.plan.part_sheet import most_needed, proposed
from spareflow.plan.run_down import left_of
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

_SEASON_OPENS = 2.0
"""A part that is not stocked today is taken to be stocked once its pace is so many times today's."""
_SURELY_SDS = 5


@dataclass(frozen=True)
class YearAhead:
    """Each matrix has a row for each of `days` and a column for each part, and counts units from today on."""

    sheet: pd.DataFrame
    tables: Frames
    settings: Settings
    days: Floats

    def column(self, name: str) -> Floats:
        return np.asarray(self.sheet[name], np.float64)

    @cached_property
    def running(self) -> Floats:
        return np.array([moments.mean for moments in self._demand_by_day])

    @cached_property
    def needed(self) -> Floats:
        return self._by_date(self.tables["known_needs"], "need_date")

    @cached_property
    def orders(self) -> Floats:
        """Today's proposal, and then a lot whenever sales and known needs take the position to the reorder point."""
        sheet, lot = self.sheet, self._lot
        by_reorder_point = sheet["method"].isin(BY_REORDER_POINT) | (sheet["source"] == "override")
        refilled = (by_reorder_point & (sheet["method"] != DISCONTINUED)).to_numpy()
        needs = self.tables["known_needs"].query("state in ('due', 'later')")
        start = self.column("position") + self._proposed + self._repaired - self._by_date(needs, "order_by")
        gaps = start - self._reorder_points
        sales = [self._selling(points >= 0, day) for day, points in enumerate(self._reorder_points)]
        later = threaded_map(lambda day: _lots_bought(gaps[day], lot, sales[day]), range(len(gaps)), len(lot))
        orders = self._proposed + np.maximum.accumulate(np.where(refilled, later, 0))
        # The last chance to order brings all that is needed to the end of support, and nothing comes after it.
        closes = (sheet["last_order_date"] - pd.Timestamp(self.settings.plan_date)).dt.days.to_numpy(np.float64)
        in_all = np.maximum(self.column("final_need"), self._proposed) * ~(closes < 0)
        last = np.where(np.isnan(in_all), _at(orders, self.days, np.nan_to_num(closes).clip(0)), in_all)
        orders = np.where(self.days[:, None] > closes, last, np.fmin(orders, np.where(closes < 0, np.nan, in_all)))
        orders[0] = 0
        return np.asarray(np.maximum.accumulate(orders))

    @cached_property
    def receipts(self) -> Floats:
        lead_days, later = self.column("lead_time_days"), self.orders - self._proposed
        later[0] = 0
        new = [(day > lead_days) * self._proposed + _at(later, self.days, day - lead_days) for day in self.days]
        days, repaired = repair_terms(self.sheet)[1], self.repairs
        if repaired.any():
            back = [
                (day > days) * repaired[0] + _at(repaired - repaired[0], self.days, day - days) for day in self.days
            ]
            return np.asarray(self._open + np.array(new) + np.array(back))
        return np.asarray(self._open + np.array(new))

    @cached_property
    def repairs(self) -> Floats:
        """Today's, and then the share of all that is sold, unless the position would pass the maximum."""
        share, sheet = repair_terms(self.sheet)[0], self.sheet
        if not share.any():
            return np.tile(self._repaired, (len(self.days), 1))
        excess = (self.column("position") - most_needed(sheet).to_numpy()).clip(0)
        return np.asarray(self._repaired + np.minimum(share * self._sold, (self._sold - excess).clip(0)))

    @cached_property
    def _waits(self) -> Flags:
        return customers_wait(self.sheet, self.settings.policy)

    @cached_property
    def lost(self) -> Floats:
        demand = self.running + self.needed
        short = (demand - self.column("free") - self.receipts) * self._can_be_lost
        lost = np.maximum.accumulate(np.maximum(self.running - self._sold, short.clip(0, demand)))
        return np.where(self._waits, 0.0, lost)

    @cached_property
    def stock(self) -> Floats:
        return np.asarray(self.column("free") + self.receipts - self.running - self.needed + self.lost)

    @property
    def spend(self) -> Floats:
        """Today's lines at their own prices, and later ones at that of the part's lot."""
        price = price_at(self.sheet, self._lot, self.tables["planned_breaks"])
        today = proposed(self.sheet, self.tables)["value"].to_numpy() - price * self._proposed
        return np.asarray(self.orders * price + today * (self.days > 0)[:, None])

    @cached_property
    def _proposed(self) -> Floats:
        return np.asarray(proposed(self.sheet, self.tables)["quantity"], np.float64)

    @cached_property
    def _repaired(self) -> Floats:
        return np.asarray(proposed(self.sheet, self.tables)["repaired"], np.float64)

    @cached_property
    def _open(self) -> Floats:
        return self._by_date(self.tables["open_purchases"], "expected_date")

    @cached_property
    def _demand(self) -> DemandAhead:
        return DemandAhead.of(self.sheet, self.tables)

    @cached_property
    def _demand_by_day(self) -> list[Moments]:
        return [self._demand.until(day) for day in self.days]

    @cached_property
    def _can_be_lost(self) -> Floats:
        """A machine waits for its part."""
        return np.asarray(self.sheet["method"] != "availability", np.float64)

    @cached_property
    def _lot(self) -> Floats:
        is_stocked = (self.column("reorder_point") >= 0) | (self.sheet["method"] == "availability").to_numpy()
        return np.where(is_stocked, self.column("order_quantity").clip(1), lot_for(self.sheet))

    @cached_property
    def _reorder_points(self) -> Floats:
        """Where demand moves, later plans will move them: the mean in a lead time with the pace, and the rest less."""
        points = np.tile(self.column("reorder_point"), (len(self.days), 1))
        follows = (self.sheet["method"] == "reorder") & (self.sheet["source"] != "override")
        moves = np.flatnonzero(follows & self.sheet["covered_demand"].notna())
        days = self.column("lead_time_days") + review_days_of(self.sheet, self.settings.policy)
        today = (self.column("covered_demand") * days / DAYS_PER_YEAR)[moves].clip(1e-9)
        for row, day in enumerate(self.days[1:] if len(moves) else (), 1):
            then = (self._demand.until(day + days).mean - self.running[row])[moves]
            level = points[0, moves] + 1
            followed = then + (level - today) * (then / today) ** SPREAD_POWER
            opened = np.where(then > _SEASON_OPENS * today, np.floor(then), 0)
            points[row, moves] = np.where(level > 0, np.rint(followed).clip(1), opened) - 1
        return points

    @cached_property
    def _sold(self) -> Floats:
        return self.running if self._waits.all() else np.where(self._waits, self.running, self._shipped())

    def _shipped(self) -> Floats:
        """Until an order can arrive, what the shelf allows. From then on, the share that the plan promises."""
        share, lead_days = self._share_shipped, self.column("lead_time_days")
        reach = (self.column("free") + self._open).clip(0)
        shelf = np.minimum(self._taken_of(reach), self.running)
        first, lead_demand = _at(shelf, self.days, lead_days), self._demand.until(lead_days).mean
        after_lead = self.days[:, None] > lead_days
        later = np.where(after_lead, np.minimum(first, share * lead_demand) + share * (self.running - lead_demand), 0)
        refilled = np.where(after_lead, later, np.minimum(shelf, share * self.running))
        # No sale is lost while stock above the policy's mean position runs down.
        above = (reach[-1] - self.column("reorder_point") - (self._lot + 1) / 2).clip(0)
        refilled += (1 - share) * self._taken_of(np.broadcast_to(above, reach.shape))
        refilled = np.minimum(refilled, np.where(after_lead, self.running, shelf))
        is_stocked = (self._reorder_points >= 0).any(axis=0) & (self.sheet["method"] == "reorder").to_numpy()
        is_bought_for = self.sheet["method"].isin(["availability", "last_buy"]).to_numpy()
        return np.where(is_bought_for, self.running, np.where(is_stocked, refilled, shelf))

    def _taken_of(self, stock: Floats) -> Floats:
        demand = self._demand_by_day
        left = threaded_map(lambda day: left_of(stock[day], demand[day]), range(len(demand)), len(self.sheet))
        return np.asarray(np.maximum.accumulate(stock - left))

    @cached_property
    def _share_shipped(self) -> Floats:
        """By each part's own stock, less what the promise adds: whole orders that are lost, and the backtest's word."""
        choices, figures = self.tables["reorder_choices"], self.tables["figures"].set_index("name")["value"]
        own = np.append(1 - choices["unit_miss_rate"], 0)[places(self.sheet, choices)]
        own = np.where(self.sheet["source"] == "override", self.column("expected_fill_rate"), own)
        value = self.column("yearly_demand") * self.column("unit_cost") * (self.sheet["method"] == "reorder").to_numpy()
        promised = figures.get("expected_value_fill_rate", 1.0) * value.sum() / (value @ own or np.inf)
        share = np.minimum(own * promised, 1)
        return np.asarray(np.where(own > 0, share, np.average(share, weights=value * own + 1e-12)))

    def _selling(self, is_stocked: Flags, day: int) -> Moments:
        """A part that is not stocked is bought for no sale, unless the customer waits."""
        demand, sold = self._demand_by_day[day], self._sold[day]
        unbought = ~is_stocked & (self._can_be_lost > 0) & ~self._waits
        sold = (sold - (self.repairs[day] - self.repairs[0])).clip(0)
        share = sold / demand.mean.clip(1e-12)
        return Moments(np.where(unbought, 0, sold), demand.variance * share**2)

    def _by_date(self, rows: pd.DataFrame, date: str) -> Floats:
        """The quantities dated before each of the days."""
        part, days = places(rows, self.sheet), (rows[date] - pd.Timestamp(self.settings.plan_date)).dt.days
        row = np.searchsorted(self.days, days.to_numpy(np.float64).clip(0), "right")
        units = np.zeros((len(self.days) + 1, len(self.sheet)))
        np.add.at(units, (row, part), rows["quantity"].to_numpy(np.float64))
        return np.asarray(units.cumsum(axis=0)[:-1])


def _at(so_far: Floats, days: Floats, day: Floats) -> Floats:
    """Each part's running total on a day of its own."""
    place = np.interp(day, days, np.arange(len(days)))
    row, part = np.minimum(place.astype(np.int64), len(days) - 2), np.arange(len(day))
    return np.asarray(so_far[row, part] + (place - row) * (so_far[row + 1, part] - so_far[row, part]))


def _lots_bought(gap: Floats, lot: Floats, sales: Moments) -> Floats:
    """Expected units, where a lot is bought when sales reach `gap`, and one more for each further lot sold.

    The first lot is exact. Later ones are evened out, as a position is anywhere in its cycle by then.
    """
    at_once = lots_to_lift(gap, 0, lot)
    gap = np.ceil(gap + at_once)
    first, _ = _reaching(gap, sales)
    second, beyond = _reaching(gap + lot, sales)
    return np.asarray(at_once + lot * first + beyond + (lot - 1) / 2 * second)


def _reaching(level: Floats, sales: Moments) -> tuple[Floats, Floats]:
    """The chance that sales reach `level`, and the mean units from there on. The tail is slow, so it is skipped where
    it is plain.
    """
    chance, beyond = (sales.mean >= level).astype(np.float64), (sales.mean - level + 1).clip(0) * (sales.mean >= level)
    unsure = (sales.mean > 0) & (np.abs(level - sales.mean) < _SURELY_SDS * np.sqrt(sales.variance + sales.mean) + 2)
    chance[unsure], beyond[unsure] = Moments(sales.mean[unsure], sales.variance[unsure]).beyond(level[unsure] - 1)
    return chance, beyond
