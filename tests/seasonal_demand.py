"""A synthetic company whose season, and whose stock-outs, are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline import run_steps
from spareflow.demand.forecast import forecast_by_month
from spareflow.reorder.demand_steps import forecast_demand
from spareflow.tasks import prepare

FIRST_DAY = pd.Timestamp("2021-01-04")
PEAK_DAY_OF_YEAR = 305


AS_OF = "2024-04-01"
FORMS = ["lines", "W", "M"]


def forecast(tables, as_of=AS_OF, **settings):
    return run_steps(tables, {"as_of": as_of, **settings}, (*prepare.STEPS, forecast_demand, forecast_by_month))


def autumn(days, height=3.0):
    """The rate on each date over that of the off season: a bell around the first of November."""
    apart = (pd.DatetimeIndex(days).day_of_year.to_numpy() - PEAK_DAY_OF_YEAR + 182) % 365 - 182
    return 1 + height * np.exp(-((apart / 30) ** 2) / 2)


@dataclass
class Company:
    parts: pd.DataFrame
    wanted: pd.DataFrame
    """Every line that customers would have ordered, to the end of 2025."""
    stockouts: pd.DataFrame
    daily_units: pd.DataFrame
    """The true mean, by day and part."""

    def inputs(self, as_of, form="lines", with_stockouts=True):
        """What an export on that day shows. `form` is `lines`, `W` or `M`."""
        lines = self.wanted[self.wanted["order_date"] < as_of]
        spells = self.stockouts[self.stockouts["start_date"] < as_of]
        hit = lines.reset_index().merge(spells).query("start_date <= order_date <= end_date")["index"]
        lines = lines.drop(hit)
        tables = {"parts": self.parts} | ({"stockouts": spells} if with_stockouts else {})
        if form == "lines":
            return tables | {"orders": lines}
        period = lines["order_date"].dt.to_period(form)
        days = 7 if form == "W" else period.dt.days_in_month
        totals = lines.assign(period=period.dt.start_time, period_days=days)
        totals = totals.groupby(["part_id", "period", "period_days"], as_index=False)["quantity"].sum()
        return tables | {"demand": totals}


def company(count=120, yearly_lines=(60, 400), shape=None, out_share=0.0, seed=0):
    """`shape(dates, part)` is each part's season or trend. `out_share` of the parts have a stock-out each year."""
    rng, dates = np.random.default_rng(seed), pd.date_range(FIRST_DAY, "2025-12-31")
    names = np.array([f"P{number:03}" for number in range(count)])
    shape = shape or (lambda dates, part: autumn(dates))
    rate = np.column_stack([shape(dates, part) for part in range(count)]) * np.geomspace(*yearly_lines, count) / 365
    lines = rng.poisson(rate)
    day, part = (place.repeat(lines[lines > 0]) for place in np.nonzero(lines))
    wanted = pd.DataFrame({"order_date": dates[day], "part_id": names[part], "quantity": rng.geometric(0.5, len(day))})
    year, part = np.nonzero(rng.random((5, count)) < out_share)
    first = FIRST_DAY + pd.to_timedelta(365 * year + rng.integers(30, 270, len(year)), "D")
    last = first + pd.to_timedelta(rng.integers(20, 90, len(year)), "D")
    return Company(
        pd.DataFrame({"part_id": names, "unit_cost": rng.uniform(20, 80, count).round(), "lead_time_days": 28.0}),
        wanted,
        pd.DataFrame({"part_id": pd.array(names[part], "str"), "start_date": first, "end_date": last}),
        pd.DataFrame(2 * rate, dates, names),
    )
