from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline import run_steps
from seasonal_demand import AS_OF, FIRST_DAY, FORMS, autumn, company, forecast
from spareflow.demand.pace import Pace, stretch_edges
from spareflow.demand.panel import Panel
from spareflow.demand.sales import Sales
from spareflow.demand.seasons import POWERS, season_layers
from spareflow.tasks import prepare
from synthetic_demand import known_demand

pytestmark = pytest.mark.long


def beside_truth(made, result):
    """Each forecast month with its true mean, and the units that customers then wanted."""
    months = result["demand_forecast"].set_index(["month", "part_id"])
    month = made.wanted["order_date"].dt.to_period("M").dt.start_time
    came = made.wanted.groupby([month, "part_id"])["quantity"].sum().reindex(months.index, fill_value=0)
    return months.assign(came=came, truth=made.daily_units.resample("MS").sum().stack()).reset_index()


def moving(result):
    return set(result["demand_pace"]["part_id"])


@pytest.mark.parametrize("form", FORMS)
def test_the_range_holds_nine_outcomes_in_ten_in_the_peak_and_out_of_it(form):
    made = company(500, (40, 400), out_share=0.3)
    months = beside_truth(made, forecast(made.inputs(AS_OF, form)))
    months["held"] = months["came"].between(months["low"], months["high"])
    number = months["month"].dt.month
    for stretch in months[number.isin([10, 11])], months[number.between(2, 7)]:
        assert 0.87 <= stretch["held"].mean() <= 0.93
        assert stretch["mean"].sum() == pytest.approx(stretch["truth"].sum(), rel=0.1)


def test_slow_parts_borrow_the_season_of_the_range():
    made = company(600, (2, 6))
    totals = beside_truth(made, forecast(made.inputs(AS_OF))).groupby("month")[["mean", "truth"]].sum()
    assert totals["mean"].to_numpy() == pytest.approx(totals["truth"].to_numpy(), rel=0.25)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("count", "yearly_lines"), [(5, (20, 300)), (300, (1, 20)), (100, (50, 500))])
def test_flat_demand_stays_flat(form, count, yearly_lines):
    made = company(count, yearly_lines, lambda dates, part: np.ones(len(dates)), seed=count)
    assert not moving(forecast(made.inputs(AS_OF, form)))


def test_one_strike_is_no_season():
    made = company(100, shape=lambda dates, part: 1 - 0.9 * (dates.to_period("M") == "2022-06"))
    months = beside_truth(made, forecast(made.inputs(AS_OF))).set_index("month").loc["2024-06-01"]
    assert months["mean"].sum() == pytest.approx(months["truth"].sum(), rel=0.12)


def test_a_category_has_a_season_of_its_own():
    def shape(dates, part):
        return autumn(dates + pd.Timedelta(days=182 * (part % 2)))

    made = company(300, (4, 12), shape)
    made.parts["category"] = np.where(np.arange(300) % 2, "spring", "autumn")
    months = beside_truth(made, forecast(made.inputs(AS_OF))).merge(made.parts)
    totals = months[months["month"].dt.month.isin([5, 10])].groupby(["category", "month"])[["mean", "truth"]].sum()
    assert totals["mean"].to_numpy() == pytest.approx(totals["truth"].to_numpy(), rel=0.25)


def test_a_busy_part_shows_its_own_season_among_flat_ones():
    made = company(60, (20, 600), lambda dates, part: autumn(dates, 3 * (part == 59)))
    months = beside_truth(made, forecast(made.inputs(AS_OF))).set_index("month").loc["2024-10-01"]
    own, others = months[months["part_id"] == "P059"], months[months["part_id"] != "P059"]
    assert own["mean"].item() == pytest.approx(own["truth"].item(), rel=0.25)
    assert others["mean"].sum() == pytest.approx(others["truth"].sum(), rel=0.06)


