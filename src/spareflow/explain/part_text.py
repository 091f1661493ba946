"""One part's plan in plain words, from a run's published tables."""

import difflib
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.published_run import PublishedRun, rows_in
from spareflow.core.service_rules import SHORTAGE_RULES, ServiceRules
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import a_year, about, counted, exact, in_words, machines_waiting, money, not_usable
from spareflow.errors import InputError
from spareflow.explain.notices import notices
from spareflow.explain.orders import part_advice, part_deferrals, part_holds, part_orders, part_suppliers
from spareflow.explain.outlook_picture import MONTHS_SHOWN, outlook_picture
from spareflow.explain.part_brief import part_briefs
from spareflow.explain.sites import is_by_site, part_at_sites, part_moves
from spareflow.tables.plan import RUN_DOWN_YEARS
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

METHODS = {
    "reorder": "Planned by reorder point, from its own demand.",
    "last_buy": "Planned as a last-time buy: one final order must last to the end of support.",
    "schedule": "Planned month by month, from its schedule of demand and prices.",
    "availability": "Planned for fleet availability, together with the other parts of its machines.",
    DISCONTINUED: "Discontinued: what is left is used up, and no more is bought.",
}
LEAD_TIME_BASES = {
    "supplier": "from its supplier's record on other parts",
    "stated": "as stated in parts",
    "promised": "from the due dates of its purchases, as none is given and no receipt is on record",
    "assumed": "assumed from other parts, as none is given",
    "none": "as none is given and none is needed",
}
FORECAST_BASES = {
    "demand": "the life fitted to its demand",
    "mean_life": "its known mean life",
    "lifetimes": "its observed lives",
    "age_curve": "the age curve of all your models",
    "history": "its own recent demand",
}
NEED_STATES = {
    "due": "It is taken off the position.",
    "later": "It will be ordered for by {order_by:%Y-%m-%d}.",
    "scheduled": "Its last buy or its purchase schedule allows for it.",
    "not_bought": "Nothing is bought for it.",
}
FEWEST_OWED = 0.001


def explain_part(run: PublishedRun, part_id: str) -> dict[str, list[str]]:
    """Paragraphs by heading, led by what to do and why.

    Raises InputError, with the nearest part numbers, if the run does not know the part.
    """
    if replaced := rows_in(run, "replaced_parts", part_id):
        heir, factor = replaced[0].new_part_id, replaced[0].factor
        notes = [
            *part_briefs(run, part_id)[part_id],
            f"Its demand, stock and open purchases count toward {heir}, at {factor:g} for one.",
            *_exceptions(run, part_id),
        ]
        return {part_id: notes} | explain_part(run, heir)
    if not (found := rows_in(run, "planned_parts", part_id)):
        if held := rows_in(run, "held_lines", part_id):
            return {part_id: [*part_briefs(run, part_id)[part_id], held[0].mend]}
        raise InputError(_unknown(run, part_id))
    part, policy = found[0], rows_in(run, "policies", part_id)[0]
    title = part_id if pd.isna(part.description) else f"{part_id}: {part.description}"
    sections = {
        title: list(part_briefs(run, part_id)[part_id]),
        "About this run": notices(run),
        "Method and terms": [f"{METHODS[part.method]} Plan of {run.as_of}.", _terms(part)],
        "Order": _order(run, part),
        "Decisions": [
            f"{row.date:%Y-%m-%d}, {row.action}{'' if pd.isna(row.quantity) else f' {exact(row.quantity)}'}: "
            f"{in_words(row.state).lower()}. {row.reason}{'' if pd.isna(row.note) else f' Note: {row.note}'}"
            for row in rows_in(run, "decision_results", part_id)
        ],
        "Drafts in the ERP": [
            f"{row.date:%Y-%m-%d}: {exact(row.quantity)} written on {row.document}. Now: {row.state}"
            + (f", for {exact(row.kept)}." if row.kept not in (0, row.quantity) else ".")
            for row in rows_in(run, "erp_drafts", part_id)
        ],
        "Open purchases": part_advice(run, part_id),
        "Suppliers": part_suppliers(run, part),
        "Transfers and repairs": part_moves(run, part_id),
        "Policy": _policy(policy, _rules_for(part, run.service_rules), is_by_site(run)),
        "Sites": part_at_sites(run, part_id),
        "Excess stock": _excess(run, part_id),
        "Demand": _demand(run, policy),
        "Events, closures and kits": [fact.reason for fact in rows_in(run, "dated_facts", part_id)],
        "Known needs": _known_needs(run, part_id),
        "Past and year ahead": outlook_picture(run, part_id),
        "Lead time": [_lead_time(rows_in(run, "lead_times", part_id)[0])],
        "Last-time buy": _last_buy(run, part_id),
        "Purchase schedule": _schedule(run, part_id),
        "Fleet availability": _availability(run, part_id),
        "Initial provisioning": _provisioning(run, part_id),
        "Missed lately": _misses(run, part_id),
        "Since the previous run": _changes(run, part_id),
        "Needs attention": _exceptions(run, part_id),
    }
    return _without_repeats(sections)


