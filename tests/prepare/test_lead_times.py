import numpy as np
import pandas as pd
import pytest
from scipy import stats

from plan_inputs import AS_OF, prepared, row
from spareflow.prepare.lead_times import moments_beyond

TODAY = pd.Timestamp(AS_OF)


def arrivals(part_id, days):
    ordered = pd.Timestamp("2024-01-01")
    arrived = ordered + pd.to_timedelta(days, "D")
    return pd.DataFrame({"part_id": part_id, "order_date": ordered, "quantity": 1, "receipt_date": arrived})


def test_without_purchases_the_stated_figures_stand():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,lead_time_sd_days,lead_time_phases; A,1,21.4,3,; B,1,20,,4; C,1,0,,"
    )
    figures = result["lead_times"][["mean_days", "sd_days", "basis"]].to_numpy().tolist()
    assert figures == [[21.4, 3, "stated"], [20, 10, "stated"], [0, 0, "stated"]]


def test_the_stated_figures_weigh_as_two_receipts():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,lead_time_sd_days; A,1,30,5", purchases=arrivals("A", [40, 50, 60])
    )
    lead = row(result, "lead_times")
    assert lead.mean_days == pytest.approx((2 * 30 + 150) / 5)
    assert lead.sd_days**2 == pytest.approx((2 * 25 + 200) / (2 + 2))
    assert (lead.receipts, lead.basis) == (3, "measured")
    assert row(result, "planned_parts").lead_time_days == lead.mean_days


def test_a_suppliers_record_carries_to_its_other_parts_only():
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,supplier; A,1,30,S; B,1,60,S; C,1,,S; D,1,60,T; E,1,60,",
        purchases=arrivals("A", [50, 70]),
    )
    # A takes twice what is stated. Its two receipts make it half a well-measured part, so it has a say of 1/3.
    lead = result["lead_times"]
    assert lead["mean_days"].tolist() == pytest.approx([45, 80, 60, 60, 60])
    assert lead["basis"].tolist() == ["measured", "supplier", "supplier", "stated", "stated"]
    assert lead["sd_days"][1] == pytest.approx(80 * np.sqrt(200) / 60)


@pytest.mark.parametrize(
    ("ordered", "arrived", "due", "mean_days"),
    [
        ("2024-10-03", "", "", (2 * 30 + 90) / 3),
        ("2024-10-03", "2025-06-01", "", (2 * 30 + 90) / 3),
        ("2024-10-03", "2025-06-01", "2024-11-02", (2 * 30 + 90) / 3),
        ("2024-12-20", "", "", 30),
        ("2024-12-20", "2025-06-01", "", 30),
        ("2024-10-03", "", "2025-02-01", 30),
        ("2021-01-01", "", "", 30),
        ("2025-01-02", "2025-06-01", "", 30),
    ],
    ids=[
        "overdue",
        "overdue on as_of",
        "promised anew",
        "young",
        "young on as_of",
        "not yet due",
        "forgotten",
        "placed later",
    ],
)
def test_only_what_was_overdue_on_as_of_is_evidence(ordered, arrived, due, mean_days):
    result = prepared(purchases=f"part_id,order_date,quantity,receipt_date,due_date; A,{ordered},1,{arrived},{due}")
    assert row(result, "lead_times").mean_days == pytest.approx(mean_days)
    assert result["receipts"].empty


def still_open(part_id, ages):
    return pd.DataFrame({"part_id": part_id, "order_date": TODAY - pd.to_timedelta(ages, "D"), "quantity": 1})


def test_many_overdue_orders_do_not_run_away_with_the_lead_time():
    ages = np.arange(40, 340, 10)
    result = prepared(
        parts="part_id,unit_cost,lead_time_days,lead_time_sd_days; A,1,30,10", purchases=still_open("A", ages)
    )
    # Each is given its age and at most another 30 days.
    assert row(result, "lead_times").mean_days == pytest.approx((2 * 30 + (ages + 30).sum()) / (2 + len(ages)))


def test_a_long_overdue_order_that_later_ones_have_overtaken_is_no_evidence():
    # The receipts are of orders placed on 1 January 2024, which is 366 days ago.
    arrived = arrivals("A", [30, 30])
    later = arrived.assign(**{name: arrived[name] + pd.Timedelta(days=300) for name in ("order_date", "receipt_date")})
    for receipts, overdue in (arrived, 1), (later, 0):
        lead = row(prepared(purchases=pd.concat([receipts, still_open("A", [200])])), "lead_times")
        assert lead.overdue_orders == overdue
        assert lead.mean_days == pytest.approx((4 * 30 + overdue * 200) / (4 + overdue), abs=6 * overdue)


def test_a_long_overdue_order_does_not_slow_a_supplier_that_goes_on_delivering():
    arrived = arrivals("B", [30, 30])
    later = arrived.assign(**{name: arrived[name] + pd.Timedelta(days=300) for name in ("order_date", "receipt_date")})
    parts = "part_id,unit_cost,lead_time_days,supplier; A,1,30,Alder; B,1,30,Alder; C,1,30,Alder"
    purchases = pd.concat([later, still_open("A", [200])], ignore_index=True).assign(supplier="Alder")
    assert prepared(parts=parts, purchases=purchases)["lead_times"]["mean_days"].tolist() == pytest.approx([30] * 3)


def test_censoring_recovers_a_lead_time_that_receipts_alone_understate():
    days = np.round(np.random.default_rng(0).gamma(4, 15, 2000))
    purchases = arrivals("A", days)
    purchases[["order_date", "receipt_date"]] += TODAY - pd.Timedelta(days=75) - purchases["order_date"][0]
    purchases["receipt_date"] = purchases["receipt_date"].where(days <= 75)
    lead = row(prepared(purchases=purchases), "lead_times")
    assert days[days <= 75].mean() < 50
    assert (lead.mean_days, lead.sd_days) == pytest.approx((60, 30), abs=2.5)
    assert lead.overdue_orders == (days > 75).sum()


@pytest.mark.parametrize(("age", "mean", "sd"), [(10.0, 30.0, 10.0), (70.0, 30.0, 10.0), (50.0, 20.0, 30.0)])
def test_tail_moments_equal_numerical_integration(age, mean, sd):
    gamma = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    expected = [gamma.expect(lambda x, power=power: x**power, lb=age, conditional=True) for power in (1, 2)]
    assert np.ravel(moments_beyond(*np.array([[age], [mean], [sd]]))) == pytest.approx(expected, rel=1e-5)


def test_tail_moments_stay_finite_far_out():
    first, _ = moments_beyond(np.array([5000.0]), np.array([30.0]), np.array([0.3]))
    assert first == pytest.approx(5000, abs=0.1)
