"""Demand from now to the end of support, and how unsure its total is."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.fleet.fitment import FittedParts
from spareflow.fleet.installed_base import Exposure
from spareflow.fleet.least_squares import MEAN, inner, ratio
from spareflow.fleet.lives import RIVALS, Lives
from spareflow.fleet.scrap_weibull import Z90
from spareflow.fleet.years import to_dates

LONGEST_HORIZON_YEARS = 100
HELD_SHARE = 0.9
WIDEST_SD_LOG = 1.0


def calendar_years(now: float) -> Floats:
    """The edges of the rest of this year, and of every year that a forecast can reach."""
    return np.append(now, np.floor(now) + np.arange(1, LONGEST_HORIZON_YEARS + 1))


def supported_shares(edges: Floats, ends: Floats) -> Floats:
    """For each part, the share of each period that comes before its end."""
    return np.clip((ends[:, None] - edges[:-1]) / np.diff(edges), 0.0, 1.0)


@dataclass(frozen=True)
class Outlook:
    """A row for each part, with a column of `yearly` for each of `calendar_years`."""

    yearly: Floats
    end: Floats
    sd_log_below: Floats
    sd_log_above: Floats
    dispersion: Floats
    sd_log_machine_life: Floats
    """What one standard error in the machines' life does to the total."""

    def take(self, rows: Integers | Flags) -> "Outlook":
        return Outlook(*(getattr(self, field.name)[rows] for field in fields(self)))

    def moved(self, log_ratio: Floats) -> "Outlook":
        """To where demand has lately been, with a range that allows it to go on as far again, or to come back."""
        below, above = (np.hypot(side, log_ratio / Z90) for side in (self.sd_log_below, self.sd_log_above))
        return replace(self, yearly=self.yearly * np.exp(log_ratio)[:, None], sd_log_below=below, sd_log_above=above)

    def tables(self, labels: pd.DataFrame, now: float, installed: Floats) -> dict[str, pd.DataFrame]:
        """`fleet_forecast` and `remaining_demand`; `labels` has each row's part, basis, `chosen` and `reason`.

        `installed` is by row and year, as `yearly` is.
        """
        edges = calendar_years(now)
        total = self.yearly.sum(axis=1)
        spans = np.diff(np.minimum(edges, self.end[:, None]), axis=1)
        row, year = np.nonzero((spans > 1e-6) & (np.cumsum(self.yearly[:, ::-1], axis=1)[:, ::-1] > 0))
        forecast = labels.drop(columns="reason").iloc[row]
        next_year = np.clip(ratio(now + 1 - edges[:-1], spans), 0.0, 1.0)
        to_come = HELD_SHARE * total[:, None] - (np.cumsum(self.yearly, axis=1) - self.yearly)
        held = np.where(self.yearly > 0, np.clip(ratio(to_come, self.yearly), 0.0, 1.0), to_come > 0)
        remaining = labels.assign(
            remaining_demand=total,
            sd_log_below=np.minimum(self.sd_log_below, WIDEST_SD_LOG),
            sd_log_above=np.minimum(self.sd_log_above, WIDEST_SD_LOG),
            dispersion=self.dispersion,
            next_year_demand=inner(self.yearly, next_year),
            reach_years=ratio(inner(self.yearly, edges[:-1] - now + spans / 2), total),
            sd_log_machine_life=self.sd_log_machine_life,
            holding_years=inner(spans, held),
            support_end=to_dates(self.end) - np.timedelta64(1, "D"),
        )
        return {
            "fleet_forecast": forecast.assign(
                year=int(now) + year, demand=self.yearly[row, year], installed=installed[row, year]
            ),
            "remaining_demand": remaining,
        }


@dataclass(frozen=True)
class Future:
    """The years ahead of some parts' fleets."""

    exposure: Exposure
    exposure_lasting_longer: Exposure
    end: Floats
    shares: Floats
    scrapping_variance: Floats

    @classmethod
    def of(cls, parts: FittedParts, now: float, support_ends: Floats) -> "Future":
        edges = calendar_years(now)
        last_needed = max(fleet.lasting_longer().end for fleet in parts.fleets)
        needed = edges[: max(int(np.searchsorted(edges, last_needed)) + 1, 2)]
        exposure = parts.exposure(needed)
        years_in_use = np.cumsum(exposure.machine_years(np.arange(len(support_ends)))[:, ::-1], axis=1) > 0
        stop = np.fmin(support_ends, edges[-1])
        end = np.where(np.isnan(support_ends), edges[years_in_use.sum(axis=1)], stop)
        longer = parts.exposure(needed, lasting_longer=True)
        return cls(exposure, longer, end, supported_shares(edges, stop), parts.chance_in_scrapping(now, end))

    def yearly(self, demand: Callable[[Exposure], Floats], parts: Integers, *, lasting_longer: bool = False) -> Floats:
        """Up to the end of support. `demand` gives that of `parts` on some machines."""
        found = demand(self.exposure_lasting_longer if lasting_longer else self.exposure)
        return np.pad(found, ((0, 0), (0, LONGEST_HORIZON_YEARS - found.shape[1]))) * self.shares[parts]

    def with_scrapping(self, outlook: Outlook, demand: Callable[[Exposure], Floats], parts: Integers) -> Outlook:
        """Widened by the doubt about the scrap curve, and by chance in when each machine goes."""
        usual, longer = (_log_total(self.yearly(demand, parts, lasting_longer=flag)) for flag in (False, True))
        sd_log = np.sqrt((longer - usual) ** 2 + np.log1p(self.scrapping_variance[parts]))
        below, above = (np.hypot(side, sd_log) for side in (outlook.sd_log_below, outlook.sd_log_above))
        return replace(outlook, sd_log_below=below, sd_log_above=above, sd_log_machine_life=np.abs(longer - usual))

    def outlook(self, lives: Lives) -> tuple[Outlook, Flags]:
        """And whether the fit alone leaves the total too uncertain to use."""

        def demand(logs: Floats) -> Callable[[Exposure], Floats]:
            return lambda exposure: exposure.demand(lives.parts, lives.mode, logs)

        def log_total(logs: Floats) -> Floats:
            return _log_total(self.yearly(demand(logs), lives.parts))

        point = _log_total(yearly := self.yearly(demand(lives.logs), lives.parts))
        rivals = np.column_stack([log_total(lives.rival_logs[:, rival]) for rival in range(RIVALS)])
        by_mean = log_total(lives.logs - np.outer(lives.sd_log_mean, np.eye(2)[MEAN])) - point
        low, high = lives.interval(point, rivals, by_mean)
        sides = (point - low) / Z90, (high - point) / Z90
        outlook = Outlook(yearly, self.end[lives.parts], *sides, lives.dispersion, 0 * point)
        return self.with_scrapping(outlook, demand(lives.logs), lives.parts), high - low > 2 * Z90 * WIDEST_SD_LOG


def _log_total(yearly: Floats) -> Floats:
    """One unit is added, since a range from 0.001 to 0.1 units is no doubt at all."""
    return np.asarray(np.log1p(yearly.sum(axis=1)))