def _without_repeats(sections: dict[str, list[str]]) -> dict[str, list[str]]:
    """A model may give one reason for its policy and for its order."""
    told, kept = "", {}
    for heading, paragraphs in sections.items():
        if fresh := [paragraph for paragraph in paragraphs if paragraph not in told]:
            kept[heading] = fresh
            told += " ".join(fresh)
    return kept


def _unknown(run: PublishedRun, part_id: str) -> str:
    known = {name.casefold(): name for name in run.tables["planned_parts"]["part_id"].tolist()}
    near = [known[name] for name in difflib.get_close_matches(part_id.strip().casefold(), known)]
    mend = f"Did you mean {' or '.join(near)}?" if near else "Spell it as in the parts table."
    return f"Run {run.run_id} has no part {part_id!r}. {mend}"


def _terms(part: Any) -> str:
    terms = [f"A unit costs {money(part.unit_cost)}" + ("" if pd.isna(part.supplier) else f" from {part.supplier}")]
    terms += [f"at least {part.min_order_quantity:,} at a time"] * (part.min_order_quantity > 1)
    if part.pack_size > 0:
        terms.append(f"in packs of {exact(part.pack_size)}")
    elif part.order_multiple > 1:
        terms.append(f"in multiples of {part.order_multiple:,}")
    basis = "" if pd.isna(part.cost_basis) else f" The cost is from {part.cost_basis}."
    short = (
        f" A unit that does not ship at once is counted at {money(part.shortage_cost)}."
        if part.shortage_cost > 0
        else ""
    )
    short += "" if pd.isna(part.service_class) else f" Its service class is {part.service_class}."
    short += "" if pd.isna(part.shortage) else f" When it is short, {SHORTAGE_RULES[part.shortage]}."
    return (
        f"{', '.join(terms)}.{basis} Placing an order costs {money(part.order_cost)}, "
        f"and holding stock {part.holding_rate * 100:g}% of its value a year.{short}"
    )


def _order(run: PublishedRun, part: Any) -> list[str]:
    for order in rows_in(run, "order_proposals", part.part_id):
        units = exact(round(order.packs * part.pack_size, 6) if order.packs > 0 else order.quantity)
        now = f"Order {units} now, for {money(order.value)}, due {order.due_date:%Y-%m-%d}."
        return [now, order.reason, *part_orders(run, part.part_id), *part_deferrals(run, part.part_id)]
    stock = next(iter(rows_in(run, "stock_positions", part.part_id)), None)
    return [*part_holds(run, part.part_id), *part_deferrals(run, part.part_id), *([_stock(stock)] if stock else [])]


def _stock(stock: Any) -> str:
    delivery = "" if pd.isna(stock.next_delivery) else f" The next delivery is due {stock.next_delivery:%Y-%m-%d}."
    unusable = f" {not_usable(stock.unusable)}" if stock.unusable > 0 else ""
    reserved = f" {stock.reserved:,.0f} reserved," if stock.reserved > 0 else ""
    away = (
        name
        for name in ("in_transit", "in_repair", "awaiting_repair", "drafted", "in_kits")
        if getattr(stock, name) > 0
    )
    reserved += "".join(f" {getattr(stock, name):,.0f} {name.replace('_', ' ')}," for name in away)
    return (
        f"{stock.on_hand:,} on hand,{reserved} {stock.on_order:,} on order and {stock.backordered:,} backordered."
        f"{unusable}{delivery}"
    )


def _rules_for(part: Any, rules: ServiceRules) -> ServiceRules:
    shortage = rules.shortage if pd.isna(part.shortage) else part.shortage
    return ServiceRules(shortage, int(np.fmax(part.review_days, rules.review_days)))


