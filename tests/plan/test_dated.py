"""Events, launches, closures, dated terms and kits, on a company whose demand is known: 3 a day of A and of B."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import plan_folder
from spareflow import InputError
from spareflow.core.calendar import OpeningDays, weekmask
from spareflow.core.published_run import PublishedRun
from spareflow.flows.order import STEPS
from spareflow.plan import explain_part
from spareflow.storage.migrations import upgraded_manifest
from spareflow.tables import CATALOGUE

pytestmark = pytest.mark.long

TODAY = pd.Timestamp("2026-12-01")
SITES = "site_id,supplied_by,transfer_days,transfer_cost; HQ,,,; N,HQ,2,1"
QUICK = [step for step in STEPS if step.name not in ("backtest_plans", "service_curve")]
in_both = pytest.mark.parametrize("network", [False, True], ids=["one site", "network"])


def frame(rows):
    return pd.read_csv(io.StringIO(rows.replace("; ", "\n"))) if isinstance(rows, str) else rows


def sales(*parts, days=420, units=3):
    rows = pd.DataFrame({"order_date": pd.date_range(end=TODAY - pd.Timedelta(days=1), periods=days)})
    rows = rows.assign(site_id=np.resize(["HQ", "N"], days), quantity=units)
    return rows.merge(pd.DataFrame({"part_id": parts}), how="cross")


@pytest.fixture
def plan(tmp_path_factory):
    """Through ingest, which reads the dates of terms."""

    def run(network=False, settings=None, **tables):
        usual = {
            "parts": "part_id,unit_cost,lead_time_days,supplier,category; A,500,14,Alder,x; B,500,14,Birch,x",
            "orders": sales("A", "B"),
            "stock": "part_id,on_hand; A,90; B,300",
            "suppliers": "supplier,min_order_value; Alder,100",
        }
        folder = tmp_path_factory.mktemp("input")
        for name, rows in (usual | ({"sites": SITES} if network else {}) | tables).items():
            rows = frame(rows)
            if name == "stock" and network and "site_id" not in rows:
                own = np.minimum(rows["on_hand"], 20)
                rows = pd.concat(
                    [rows.assign(site_id="HQ", on_hand=rows["on_hand"] - own), rows.assign(site_id="N", on_hand=own)]
                )
            rows.drop(columns=[] if network else "site_id", errors="ignore").to_csv(folder / f"{name}.csv", index=False)
        return plan_folder(folder, {"as_of": str(TODAY.date()), **(settings or {})}, QUICK)

    return run


def ordered(result, part):
    return result["order_proposals"].query("part_id == @part")["quantity"].sum()


def demand(result, part):
    return result["policies"].set_index("part_id").loc[part, "yearly_demand"]


def fact(result, part, kind):
    return result["dated_facts"].query("part_id == @part and kind == @kind").iloc[0]


@in_both
@pytest.mark.parametrize("size", ["extra_quantity; A,{},{},210", "factor; A,{},{},11"])
def test_a_coming_event_is_bought_for_in_time_and_not_before(plan, network, size):
    """Either adds 210 in a week. The shelf has about 35 to spare."""
    soon, later = (
        plan(network, events="part_id,start_date,end_date," + size.format(*days))
        for days in (("2026-12-15", "2026-12-21"), ("2027-02-01", "2027-02-07"))
    )
    assert 170 <= ordered(soon, "A") <= 280
    assert fact(soon, "A", "event")["added"] == ordered(soon, "A") - ordered(plan(network), "A")
    assert ordered(later, "A") == ordered(plan(network), "A")
    assert (
        later["projection"].query("part_id == 'A' and '2027-02-01' <= month < '2027-03-01'")["demand"].item() > 84 + 200
    )


def test_an_event_that_is_over_before_an_order_could_come_is_not_bought_afterwards(plan):
    result = plan(events="part_id,start_date,end_date,extra_quantity; A,2026-12-02,2026-12-03,1000")
    assert ordered(result, "A") < 110
    assert result["exceptions"].query("kind == 'event_too_soon'")["value_at_risk"].item() >= 910 * 500


def test_a_categorys_extra_units_are_shared_by_demand_and_a_sites_go_there(plan):
    orders = pd.concat([sales("A"), sales("B", units=9)])
    events = "category,site_id,start_date,end_date,extra_quantity; X,N,2027-03-01,2027-03-14,400"
    needs = plan(True, {"policy.target": 0.5}, orders=orders, events=events)["known_needs"]
    assert needs.groupby(["part_id", "site_id"])["quantity"].sum().to_dict() == {
        ("A", "N"): pytest.approx(100, 0.05),
        ("B", "N"): pytest.approx(300, 0.05),
    }


def test_an_event_can_lower_demand(plan):
    result = plan(events="part_id,start_date,end_date,factor; A,2026-12-01,2027-05-31,0.2")
    assert demand(result, "A") == pytest.approx(demand(result, "B") * (1 - 0.8 * 182 / 365), 0.02)


@in_both
@pytest.mark.parametrize("form", ["larger lines", "more lines", "months"])
def test_a_past_event_is_left_out_and_its_lift_is_measured_and_used_for_the_next(plan, network, form):
    orders = sales("A", "B")
    during = (orders["part_id"] == "A") & orders["order_date"].between("2026-10-01", "2026-11-15")
    lifted = orders.assign(quantity=orders["quantity"].mask(during, 15))
    history = {
        "orders": pd.concat([orders, *[orders[during]] * 4]).sort_values("order_date")
        if form == "more lines"
        else lifted
    }
    if form == "months":
        months = lifted.assign(period=lifted["order_date"].dt.strftime("%Y-%m")).query("period > '2025-10'")
        totals = months.groupby(["part_id", "site_id", "period"], as_index=False)["quantity"].sum()
        history = {"orders": orders[:0], "demand": totals}
    result = plan(
        network, **history, events="part_id,start_date,end_date; A,2026-10-01,2026-11-15; A,2027-05-01,2027-05-10"
    )
    assert demand(result, "A") == pytest.approx(3 * 365, 0.04)
    assert result["event_lifts"]["factor"].item() == pytest.approx(5, 0.04)
    assert (
        result["demand_history"].query("part_id == 'A' and '2026-10-01' <= month < '2026-11-01'")["quantity"].item()
        == 31 * 15
    )
    # A network plans a month's total as one order, which takes more safety stock.
    assert 120 <= result["known_needs"]["quantity"].sum() <= (230 if network and form == "months" else 170)


def test_an_event_with_no_lift_does_not_lower_slow_parts(plan):
    random, ids = np.random.default_rng(0), [f"P{number}" for number in range(300)]
    days = TODAY - pd.to_timedelta(random.integers(1, 420, 2400), "D")
    orders = pd.DataFrame({"order_date": days.sort_values(), "part_id": random.choice(ids, 2400), "quantity": 1})
    tables = {"orders": orders, "parts": pd.DataFrame({"part_id": ids, "unit_cost": 5, "lead_time_days": 9})}
    tables["stock"] = tables["parts"][["part_id"]].assign(on_hand=3)
    result = plan(**tables, events="start_date,end_date; 2026-08-01,2026-10-31")
    assert result["history"]["quantity"].sum() == pytest.approx(2400, 0.035)


def test_a_burst_is_proposed_as_an_event(plan):
    orders = sales("A", "B")
    orders.loc[(orders["part_id"] == "A") & orders["order_date"].between("2026-06-02", "2026-06-04"), "quantity"] = 300
    proposals = plan(orders=orders)["event_proposals"]
    assert proposals.to_numpy().tolist() == [["A", pd.Timestamp("2026-06-02"), pd.Timestamp("2026-06-04")]]
    assert demand(plan(orders=orders, events=proposals), "A") == pytest.approx(1095, 0.05)


NEW = (
    "part_id,unit_cost,lead_time_days,supplier,like_part_id,like_factor,first_sale_date; "
    "A,500,14,Alder,,,; B,500,14,Birch,,,; N,500,14,Alder,A,0.5,{}"
)


@in_both
def test_a_new_part_is_like_another_from_its_first_sale_date(plan, network):
    soon, later = (plan(network, parts=NEW.format(day)) for day in ("2026-12-11", "2027-06-01"))
    assert demand(soon, "N") == pytest.approx(demand(soon, "A") / 2 * 355 / 365, 0.01)
    assert ordered(later, "N") == 0 < ordered(soon, "N") == fact(soon, "N", "launch")["added"]


def test_its_own_sales_take_over(plan):
    """It was expected to sell 1.5 a day, and sells 6."""
    rates = []
    for days in (2, 12, 100):
        orders = pd.concat([sales("A", "B"), sales("N", days=days, units=6)]).sort_values("order_date")
        rates.append(demand(plan(parts=NEW.format((TODAY - pd.Timedelta(days=days)).date()), orders=orders), "N") / 365)
    assert 1.5 < rates[0] < rates[1] < rates[2] == pytest.approx(6, 0.1)


def test_without_a_like_part_it_goes_by_the_earlier_new_parts_of_its_category(plan):
    ids = [f"P{number}" for number in range(40)]
    parts = pd.DataFrame({"part_id": ["A", *ids, "slow", "fast"], "unit_cost": 5, "lead_time_days": 9})
    parts["category"] = ["x", *"xy" * 20, "x", "y"]
    parts["first_sale_date"] = [None] * 41 + ["2026-12-01"] * 2
    orders = pd.concat([sales("A"), sales(*ids[::2], days=200, units=1), sales(*ids[1::2], days=200, units=4)])
    result = plan(parts=parts, orders=orders.sort_values("order_date"), stock=parts[["part_id"]].assign(on_hand=0))
    assert [demand(result, "slow"), demand(result, "fast")] == pytest.approx([365, 4 * 365], 0.2)


@in_both
def test_an_order_lasts_through_a_closure_and_none_goes_out_during_it(plan, network):
    closures = "supplier,start_date,end_date; ALDER GmbH,{},2027-01-31"
    before, during = (plan(network, closures=closures.format(day)) for day in ("2026-12-02", "2026-12-01"))
    # 76 days at 3 a day, less the 90 on hand; and safety stock and a lot.
    assert 138 <= fact(before, "A", "closure")["added"] <= ordered(before, "A") <= 274
    assert "to last through a closure" in before["order_proposals"]["reason"].item()
    assert before["order_proposals"]["due_date"].item() == pd.Timestamp("2027-02-14")
    assert during["order_proposals"].empty
    assert during["deferred_lines"][["cause", "until"]].to_numpy().tolist() == [["closed", pd.Timestamp("2027-02-01")]]


def test_a_branch_is_stocked_for_the_closure_of_its_centre(plan):
    closures = "site_id,start_date,end_date; HQ,{},2026-12-31"
    before, during = (plan(True, closures=closures.format(day)) for day in ("2026-12-02", "2026-12-01"))
    assert before["transfer_proposals"].query("part_id == 'A'")["quantity"].item() >= 30 * 1.5 - 20
    assert during["transfer_proposals"].empty


def test_lead_times_are_learnt_without_closed_days(plan):
    purchases = "part_id,order_date,quantity,receipt_date; A,2026-07-25,9,2026-09-08; A,2026-03-01,9,2026-03-15"
    result = plan(purchases=purchases, closures="supplier,start_date,end_date; Alder,2026-08-01,2026-08-31")
    assert result["lead_times"].set_index("part_id").loc["A", ["mean_days", "sd_days"]].tolist() == [14, 0]


def test_nothing_falls_due_on_a_day_without_work(plan):
    """1 December is a Tuesday, so four days on is a Saturday."""
    weekdays = sales("A", "B").loc[lambda rows: rows["order_date"].dt.day_of_week < 5]
    sites, stock = SITES.replace("N,HQ,2", "N,HQ,4"), "part_id,site_id,on_hand; A,HQ,20; A,N,0; B,HQ,500; B,N,90"
    result = plan(True, orders=weekdays, sites=sites, stock=stock, suppliers="supplier,working_days; Alder,Thu")
    assert result["transfer_proposals"]["due_date"].tolist() == [pd.Timestamp("2026-12-07")]
    assert result["order_proposals"]["due_date"].tolist() == [pd.Timestamp("2026-12-17")]


@pytest.mark.parametrize(
    ("text", "mask"), [("Mon-Fri", "1111100"), ("sun to thu", "1111001"), ("Tue, Thursday", "0101000"), ("5", None)]
)
def test_working_days_are_read_as_people_write_them(text, mask):
    assert weekmask(text) == mask


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(-9, 40), st.integers(0, 12)), min_size=1, max_size=4), st.integers(0, 30))
def test_open_days_are_counted_as_by_hand(spans, days):
    closed = {first + day for first, length in spans for day in range(length + 1)}
    first, last = (TODAY + pd.to_timedelta(offsets, "D") for offsets in np.cumsum(spans, axis=1).T)
    closures = pd.DataFrame({"supplier": "S", "site_id": None, "start_date": first, "end_date": last})
    tables = {"planned_closures": closures, "working_days": CATALOGUE["working_days"].empty()}
    found = OpeningDays.of(tables, "supplier", pd.Series(["S", "other"])).after(date(2026, 12, 1), days)
    by_hand = [day for day in range(200) if day not in closed][days]
    assert (pd.to_datetime(found) - TODAY).days.tolist() == [by_hand, days]


@in_both
@pytest.mark.parametrize(
    "rise",
    [
        {"price_breaks": "part_id,min_quantity,unit_cost,valid_from; A,1,525,{}"},
        {"part_suppliers": "part_id,supplier,unit_cost,valid_from; A,Alder,525,{}"},
    ],
    ids=["break", "supplier"],
)
def test_a_rise_is_bought_ahead_as_far_as_it_pays(plan, network, rise):
    """5% pays for a quarter's holding at 20%, which is 274 units. The shelf has about 35 to spare."""
    now, later, past = (
        plan(
            network,
            stock=f"part_id,on_hand; A,{units}; B,300",
            **{name: rows.format(day) for name, rows in rise.items()},
        )
        for day, units in (("2026-12-03", 90), ("2027-02-01", 90), ("2026-11-01", 0))
    )
    assert 225 <= ordered(now, "A") <= 310
    assert now["order_proposals"]["value"].item() == 500 * ordered(now, "A")
    assert ordered(later, "A") == ordered(plan(network), "A")
    assert "from 500 to 525 on 2027-02-01" in fact(later, "A", "price_rise")["reason"]
    assert past["order_proposals"]["value"].item() == 525 * ordered(past, "A")


