import pytest

from handmade import handmade_run, small_run
from spareflow.core.wording import percent
from spareflow.report.first_screen import tasks
from spareflow.report.trust import trust

AUDITED = {"export_audit": {"table": ["orders"], "verdict": "passed"}}


def backtest(textbook_cost=1500, low=300, high=700, shipped=(0.95, 0.8), **tables):
    rows = {"policy": ["plan", "textbook"], "yearly_cost": [1000, textbook_cost], "orders": 400}
    rows |= {"order_fill_rate": shipped[0], "value_fill_rate": shipped[1]}
    rows |= {"promised_fill_rate": 0.95, "promised_value_fill_rate": 0.8}
    rows |= {"extra_cost_low": [None, low], "extra_cost_high": [None, high]}
    return handmade_run(backtest=rows, **(AUDITED | tables))


def test_orders_are_totalled_in_the_named_currency_with_the_dearest_first():
    orders = tasks(small_run())[0]
    assert orders.headline == "Order for 1,251\N{NO-BREAK SPACE}KRW"
    assert orders.gist == "That buys 125 units of 3 parts from 1 supplier."
    assert [line.part_id for line in orders.lines] == ["A-10", "A-9", "007"]


def test_unknown_stock_is_not_called_nothing_to_order():
    assert tasks(small_run(order_proposals={}))[0].headline == "Nothing to order"
    assert tasks(small_run(order_proposals={}, stock_positions={}))[0].headline == "What to order is not known"


def test_urgent_exceptions_come_before_dearer_ones_that_can_wait():
    exceptions = {"severity": ["low", "high"], "message": ["Excess", "Runs out"], "value_at_risk": [900, 5]}
    attention = tasks(handmade_run(exceptions=exceptions))[1]
    assert (attention.headline, [line.text for line in attention.lines]) == ("See to 1 urgent exception", ["Runs out"])


def test_changes_count_parts_and_tell_a_quiet_night_from_a_first_run():
    later = {"previous_run_id": "night-0"}
    changes = {"part_id": ["A", "A", "B"], "field": ["reorder_point", "order_quantity", "part"]}
    changed = trust(handmade_run(manifest=later, changes={**changes, "stock_value_change": [-500, 0, 200]})).checks[-1]
    assert changed.headline == "2 policies changed since the last run"
    assert changed.gist == "That lowers the average stock by 300."
    assert trust(handmade_run(manifest=later)).checks[-1].headline == "No policy changed"
    assert trust(handmade_run()).checks[-1].headline == "This is a first run"


@pytest.mark.parametrize(
    ("textbook_cost", "interval", "words", "tone"),
    [
        (1500, (300, 700), "saved 500 a year", "good"),
        (800, (-300, -100), "cost 200 a year more", "bad"),
        (1100, (-50, 250), "saved 100 a year", "neutral"),
    ],
)
def test_the_backtest_owns_up_to_a_loss_or_to_chance(textbook_cost, interval, words, tone):
    saving = trust(backtest(textbook_cost, *interval)).checks[2]
    assert (words in saving.headline, saving.tone, "chance" in saving.gist) == (True, tone, tone == "neutral")


@pytest.mark.parametrize(
    ("given", "tone", "words"),
    [
        ({}, "good", "It kept its promise in"),
        ({"shipped": (0.96, 0.7)}, "good", "by orders, but not by value"),
        ({"shipped": (0.93, 0.9)}, "doubt", "missed its promise"),
        ({"row_counts": {"outcome": ["read", "rejected"], "rows": [9, 2]}}, "doubt", "9 rows read, and 2 rejected"),
        ({"export_audit": {"table": ["stock"], "verdict": "tolerated"}}, "doubt", "a fault in stock"),
        ({"exceptions": {"severity": ["high"], "message": "No stock. Add it."}}, "doubt", "No stock."),
        ({"exceptions": {"severity": ["medium"], "kind": "unused_column"}}, "doubt", "1 warning about the input"),
        ({"exceptions": {"severity": ["high"], "part_id": "A"}}, "good", "no doubt"),
        ({"held_lines": {"part_id": ["A"], "reason": "Its unit is not known."}}, "doubt", "leaves 1 part in doubt"),
        ({"exceptions": {"severity": ["low"], "kind": "not_a_night"}}, "bad", "Read the notice"),
    ],
)
def test_the_verdict_follows_the_checks(given, tone, words):
    found = trust(backtest(**given))
    assert (found.tone, words in str(found)) == (tone, True)


def test_a_plan_that_no_backtest_has_checked_is_in_doubt():
    assert trust(handmade_run(**AUDITED)).verdict == "Check 1 thing first"


def test_a_share_never_rounds_up_to_certainty():
    assert [percent(share) for share in (0.9549, 0.9996, 1)] == ["95.5%", ">99.9%", "100.0%"]
