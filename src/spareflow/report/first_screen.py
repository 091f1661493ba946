"""The four answers that a planner opens the page for."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, day, in_words, money_in, percent, sentence
from spareflow.exports import listings
from spareflow.exports.headings import POLICY_NAMES
from spareflow.plan.order_words import deferrals_in_words
from spareflow.plan.site_words import moves_in_words
from spareflow.report.reorder import service_in_short, service_measure

LINES = 4
SAME_SERVICE = 0.005


@dataclass(frozen=True)
class Line:
    part_id: str
    text: str
    amount: str


@dataclass(frozen=True)
class Answer:
    """`anchor` is the section that says more."""

    anchor: str
    question: str
    figure: str
    gist: str
    lines: list[Line] = field(default_factory=list)
    tone: str = ""


def answers(run: PublishedRun) -> list[Answer]:
    return [_orders(run), _attention(run), _changes(run), _saving(run)]


def headlines(run: PublishedRun) -> list[tuple[str, str]]:
    kpis = run.figures
    if not run.tables["policies"][["yearly_demand", "average_stock_value"]].any(axis=None):
        return []
    figures = (
        ("expected_order_fill_rate", "Orders expected complete", percent),
        ("expected_value_fill_rate", "Value expected from stock", percent),
        ("expected_unit_fill_rate", "Units expected from stock", percent),
        ("expected_wait_days", "Wait for what is owed", lambda days: counted(days, "day")),
        ("average_stock_value", "Average stock value", lambda value: money_in(run.currency, value)),
        ("yearly_cost", "Holding and ordering a year", lambda value: money_in(run.currency, value)),
    )
    shown = [(title, spell(kpis[name])) for name, title, spell in figures if name in kpis]
    return [*shown, ("Planned", counted(len(run.tables["policies"]), "part"))]


def _orders(run: PublishedRun) -> Answer:
    question, orders = "What do I order today?", listings.proposals(run).rows
    reordered = run.tables["policies"].query("method in ('reorder', 'availability') and reorder_point >= 0")
    stock_unknown = run.tables["stock_positions"].empty and not reordered.empty
    no_stock = "There is no stock table: add one to get orders from the reorder points." if stock_unknown else ""
    in_money = partial(money_in, run.currency)
    moves, waiting = " ".join(moves_in_words(run, in_money)), " ".join(deferrals_in_words(run, in_money))
    if orders.empty:
        gist = no_stock or f"{waiting or 'No part needs an order.'} {moves}".strip()
        return Answer("orders", question, "Not known" if stock_unknown else "Nothing", gist)
    suppliers = orders.loc[orders["supplier"] != listings.NO_SUPPLIER, "supplier"].nunique()
    sources = f" from {counted(suppliers, 'supplier')}" if suppliers else ""
    gist = (
        f"That buys {counted(orders['quantity'].sum(), 'unit')} of {counted(len(orders), 'part')}{sources}. "
        f"{waiting} {no_stock or moves}"
    )
    lines = [
        Line(row.part_id, _amount_of(row.quantity, _text(row.description)), money_in(run.currency, row.value))
        for row in orders.head(LINES).itertuples()
    ]
    if suppliers > 1 and len(whole := listings.purchase_orders(run).rows):
        at = (" for " + whole["site_id"]) if whole.get("site_id", pd.Series()).nunique() > 1 else ""
        lines = [
            Line("", f"{order.supplier}: {counted(order.lines, 'line')}", in_money(order.value))
            for order in whole.assign(supplier=whole["supplier"] + at).head(LINES).itertuples()
        ]
    return Answer("orders", question, in_money(orders["value"].sum()), " ".join(gist.split()), lines)


def _attention(run: PublishedRun) -> Answer:
    question, exceptions = "What needs my attention?", run.tables["exceptions"]
    if exceptions.empty:
        return Answer("exceptions", question, "Nothing", "No exception was raised.")
    urgent = exceptions[exceptions["severity"] == "high"]
    others = len(exceptions) - len(urgent)
    if urgent.empty:
        figure, gist, shown = counted(others, "exception"), "None is urgent.", exceptions
    else:
        gist = f"{others:,} more {'is' if others == 1 else 'are'} less pressing." if others else ""
        figure, shown = counted(len(urgent), "urgent exception"), urgent
    gist += " Amounts are the money at risk."
    lines = [
        Line(
            _text(row.part_id),
            row.message.split(". ")[0].rstrip("."),
            money_in(run.currency, row.value_at_risk) if row.value_at_risk else "",
        )
        for row in shown.head(LINES).itertuples()
    ]
    return Answer("exceptions", question, figure, gist, lines)


def _changes(run: PublishedRun) -> Answer:
    question, changes = "What changed since the last run?", run.tables["changes"]
    if changes.empty and not run.manifest.get("previous_run_id"):
        return Answer("changes", question, "First run", "The next run will list each changed policy, with its cause.")
    kept = int((run.tables["policies"]["source"] == "kept").sum())
    damped = f"Held back as too small to matter: {counted(kept, 'change')}." if kept else ""
    if changes.empty:
        return Answer("changes", question, "Nothing", f"Every policy is as it was. {damped}")
    shift = changes["stock_value_change"].sum()
    verb = "raise" if shift >= 0 else "lower"
    gist = f"They {verb} the average stock value by {money_in(run.currency, abs(shift))}. {damped}"
    lines = [
        Line(row.part_id, _change_in_words(row), _signed_money(run, row.stock_value_change))
        for row in changes.drop_duplicates("part_id").head(LINES).itertuples()
    ]
    return Answer("changes", question, counted(changes["part_id"].nunique(), "policy", "policies"), gist, lines)


def _saving(run: PublishedRun) -> Answer:
    question, replays = "What did this plan save in the backtest?", run.tables["backtest"].set_index("policy")
    if not {"plan", "textbook"} <= set(replays.index):
        exceptions = run.tables["exceptions"]
        why = exceptions.loc[exceptions["kind"] == "backtest_too_short", "message"]
        gist = sentence(why.iloc[0]) if len(why) else "It needs a demand history of parts with a reorder point."
        return Answer("service", question, "No backtest", gist)
    plan, textbook = replays.loc["plan"], replays.loc["textbook"]
    saving = textbook["yearly_cost"] - plan["yearly_cost"]
    low, high = textbook["extra_cost_low"], textbook["extra_cost_high"]
    uncertain = low <= 0 <= high
    interval = (
        f" 90% interval: {money_in(run.currency, low)} to {money_in(run.currency, high)} saved."
        if pd.notna(low)
        else ""
    )
    measure = service_measure(run)
    gap = plan[measure] - textbook[measure]
    by = " by value" if measure == "value_fill_rate" else " by orders" if pd.notna(plan["value_fill_rate"]) else ""
    service = (
        f"at the same service{by}"
        if abs(gap) < SAME_SERVICE
        else f"with {100 * abs(gap):.1f} points {'more' if gap > 0 else 'less'} service{by} than it"
    )
    gist = (
        f"Against the textbook rule, {service}, on {counted(plan['orders'], 'order')} from {day(plan['first_day'])} "
        f"to {day(plan['last_day'])}.{interval}{' That could be chance.' if uncertain else ''}"
    )
    if (inherited := run.figures.get("backtest_inherited_saving")) is not None:
        amount = money_in(run.currency, abs(inherited))
        old_rule = "your current settings" if "current" in replays.index else "that rule"
        outcome = f"{amount} a year {'less' if inherited >= 0 else 'more'}"
        gist += f" Started on the shelf left by {old_rule}, it cost {outcome} than carrying on."
    lines = [
        Line(
            "",
            f"{name}: {service_in_short(row['order_fill_rate'], row['value_fill_rate'])}",
            f"{money_in(run.currency, row['yearly_cost'])} a year",
        )
        for name, row in (
            (name, replays.loc[policy]) for policy, name in POLICY_NAMES.items() if policy in replays.index
        )
    ][:LINES]
    figure = (
        f"{money_in(run.currency, saving)} a year"
        if saving >= 0
        else f"Cost {money_in(run.currency, -saving)} a year more"
    )
    buys_more_service = saving < 0 and gap >= SAME_SERVICE
    tone = "" if uncertain or buys_more_service else "good" if saving > 0 else "bad"
    return Answer("service", question, figure, gist, lines, tone)


def _amount_of(quantity: int, description: str) -> str:
    return f"{quantity:,} × {description}" if description else counted(quantity, "unit")


def _change_in_words(change: pd.Series) -> str:
    if change.field == "part":
        return str(change.reason)
    if change.field == "method":
        return f"Method: {_text(change.before)} → {_text(change.after)}".replace("_", " ")
    cause = in_words(change.cause).lower()
    return f"{in_words(change.field)} {_text(change.before)} → {_text(change.after)} (cause: {cause})"


def _signed_money(run: PublishedRun, value: float) -> str:
    return ("−" if value < 0 else "+") + money_in(run.currency, abs(value)) if value else ""


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""
