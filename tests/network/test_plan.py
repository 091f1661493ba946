"""Whole plans of small networks."""

import numpy as np
import pandas as pd
import pytest

from network_cases import TREE, branches
from plan_inputs import kpi, monthly, of_kind, planned, prepared, row, shop
from spareflow.tables import PUBLISHED_TABLES

pytestmark = pytest.mark.long

WAIT = {"policy": {"shortage": "wait"}}
PART = "part_id,unit_cost,lead_time_days; A,100,30"
RULES = "part_id,site_id,reorder_point,order_quantity; A,,10,20; A,N,4,3; A,S,2,2; A,VAN,0,1"


@pytest.fixture(scope="module")
def network():
    return branches(days=80 * 2)


@pytest.fixture(scope="module")
def plan(network):
    return planned(WAIT, **network)


def by_site(result, name="expected_order_fill_rate"):
    return result["site_summary"].set_index("site_id")[name]


def lines(result):
    return sorted(
        result["transfer_proposals"][["from_site_id", "to_site_id", "quantity"]].itertuples(index=False, name=None)
    )


def test_a_network_of_one_site_gives_the_single_site_plan():
    tables = shop(8, 200)
    tables["stock"] = tables["parts"][["part_id"]].assign(on_hand=range(8))
    alone = planned(**tables)
    named = {name: tables[name].assign(site_id="HQ") for name in ("orders", "stock")}
    one = planned(**tables | named, sites="site_id; HQ")
    for name in PUBLISHED_TABLES.keys() & alone.keys() - {
        "site_policies",
        "site_summary",
        "site_backtest",
        "evaluation",
        "site_positions",
        "export_audit",
    }:
        ours, theirs = (plan[name].drop(columns=["site_id", "reference"], errors="ignore") for plan in (one, alone))
        pd.testing.assert_frame_equal(ours, theirs, obj=name)
    same = ["part_id", "reorder_point", "order_quantity", "expected_fill_rate", "average_stock_value", "yearly_cost"]
    pd.testing.assert_frame_equal(one["site_policies"][same], alone["policies"][same])


def test_the_parts_are_the_sums_of_their_sites(plan):
    sites, parts = plan["site_policies"], plan["policies"].set_index("part_id")
    money = ["average_stock_value", "yearly_cost", "yearly_demand"]
    assert sites.groupby("part_id")[money].sum().to_numpy() == pytest.approx(parts[money].to_numpy())
    levels = sites.query("reorder_point >= 0").groupby("part_id")[["reorder_point", "order_quantity"]].sum()
    assert levels.equals(parts.loc[levels.index, levels.columns])
    assert by_site(plan, "yearly_cost").sum() == pytest.approx(kpi(plan, "yearly_cost"))


@pytest.mark.parametrize("shortage", ["wait", "partial", "lost"])
def test_the_promise_holds_on_new_orders_under_each_rule(shortage):
    result = planned(
        {"policy": {"shortage": shortage, "target": 0.9}, "costs": {"shortage_rate": 0}},
        **branches(parts=25, days=1100, seed=1),
    )
    replay = row(result | {"backtest": result["backtest"].rename(columns={"policy": "part_id"})}, "backtest", "plan")
    # With 25 parts, the last one that is needed may add most of a point.
    assert 0.9 - 1e-9 <= kpi(result, "expected_order_fill_rate") < 0.91
    assert replay.order_fill_rate == pytest.approx(replay.promised_fill_rate, abs=0.035)
    assert kpi(result, "backtest_saving") > 0


@pytest.mark.parametrize(
    "policy",
    [{"objective": "cost"}, {"objective": "value_fill_rate"}, {"objective": "part_fill_rate", "review_days": 7}],
)
def test_every_objective_plans_a_network(policy):
    tables = branches(days=60)
    result = planned({"policy": policy}, **tables | {"parts": tables["parts"].assign(lost_sale_cost=200.0)})
    assert set(result["site_policies"].query("reorder_point >= 0")["site_id"]) == {"HQ", "N", "S", "VAN"}
    if policy["objective"] == "part_fill_rate":
        assert result["policies"].query("yearly_demand > 0")["expected_fill_rate"].min() >= 0.95 - 1e-3


def test_a_sites_own_target_is_met_and_the_others_keep_the_companys():
    sites = "site_id,supplied_by,transfer_days,target; HQ,,,; N,HQ,3,0.99; S,HQ,2,; VAN,N,1,0.7"
    result = planned(WAIT, **branches(parts=30, days=80) | {"sites": sites})
    rates = by_site(result)
    assert 0.99 <= rates["N"] < 0.995
    assert 0.7 <= rates["VAN"] < 0.9 < min(rates["S"], rates["HQ"])
    assert of_kind(result, "site_target_missed").empty