def test_a_trend_goes_on_and_levels_off():
    made = company(shape=lambda dates, part: np.exp((dates - FIRST_DAY).days / 365 * (0.5 if part % 2 else -0.5)))
    months = beside_truth(made, forecast(made.inputs(AS_OF)))
    flat = beside_truth(made, forecast(made.inputs(AS_OF), forecast={"seasons_and_trend": False}))
    rising = months[months["part_id"].str[1:].astype(int) % 2 == 1].groupby("month")["mean"].sum()
    daily = (rising / rising.index.days_in_month).to_numpy()
    assert daily[5] > 1.08 * daily[0]
    assert daily[11] - daily[8] < daily[3] - daily[0]
    assert (months["mean"] - months["truth"]).abs().sum() < 0.8 * (flat["mean"] - flat["truth"]).abs().sum()


def test_the_setting_gives_flat_rates():
    assert not moving(forecast(company().inputs(AS_OF), forecast={"seasons_and_trend": False}))


def test_the_season_keeps_to_the_calendar_when_the_history_ends_earlier():
    made = company()
    months = beside_truth(made, forecast(made.inputs("2024-09-01", "M"), "2024-09-25"))
    totals = months.groupby("month")[["mean", "truth"]].sum()
    assert totals["mean"].to_numpy()[1:] == pytest.approx(totals["truth"].to_numpy()[1:], rel=0.15)


def test_a_pace_is_added_up_by_day_and_its_last_year_repeats():
    edges = stretch_edges(date(2025, 1, 1))
    level = np.where((edges[:-1] >= 31) & (edges[:-1] < 59), 3.0, 1.0)[None]
    pace = Pace(np.array([0]), date(2025, 1, 1), edges, level, 0.04 * np.ones(level.shape))
    assert pace.mean(21, 20) == pytest.approx([(10 * 1 + 10 * 3) / 20])
    assert pace.mean(365 * 3 + 35, 10) == pytest.approx([3])
    assert pace.doubt(21, 20) == pytest.approx([0.04])
    again = Pace.from_table(pace.table(pd.Series(["A"])).sample(frac=1, random_state=0), pd.Series(["B", "A"]))
    assert (again.part.tolist(), again.level.tolist()) == ([1], level.tolist())


def test_a_slow_part_has_totals_more_often_and_a_busy_one_larger_totals():
    slow = known_demand(1.2, {10: 1.0}, period_days=365 / 12).at(np.array([0]), np.array([2.0]))
    assert slow.chance_of_total == pytest.approx([1 - 0.9**2], rel=0.01)
    assert slow.column("yearly_demand") == pytest.approx([24])
    busy = known_demand(12, {8: 0.5, 12: 0.5}, period_days=365 / 12).at(np.array([0]), np.array([2.5]))
    assert busy.column("size_mean") == pytest.approx([25], rel=0.01)


EASTERS = pd.to_datetime(["2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31", "2025-04-20"])


def test_a_peak_before_easter_moves_with_it():
    """In 2025 the peak is in April, three weeks later than the year before."""

    def easter(dates, part):
        ahead = (EASTERS.to_numpy()[:, None] - dates.to_numpy()) / np.timedelta64(1, "D")
        return 1 + 2.0 * ((ahead > 2) & (ahead <= 16)).any(axis=0)

    made = company(100, shape=easter)
    months = (
        beside_truth(made, forecast(made.inputs("2025-03-01"), "2025-03-01")).groupby("month")[["mean", "truth"]].sum()
    )
    assert months["mean"][:2].to_numpy() == pytest.approx(months["truth"][:2].to_numpy(), rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_season_that_keeps_its_dates_is_no_holiday(seed):
    made = company(100, shape=lambda dates, part: autumn(dates + pd.Timedelta(days=100 * seed)), seed=seed)
    tables = run_steps(made.inputs("2025-03-01"), {"as_of": "2025-03-01"}, prepare.STEPS)
    panel = Panel.of(Sales.from_tables(tables["planned_parts"], tables))
    assert (season_layers(panel, 60)[POWERS.index("holidays")] == 1).all()
