"""Parts that share their periods of history, and what a way of forecasting says of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.fleet.fitment import FittedParts
from spareflow.fleet.least_squares import ObservedDemand
from spareflow.fleet.outlook import LONGEST_HORIZON_YEARS, Future, Outlook, calendar_years
from spareflow.fleet.years import to_dates

MONTHS_AHEAD = 60
Rows = Iterator[tuple[str, pd.DataFrame]]
"""Pieces of tables, each with its table's name."""


@dataclass(frozen=True, eq=False)
class Batch:
    part_ids: pd.Index
    edges: Floats
    actual: Floats
    support_ends: Floats
    """NaN where none is given."""
    ends_without_fleet: Floats
    """The end of support, given or assumed."""
    now: float
    parts: FittedParts | None
    """Their fleets, if they are on any."""

    @cached_property
    def fleets(self) -> FittedParts:
        assert self.parts
        return self.parts

    @cached_property
    def rows(self) -> Integers:
        return np.arange(len(self.part_ids))

    @cached_property
    def observed(self) -> ObservedDemand:
        return ObservedDemand(self.fleets.exposure(self.edges), self.rows, self.fleets.mode, self.actual)

    @cached_property
    def future(self) -> Future:
        return Future.of(self.fleets, self.now, self.support_ends)

    @cached_property
    def past_use(self) -> Floats:
        """By part and period: the years for which its units ran. NaN without a fleet."""
        return self.observed.exposure.machine_years(self.rows) if self.parts else np.full(self.actual.shape, np.nan)

    @cached_property
    def installed(self) -> Floats:
        """By part and coming year: its units in use."""
        found = np.full((len(self.rows), LONGEST_HORIZON_YEARS), 0.0 if self.parts else np.nan)
        if self.parts:
            use = self.future.exposure.machine_years(self.rows)
            found[:, : use.shape[1]] = use
        return np.asarray(found / np.diff(calendar_years(self.now)))

    @property
    def months(self) -> Floats:
        return np.asarray((np.floor(self.now * 12 + 1e-6) + np.arange(MONTHS_AHEAD + 1)) / 12)


@dataclass(frozen=True)
class Hindcast:
    """By part: what a way of forecasting would have said of the periods after a cut. NaN where it had nothing."""

    demand: Floats
    sd_log: Floats
    """Its own doubt."""
    dispersion: Floats


@dataclass(frozen=True)
class Forecast:
    """On one basis, for some `rows` of a batch."""

    basis: str
    rows: Integers
    outlook: Outlook
    fitted: Floats
    """By past period."""
    monthly: Floats | None
    reasons: list[str]

    def take(self, kept: Flags) -> "Forecast":
        fitted, monthly = self.fitted[kept], None if self.monthly is None else self.monthly[kept]
        taken = replace(self, rows=self.rows[kept], outlook=self.outlook.take(kept), fitted=fitted, monthly=monthly)
        return replace(taken, reasons=[self.reasons[row] for row in np.flatnonzero(kept)])

    def tables(self, batch: Batch, *, chosen: bool) -> Rows:
        part_ids, bounds = batch.part_ids[self.rows], to_dates(batch.edges)
        labels = pd.DataFrame({"part_id": part_ids, "basis": self.basis, "chosen": chosen, "reason": self.reasons})
        is_assumed = batch.fleets.has_assumed_life[self.rows] if batch.parts else False
        outlook = replace(self.outlook, sd_log_machine_life=self.outlook.sd_log_machine_life * is_assumed)
        yield from outlook.tables(labels, batch.now, batch.installed[self.rows]).items()
        past = {
            "part_id": part_ids.repeat(len(bounds) - 1),
            "basis": self.basis,
            "period_start": np.tile(bounds[:-1], len(part_ids)),
            "period_end": np.tile(bounds[1:], len(part_ids)),
            "actual": batch.actual[self.rows].ravel(),
            "fitted": self.fitted.ravel(),
            "installed": (batch.past_use[self.rows] / np.diff(batch.edges)).ravel(),
        }
        yield "fitted_demand", pd.DataFrame(past)
        if chosen and self.monthly is not None:
            months = np.tile(to_dates(batch.months[:-1]), len(part_ids))
            ahead = {"part_id": part_ids.repeat(MONTHS_AHEAD), "month": months, "demand": self.monthly.ravel()}
            yield "fleet_demand", pd.DataFrame(ahead)