def test_another_supplier_takes_over_when_the_first_has_ended(plan):
    rows = "part_id,supplier,unit_cost,lead_time_days,valid_from,valid_to; "
    rows += "A,Alder,,,,2026-11-30; A,Cedar,480,20,2026-12-01,"
    part = plan(part_suppliers=rows)["planned_parts"].set_index("part_id").loc["A"]
    assert part[["supplier", "unit_cost", "lead_time_days"]].tolist() == ["Cedar", 480, 20]


KITS = "part_id,unit_cost,lead_time_days,supplier; K,99,1,; S,50,1,; A,20,14,Alder; B,20,14,Alder"
BOM = "parent_id,part_id,quantity; K,S,2; K,B,1; S,A,3; S,B,0.5"


@in_both
def test_a_kits_demand_and_needs_are_its_components_at_any_depth(plan, network):
    needs = "part_id,need_date,quantity; K,2027-03-01,10"
    result = plan(network, parts=KITS, bom=BOM, orders=sales("K", units=1), needs=needs, stock="part_id,on_hand; A,0")
    assert [demand(result, "A"), demand(result, "B")] == pytest.approx([6 * 365, 2 * 365], 0.06)
    assert set(result["order_proposals"]["part_id"]) == {"A", "B"}
    assert result["known_needs"].set_index("part_id")["quantity"].to_dict() == {"K": 10, "A": 60, "B": 20}
    assert result["dependence_groups"].groupby("group_id")["part_id"].agg(set).tolist() == [{"A", "B"}]


