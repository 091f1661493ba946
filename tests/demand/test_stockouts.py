from datetime import date

import numpy as np
import pandas as pd
import pytest

from plan_inputs import monthly, of_kind, planned, row, shop
from seasonal_demand import AS_OF, FORMS, company, forecast
from spareflow.demand.outages import Outages

pytestmark = pytest.mark.long


def test_days_out_of_stock_equal_a_count_of_single_days():
    rng = np.random.default_rng(0)
    part, start = rng.integers(0, 6, 40), rng.integers(0, 200, 40)
    stop = start + rng.integers(0, 30, 40)
    is_out = np.zeros((8, 300), bool)
    for spell in range(40):
        is_out[part[spell], start[spell] : stop[spell]] = True
    outages = Outages.of(part, start.astype(float), stop.astype(float))
    for first, last in np.sort(rng.integers(0, 300, (50, 2))):
        assert outages.days_between(np.arange(8), first, last) == pytest.approx(is_out[:, first:last].sum(axis=1))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("first", "last"), [("2023-11-01", None), ("2023-09-12", "2024-02-20")])
def test_five_months_out_of_stock_do_not_lower_the_rate(form, first, last):
    made = company(60, (20, 200), lambda dates, part: np.ones(len(dates)))
    out = made.parts["part_id"][::3]
    made.stockouts = pd.DataFrame({"part_id": out, "start_date": first, "end_date": last or "2024-03-31"}).astype(
        {"start_date": "datetime64[us]", "end_date": "datetime64[us]"}
    )
    told = made.inputs(AS_OF, form)
    if last is None:
        told["stockouts"] = told["stockouts"].assign(end_date=pd.NaT)

    def share_of_truth(tables):
        rates = forecast(tables)["demand_rates"].set_index("part_id")
        return rates["yearly_demand"][out].sum() / (365 * made.daily_units[out].iloc[0].sum())

    assert share_of_truth(told) == pytest.approx(1, abs=0.06)
    assert share_of_truth(made.inputs(AS_OF, form, with_stockouts=False)) < 0.85


def test_a_spell_without_an_end_lasts_to_the_end_of_the_history():
    spells = pd.DataFrame({"part_id": ["A"], "start_date": pd.Timestamp("2025-01-21"), "end_date": None})
    outages = Outages.from_table(spells, spells, date(2025, 1, 1), date(2025, 2, 1))
    assert (outages.start.tolist(), outages.stop.tolist()) == ([20], [31])


def test_a_total_that_was_cut_short_is_made_up():
    stockouts = "part_id,start_date,end_date;" + ";".join(f"A,2024-{m:02}-01,2024-{m:02}-10" for m in range(1, 13))
    parts, demand = "part_id,unit_cost,lead_time_days; A,10,30", monthly("A", [300] * 12 + [200] * 12)
    result = planned(parts=parts, demand=demand, stockouts=stockouts)
    assert row(result, "demand_rates").yearly_demand == pytest.approx(3600, rel=0.07)


def test_a_part_that_sold_only_inside_its_stockouts_keeps_its_history():
    inputs = {"parts": "part_id,unit_cost,lead_time_days; A,10,30", "demand": monthly("A", [30] * 12)}
    result = planned(**inputs, stockouts="part_id,start_date,end_date; A,2020-01-01,2030-01-01")
    assert row(result, "demand_rates").yearly_demand == row(planned(**inputs), "demand_rates").yearly_demand
    assert len(of_kind(result, "sold_while_out_of_stock")) == 1


def test_a_silent_part_with_an_empty_shelf_is_reported_until_its_stockout_is_listed():
    inputs = shop()
    orders = inputs["orders"]
    inputs["orders"] = orders[~(orders["part_id"].isin(["P38", "P39"]) & (orders["order_date"] > "2024-10-01"))]
    stock = inputs["parts"][["part_id"]].assign(on_hand=lambda rows: 5 * ~rows["part_id"].isin(["P37", "P39"]))
    # P37 is empty but sells, and P38 is silent but has stock.
    assert of_kind(planned(**inputs, stock=stock), "possible_stockout")["part_id"].tolist() == ["P39"]
    listed = planned(**inputs, stock=stock, stockouts="part_id,start_date; P39,2024-10-02")
    assert of_kind(listed, "possible_stockout").empty
