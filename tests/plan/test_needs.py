"""Needs that are known ahead, for a part with a lead time of 30 days, planned on 1 January 2025."""

import pandas as pd
import pytest

from plan_inputs import monthly, of_kind, planned, row

pytestmark = pytest.mark.long

PARTS = "part_id,unit_cost,lead_time_days; A,10,30"
OVERRIDE = "part_id,reorder_point,order_quantity; A,20,10"


def plan(needs, settings=None, **inputs):
    usual = {"parts": PARTS, "stock": "part_id,on_hand; A,25", "overrides": OVERRIDE, "demand": monthly("A", [9] * 24)}
    given = usual | inputs | ({"needs": f"part_id,need_date,quantity; {needs}"} if needs else {})
    return planned(settings, **{name: rows for name, rows in given.items() if rows is not None})


def ordered(result):
    return result["order_proposals"]["quantity"].sum()


@pytest.mark.parametrize(
    ("day", "policy", "units"),
    [
        ("2025-01-31", {}, 40),
        ("2025-02-01", {}, 0),
        ("2025-02-06", {"review_days": 7}, 40),
        ("2025-02-07", {"review_days": 7}, 0),
        ("2025-02-27", {"replan_days": 28}, 40),
    ],
)
def test_a_need_is_ordered_by_the_last_plan_that_is_in_time(day, policy, units):
    # 25 on hand less 40 is 36 short of 21, which takes four lots.
    result = plan(f"A,{day},40", {"policy": policy})
    assert ordered(result) == units
    assert row(result, "known_needs").state == ("due" if units else "later")
    assert not units or "less 40 for known needs, counts as -15" in row(result, "order_proposals").reason


def test_an_unsure_lead_time_orders_earlier():
    result = plan("A,2025-02-10,40", parts="part_id,unit_cost,lead_time_days,lead_time_sd_days; A,10,30,5")
    assert (ordered(result), row(result, "known_needs").order_by) == (40, pd.Timestamp("2025-01-01"))


def test_a_need_is_not_bought_twice():
    assert ordered(plan("A,2025-01-31,40", stock="part_id,on_hand,on_order; A,25,40")) == 0


def test_a_part_that_never_sold_is_bought_for_its_need_alone():
    result = plan("A,2025-01-31,7", demand=None, overrides=None, stock="part_id,on_hand; A,2")
    assert (ordered(result), row(result, "policies").reorder_point) == (5, -1)


def test_a_need_that_comes_before_any_order_can_is_a_stockout_risk():
    result = plan("A,2025-01-10,7", demand=None, overrides=None, stock="part_id,on_hand; A,2")
    (risk,) = of_kind(result, "stockout_risk").itertuples()
    assert risk.value_at_risk == 5 * 10
    assert "known needs of 7" in risk.message


def test_stock_for_a_later_need_is_not_excess():
    assert plan("A,2026-06-01,500", stock="part_id,on_hand; A,530")["excess_stock"].empty


def test_a_later_need_is_in_the_projection():
    months, without = (plan(needs)["projection"].set_index("month") for needs in ("A,2025-06-15,100", None))
    extra = (months[["demand", "planned_orders"]] - without[["demand", "planned_orders"]]).round()
    assert extra["demand"].tolist() == [0] * 5 + [100] + [0] * 6
    assert extra["planned_orders"].tolist() == [0] * 4 + [100] + [0] * 7


def test_schedule_rows_of_a_reorder_part_are_needs():
    parts = "part_id,unit_cost,lead_time_days,method; A,10,45,reorder"
    result = plan(None, parts=parts, schedule="part_id,month,demand; A,2024-12-01,9; A,2025-02-01,40; A,2025-05-01,8")
    assert (ordered(result), result["known_needs"]["state"].tolist()) == (40, ["due", "later"])


def test_a_scheduled_part_has_its_needs_in_its_months():
    schedule = "part_id,month,demand; A,2025-01-01,9; A,2025-02-01,9; A,2025-03-01,9"
    result = plan("A,2025-02-10,40; A,2025-05-02,6", schedule=schedule, overrides=None)
    assert result["purchase_schedule"].query("variant == 'formula'")["demand"].tolist() == [9, 49, 9, 0, 6]
    assert result["projection"]["demand"].tolist() == [9, 49, 9, 0, 6] + [0] * 7


def test_the_need_of_a_replaced_part_passes_to_its_successor():
    result = plan("OLD,2025-01-31,20", supersessions="old_part_id,new_part_id,factor; OLD,A,2")
    assert ordered(result) == 40


def test_needs_that_nothing_buys_for_are_reported():
    result = plan("A,2025-01-31,40; A,2024-12-31,3", parts=f"{PARTS.replace(';', ',status;')},discontinued")
    assert ordered(result) == 0
    assert of_kind(result, "need_not_bought")["value_at_risk"].tolist() == [400]
    assert len(of_kind(result, "past_needs")) == 1


def test_the_end_of_support_does_not_cut_an_order_for_a_need():
    parts = "part_id,unit_cost,lead_time_days,last_order_date,support_end_date; A,10,30,2025-06-01,2025-07-31"
    assert ordered(plan("A,2025-01-31,400", parts=parts)) == 400


def test_a_reservation_beside_a_need_puts_the_order_in_doubt():
    result = plan("A,2025-01-31,40", stock="part_id,on_hand,reserved; A,25,10")
    assert "may be for the same needs" in row(result, "held_lines").reason
    same = plan("A,2025-01-31,40", stock="part_id,on_hand,reserved; A,25,40")
    assert ordered(same) == ordered(plan("A,2025-01-31,40", stock="part_id,on_hand; A,25"))
