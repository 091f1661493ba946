"""Whichever method plans a part, its needs meet the same facts: repairs, shelf life, known needs and other sites."""

import pandas as pd
import pytest

from combinations import MODELS, PROVISIONING, each, plan
from plan_inputs import of_kind, row

pytestmark = [pytest.mark.long, pytest.mark.remembered]
REPAIRED = {"parts": {"repair_share": 0.6, "repair_days": 20.0}}
TWO_YEARS = {"parts": {"support_end_date": pd.Timestamp("2026-12-31")}}
WHOLE = ["last_buy", "schedule"]


def bought(result):
    return result["purchase_order_lines"].query("part_id == 'A'")["quantity"].sum()


def transfers(result, table="transfer_proposals"):
    return set(
        result[table]
        .query("part_id == 'A'")[["from_site_id", "to_site_id", "quantity"]]
        .itertuples(index=False, name=None)
    )


def test_a_last_buy_is_for_the_units_that_never_come_back_and_those_that_are_away():
    new, repaired = (row(plan("last_buy", 1, TWO_YEARS, more), "last_time_buy") for more in ({}, REPAIRED))
    # 40% are scrapped, and 60% of 20 days' demand in 730 are in repair.
    assert repaired.target_stock == pytest.approx(new.target_stock * (0.4 + 0.6 * 20 / 730), rel=0.04)


def test_a_schedule_buys_what_does_not_come_back():
    new, repaired = (plan("schedule", 1, more)["purchase_schedule"].query("part_id == 'A'") for more in ({}, REPAIRED))
    by_variant = (one.groupby("variant")["demand"].sum().iloc[0] for one in (new, repaired))
    # Of 960 in two years, all but those of the last 20 days have had time to come back.
    assert tuple(by_variant) == pytest.approx((960, 960 - 0.6 * (960 - 50 * 20 / 30.4)), abs=0.5)


@pytest.mark.parametrize("method", WHOLE)
def test_failed_units_are_repaired_in_place_of_buying(method):
    results = [
        plan(method, 1, TWO_YEARS, REPAIRED, {"stock": each("on_hand,awaiting_repair", stock)})
        for stock in ("12,9", "21,0")
    ]
    assert row(results[0], "repair_proposals").quantity == 9
    assert bought(results[0]) == bought(results[1]) > 0


def test_a_last_buy_covers_only_its_shelf_life_and_says_what_is_left_out():
    whole, short = (plan("last_buy", 1, TWO_YEARS, more) for more in ({}, {"parts": {"shelf_life_days": 335.0}}))
    # With 30 days on the way, it keeps for half of the two years.
    assert row(short, "last_time_buy").target_stock == pytest.approx(
        row(whole, "last_time_buy").target_stock / 2, rel=0.08
    )
    assert bought(short) == row(short, "last_time_buy").quantity
    assert row(short, "policies").expected_fill_rate < 0.55
    assert "A" in set(of_kind(short, "last_buy_expires")["part_id"])


def test_a_scheduled_lot_is_cut_to_what_is_used_while_it_keeps():
    large, cut = (
        plan("schedule", 1, {"costs.order_cost": 5000}, more) for more in ({}, {"parts": {"shelf_life_days": 92.0}})
    )
    safety = cut["purchase_schedule"].query("part_id == 'A'")["safety_stock"].max()
    # It arrives at the end of January and keeps to the end of April: four months of 30, less the 12 on hand.
    assert 90 - 12 <= bought(cut) <= 120 - 12 + safety < bought(large)
    assert "within its shelf life" in row(cut, "order_proposals").reason


def test_a_last_buy_adds_known_needs_and_is_never_less_than_a_schedule():
    plain = bought(plan("last_buy", 1, TWO_YEARS))
    assert bought(plan("last_buy", 1, TWO_YEARS, {"needs": each("need_date,quantity", "2026-03-01,70")})) == plain + 70
    assert bought(plan("last_buy", 1, TWO_YEARS, {"schedule": "part_id,month,demand; A,2026-03-01,5000"})) == 5000 - 12


