"""One part's coming months. Time is counted in months from the first day of the first one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.lazy import cached_property
from spareflow.errors import InputError

MAX_MONTHS = 120
TOLERANCE_UNITS = 1e-6
GRACE_MONTHS = 0.1
"""A lead time this little over whole months counts as whole: 274 days are nine months, not ten."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Make one with `Schedule.of`."""

    demand: Floats
    demand_sd: Floats
    price: Floats
    lead_time_months: Floats
    can_order: Flags
    monthly_holding_cost: float
    order_cost: float
    min_order_quantity: int
    order_multiple: int
    opening_stock: float
    open_times: Floats
    open_months: Integers
    """The month in whose receipts each open purchase counts."""
    open_quantities: Integers
    now: float

    @classmethod
    def of(
        cls,
        demand: ArrayLike,
        *,
        demand_sd: ArrayLike,
        price: ArrayLike,
        lead_time_months: ArrayLike,
        monthly_holding_cost: float,
        opening_stock: float = 0,
        open_purchases: Sequence[tuple[float, int]] = (),
        order_cost: float = 0,
        min_order_quantity: int = 1,
        order_multiple: int = 1,
        can_order: ArrayLike = True,
        now: float = 0,
    ) -> "Schedule":
        """`demand` (d) has a value for each month; `demand_sd` (σ), `price` (P), `lead_time_months` (l) and
        `can_order` have that or one for all. `monthly_holding_cost` (ω) is for one unit. An open purchase is its time
        of arrival and its quantity. `now` is the share of the first month that has passed; `demand[0]` is for the rest.
        """
        months = np.size(demand)
        if np.ndim(demand) != 1 or not 1 <= months <= MAX_MONTHS:
            raise InputError(f"demand has {months} values. Give one for each of 1 to {MAX_MONTHS} months.")
        if not 0 <= now < 1 or not np.isfinite(opening_stock):
            raise InputError("now must be at least 0 and less than 1, and opening_stock must be a number.")
        if not all(units >= 1 and float(units).is_integer() for units in (min_order_quantity, order_multiple)):
            raise InputError("min_order_quantity and order_multiple must be whole numbers, 1 or more.")
        times, quantities = _amounts("open_purchases", open_purchases).reshape(-1, 2).T
        if (quantities % 1).any():
            raise InputError("open_purchases has a fractional quantity. Give whole units.")
        return cls(
            demand=by_month("demand", demand, months),
            demand_sd=by_month("demand_sd", demand_sd, months),
            price=by_month("price", price, months),
            lead_time_months=by_month("lead_time_months", lead_time_months, months),
            can_order=by_month("can_order", can_order, months) > 0,
            monthly_holding_cost=float(_amounts("monthly_holding_cost", monthly_holding_cost)),
            order_cost=float(_amounts("order_cost", order_cost)),
            min_order_quantity=int(min_order_quantity),
            order_multiple=int(order_multiple),
            opening_stock=float(opening_stock),
            open_times=np.maximum(times, now),
            open_months=times.astype(np.int64),
            open_quantities=quantities.astype(np.int64),
            now=float(now),
        )

    def keeping_purchases(self, kept: Integers | Flags) -> "Schedule":
        times, months, quantities = self.open_times[kept], self.open_months[kept], self.open_quantities[kept]
        return replace(self, open_times=times, open_months=months, open_quantities=quantities)

    @property
    def months(self) -> int:
        return len(self.demand)

    @cached_property
    def year(self) -> Integers:
        """Each month's year of the plan, from 0. The last year may be short."""
        return np.arange(self.months, dtype=np.int64) // 12

    @property
    def years(self) -> int:
        return int(self.year[-1]) + 1

    def yearly_means(self, monthly: ArrayLike) -> Floats:
        return np.asarray(np.bincount(self.year, np.asarray(monthly)) / np.bincount(self.year))

    @cached_property
    def receipt_month(self) -> Integers:
        """The first month that each month's order can serve from its start."""
        return np.arange(self.months, dtype=np.int64) + np.ceil(self.lead_time_months - GRACE_MONTHS).astype(np.int64)

    @cached_property
    def arrival_time(self) -> Floats:
        """When each month's order arrives. The first month's is placed now, the others on their month's first day."""
        month = np.arange(self.months)
        return np.asarray(np.maximum(month, self.now) + np.minimum(self.lead_time_months, self.receipt_month - month))

    @cached_property
    def useful_orders(self) -> Integers:
        """The months whose order is allowed and arrives before the plan ends."""
        return np.flatnonzero(self.can_order & (self.receipt_month < self.months))

    @cached_property
    def first_reachable_month(self) -> int:
        """No new order can change the stock before this month; `months` if none can change it at all."""
        return int(self.receipt_month[self.useful_orders].min(initial=self.months))

    @cached_property
    def open_receipts(self) -> Integers:
        month = np.minimum(self.open_months, self.months)
        return np.bincount(month, self.open_quantities, self.months + 1)[:-1].astype(np.int64)

    @cached_property
    def stock_without_orders(self) -> Floats:
        return np.asarray(self.opening_stock + np.cumsum(self.open_receipts - self.demand))


def formula_safety_stock(schedule: Schedule, service_level: float = 0.95) -> Integers:
    """S = ceil(z·σ·√l) for each month."""
    if not 0.5 <= service_level < 1:
        raise InputError(f"service_level is {service_level}. Give a share from 0.5 up to, but not including, 1.")
    units = ndtri(service_level) * schedule.demand_sd * np.sqrt(schedule.lead_time_months)
    return np.asarray(np.ceil(units - TOLERANCE_UNITS), dtype=np.int64)


def by_month(name: str, values: ArrayLike, months: int) -> Floats:
    amounts = _amounts(name, values)
    if amounts.shape not in ((), (months,)):
        raise InputError(f"{name} has {amounts.size} values. Give one number, or one for each of the {months} months.")
    return np.full(months, amounts)


def _amounts(name: str, values: ArrayLike) -> Floats:
    amounts = np.asarray(values, dtype=np.float64)
    if not ((amounts >= 0) & (amounts < np.inf)).all():
        raise InputError(f"{name} has a value that is negative, infinite or missing. Give numbers of 0 or more.")
    return amounts