def test_kits_are_put_together_as_far_as_components_allow_and_count_toward_them(plan):
    tables = {"parts": KITS, "bom": BOM, "orders": sales("K", units=1)}
    owed = plan(**tables, stock="part_id,on_hand,backordered; K,0,9; A,30,0; B,90,0")
    assert owed["assembly_proposals"][["part_id", "quantity"]].to_numpy().tolist() == [["K", 5]]
    assert owed["stock_positions"].set_index("part_id").loc["A", "position"] == 30 - 9 * 6
    ample = plan(**tables, stock="part_id,on_hand; K,300")
    assert ample["order_proposals"].empty
    assert ample["assembly_proposals"].empty
    # Kits on the shelf cannot serve those who ask for the part itself.
    loose = pd.concat([sales("K", units=1), sales("A", units=20)]).sort_values("order_date")
    assert ordered(plan(**tables | {"orders": loose}, stock="part_id,on_hand; K,300"), "A") > 14 * 20


def test_a_kit_that_is_bought_is_not_taken_apart(plan):
    parts = frame(KITS).assign(made=[False, True, False, False])
    assert set(
        plan(parts=parts, bom=BOM, orders=sales("K"), stock="part_id,on_hand; K,0")["order_proposals"]["part_id"]
    ) == {"K"}


