"""The audit's rules, on a business of 100 parts that each hold ten units and sell one every ten days."""

import numpy as np
import pandas as pd
import pytest

from pipeline import run_steps
from spareflow.audit.spend import unusual_spend
from spareflow.settings import Settings
from spareflow.tables import CATALOGUE
from spareflow.tasks.audit import AUDIT

PARTS = [f"P{number:02}" for number in range(100)]
TODAY = pd.Timestamp("2026-01-01")
DAY = pd.Timedelta(days=1)


def orders(first="2024-01-01", last="2025-12-31"):
    days = pd.date_range(first, last).repeat(10)
    turn = (days - TODAY).days.to_numpy() % 10 * 10 + np.arange(len(days)) % 10
    return pd.DataFrame({"order_date": days, "part_id": np.array(PARTS)[turn], "quantity": 1})


def shelves(parts=PARTS, on_hand=10, **more):
    return pd.DataFrame({"part_id": parts, "on_hand": on_hand, **more})


def night(previous=None, days=0, audit=None, **changed):
    tables = {"parts": pd.DataFrame({"part_id": PARTS, "unit_cost": 5.0}), "orders": orders(), "stock": shelves()}
    tables |= changed
    counts = [(name, "read", "", len(rows)) for name, rows in tables.items()]
    tables["stock"] = tables["stock"].groupby("part_id", as_index=False).sum()
    counts += [(name, "kept", "", len(rows)) for name, rows in tables.items()]
    tables["row_counts"] = pd.DataFrame(counts, columns=CATALOGUE["row_counts"].column_names)
    result = run_steps(tables, {"as_of": (TODAY + days * DAY).date(), "audit": audit or {}}, [AUDIT], previous)
    # What the steps after the audit would have published.
    stock = result["stock"].fillna({"on_order": 0})
    positions = stock[["part_id", "on_hand", "on_order"]].assign(
        backordered=0, position=0, stock_value=stock.on_hand * 5
    )
    result["stock_positions"] = CATALOGUE["stock_positions"].conform(positions)
    result["policies"] = pd.DataFrame({"part_id": PARTS, "yearly_demand": 36.5})
    months = result["orders"].assign(month=result["orders"].order_date.dt.to_period("M").dt.start_time)
    result["demand_history"] = months.groupby(["part_id", "month"]).size().rename("orders").reset_index()
    return result


def failed(result):
    return dict(result["export_audit"].query("verdict == 'failed'")[["table", "fault"]].values)


def kinds(result):
    return set(result["findings"].kind)


def doubted(result):
    return dict(result["doubts"][["part_id", "kind"]].values)


@pytest.fixture(scope="module")
def good():
    return night()


def test_the_same_exports_pass_without_a_word(good):
    again = night(good)
    assert (set(again["export_audit"].verdict), kinds(again)) == ({"passed"}, set())
    assert again["export_audit"].previous_rows.tolist() == [100, 7310, 100]


@pytest.mark.parametrize(("lost", "stops"), [(2, False), (3, True)])
def test_an_export_that_lists_empty_shelves_may_lose_two_in_a_hundred(good, lost, stops):
    tonight = night(good, stock=shelves(PARTS[lost:], [*[10] * (99 - lost), 0]))
    assert ("stock" in failed(tonight)) == stops
    vanished = dict.fromkeys([*PARTS[:lost], PARTS[-1]], "stock_vanished")
    assert doubted(tonight) == (dict.fromkeys(PARTS[:lost], "stock_cut_short") if stops else vanished)


@pytest.mark.parametrize(("days", "lost", "stops"), [(1, 6, False), (1, 7, True), (25, 42, False), (25, 43, True)])
def test_one_that_leaves_them_out_may_also_lose_what_could_have_sold_out(good, days, lost, stops):
    # A hundredth of each shelf goes a day: 2 + 1 + 3 × 1 are allowed after one day, and 2 + 25 + 3 × 5 after 25.
    assert ("stock" in failed(night(good, days, stock=shelves(PARTS[lost:])))) == stops