@pytest.mark.parametrize("method", WHOLE)
def test_empty_branches_get_levels_and_stock_and_count_in_the_promise(method):
    stock = {"stock": each("on_hand", 200)}
    network, alone = plan(method, 3, stock), plan(method, 1, {"stock": each("on_hand", 202)})
    levels = network["site_policies"].query("part_id == 'A'").set_index("site_id")
    assert (levels.loc[["N", "S"], "reorder_point"] >= 1).all()
    assert {(sender, receiver) for sender, receiver, _ in transfers(network)} == {("HQ", "N"), ("HQ", "S")}
    assert 0.93 < row(network, "policies").expected_fill_rate < row(alone, "policies").expected_fill_rate
    assert levels["average_stock_value"].sum() == pytest.approx(row(network, "policies").average_stock_value)


@pytest.mark.parametrize("method", WHOLE)
def test_a_second_site_that_buys_gets_such_a_part_from_the_first(method):
    sites = {"sites": "site_id,supplied_by,transfer_days; HQ,,; N,,; S,N,2", "stock": each("site_id,on_hand", "HQ,50")}
    result = plan(method, 3, sites, {"audit.accepted": {"site_without_stock": ["*"]}})
    assert {line[:2] for line in transfers(result)} == {("HQ", "N"), ("HQ", "S")}
    assert set(result["purchase_order_lines"]["site_id"]) == {"HQ"}


@pytest.mark.parametrize("method", WHOLE)
def test_a_branchs_known_need_is_sent_to_it_and_its_override_holds(method):
    given = {
        "stock": each("on_hand", 900),
        "overrides": "part_id,site_id,reorder_point,order_quantity; A,N,0,1; A,S,9,1",
    }
    result = plan(method, 3, given, {"needs": "part_id,site_id,need_date,quantity; A,N,2025-01-03,40"})
    assert transfers(result) == {("HQ", "N", 40), ("HQ", "S", 9)}
    assert row(result, "policies").source == "model"


def test_failed_units_at_branches_are_sent_in_for_the_repairs_that_need_them():
    stock = "part_id,site_id,on_hand,awaiting_repair; A,HQ,6,1; A,N,5,4; A,S,5,2"
    rules = "part_id,site_id,reorder_point,order_quantity; A,,8,3; A,N,1,4; A,S,1,4"
    result = plan("reorder", 3, REPAIRED, {"stock": stock, "overrides": rules})
    # HQ is 5 below its maximum. It has 1; S is the nearer, with 2; and N sends the rest.
    assert transfers(result, "return_proposals") == {("S", "HQ", 2), ("N", "HQ", 2)}
    repair = row(result, "repair_proposals")
    assert (repair.quantity, repair.due_date) == (5, pd.Timestamp("2025-01-01") + pd.Timedelta(days=3 + 20))
    assert bought(result) == 0


def test_a_part_that_will_run_out_before_its_repair_is_not_told_to_order():
    result = plan("reorder", 1, REPAIRED, {"stock": each("on_hand,awaiting_repair", "0,500")})
    assert bought(result) == 0
    assert (
        of_kind(result, "stockout_risk")
        .query("part_id == 'A'")["message"]
        .item()
        .endswith("Ask the workshop to hurry it.")
    )


def test_a_provisioning_list_is_stocked_and_bought_once():
    listed = {"provisioning": PROVISIONING, "models": MODELS, "orders": None}
    first = plan("reorder", 1, listed)
    units = row(first, "provisioning_plan").quantity
    assert (row(first, "policies").reorder_point, bought(first)) == (units - 1, units - 12)
    placed = {"purchases": f"part_id,order_date,quantity; A,2025-01-01,{units - 12}"}
    assert bought(plan("reorder", 1, listed, placed)) == 0


def test_a_kit_that_lacks_one_stocked_part_is_an_exception():
    assert of_kind(plan("reorder", 1), "broken_kit").empty
    found = of_kind(plan("reorder", 1, {"overrides": "part_id,reorder_point; C,-1"}), "broken_kit")
    assert found["part_id"].tolist() == ["C"]