def test_issues_to_kits_that_are_booked_beside_their_sales_are_held(plan):
    orders = pd.concat([sales("K", units=1), sales("A", units=6)]).sort_values("order_date")
    held = plan(parts=KITS, bom=BOM, orders=orders, stock="part_id,on_hand; K,0")["held_lines"]
    assert held.set_index("part_id").loc["A", "kind"] == "kit_demand_twice"


def test_a_loop_of_kits_is_refused(plan):
    with pytest.raises(InputError, match=r"(K → S → K|S → K → S) is a loop"):
        plan(parts=KITS, bom=BOM + "; S,K,1")


@in_both
def test_one_part_is_replaced_by_two_which_wait_until_it_is_used_up(plan, network):
    tables = {"parts": KITS, "orders": sales("K"), "supersessions": "old_part_id,new_part_id,factor; K,A,2; K,B,"}
    left, gone = (plan(network, **tables, stock=f"part_id,on_hand; K,{units}") for units in (900, 0))
    assert [demand(gone, "A"), demand(gone, "B")] == pytest.approx([6 * 365, 3 * 365], 0.06)
    assert set(gone["order_proposals"]["part_id"]) == {"A", "B"}
    assert left["order_proposals"].empty


def test_explain_shows_each_on_the_parts_picture(plan):
    result = plan(
        events="part_id,start_date,end_date,extra_quantity; A,2026-12-15,2026-12-15,200",
        closures="supplier,start_date,end_date; Alder,2027-03-02,2027-03-31",
        overrides="part_id,reorder_point,valid_from; A,200,2027-07-01",
    )
    told = explain_part(PublishedRun(result, upgraded_manifest({"run_id": "r", "as_of": "2026-12-01"})), "A")
    months = {line[:7]: line for line in told["Past and year ahead"]}
    assert [months[month].rpartition(" ")[2] for month in ("2026-12", "2027-03", "2027-07")] == [
        "[event]",
        "[closure]",
        "[override]",
    ]
    assert f"It adds {ordered(result, 'A')} to tonight's order." in told["Events, closures and kits"][0]
