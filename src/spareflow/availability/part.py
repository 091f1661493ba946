"""A part as the availability models see it."""

import math
from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats, Integers
from spareflow.network.sites import Sites

MOST_LEVELS = 1000
"""A part with more stock levels worth weighing is weighed at this many, evenly spaced."""
NO_BACKORDERS = 1e-10
"""More stock is not weighed once the chance of a backorder is below this."""
FREE = -1
"""As a site's stock: ours to choose."""


@dataclass(frozen=True)
class Placement:
    """A part in a network. The arrays are by site."""

    sites: Sites
    share: Floats
    """Of the part's demand."""
    lot: Integers
    fixed: Integers
    local_share: float = 0.0
    local_days: float = 0.0
    """The share of its failures that a site repairs itself, and the time that takes."""


@dataclass(frozen=True)
class Part:
    """In the symbols of Kim and Kim: demand λ/N in N phases, lead time M/μ in M phases, and lot θ."""

    part_id: str
    unit_cost: float
    demand_per_day: float
    """All demand on the stock, whoever makes it."""
    lead_time_days: float
    lot: int = 1
    failure_phases: int = 1
    lead_time_phases: float = math.inf
    """Infinite for a constant lead time. The parallel model takes fractions, as the shape of a gamma distribution."""
    variance_to_mean: float = 1.0
    single_channel: bool = False
    min_fill_rate: float = 0.0
    fixed_stock: int | None = None
    """The maximum stock, where it is not ours to choose."""
    placement: Placement | None = None

    @property
    def lead_time_demand(self) -> float:
        return self.demand_per_day * self.lead_time_days

    @property
    def load(self) -> float:
        """Demand over what a single channel can deliver; from 1 up, supply cannot keep up."""
        return self.lead_time_demand / self.lot if self.single_channel else 0.0

    @property
    def least_stock(self) -> int:
        """Any lower, and a machine would be down with nothing on order."""
        return self.lot - 1 if self.demand_per_day > 0 else 0

    def stock_levels(self, ample: int) -> Integers:
        """The maximum stocks worth weighing, given one beyond which more does not help."""
        if self.fixed_stock is not None:
            return np.array([self.fixed_stock], np.int64)
        top = max(ample, self.least_stock)
        count = min(top - self.least_stock + 1, MOST_LEVELS)
        return np.linspace(self.least_stock, top, count).round().astype(np.int64)


@dataclass(frozen=True)
class Levels:
    """How a part does at each maximum stock."""

    stock: Integers
    fill_rate: Floats
    """Share of the time with stock on the shelf."""
    on_hand: Floats
