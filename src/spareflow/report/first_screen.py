"""What a planner must do today, and the plan's headline figures."""

from dataclasses import dataclass, field
from functools import partial

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, money_in, percent
from spareflow.explain.orders import advice_in_words, deferrals_in_words
from spareflow.explain.sites import moves_in_words
from spareflow.exports import listings

LINES = 4


@dataclass(frozen=True)
class Line:
    part_id: str
    text: str
    amount: str


@dataclass(frozen=True)
class Task:
    """`anchor` is the section in which it is done."""

    anchor: str
    headline: str
    gist: str
    lines: list[Line] = field(default_factory=list)
    is_small: bool = False
    query: str = ""
    """The filters with which that section opens."""


def tasks(run: PublishedRun) -> list[Task]:
    in_money = partial(money_in, run.currency)
    smaller = [
        Task("moves", "Move and repair stock", " ".join(moves_in_words(run, in_money)), is_small=True),
        Task("purchases", "Call your suppliers", " ".join(advice_in_words(run, in_money)), is_small=True),
    ]
    return [*_held(run), _orders(run), _attention(run), *(task for task in smaller if task.gist)]


def headlines(run: PublishedRun) -> list[tuple[str, str]]:
    kpis = run.figures
    if not run.tables["policies"][["yearly_demand", "average_stock_value"]].any(axis=None):
        return []
    in_money = partial(money_in, run.currency)
    figures = (
        ("total_yearly_cost", "Total cost a year", in_money),
        ("expected_unserved_value", "Goods unserved a year", in_money),
        ("expected_order_fill_rate", "Orders expected complete", percent),
        ("expected_value_fill_rate", "Value expected from stock", percent),
        ("achieved_order_fill_rate", "Orders that did ship complete", percent),
        ("expected_wait_days", "Wait for what is owed", lambda days: counted(days, "day")),
        ("average_stock_value", "Average stock value", in_money),
        ("yearly_cost", "Holding and ordering a year", in_money),
    )
    shown = [(title, spell(kpis[name])) for name, title, spell in figures if name in kpis]
    return [*shown, ("Planned", counted(len(run.tables["policies"]), "part"))]


def first_sentence(message: str) -> str:
    return message.split(". ", maxsplit=1)[0].rstrip(".")


def _held(run: PublishedRun) -> list[Task]:
    held = run.tables["held_lines"].groupby("part_id", sort=False).agg({"value_at_stake": "sum", "reason": "first"})
    if held.empty:
        return []
    in_money = partial(money_in, run.currency)
    lines = [Line(row.Index, row.reason, in_money(row.value_at_stake)) for row in held.head(LINES).itertuples()]
    headline = f"Settle {counted(len(held), 'held part')}, with {in_money(held['value_at_stake'].sum())} at stake"
    return [Task("held", headline, "A held part is on no order, and can run out.", lines)]


def _orders(run: PublishedRun) -> Task:
    orders = listings.proposals(run).rows
    bought = run.tables["policies"].eval("method in ('last_buy', 'schedule') or reorder_point >= 0")
    stock_unknown = run.tables["stock_positions"].empty and bought.any()
    no_stock = "There is no stock table: add one to get orders." if stock_unknown else ""
    in_money = partial(money_in, run.currency)
    waiting = " ".join(deferrals_in_words(run, in_money))
    if orders.empty:
        headline = "What to order is not known" if stock_unknown else "Nothing to order"
        return Task(
            "orders",
            headline,
            no_stock or waiting or f"No {'other ' * bool(len(run.tables['held_lines']))}part needs an order.",
        )
    suppliers = orders.loc[orders["supplier"] != listings.NO_SUPPLIER, "supplier"].nunique()
    sources = f" from {counted(suppliers, 'supplier')}" if suppliers else ""
    gist = (
        f"That buys {counted(orders['quantity'].sum(), 'unit')} of {counted(len(orders), 'part')}{sources}. "
        f"{waiting} {no_stock}"
    )
    lines = [
        Line(row.part_id, _amount_of(row.quantity, _text(row.description)), in_money(row.value))
        for row in orders.head(LINES).itertuples()
    ]
    if suppliers > 1 and len(whole := listings.purchase_orders(run).rows):
        at = (" for " + whole["site_id"]) if "site_id" in whole and whole["site_id"].nunique() > 1 else ""
        lines = [
            Line("", f"{order.supplier}: {counted(order.lines, 'line')}", in_money(order.value))
            for order in whole.assign(supplier=whole["supplier"] + at).head(LINES).itertuples()
        ]
    return Task("orders", f"Order for {in_money(orders['value'].sum())}", " ".join(gist.split()), lines)


def _attention(run: PublishedRun) -> Task:
    exceptions = run.tables["exceptions"].query("kind != 'held_line' and status != 'seen'")
    if exceptions.empty:
        return Task("exceptions", "Nothing needs attention", "No exception was raised.")
    urgent = exceptions[exceptions["severity"] == "high"]
    others = len(exceptions) - len(urgent)
    if urgent.empty:
        headline, gist, shown = f"Look over {counted(others, 'exception')}", "None is urgent. ", exceptions
    else:
        gist = f"{others:,} more {'is' if others == 1 else 'are'} less pressing. " if others else ""
        headline, shown = f"See to {counted(len(urgent), 'urgent exception')}", urgent
    lines = [
        Line(
            _text(row.part_id),
            first_sentence(row.message),
            money_in(run.currency, row.value_at_risk) if row.value_at_risk else "",
        )
        for row in shown.head(LINES).itertuples()
    ]
    query = "?severity=high" * bool(len(urgent))
    return Task("exceptions", headline, f"{gist}Amounts are the money at risk.", lines, query=query)


def _amount_of(quantity: int, description: str) -> str:
    return f"{quantity:,} × {description}" if description else counted(quantity, "unit")


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""
