import numpy as np
import pandas as pd
import pytest

from plan_inputs import AS_OF, kpi, monthly, of_kind, planned, row

pytestmark = pytest.mark.long

PART = "part_id,unit_cost,lead_time_days,supplier; A,10,30,Acme"


def with_policy(reorder_point, lot, parts=PART, **inputs):
    overrides = f"part_id,reorder_point,order_quantity; A,{reorder_point},{lot}"
    return planned(parts=parts, overrides=overrides, **inputs)


def ordered(result):
    return dict(result["order_proposals"][["part_id", "quantity"]].to_numpy().tolist())


def test_a_proposal_has_its_value_date_supplier_and_reason():
    result = with_policy(5, 4, stock="part_id,on_hand,on_order,backordered; A,3,1,4")
    order = row(result, "order_proposals")
    assert order[2:6] == (8, 80, pd.Timestamp("2025-01-31"), "Acme")
    assert order.reason == (
        "Position 0 (3 on hand + 1 on order - 4 backordered) is at or below the overridden reorder point of 5: "
        "8 (2 lots of 4) lifts it to 8."
    )
    assert kpi(result, "proposal_value") == 80


def test_a_placed_proposal_is_not_proposed_again_however_it_is_recorded():
    inputs = {
        "parts": "part_id,unit_cost,lead_time_days; A,1,9; B,1,9; C,1,9; D,1,9",
        "overrides": "part_id,reorder_point,order_quantity; A,1,1; B,1,1; C,1,1; D,1,1",
    }
    first = planned(**inputs, stock="part_id,on_hand; A,1; B,1; C,1; D,1")
    assert ordered(first) == dict.fromkeys("ABCD", 1)
    second = planned(
        previous=first,
        **inputs,
        stock="part_id,on_hand,on_order; A,1,1; B,1,; C,1,1; D,1,0",
        purchases=f"part_id,order_date,quantity; B,{AS_OF},1; C,{AS_OF},1; D,2025-01-03,1",
    )
    assert ordered(second) == {}
    assert second["stock_positions"]["position"].tolist() == [2] * 4


def test_goods_on_their_way_count_whenever_they_are_due():
    names = pd.DataFrame({"part_id": ["LATE", "TODAY", "TOMORROW", "UNDATED", "NONE"]})
    result = planned(
        parts=names.assign(unit_cost=1, lead_time_days=30),
        overrides=names.assign(reorder_point=5, order_quantity=10),
        stock=names.assign(on_hand=0),
        purchases=names[:4].assign(
            order_date=pd.Timestamp("2024-12-02"),
            quantity=10,
            due_date=pd.to_datetime(["2024-12-31", AS_OF, "2025-01-02", None]),
        ),
    )
    assert ordered(result) == {"NONE": 10}


def test_what_is_owed_of_an_unstocked_part_is_rounded_up():
    result = planned(
        parts="part_id,unit_cost,min_order_quantity,order_multiple; A,1,1,5; B,1,25,10; C,1,25,1; D,1,25,1; E,1,25,1",
        stock="part_id,on_hand,backordered; A,0,4; B,0,12; C,0,12; D,0,26; E,3,3",
    )
    assert set(result["policies"]["reorder_point"]) == {-1}
    assert ordered(result) == {"A": 5, "B": 30, "C": 25, "D": 26}
    assert [row(result, "order_proposals", name).reason.split("owed.")[1] for name in "ABCD"] == [
        " 4 is rounded up to 5 for a multiple of 5.",
        " 12 is rounded up to 30 for a minimum of 25 and a multiple of 10.",
        " 12 is rounded up to 25 for a minimum of 25.",
        "",
    ]


def test_orders_equal_adding_lots_one_by_one():
    names = ["reorder_point", "order_quantity", "min_order_quantity", "order_multiple", "on_hand"]
    cases = np.random.default_rng(0).integers([0, 1, 1, 1, -9], [21, 10, 16, 7, 26], (500, 5))
    sheet = pd.DataFrame(cases, columns=names).rename(index="P{}".format).reset_index(names="part_id")
    expected = {}
    for part_id, point, lot, minimum, multiple, position in sheet.itertuples(index=False):
        quantity = 0
        while position + quantity <= point:
            quantity += lot
        while quantity and (quantity < minimum or quantity % multiple):
            quantity += 1
        expected |= {part_id: quantity} if quantity else {}
    result = planned(
        parts=sheet[["part_id", *names[2:4]]].assign(unit_cost=1, lead_time_days=5),
        overrides=sheet[["part_id", *names[:2]]],
        stock=sheet[["part_id", "on_hand"]],
    )
    assert ordered(result) == expected
    for order in result["order_proposals"].merge(sheet, on="part_id").itertuples():
        assert f"Position {order.on_hand} " in order.reason
        assert f"reorder point of {order.reorder_point}:" in order.reason


def test_without_a_stock_table_nothing_is_proposed_and_the_plan_says_so():
    result = planned(parts=PART, demand=monthly("A", [5] * 24))
    assert row(result, "policies").reorder_point > 0
    assert result["order_proposals"].empty
    assert result["stock_positions"].empty
    assert result["exceptions"]["kind"][0] == "no_stock_table"


def test_a_part_missing_from_the_stock_table_has_none():
    result = planned(parts=f"{PART}; B,1,1,", demand=monthly("A", [5] * 24), stock="part_id,on_hand; B,1")
    assert ordered(result)["A"] > row(result, "policies").reorder_point


