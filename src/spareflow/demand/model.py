"""Each part's demand: lines that arrive at an uncertain rate, times the quantity on each."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.items import part_positions
from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.demand.line_sizes import LineSizes, grown, size_moments
from spareflow.demand.pace import Pace, stretch_edges
from spareflow.demand.totals import growth_of_totals

_CURVE_COLUMNS = ("size_median", "size_spread", "size_tail_power", "size_limit")
_LEAST_UNITS = 1e-6
_SINGLE_UNITS = {"size_spread": 0.3} | dict.fromkeys(("size_mean", "size_median", "size_tail_power", "size_limit"), 1.0)
_SINGLE_UNITS |= dict.fromkeys(("size_cv", "size_mean_cv", "period_days"), 0.0)
_NEVER_SOLD: dict[str, object] = {"yearly_lines": 1.0, "lines_seen": 0, "days_silent": 0.0, "lines_missed": 0.0}
_NEVER_SOLD |= {"pattern": "new", "follows_fleet": False}
_GROWTH_ROUNDS = 3
"""Whole units and the floor of 1 bend the mean of grown totals, so the growth is corrected this often."""


@dataclass(frozen=True)
class Stretch:
    """Each item's demand in some days ahead. A day counts by its pace."""

    rates: pd.DataFrame
    days: Floats

    @property
    def lines(self) -> Floats:
        return np.asarray(self.rates["yearly_lines"].to_numpy() * self.days / DAYS_PER_YEAR)

    @property
    def units(self) -> Floats:
        return np.asarray(self.rates["yearly_demand"].to_numpy() * self.days / DAYS_PER_YEAR)

    @property
    def variance(self) -> Floats:
        """Of the units. Chance evens out from month to month, and doubt about the rate does not."""
        rates, months = self.rates, self.days / DAYS_PER_MONTH
        doubt = rates["rate_cv"] ** 2 * (1 - rates["yearly_lines"] * rates["period_days"] / DAYS_PER_YEAR)
        lasting = doubt * self.units**2 * (1 - 1 / np.maximum(months, 1))
        return np.asarray(rates["monthly_sd"] ** 2 * months + lasting)