def test_shelves_that_known_orders_have_emptied_are_not_lost(good):
    rush = pd.DataFrame({"order_date": TODAY, "part_id": PARTS[:60], "quantity": 10})
    tonight = night(good, 1, orders=pd.concat([orders(), rush]), stock=shelves(PARTS[60:]))
    assert (failed(tonight), kinds(tonight)) == ({}, {"export_shrank"})


def test_kits_that_are_gone_stop_the_run_and_decisions_that_are_gone_do_not():
    bom = pd.DataFrame({"parent_id": PARTS[0], "part_id": PARTS[1:5], "quantity": 1.0})
    decisions = pd.DataFrame({"date": TODAY, "part_id": PARTS, "action": "skip"})
    earlier = night(bom=bom, decisions=decisions)
    assert list(failed(night(earlier, decisions=decisions))) == ["bom"]
    assert (failed(tonight := night(earlier, bom=bom)), kinds(tonight)) == ({}, set())


def test_the_row_of_a_replaced_part_stands_for_its_heir(good):
    earlier = night()
    old = [f"OLD-{part}" for part in PARTS[:20]]
    earlier["replaced_parts"] = pd.DataFrame({"part_id": old, "new_part_id": PARTS[:20], "factor": 1.0})
    stock = shelves([*old, *PARTS[20:]])
    assert (failed(night(earlier, stock=stock)), list(failed(night(good, stock=stock)))) == ({}, ["stock"])


def test_an_export_by_bin_that_loses_bins_stops_and_one_that_merges_them_does_not():
    bins = pd.concat([shelves(on_hand=5)] * 2)
    earlier = night(stock=bins)
    assert "stock has 164 rows, against 200" in failed(night(earlier, stock=bins[:164]))["stock"]
    assert failed(night(earlier, stock=shelves())) == {}


def test_units_that_go_without_demand_stop_the_run_or_are_in_doubt_for_a_week(good):
    assert "18 of the 100 parts" in failed(night(good, stock=shelves(on_hand=[10] * 82 + [0] * 18)))["stock"]
    few = night(good, stock=shelves(on_hand=[7] * 96 + [0] * 4))
    assert (failed(few), doubted(few)) == ({}, dict.fromkeys(PARTS[96:], "stock_vanished"))
    assert list(doubted(night(few, 2, stock=shelves(on_hand=[6] * 96 + [0, 0, 0, 9])))) == PARTS[96:99]
    assert doubted(night(few, 8, stock=shelves(on_hand=[6] * 96 + [0] * 4))) == {}


def test_stock_or_open_purchases_that_double_stop_the_run(good):
    assert "twice the units" in failed(night(good, stock=shelves(on_hand=20)))["stock"]
    assert failed(night(good, stock=shelves(on_hand=[20] * 30 + [10] * 70))) == {}
    lines = pd.DataFrame({"part_id": PARTS[:9], "order_date": TODAY - 3 * DAY, "quantity": 5, "open_quantity": 5})
    awaited = night(purchases=lines)
    awaited["stock_positions"].loc[:8, "on_order"] = 5
    assert "twice the units" in failed(night(awaited, purchases=pd.concat([lines] * 2)))["purchases"]
    assert failed(night(awaited, 1, purchases=pd.concat([lines, lines.assign(order_date=TODAY)]))) == {}


def test_a_table_of_terms_that_goes_stops_the_run():
    breaks = pd.DataFrame({"part_id": PARTS[:3], "min_quantity": 10, "unit_cost": 4})
    assert list(failed(night(night(price_breaks=breaks)))) == ["price_breaks"]


def without(rows, *spans):
    return rows[~np.any([rows.order_date.between(*span) for span in spans], axis=0)]