def _policy(policy: Any, rules: ServiceRules, by_site: bool) -> list[str]:
    rule = []
    when = "whenever" if rules.review_days == 1 else f"if, at a chance to order (every {rules.review_days} days),"
    if by_site and policy.method in BY_REORDER_POINT:
        rule = ["Each site has its own reorder point and lot."] * (policy.reorder_point >= 0)
    elif policy.method == "reorder" and policy.reorder_point >= 0 and pd.notna(policy.join_point):
        rule = [
            f"Order up to {policy.reorder_point + policy.order_quantity:,} {when} stock on hand and on order, less "
            f"what is owed or reserved, is {policy.reorder_point:,} or less; and at {policy.join_point:,.0f} or less "
            "if the supplier is getting an order anyway."
        ]
    elif policy.reorder_point >= 0 and (policy.method in BY_REORDER_POINT or policy.source == "override"):
        rule = [
            f"Order {policy.order_quantity:,} {when} stock on hand and on order, less what is owed or reserved, "
            f"is {policy.reorder_point:,} or less."
        ]
    elif policy.source == "override" and policy.method == "reorder" and rules.customers_wait:
        rule = ["It is bought for each order, and the customer waits for it."]
    outcome = (
        f"Expect to meet {policy.expected_fill_rate:.1%} of its demand from stock, with stock worth "
        f"{money(policy.average_stock_value)} on average. Holding and ordering cost "
        f"{money(policy.yearly_cost)} a year."
    )
    if policy.unserved_value > 0:
        outcome += (
            f" Goods of {money(policy.unserved_value)} a year are not expected to ship at once, which makes a total "
            f"cost of {money(policy.yearly_cost + policy.expected_shortage_cost)}."
        )
    if policy.expected_backorders >= FEWEST_OWED:
        outcome += (
            f" Units owed to customers average {about(policy.expected_backorders)}, and a unit that is owed waits "
            f"{counted(policy.expected_wait_days, 'day')}."
        )
    return [*rule, policy.reason, *([outcome] if policy.yearly_demand > 0 and policy.method != DISCONTINUED else [])]


def _excess(run: PublishedRun, part_id: str) -> list[str]:
    paragraphs = []
    for row in rows_in(run, "excess_stock", part_id):
        coming = f" ({row.excess_on_order:,} of them still on order)" if row.excess_on_order else ""
        fate = (
            f"Demand is not expected to use that up in {RUN_DOWN_YEARS} years, in which it costs"
            if pd.isna(row.run_down_date)
            else f"Demand has more likely than not used that up by {row.run_down_date:%Y-%m-%d}. Until it is gone, "
            "it costs"
        )
        paragraphs.append(
            f"Its position, {row.position:,}, is {row.excess_units:,} above the plan's maximum of {row.maximum:,}"
            f"{coming}: {money(row.excess_value)} at cost. {fate} about {money(row.holding_cost)} to hold."
        )
    return paragraphs


def _demand(run: PublishedRun, policy: Any) -> list[str]:
    months = rows_in(run, "demand_history", policy.part_id)
    start = pd.Timestamp(run.as_of).replace(day=1) - pd.DateOffset(months=MONTHS_SHOWN)
    if recent := [month for month in months if month.month >= start]:
        units, orders = sum(month.quantity for month in recent), sum(month.orders for month in recent)
        past = f"{counted(units, 'unit')} on {counted(orders, 'order')} since {recent[0].month:%B %Y}."
    else:
        past = f"None since {months[-1].month:%B %Y}." if months else "No recent demand is on record."
    paragraphs = [f"{past} The plan expects {a_year(policy.yearly_demand)}."]
    if replaced := rows_in(run, "replaced_parts", policy.part_id, "new_part_id"):
        paragraphs.append(f"This includes {', '.join(old.part_id for old in replaced)}, which it replaces.")
    if rules := rows_in(run, "association_rules", policy.part_id, "antecedent"):
        rules.sort(key=lambda rule: -rule.confidence)
        companions = ", ".join(f"{rule.consequent} ({rule.confidence:.0%} of its orders)" for rule in rules[:5])
        effect = "loses their sales too" if run.service_rules.shortage == "lost" else "leaves those orders incomplete"
        paragraphs.append(f"It is ordered with {companions}, so running out of it {effect}.")
    return paragraphs


def _known_needs(run: PublishedRun, part_id: str) -> list[str]:
    return [
        f"{need.quantity:,} on {need.need_date:%Y-%m-%d}{'' if pd.isna(need.site_id) else f' at {need.site_id}'}"
        f"{'' if pd.isna(need.reference) else f' ({need.reference})'}. "
        + NEED_STATES[need.state].format(order_by=need.order_by)
        for need in rows_in(run, "known_needs", part_id)
    ]