def test_a_successor_is_ordered_against_the_stock_of_its_whole_chain():
    result = with_policy(
        10,
        1,
        parts=f"{PART}; X,1,1,; Y,1,1,",
        supersessions="old_part_id,new_part_id,factor; X,Y,2; Y,A,3",
        stock="part_id,on_hand,backordered; X,1,0; Y,0,1; A,2,0",
    )
    assert result["policies"]["part_id"].tolist() == ["A"]
    assert ordered(result) == {"A": 11 - (6 - 3 + 2)}


def ending(last_order_date, method="", multiple=1, support_end="2025-12-31"):
    return {
        "parts": "part_id,unit_cost,lead_time_days,last_order_date,support_end_date,method,order_multiple;"
        f"A,10,30,{last_order_date},{support_end},{method},{multiple}",
        "demand": monthly("A", [5] * 36),
    }


@pytest.mark.parametrize("method", ["", "reorder"])
def test_nothing_is_proposed_after_the_last_order_date(method):
    owed = "part_id,on_hand,backordered; A,0,3"
    assert ordered(with_policy(5, 5, stock=owed, **ending("2024-12-31", method))) == {}
    assert ordered(with_policy(5, 5, stock=owed, **ending(AS_OF, method))) == {"A": 10}


def test_an_order_never_exceeds_the_remaining_need():
    result = with_policy(20, 500, stock="part_id,on_hand; A,0", **ending("2025-06-30", multiple=7))
    need = row(result, "last_time_buy").need
    assert 60 <= need < 120
    assert ordered(result) == {"A": need // 7 * 7}
    assert f"only {need} more" in row(result, "order_proposals").reason


def test_a_lot_larger_than_the_remaining_need_is_held_back_and_reported():
    result = with_policy(20, 500, stock="part_id,on_hand; A,0", **ending("2025-06-30", multiple=500))
    assert ordered(result) == {}
    assert of_kind(result, "order_held_back")["part_id"].tolist() == ["A"]


def test_a_last_buy_is_sized_without_a_stock_table_but_proposed_only_with_one():
    result = planned(**ending("2025-01-20", multiple=25))
    assert ordered(result) == {}
    assert result["purchase_order_lines"].empty
    assert "1 last-time or scheduled order (A)" in of_kind(result, "no_stock_table")["message"].item()
    stocked = planned(stock="part_id,on_hand; A,0", **ending("2025-01-20", multiple=25))
    assert ordered(stocked) == {"A": row(result, "last_time_buy").quantity}


def test_a_scheduled_part_is_proposed_at_its_own_price_and_lead_time():
    result = planned(
        parts="part_id,unit_cost,lead_time_days; A,10,200",
        schedule="part_id,month,demand,demand_sd,price,lead_time_months; A,2025-01-01,0,0,7,1; A,2025-02-01,9,0,7,1",
        stock="part_id,on_hand; A,2",
    )
    order = row(result, "order_proposals")
    assert (order.quantity, order.value) == (7, 49)
    assert (order.due_date - pd.Timestamp(AS_OF)).days in (30, 31)


def test_the_reason_names_reserved_and_unusable_stock():
    result = with_policy(5, 4, stock="part_id,on_hand,reserved,unusable; A,30,28,40")
    assert row(result, "order_proposals").reason == (
        "Position 2 (30 on hand + 0 on order - 0 backordered - 28 reserved) is at or below the overridden reorder "
        "point of 5: 4 (1 lot of 4) lifts it to 6. Blocked or expired stock, 40 in all, is not counted as on hand."
    )


def test_an_overdue_purchase_needs_no_order_date():
    result = with_policy(5, 4, stock="part_id,on_hand; A,0", purchases="part_id,quantity,due_date; A,9,2024-12-22")
    assert ordered(result) == {}
    message = of_kind(result, "overdue_purchase")["message"].item()
    assert message.startswith("9 ordered from Acme should have come by 2024-12-22, 10 days ago")


def test_a_finding_about_a_part_or_one_that_it_replaces_is_an_exception():
    result = with_policy(
        5,
        4,
        stock="part_id,on_hand; A,2",
        supersessions="old_part_id,new_part_id; OLD,A",
        findings="""kind,severity,part_id,message,value_at_risk
        unit_mismatch,high,OLD,Boxes,0; currency_mismatch,high,A,Yen,0; unused_column,medium,,Held,0""",
    )
    assert {"Boxes", "Yen", "Held"} <= set(result["exceptions"]["message"])


def test_a_fleets_part_is_stocked_for_the_wait_until_the_next_chance_to_order_and_its_order_says_so():
    def fleet(lead_time_days, review_days):
        return planned(
            {"policy": {"review_days": review_days}},
            parts=f"part_id,unit_cost,lead_time_days; A,100,{lead_time_days}",
            models="model,fleet_size,target_availability; M,10,0.99",
            fitment="model,part_id,failures_per_day; M,A,0.5",
            stock="part_id,on_hand; A,0",
        )

    monthly_orders, as_long, nightly = fleet(10, 29), fleet(10 + 14, 1), fleet(10, 1)
    points = [row(result, "policies").reorder_point for result in (monthly_orders, as_long, nightly)]
    assert points[0] == points[1] > points[2]
    order = row(monthly_orders, "order_proposals")
    assert f"{order.due_date:%Y-%m-%d}" == "2025-01-11"
    assert "The next chance to order is in 29 days" in order.reason
    assert "next chance" not in row(nightly, "order_proposals").reason
