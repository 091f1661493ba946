"""Where the history is cut, and on which days the plan is made again."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.demand.tuning import horizon_days, in_whole_steps

LEAST_HISTORY_DAYS, LEAST_ORDERS = 84, 30
"""With less, or fewer on either side of a cut, a replay would show little but chance."""
_CUTS_UP_TO = ((3, 8_000, 800_000), (2, 30_000, 3_000_000))
"""So many cuts for up to so many parts and lines; one beyond, where a single replay has orders enough."""
_SITES_OF_A_PART = 5
"""In a wider network, a part counts as several."""


@dataclass(frozen=True)
class Window:
    """A stretch of the history that is replayed."""

    plans: tuple[tuple[date, int], ...]
    """The day of the cut and of each replan, with the days for which its policies are set to stand."""
    end: date
    """The day after the last."""
    is_small: bool
    """Whether the company then had the most cuts that any has."""
    has_joint_orders: bool
    """Whether any order before the cut had several lines."""

    @property
    def cut(self) -> date:
        return self.plans[0][0]


def windows(sales: Sales) -> list[Window]:
    """From the latest cut back, while there are orders enough. Each is replayed up to the next cut."""
    found = []
    for cut_day in _cuts(sales) if len(sales.orders.day) else ():
        past, later = sales.before(cut_day), sales.orders.between(cut_day, np.inf)
        of_known_items = pd.unique(later.order_of_line[past.lines_seen[later.part] > 0])
        if min(len(past.orders.day), len(of_known_items)) < LEAST_ORDERS:
            break
        found.append(_window(sales, past))
        sales = past
    return found


def _window(sales: Sales, past: Sales) -> Window:
    """Replans cut the replay into as many stretches as the company's size allows cuts."""
    first, last, count = past.end_day, sales.end_day, _most_cuts(past)
    step = np.ceil(in_whole_steps(last - first) / count)
    replans = sorted(sales.cuts(step, first + step / 2, last - step / 2))[: count - 1]
    *days, end = (date.fromordinal(int(sales.first_ordinal + day)) for day in (first, *replans, last))
    stand_days = [round(stretch) for stretch in ((last - first) / count, *np.diff([*replans, last]))]
    has_joint_orders = len(past.orders.day) < len(past.orders.part)
    return Window(tuple(zip(days, stand_days, strict=True)), end, count == _CUTS_UP_TO[0][0], has_joint_orders)


def _most_cuts(past: Sales) -> int:
    size = past.part_count * max((past.site.max(initial=0) + 1) / _SITES_OF_A_PART, 1), len(past.period_days)
    return next((count for count, *limits in _CUTS_UP_TO if np.less_equal(size, limits).all()), 1)


def _cuts(sales: Sales) -> list[float]:
    """A replay covers a quarter of the history, up to a year, or as long as a policy commits stock."""
    if sales.end_day < LEAST_HISTORY_DAYS:
        return []
    window_days = max(horizon_days(sales), in_whole_steps(min(sales.end_day / 4, DAYS_PER_YEAR)))
    half_steps = sales.cuts(np.ceil(window_days / 2), sales.end_day / 4, sales.end_day - 0.75 * window_days)
    cuts = half_steps[:1]
    most = _most_cuts(sales.before(cuts[0])) if cuts else 0
    for day in half_steps:
        if len(cuts) < most and cuts[-1] - day > 0.8 * window_days:
            cuts.append(day)
    return cuts
