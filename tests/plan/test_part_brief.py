"""A part's two sentences, and whole units in every sentence."""

import pandas as pd
import pytest

from handmade import handmade_run
from spareflow.core.wording import a_year, about, machines_waiting, rounded_up
from spareflow.explain.part_brief import part_briefs

NOTHING, ORDER = "Order nothing today.", "Order 12 today from Busan."
ORDERED = {"order_proposals": {"quantity": 12, "supplier": "Busan"}}
LOW = {"stock_positions": {"position": 3}}
SITES = {"site_summary": {"site_id": ["HQ", "VAN"]}}
LAST_BUY = {
    "last_time_buy": {
        "chosen": True,
        "remaining_demand": 36.8,
        "position": 9,
        "support_end": pd.Timestamp("2029-12-31"),
        "last_order_date": pd.Timestamp("2026-01-30"),
    }
}
USUAL = "set for demand of about 45 a year and a lead time of 65 days."
CASES = {
    "above": ({}, {}, NOTHING, f"Its stock position of 9 is above the reorder point of 4, {USUAL}"),
    "below": ({}, ORDERED | LOW, ORDER, f"Its stock position of 3 is below the reorder point of 4, {USUAL}"),
    "needs": (
        {"covered_demand": 80},
        ORDERED | {"stock_positions": {"position": 9, "needed": 5}},
        ORDER,
        "Its stock position of 9, less 5 for known needs, is at the reorder point of 4, set for its season or trend",
    ),
    "doubt": (
        {},
        {"held_lines": {"quantity": 12, "reason": "Its cost is odd."}},
        "Its order is held until a doubt is settled.",
        "Its cost is odd",
    ),
    "packs": (
        {},
        LOW | {"order_proposals": {"quantity": 304, "packs": 2}, "planned_parts": {"pack_size": 152.4}},
        "Order 304.8 today.",
        "is below",
    ),
    "joins": ({}, ORDERED | {"purchase_order_lines": {"kind": "joins"}}, ORDER, "getting an order anyway"),
    "deferred": (
        {},
        LOW | {"deferred_lines": {"quantity": 12, "cause": "spend_limit"}},
        "Leave 12 to a later order.",
        "The limit on spend",
    ),
    "capped": ({}, LOW, NOTHING, "still needed to the end of support"),
    "put off": ({}, {"stock_positions": {"position": 3, "put_off": 2}}, NOTHING, "would not sell before"),
    "closed": (
        {},
        LOW | {"planned_parts": {"last_order_date": pd.Timestamp("2025-12-31")}, "exceptions": {"severity": "high"}},
        "Order nothing today, but see its urgent exception.",
        "Its last order date, 31 Dec 2025, has passed.",
    ),
    "advice": ({}, {"purchase_advice": {"advice": "cancel", "quantity": 7}}, "Cancel 7 on order.", "has a use for"),
    "no stock table": ({}, {"stock_positions": None}, "Check its stock against its reorder point.", "no stock table"),
    "not stocked": ({"reorder_point": -1, "yearly_demand": 0.3}, {}, NOTHING, "demand of about 1 every 3 years."),
    "owed": ({"reorder_point": -1}, ORDERED | {"stock_positions": {"position": -12}}, ORDER, "open orders by 12."),
    "override": ({"source": "override"}, {}, NOTHING, "point of 4, under a planner's override."),
    "damped": ({"source": "kept"}, {}, NOTHING, "point of 4, kept from the last run"),
    "availability": (
        {"method": "availability"},
        {"availability_plan": {"model": "Tugs"}},
        NOTHING,
        "keep Tugs running",
    ),
    "schedule": ({"method": "schedule"}, ORDERED, ORDER, "Its monthly plan needs this"),
    "last buy": (
        {"method": "last_buy", "reorder_point": -1},
        ORDERED | LAST_BUY,
        ORDER,
        "last buy (by 30 Jan 2026): demand to December 2029 is about 37, against a stock position of 9.",
    ),
    "overridden last buy": ({"method": "last_buy", "source": "override"}, LAST_BUY, NOTHING, "override applies"),
    "network": (
        {},
        SITES
        | ORDERED
        | {
            "purchase_order_lines": {"site_id": "HQ"},
            "site_positions": {"site_id": "HQ", "to_buy": 12, "asked_by_sites": 6, "needed": 0},
            "transfer_proposals": {"quantity": 6, "from_site_id": "HQ", "to_site_id": "VAN"},
        },
        "Order 12 today from Busan, and send 6 from HQ to VAN.",
        "HQ is down to its reorder point, counting 6 that other sites ask for.",
    ),
    "quiet network": ({}, SITES | LOW, NOTHING, "No site that buys is down to its reorder point"),
}


@pytest.mark.parametrize(("policy", "tables", "action", "why"), CASES.values(), ids=CASES)
def test_what_to_do_and_why(policy, tables, action, why):
    policy = {"reorder_point": 4, "yearly_demand": 44.7, "lead_time_days": 64.6} | policy
    tables = {"policies": policy, "stock_positions": {"position": 9}} | tables
    of_the_part = {name: {"part_id": ["P"]} | columns for name, columns in tables.items() if columns}
    brief = part_briefs(handmade_run(**of_the_part | {name: SITES[name] for name in SITES if name in tables}))["P"]
    assert brief.action == action
    assert why in brief.why


def test_expected_counts_are_whole_units():
    assert [about(units) for units in (0, 0.3, 0.9, 1.5, 2.9, 36.8)] == [
        *("none", "less than 1", "about 1", "1 or 2", "about 3", "about 37")
    ]
    assert [a_year(rate) for rate in (0.01, 0.6, 0.7, 1234.4)] == [
        *("less than 1 in 20 years", "about 1 every 2 years", "about 1 a year", "about 1,234 a year")
    ]
    assert [rounded_up(units) for units in (0.2, 36.2, 4.0000000001)] == ["1", "37", "4"]
    assert machines_waiting(0.031) == "machines wait for it about 11 days a year in all"