@dataclass(frozen=True)
class Demand:
    """`rates` has the columns of `demand_rates`, and `sizes` is in the order of its rows."""

    rates: pd.DataFrame
    sizes: LineSizes
    half_life_days: float = np.inf
    pace: Pace = field(default_factory=Pace)

    @classmethod
    def from_tables(cls, rates: pd.DataFrame, sizes: pd.DataFrame, pace: pd.DataFrame | None = None) -> "Demand":
        """Rows of `sizes` and `pace` for other parts are left out."""
        row = part_positions(sizes["part_id"], rates["part_id"])
        order = np.argsort(row, kind="stable")[np.count_nonzero(row < 0) :]
        median, spread, tail_power, limit = (np.array(rates[name], np.float64) for name in _CURVE_COLUMNS)
        quantity, share = (sizes[name].to_numpy(np.float64)[order] for name in ("quantity", "share"))
        starts = np.searchsorted(row[order], np.arange(len(rates) + 1))
        line_sizes = LineSizes(median, spread, tail_power, limit, starts, quantity, share)
        paced = Pace() if pace is None else Pace.from_table(pace, rates["part_id"])
        return cls(rates.reset_index(drop=True), line_sizes, pace=paced)

    def of_parts(self, kept: Flags) -> "Demand":
        return replace(Demand.from_tables(self.rates[kept], self.sizes_table()), pace=self.pace.of_parts(kept))

    def sizes_table(self) -> pd.DataFrame:
        part_id = self.rates["part_id"].repeat(np.diff(self.sizes.starts)).reset_index(drop=True)
        return pd.DataFrame(
            {"part_id": part_id, "quantity": self.sizes.quantity.astype(np.int64), "share": self.sizes.share}
        )

    def column(self, name: str) -> Floats:
        return np.array(self.rates[name], np.float64)

    @property
    def chance_of_total(self) -> Floats:
        """In a period; 0 for order lines."""
        return np.minimum(self.column("yearly_lines") * self.column("period_days") / DAYS_PER_YEAR, 1)

    @property
    def rate_variance(self) -> Floats:
        """Of the yearly lines, over their mean squared. A total that comes in every period leaves no such doubt."""
        return self.column("rate_cv") ** 2 * (1 - self.chance_of_total)

    def over(self, start_day: ArrayLike, days: ArrayLike) -> Stretch:
        """The `days` from `start_day`, counted from the plan's date."""
        start, counted = (np.full(len(self.rates), value, np.float64) for value in (start_day, days))
        if self.pace:
            part = self.pace.part
            counted[part] *= self.pace.mean(start[part], counted[part])
        return Stretch(self.rates, counted)

    def at(self, part: Integers, factor: Floats, variance: Floats | None = None) -> "Demand":
        """With those parts flat at `factor` times their rate, whose doubt is then `variance` if that is given."""
        if not len(part):
            return self
        factors, is_changed = np.ones(len(self.rates)), np.zeros(len(self.rates), np.bool_)
        factors[part], is_changed[part] = np.maximum(factor, 1e-9), True
        units, period_days = self.column("yearly_demand") * factors, self.column("period_days")
        most_lines = DAYS_PER_YEAR / np.maximum(period_days, 1e-9)
        demand = replace(self, pace=self.pace.of_rows(~is_changed[self.pace.part]))
        if (is_totals := is_changed & (period_days > 0)).any():
            growth = np.where(is_totals, growth_of_totals(self.chance_of_total, factors), 1)
            demand = demand._with_mean_size(np.maximum(self.column("size_mean") * growth, 1), is_totals)
        lines = np.minimum(units / demand.column("size_mean"), most_lines)
        if variance is not None:
            rate_cv, size_mean_cv = demand.column("rate_cv"), demand.column("size_mean_cv")
            # A total that comes in every period is in doubt by its size.
            rate_cv[part] = np.sqrt(variance)
            size_mean_cv[part] = np.maximum(size_mean_cv[part], np.sqrt(variance * (lines / most_lines)[part]))
            demand = replace(demand, rates=demand.rates.assign(rate_cv=rate_cv, size_mean_cv=size_mean_cv))
        return demand.with_yearly_lines(np.where(is_changed, lines, self.column("yearly_lines")))

    def by_stretch(self, part: Integers, as_of: date) -> tuple[Floats, Floats]:
        """Of those parts, in each of the stretches from `as_of`: the units a year, and the doubt about them."""
        level = np.ones((len(part), len(stretch_edges(as_of)) - 1))
        variance, row = level * self.rate_variance[part, None], pd.Index(self.pace.part).get_indexer(part)
        if (moves := row >= 0).any():
            level[moves], variance[moves] = self.pace.level[row[moves]], self.pace.variance[row[moves]]
        return level * self.column("yearly_demand")[part, None], variance

    def paced(self, part: Integers, as_of: date, yearly_units: Floats, variance: Floats) -> "Demand":
        """With those parts at these rates, and with this doubt, in each of the stretches from `as_of`."""
        if not len(part):
            return self
        own = Pace(part, as_of, stretch_edges(as_of), yearly_units.clip(_LEAST_UNITS), variance)
        mean = own.mean(0, DAYS_PER_YEAR)
        demand = self.at(part, mean / self.column("yearly_demand")[part], own.doubt(0, DAYS_PER_YEAR))
        return replace(demand, pace=demand.pace.beside(replace(own, level=own.level / mean[:, None])))

    def with_unsold(self, part_ids: pd.Series, rate_cv: float, like: Integers | None = None) -> "Demand":
        """With further parts, at a line a year. Each has the lines of the part at `like`, or single units at -1."""
        if part_ids.empty:
            return self
        like = np.full(len(part_ids), -1) if like is None else like
        rates = self.rates.reindex(like).reset_index(drop=True).fillna(_SINGLE_UNITS)
        rates = rates.assign(part_id=part_ids.array, rate_cv=rate_cv, **_NEVER_SOLD)
        own = self.sizes_table()
        lent = pd.DataFrame({"new": part_ids.array, "part_id": self.rates["part_id"].reindex(like).array})
        lent = lent.merge(own, how="left").fillna({"quantity": 1, "share": 1.0}).drop(columns="part_id")
        sizes = pd.concat([own, lent.rename(columns={"new": "part_id"})])
        rates = pd.concat([self.rates, rates], ignore_index=True).sort_values("part_id")
        demand = Demand.from_tables(rates, sizes, self.pace.table(self.rates["part_id"]))
        return replace(demand, half_life_days=self.half_life_days).with_yearly_lines(demand.column("yearly_lines"))

    def _with_mean_size(self, wanted: Floats, chosen: Flags) -> "Demand":
        mean = self.column("size_mean")
        growth, demand = np.where(chosen, wanted / mean, 1), self
        for _ in range(_GROWTH_ROUNDS):
            demand = self.with_sizes(grown(self.sizes, mean, growth))
            growth = np.where(chosen, growth * wanted / demand.column("size_mean"), 1)
        return demand

    def with_sizes(self, sizes: LineSizes) -> "Demand":
        mean, square = size_moments(sizes)
        curve = dict(zip(_CURVE_COLUMNS, sizes, strict=False))
        rates = self.rates.assign(size_mean=mean, size_cv=np.sqrt(np.maximum(square / mean**2 - 1, 0)), **curve)
        return replace(self, rates=rates, sizes=sizes)

    def with_yearly_lines(self, yearly_lines: Floats) -> "Demand":
        """The same sizes at other rates, with the figures that follow from them."""
        lines = yearly_lines * DAYS_PER_MONTH / DAYS_PER_YEAR
        size = self.column("size_mean")
        variance = units_variance(self.rates, lines)
        rates = self.rates.assign(
            yearly_lines=yearly_lines, yearly_demand=yearly_lines * size, monthly_sd=np.sqrt(variance)
        )
        return replace(self, rates=rates)


def units_variance(rates: pd.DataFrame, lines: Floats) -> Floats:
    """Variance of the units demanded in a month in which `lines` are expected."""
    size, size_cv, rate_cv, size_mean_cv, period_days = (
        rates[name].to_numpy(np.float64) for name in ("size_mean", "size_cv", "rate_cv", "size_mean_cv", "period_days")
    )
    # A period has at most one total, which makes their count more regular than Poisson.
    chance = np.minimum(lines * period_days / DAYS_PER_MONTH, 1)
    other_lines = lines * np.maximum(lines - chance, 0)
    doubt = rate_cv**2 * (1 - chance) + size_mean_cv**2
    return np.asarray(size**2 * (lines * (size_cv**2 + 1 - chance) + other_lines * doubt))