def test_a_hole_stops_a_first_run_unless_it_is_short_yearly_or_accepted():
    holed = without(orders(), ("2025-02-01", "2025-02-28"))
    first = night(orders=holed)
    assert "no row from 2025-02-01 to 2025-02-28, where about 280 are usual" in failed(first)["orders"]
    assert failed(night(first, orders=holed)) == {}
    assert failed(night(orders=without(orders(), ("2025-08-04", "2025-08-24")))) == {}
    assert failed(night(orders=without(orders(), ("2024-08-01", "2024-08-31"), ("2025-08-01", "2025-08-31")))) == {}


def test_a_month_that_is_missing_from_totals_is_a_hole():
    months = orders().assign(period=lambda rows: rows.order_date.dt.to_period("M").dt.start_time)
    totals = months.groupby(["part_id", "period"], as_index=False)["quantity"].sum()
    totals["period_days"] = totals["period"].dt.days_in_month
    assert failed(night(demand=totals)) == {}
    assert "from 2025-06-01 to 2025-06-30" in failed(night(demand=totals[totals.period != "2025-06-01"]))["demand"]


def test_a_stock_list_that_stops_short_puts_the_rest_in_doubt_and_scattered_gaps_do_not():
    assert doubted(night(stock=shelves(PARTS[:90]))) == dict.fromkeys(PARTS[90:], "stock_cut_short")
    assert doubted(night(stock=shelves([part for part in PARTS if part[-1] != "5"]))) == {}


def test_a_column_that_is_emptied_and_a_history_that_is_doubled_stop_the_run(good):
    dated = pd.DataFrame({"part_id": PARTS, "unit_cost": 5.0, "last_order_date": [TODAY] * 3 + [None] * 97})
    assert "parts has no value in last_order_date" in failed(night(night(parts=dated)))["parts"]
    assert "repeated rows" in failed(night(good, orders=pd.concat([orders()] * 2)))["orders"]
    one_month = pd.concat([orders(), orders("2025-10-01", "2025-10-31")])
    assert "620 units from 2025-10 to 2025-10" in failed(night(good, orders=one_month))["orders"]


def test_a_short_window_that_is_cut_at_the_turn_of_a_month_stops():
    quarter = night(orders=orders("2025-10-03"))
    assert failed(night(quarter, 1, orders=orders("2025-10-04", "2026-01-01"))) == {}
    assert list(failed(night(quarter, 1, orders=orders("2025-12-03", "2026-01-01")))) == ["orders"]


def test_stock_of_nothing_but_zeros_is_empty(good):
    assert "nothing on hand" in failed(night(good, stock=shelves(on_hand=0)))["stock"]


def test_parts_in_use_that_leave_the_list_stop_the_run_unless_they_are_replaced(good):
    fewer = {"parts": pd.DataFrame({"part_id": PARTS[5:], "unit_cost": 5.0}), "stock": shelves(PARTS[5:])}
    assert list(failed(night(good, **fewer))) == ["parts"]
    replaced = pd.DataFrame({"old_part_id": PARTS[:5], "new_part_id": PARTS[5]})
    assert failed(night(good, **fewer, supersessions=replaced)) == {}


@pytest.mark.parametrize(
    ("days", "first", "last"),
    [
        (1, "2024-01-02", "2026-01-01"),
        (1, "2024-02-01", "2026-01-01"),
        (91, "2024-04-01", "2026-04-01"),
        (1, "2020-01-01", "2026-01-01"),
    ],
)
def test_a_window_that_rolls_by_days_or_months_or_grows_passes(good, days, first, last):
    assert failed(night(good, days, orders=orders(first, last))) == {}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (orders(last="2025-12-30"), "lost 10 of the 7,310 rows of the last good run, dated in 2025-12. It now ends"),
        (orders(first="2024-05-01"), "dated from 2024-01 to 2024-04"),
        (orders().loc[lambda rows: rows.order_date.dt.strftime("%Y-%m") != "2024-06"], "lost 300 of"),
        (orders().loc[lambda rows: rows.part_id < "P95"], "orders has lost"),
    ],
)
def test_a_history_that_is_cut_at_either_end_in_the_middle_or_by_part_stops(good, rows, words):
    assert words in failed(night(good, 1, orders=rows))["orders"]