def test_a_thin_site_borrows_and_a_part_that_keeps_to_one_site_does_not():
    tables = branches(parts=30, days=80)
    shares = planned(WAIT, **tables)["site_shares"].pivot(index="part_id", columns="site", values="share")
    assert shares.iloc[0].to_numpy() == pytest.approx([0.2, 0.4, 0.3, 0.1], abs=0.07)
    home = np.array(["N", "S"])[tables["orders"]["part_id"].str[1:].astype(int) % 2]
    apart = planned(WAIT, **tables | {"orders": tables["orders"].assign(site_id=home)})["site_policies"]
    assert set(apart.query("part_id == 'P29' and reorder_point >= 0")["site_id"]) <= {"HQ", "S"}


def test_an_override_sets_one_site_and_is_priced(network, plan):
    result = planned(WAIT, **network, overrides="part_id,site_id,reorder_point,order_quantity; P11,S,40,2")
    ours, theirs = (one["site_policies"].set_index(["part_id", "site_id"]) for one in (result, plan))
    assert ours.index[ours["reorder_point"] != theirs["reorder_point"]].tolist() == [("P11", "S")]
    assert ours.loc[("P11", "S"), ["reorder_point", "order_quantity", "source"]].tolist() == [40, 2, "override"]
    assert kpi(result, "override_yearly_cost") == pytest.approx(kpi(result, "yearly_cost") - kpi(plan, "yearly_cost"))
    assert by_site(result)["S"] > by_site(plan)["S"]
    assert of_kind(result, "override")["message"].item().startswith("Override at S with no end date: reorder point 40")


def test_the_next_night_keeps_most_policies_at_every_site(network, plan):
    later = {"orders": network["orders"].query("order_date < '2024-12-29'")}
    fresh, damped = (planned(WAIT | {"as_of": "2024-12-29"}, then, **network | later) for then in (None, plan))

    def changed(result):
        both = result["site_policies"].merge(plan["site_policies"], on=["part_id", "site_id"])
        return both.query("reorder_point_x != reorder_point_y or order_quantity_x != order_quantity_y")[
            "part_id"
        ].nunique()

    assert changed(damped) < changed(fresh)
    assert "kept" in set(damped["site_policies"]["source"])
    assert kpi(damped, "expected_order_fill_rate") >= 0.95 - 1e-9


def test_requests_climb_the_tree_and_end_in_a_purchase():
    stock = "part_id,site_id,on_hand; A,HQ,15; A,N,5; A,S,3; A,VAN,0"
    result = planned(parts=PART, sites=TREE, overrides=RULES, stock=stock)
    assert (lines(result), len(result["order_proposals"])) == ([("HQ", "N", 3), ("N", "VAN", 1)], 0)
    result = planned(parts=PART, sites=TREE, overrides=RULES, stock=stock.replace("HQ,15", "HQ,13"))
    order = row(result, "order_proposals")
    assert order.quantity == 20
    assert order.reason.startswith(
        "At HQ, position 13 (13 on hand + 0 on order - 0 backordered), less 3 that other sites ask for, counts as 10"
    )
    assert sorted(result["transfer_proposals"]["due_date"].dt.day) == [2, 4]


def test_what_is_on_its_way_is_not_asked_for_again():
    stock = "part_id,site_id,on_hand,on_order; A,HQ,10,20; A,N,4,3; A,S,3,; A,VAN,0,1"
    transfers = "part_id,from_site_id,to_site_id,quantity,due_date; A,HQ,N,3,2025-01-03; A,N,VAN,1,2024-12-20"
    purchases = "part_id,order_date,quantity; A,2024-12-30,20"
    result = planned(parts=PART, sites=TREE, overrides=RULES, stock=stock, transfers=transfers, purchases=purchases)
    assert (lines(result), len(result["order_proposals"])) == ([], 0)
    assert result["site_positions"]["position"].tolist() == [30, 7, 3, 1]
    assert of_kind(result, "on_order_mismatch").empty
    assert "1 transfer to VAN" in of_kind(result, "overdue_transfer")["message"].item()


def test_a_purchase_without_a_site_is_not_counted_again_for_the_site_that_awaits_it():
    result = prepared(
        sites=TREE, stock="part_id,site_id,on_hand,on_order; A,HQ,0,0; A,S,0,7", purchases="part_id,quantity; A,5"
    )
    assert row(result, "positions").on_order == 7


