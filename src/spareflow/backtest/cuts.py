"""Where the history is cut, and on which days the plan is made again."""

import numpy as np
import pandas as pd

from spareflow.core.site_tree import SITES_OF_A_PART
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.demand.sales import Sales
from spareflow.demand.tuning import horizon_days, in_whole_steps
from spareflow.tables.evaluation import BACKTEST_PLANS

LEAST_HISTORY_DAYS, LEAST_ORDERS = 84, 30
"""With less, or fewer on either side of a cut, a replay would show little but chance."""
MOST_CUTS = 3
_CUTS_UP_TO = ((MOST_CUTS, 8_000, 800_000, 100), (2, 30_000, 3_000_000, 300))
"""So many cuts for up to so many parts, lines and sites; one beyond, where a single replay has orders enough."""


def plan_days(sales: Sales) -> pd.DataFrame:
    """`backtest_plans`: from the latest cut back, while there are orders enough. Each is replayed up to the next."""
    found: list[pd.DataFrame] = []
    for cut_day in _cuts(sales) if len(sales.orders.day) else ():
        past, later = sales.before(cut_day), sales.orders.between(cut_day, np.inf)
        of_known_items = pd.unique(later.order_of_line[past.lines_seen[later.part] > 0])
        if min(len(past.orders.day), len(of_known_items)) < LEAST_ORDERS:
            break
        found.append(_days_of_cut(sales, past).assign(cut=len(found)))
        sales = past
    return pd.concat([BACKTEST_PLANS.empty(), *found], ignore_index=True)


def _days_of_cut(sales: Sales, past: Sales) -> pd.DataFrame:
    """Replans cut the replay into as many stretches as the company's size allows cuts."""
    first, last, count = past.end_day, sales.end_day, _most_cuts(past)
    step = np.ceil(in_whole_steps(last - first) / count)
    replans = sorted(sales.cuts(step, first + step / 2, last - step / 2))[: count - 1]
    *days, end = (pd.Timestamp.fromordinal(int(sales.first_ordinal + day)) for day in (first, *replans, last))
    stand_days = [round(stretch) for stretch in ((last - first) / count, *np.diff([*replans, last]))]
    facts = {
        "end": end,
        "is_small": count == MOST_CUTS,
        "has_joint_orders": len(past.orders.day) < len(past.orders.part),
    }
    return pd.DataFrame({"day": days, "stand_days": stand_days, **facts})


def _most_cuts(past: Sales) -> int:
    sites = past.site.max(initial=0) + 1
    size = past.part_count * max(sites / SITES_OF_A_PART, 1), len(past.period_days), sites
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
