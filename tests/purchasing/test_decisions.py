"""A buyer's decision is followed exactly or named, and never buys twice."""

import numpy as np
import pandas as pd
import pytest

from combinations import OF_THE_METHOD, PARTS, each, plan
from plan_inputs import AS_OF, of_kind, row

pytestmark = [pytest.mark.long, pytest.mark.remembered]
TODAY = pd.Timestamp(AS_OF)
EMPTY = {"stock": each("on_hand", 0)}
WITH_A_MINIMUM = {"suppliers": "supplier,min_order_value; Acme,30000"}


def bought(result):
    return result["purchase_order_lines"].groupby("part_id")["quantity"].sum().reindex(PARTS, fill_value=0)


def decide(rows):
    return {"decisions": f"date,part_id,action,quantity,until,kind; {rows}"}


def on(day):
    return {"as_of": (TODAY + pd.Timedelta(days=day)).date()}


@pytest.mark.parametrize("sites", [1, 3])
@pytest.mark.parametrize("method", OF_THE_METHOD)
def test_random_decisions_are_followed_or_named_and_buy_once(method, sites):
    random = np.random.default_rng([sites, len(method)])
    for terms in ({}, WITH_A_MINIMUM | {"parts": {"order_multiple": 5}}):
        decisions = pd.DataFrame(
            {
                "date": TODAY - pd.to_timedelta(random.integers(0, 3, 5), "D"),
                "part_id": [*PARTS, "UNKNOWN"],
                "action": random.choice(["order", "order", "skip"], 5),
                "quantity": random.choice([0.0, 3, 17, 546], 5),
            }
        )
        given = (terms, {"stock": each("on_hand", random.choice([0, 12, 400])), "decisions": decisions})
        first = plan(method, sites, *given)
        wanted = (decisions["quantity"] * (decisions["action"] == "order")).set_axis(decisions["part_id"])[PARTS]
        assert dict(bought(first)) == dict(wanted)
        assert list(of_kind(first, "decision_not_followed")["part_id"]) == ["UNKNOWN"]
        placed = first["purchase_order_lines"][["part_id", "quantity", "due_date"]]
        placed = placed.assign(order_date=TODAY, open_quantity=placed["quantity"])
        second = plan(method, sites, *given, on(1), {"purchases": placed}, previous=first)
        without = plan(method, sites, *given, on(1), {"purchases": placed, "decisions": None}, previous=first)
        for part in placed["part_id"]:
            assert row(second, "decision_results", part).state == "spent"
            # What is still lacking is proposed as if nothing had been decided. A last buy is over.
            if method == "last_buy":
                assert bought(second)[part] == 0
            elif not terms:
                assert bought(second)[part] == bought(without)[part]


def test_a_purchase_without_a_date_spends_the_decision_for_good():
    decision = decide(f"{AS_OF},A,order,300,,")
    first = plan("reorder", 1, decision)
    stock = "part_id,on_hand,on_order; A,12,300; B,12,0; C,12,0; D,12,0"
    second = plan("reorder", 1, decision, on(1), {"stock": stock}, previous=first)
    third = plan("reorder", 1, decision, on(2), {"stock": stock.replace("12,300", "312,0")}, previous=second)
    assert [bought(night)["A"] for night in (first, second, third)] == [300, 0, 0]


def test_a_skip_leaves_the_policy_says_its_risk_and_lapses():
    decision = decide(f"{AS_OF},A,skip,,2025-01-05,")
    free, skipped = plan("reorder", 1, EMPTY), plan("reorder", 1, EMPTY, decision)
    assert skipped["policies"].equals(free["policies"])
    result = row(skipped, "decision_results")
    assert result.proposed == bought(free)["A"] > 0 == bought(skipped)["A"]
    # Five days later, at about 0.6 a day and 40 each.
    assert result.value_at_risk == pytest.approx(5 * 0.6 * 40, rel=0.35)
    assert [bought(plan("reorder", 1, EMPTY, decision, on(day)))["A"] > 0 for day in (4, 5)] == [False, True]


def test_the_later_decision_holds():
    result = plan("reorder", 1, decide(f"{AS_OF},A,order,9,,; 2024-12-30,A,skip,,2025-03-01,"))
    assert bought(result)["A"] == 9
    assert list(result["decision_results"]["state"]) == ["replaced", "followed"]


def test_a_rejected_last_buy_is_no_longer_urgent():
    free, rejected = (plan("last_buy", 1, more) for more in ({}, decide(f"{AS_OF},A,order,0,,")))
    severities = (row({"rows": of_kind(one, "last_buy_due")}, "rows").severity for one in (free, rejected))
    assert tuple(severities) == ("high", "low")
    assert bought(rejected)["A"] == 0


def test_a_site_that_does_not_buy_is_named():
    result = plan("reorder", 3, {"decisions": f"date,part_id,site_id,action,quantity; {AS_OF},A,N,order,999"})
    assert "does not buy" in of_kind(result, "decision_not_followed")["message"].item()
    assert bought(result)["A"] < 999


def test_an_exception_is_new_then_open_then_seen_then_gone():
    nights, seen = [None], decide("2025-01-03,A,seen,,,stockout_risk")
    for day, more in enumerate([EMPTY, EMPTY, EMPTY | seen, {"stock": each("on_hand", 90)}]):
        nights.append(plan("reorder", 1, on(day), more, previous=nights[-1]))
    rows = [of_kind(night, "stockout_risk").query("part_id == 'A'") for night in nights[1:]]
    assert [list(one["status"]) for one in rows] == [["new"], ["open"], ["seen"], []]
    assert set(pd.concat(rows)["since"]) == {TODAY}
    assert row({"rows": of_kind(nights[-1], "stockout_risk", "gone_exceptions")}, "rows").since == TODAY