def test_a_month_that_is_half_gone_stops_however_long_the_history():
    long = orders("2016-01-01")
    gap = long[~long.order_date.between("2020-06-01", "2020-06-20")]
    assert "lost 200 of" in failed(night(night(orders=long), orders=gap))["orders"]


def test_a_few_deleted_lines_pass_and_a_part_that_loses_all_of_its_own_is_named(good):
    assert kinds(night(good, orders=orders().sample(frac=0.99, random_state=1))) == set()
    tonight = night(good, orders=orders().query("part_id != 'P42'"))
    assert (failed(tonight), doubted(tonight)) == ({}, {"P42": "history_missing"})
    assert doubted(night(tonight, orders=orders().query("part_id != 'P42'"))) == doubted(tonight)
    assert doubted(night(tonight)) == {}


def test_a_run_of_the_first_release_is_compared_by_its_row_counts():
    released = night()
    for name in ("export_audit", "export_months"):
        released[name] = CATALOGUE[name].empty()
    assert failed(night(released, 1, orders=orders("2024-02-01"))) == {}
    assert failed(night(released, 1, orders=orders()[:6000])) == {
        "orders": "orders has 6,000 rows, against 7,310 in the last good run."
    }


def test_purchases_that_close_without_arriving_stop_the_run_or_are_in_doubt():
    awaited = night(stock=shelves(on_order=[20] * 30 + [0] * 70))
    arrived = night(awaited, 1, stock=shelves(on_hand=[29] * 30 + [10] * 70, on_order=0))
    vanished = night(awaited, 1, stock=shelves(on_hand=9, on_order=0))
    assert (kinds(arrived), doubted(arrived)) == (set(), {})
    assert "30 of the 30 parts" in failed(vanished)["stock"]
    one = night(awaited, 1, stock=shelves(on_hand=9, on_order=[0] + [20] * 29 + [0] * 70))
    assert (failed(one), doubted(one)) == ({}, {"P00": "purchase_vanished"})


def test_stock_that_stands_still_is_stale_once_orders_came_or_a_week_has_passed(good):
    frozen = night(good, 1, orders=orders(last="2026-01-01"))
    assert (kinds(frozen), doubted(frozen)) == ({"stale_stock"}, dict.fromkeys(PARTS[:10], "stale_stock"))
    assert kinds(night(good, 1, orders=orders(last="2026-01-01"), stock=shelves(on_hand=9))) == set()
    weekend = night(night(good, 4), 7)
    assert kinds(weekend) == set()
    assert "since the plan of 2026-01-01, 8 days ago" in night(weekend, 8)["findings"].message[0]


@pytest.mark.parametrize(
    ("earlier", "spend", "days", "warns"),
    [
        ([1000], 2001, 1, True),
        ([1000], 1999, 1, False),
        ([100, 100, 100], 799, 1, False),
        ([100, 100, 100], 801, 1, True),
        ([100, 100, 100], 801, 3, False),
        ([5000], 10, 1, False),
        ([5000, 5000, 5000], 10, 1, True),
        ([9e9] * 40 + [1000] * 28, 2001, 1, True),
    ],
)
def test_spend_is_unusual_beyond_twice_the_usual_and_a_weeks_demand(earlier, spend, days, warns):
    tables = {
        "previous_kpis_history": pd.DataFrame({"name": "proposal_value", "value": earlier}),
        "baseline": pd.DataFrame({"days_since": [days]}),
    }
    proposals = pd.DataFrame({"part_id": ["A"], "value": [spend]})
    assert bool(unusual_spend(proposals, 36_525, tables, Settings())) == warns