def _lead_time(lead: Any) -> str:
    basis = LEAD_TIME_BASES.get(lead.basis, f"measured on {counted(lead.receipts, 'receipt')}")
    overdue = f" and {counted(lead.overdue_orders, 'overdue order')}" if lead.overdue_orders > 0 else ""
    spread = f", give or take {lead.sd_days:,.0f}" if lead.sd_days > 0.5 else ""
    stated = f"; parts says {lead.stated_days:,.0f}" if lead.basis != "stated" and lead.stated_days >= 0 else ""
    return f"{counted(lead.mean_days, 'day')}{spread}, {basis}{overdue}{stated}."


def _last_buy(run: PublishedRun, part_id: str) -> list[str]:
    bases = [row for row in rows_in(run, "last_time_buy", part_id) if row.stage != "undated"]
    forecasts = [
        f"{'Chosen' if row.chosen else 'For comparison'}: by {FORECAST_BASES[row.basis]}, demand until "
        f"{row.support_end:%Y-%m-%d} is {about(row.remaining_demand)} ({row.low:,.0f} to {row.high:,.0f}), "
        f"and covering it takes {row.need:,} more."
        for row in sorted(bases, key=lambda row: not row.chosen)
    ]
    return [*forecasts, *(row.reason for row in bases if row.chosen)]


def _schedule(run: PublishedRun, part_id: str) -> list[str]:
    paragraphs = []
    for choice in (row for row in rows_in(run, "safety_stock_choice", part_id) if row.chosen):
        months = [row for row in rows_in(run, "purchase_schedule", part_id) if row.variant == choice.variant]
        orders = [f"{row.order_quantity:,} in {row.month:%B %Y}" for row in months if row.order_quantity]
        more = f", and {counted(len(orders) - 4, 'more order')}" if len(orders) > 4 else ""
        paragraphs += [
            f"Buy {', '.join(orders[:4]) or 'nothing'}{more}. The plan to {months[-1].month:%B %Y} costs "
            f"{money(choice.plan_cost)}, and never runs out in {choice.satisfaction:.0%} of the stress scenarios.",
            f"Safety stock by year: {choice.safety_stock_by_year}. {choice.reason}",
        ]
    return paragraphs


def _availability(run: PublishedRun, part_id: str) -> list[str]:
    paragraphs = []
    for row in rows_in(run, "availability_plan", part_id):
        fleet = rows_in(run, "availability_summary", row.model, "model")[0]
        target = "" if pd.isna(fleet.target_availability) else f", for a target of {fleet.target_availability:.1%}"
        paragraphs.append(
            f"On {row.model} failures take {a_year(row.failures_per_day * DAYS_PER_YEAR)}. With stock up to "
            f"{row.max_stock:,}, {machines_waiting(row.expected_backorders)}. With all its parts, the fleet of "
            f"{fleet.fleet_size:,} is {fleet.availability:.1%} available{target}."
        )
    return paragraphs


def _provisioning(run: PublishedRun, part_id: str) -> list[str]:
    return [
        f"The list for the new {row.model} fleet has {row.quantity:,}, for {money(row.value)}, against an expected "
        f"demand of {about(row.expected_demand)}."
        for row in rows_in(run, "provisioning_plan", part_id)
    ]


def _misses(run: PublishedRun, part_id: str) -> list[str]:
    causes = Counter(line.cause for line in rows_in(run, "missed_lines", part_id))
    return [f"{counted(lines, 'line')}: {in_words(cause).lower()}." for cause, lines in causes.most_common()]


def _changes(run: PublishedRun, part_id: str) -> list[str]:
    changes = rows_in(run, "changes", part_id)
    moves = [f"{row.field.replace('_', ' ')} {row.before} → {row.after}" for row in changes if row.field != "part"]
    summary = f"{', '.join(moves).capitalize()}. " if moves else ""
    return [summary + row.reason for row in changes[:1]]


def _exceptions(run: PublishedRun, part_id: str) -> list[str]:
    """Without the overrides, which the policy's reason gives already."""
    return [
        row.message + (f" At risk: {money(row.value_at_risk)}." if row.value_at_risk else "")
        for row in rows_in(run, "exceptions", part_id)
        if row.kind != "override"
    ]