def test_a_known_need_is_bought_a_lead_time_ahead_and_sent_just_in_time():
    given = {
        "parts": PART,
        "sites": TREE,
        "overrides": RULES,
        "stock": "part_id,site_id,on_hand; A,HQ,15; A,N,7; A,S,3; A,VAN,1",
    }
    far, near, later = (
        planned(**given, needs=f"part_id,site_id,need_date,quantity; A,S,{day},6")
        for day in ("2025-02-02", "2025-01-03", "2025-02-03")
    )
    assert (lines(far), row(far, "order_proposals").quantity) == ([], 20)
    assert (lines(near), row(near, "order_proposals").quantity) == ([("HQ", "S", 6)], 20)
    assert later["order_proposals"].empty


def test_a_site_that_cannot_be_served_is_an_exception():
    stock = "part_id,site_id,on_hand,backordered; A,HQ,1,0; A,N,7,0; A,S,0,3; A,VAN,1,0"
    found = of_kind(planned(parts=PART, sites=TREE, overrides=RULES, stock=stock), "site_short")
    assert found["severity"].item() == "high"
    assert (
        found["message"].item().startswith("S is 2 short of what it owes, and HQ can send 1 of the 7 that it asks for.")
    )


def test_each_sites_totals_are_kept_whole_beside_another_sites_lines():
    orders = "order_date,part_id,quantity,site_id; 2024-10-01,A,2,N; 2024-12-31,A,1,N"
    result = prepared(sites=TREE, orders=orders, demand=monthly("A", [4, 5, 6]).assign(site_id="S"))
    months = (
        result["history"]
        .groupby(["site_id", result["history"]["order_date"].dt.month], observed=True)["quantity"]
        .sum()
    )
    assert months.to_dict() == {("N", 10): 2, ("N", 12): 1, ("S", 10): 4, ("S", 11): 5, ("S", 12): 6}
    assert len(of_kind(result, "totals_in_a_network", "findings")) == 1


def test_an_order_that_two_sites_ship_is_two():
    orders = "order_id,order_date,part_id,quantity,site_id; 1,2024-10-01,A,2,N; 1,2024-10-01,B,1,S; 1,2024-10-01,C,1,N"
    history = prepared(sites=TREE, orders=orders)["history"]
    assert history.groupby("order_number")["part_id"].agg("".join).tolist() == ["AC", "B"]


def test_a_sites_stockout_raises_its_share_and_the_parts_demand():
    tables = branches(days=80)
    orders = tables["orders"].query("not (part_id == 'P11' and site_id == 'N' and order_date >= '2024-11-15')")
    spell = "part_id,site_id,start_date; P11,N,2024-11-15"
    silent, known = (planned(WAIT, **tables | {"orders": orders} | more) for more in ({}, {"stockouts": spell}))
    assert row(known, "policies", "P11").yearly_demand > 1.15 * row(silent, "policies", "P11").yearly_demand


FLEET = {
    "parts": "part_id,unit_cost,lead_time_days,repair_share,repair_days,base_repair_share,base_repair_days;"
    f"A,1,200,1,{0.02531 * 365},0.2,{0.01 * 365}",
    "sites": "site_id,supplied_by,transfer_days; D,," + "".join(f"; B{base},D,{0.01 * 365}" for base in range(5)),
    "fitment": f"model,part_id,failures_per_day; M,A,{116 / 365}",
    "fleet_sites": "model,site_id,machines" + "".join(f"; M,B{base},20" for base in range(5)),
}


@pytest.mark.parametrize(("budget", "waiting", "at_depot"), [(6, 0.6058, 1), (8, 0.2266, 3)])
def test_a_fleets_budget_is_spread_as_in_sherbrookes_table(budget, waiting, at_depot):
    result = planned(**FLEET, models=f"model,fleet_size,availability_budget; M,100,{budget}")
    assert row(result, "availability_plan").expected_backorders == pytest.approx(waiting, abs=5e-4)
    assert kpi(result, "fleet_availability") == pytest.approx(1 - waiting / 100, abs=1e-5)
    stock = result["site_policies"].eval("reorder_point + order_quantity")
    assert stock.tolist() == [at_depot, 1, 1, 1, 1, 1]
    curve = result["availability_curve"].set_index("cost")["availability"]
    assert curve[0] == pytest.approx(1 - 0.035088, abs=1e-5)


def test_a_fleet_is_planned_around_a_bases_override():
    models = "model,fleet_size,availability_budget,supply; M,100,8,single_channel"
    result = planned(**FLEET, models=models, overrides="part_id,site_id,reorder_point; A,B2,2")
    assert result["site_policies"].eval("reorder_point + order_quantity").tolist() == [1, 1, 1, 3, 1, 1]
    assert of_kind(result, "not_by_site")["message"].item().startswith("Single-channel supply is not modelled")
