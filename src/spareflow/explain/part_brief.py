"""A part in two short sentences: what to do today, and why. The report and `explain` both lead with them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.records import records
from spareflow.core.wording import LONGEST_GAP_YEARS, WHOLE_FROM, a_year, about, counted, day, exact, listing, sentence
from spareflow.explain.sites import is_by_site
from spareflow.tables.shared import BY_REORDER_POINT, DISCONTINUED

_Filter = Callable[[pd.DataFrame], pd.Series]
_NAMED = 2
_POLICY = ("part_id", "method", "source", "reorder_point", "model_reorder_point", "yearly_demand", "lead_time_days")
_ADVICE = {
    "bring_forward": ("ask for {} on order to come sooner", "It is likely to run out before that delivery comes"),
    "cancel": ("cancel {} on order", "More is on order than the plan has a use for"),
    "put_off": ("put off {} on order", "Its stock is likely to last well beyond that delivery"),
}
_NOT_BOUGHT = {
    "to_make": ("Have it made.", "It is due, and you make it yourself."),
    "draft_unconfirmed": ("Confirm its draft.", "It is due, and an unconfirmed draft covers that."),
}
_WAITS = {
    "rhythm": "The day for its supplier's next order has not come yet",
    "minimum": "Its supplier's order is below the minimum value, and waits to reach it",
    "spend_limit": "The limit on spend goes to other lines first",
    "closed": "Its supplier is closed",
}
_BOUGHT_EARLY = {
    "joins": "It is near its reorder point, and its supplier is getting an order anyway",
    "for_minimum": "Buying it early helps the order reach its supplier's minimum value",
}
_SET_BY = {
    "override": "under a planner's override",
    "kept": "kept from the last run as a change would gain little",
    "balanced": "set so that the target holds while other parts keep theirs",
}
_UNSTOCKED_BY = {
    "override": "by a planner's override",
    "kept": "as in the last run, since a change would gain little",
    "balanced": "since the target holds without it",
}
_NEEDS = {"event": "an event", "closure": "a closure", "price_rise": "a price rise"}
_OWN_PLANS = {"last_buy": "last-time buy", "schedule": "monthly plan"}
_CAPPED = "A further order would exceed what is still needed to the end of support"


class Brief(NamedTuple):
    action: str
    why: str


def part_briefs(run: PublishedRun, only: str | None = None) -> dict[str, Brief]:
    """Of every planned or replaced part, or of `only` that one. They are read off the published tables."""
    facts = _Facts(run, only)
    briefs = {
        old: Brief(
            f"Use {row.new_part_id} in its place.", f"It is replaced by {row.new_part_id}, and is not planned itself."
        )
        for old, (row, *_) in facts.by_part("replaced_parts", "new_part_id").items()
    }
    policies = facts.rows("policies")
    for part in records(policies[list(_POLICY)].assign(moves=policies["covered_demand"].notna())):
        briefs[part.part_id] = Brief(_action(part, facts), _why(part, facts) + ".")
    for part_id, (row, *_) in facts.by_part(
        "exceptions", "kind", where=lambda rows: rows["kind"].isin(_NOT_BOUGHT)
    ).items():
        if part_id not in facts.with_steps:
            briefs[part_id] = Brief(*_NOT_BOUGHT[row.kind])
    for part_id in facts.by_part("planned_parts", where=lambda rows: rows["is_kit"].isin([True])):
        briefs[part_id] = Brief(
            "Order nothing today.", "Its demand and stock count as those of the parts that stand for it."
        )
    for part_id, rows in facts.by_part("assembly_proposals", "quantity", "reason").items():
        briefs[part_id] = Brief(f"Put {_units(rows)} together today.", rows[0].reason)
    for part_id, (row, *_) in facts.by_part("decision_results", "reason", "until", where=_is_followed).items():
        until = "" if part_id in facts.orders else f", through {day(row.until)}"
        briefs[part_id] = Brief(briefs[part_id].action, f"A buyer decided so{until}. {row.reason}")
    for part_id, (row, *_) in facts.by_part("held_lines", "reason").items():
        briefs[part_id] = Brief("Its order is held until a doubt is settled.", row.reason)
    return briefs


def _is_followed(decisions: pd.DataFrame) -> pd.Series:
    return (decisions["state"] == "followed") & (decisions["action"] != "seen")


class _Facts:
    """What the run says of the parts beside their policies, by part number."""

    def __init__(self, run: PublishedRun, only: str | None) -> None:
        self._run, self._only = run, only
        self.is_by_site, self.customers_wait = is_by_site(run), run.service_rules.customers_wait
        self.orders = self.by_part("order_proposals", "quantity", "packs", "supplier")
        self.lines = self.by_part("purchase_order_lines", "kind", "site_id")
        self.deferred = self.by_part("deferred_lines", "quantity", "cause")
        self.transfers = self.by_part("transfer_proposals", "quantity", "from_site_id", "to_site_id")
        self.repairs = self.by_part("repair_proposals", "quantity")
        self.advice = self.by_part("purchase_advice", "advice", "quantity")
        self.with_steps = {*self.orders, *self.deferred, *self.transfers, *self.repairs, *self.advice}
        self.provisioned = self.by_part("provisioning_plan", "model")
        self.fleets = self.by_part("availability_plan", "model")
        self.last_buys = self.by_part(
            "last_time_buy",
            "stage",
            "remaining_demand",
            "support_end",
            "last_order_date",
            "position",
            where=lambda rows: rows["chosen"],
        )
        self.own_rules = self.by_part("planned_parts", "shortage", where=lambda rows: rows["shortage"].notna())
        self.packs = self.by_part("planned_parts", "pack_size", where=lambda rows: rows["pack_size"] > 0)
        self.closed = self.by_part(
            "planned_parts", "last_order_date", where=lambda rows: rows["last_order_date"] < pd.Timestamp(run.as_of)
        )
        self.buying = self.by_part(
            "site_positions", "site_id", "asked_by_sites", "needed", where=lambda rows: rows["to_buy"] > 0
        )
        self.adding = self.by_part("dated_facts", "kind", where=lambda rows: rows["added"].notna())
        self.urgent = self.by_part("exceptions", where=lambda rows: rows["severity"] == "high")
        stock = self.rows("stock_positions")
        counts = records(stock[["position", "needed", "put_off"]].fillna(0).astype(int))
        self.stock = dict(zip(stock["part_id"].tolist(), counts, strict=True))

    def needs_of(self, part_id: str) -> str:
        kinds = {row.kind for row in self.adding.get(part_id, ())}
        return " and ".join(words for kind, words in _NEEDS.items() if kind in kinds) or "known needs"

    def rows(self, table: str) -> pd.DataFrame:
        rows = self._run.tables[table]
        return rows if self._only is None else rows[rows["part_id"] == self._only]

    def by_part(self, table: str, *columns: str, where: _Filter | None = None) -> dict[str, list[Any]]:
        rows, found = self.rows(table), defaultdict(list)
        if len(rows):
            for row in records(rows.loc[where or slice(None), ["part_id", *columns]]):
                found[row.part_id].append(row)
        return dict(found)


def _action(part: Any, facts: _Facts) -> str:
    part_id = part.part_id
    if part_id in facts.with_steps:
        *earlier, last = _steps(part_id, facts)
        text = f"{', '.join(earlier)}, and {last}" if earlier else last
        return sentence(text)
    if part_id not in facts.stock and _is_reordered(part) and part_id not in facts.closed:
        return "Check its stock against its reorder point."
    return "Order nothing today, but see its urgent exception." if part_id in facts.urgent else "Order nothing today."


def _steps(part_id: str, facts: _Facts) -> Iterator[str]:
    for order in facts.orders.get(part_id, ()):
        units = round(order.packs * facts.packs[part_id][0].pack_size, 6) if order.packs > 0 else order.quantity
        yield f"order {exact(units)} today" + (f" from {order.supplier}" if isinstance(order.supplier, str) else "")
    if transfers := facts.transfers.get(part_id):
        first = transfers[0]
        route = (
            f"in {len(transfers)} transfers" if transfers[1:] else f"from {first.from_site_id} to {first.to_site_id}"
        )
        yield f"send {_units(transfers)} {route}"
    if repairs := facts.repairs.get(part_id):
        yield f"repair {_units(repairs)}"
    if deferred := facts.deferred.get(part_id):
        yield f"leave {_units(deferred)} to a later order"
    if advice := facts.advice.get(part_id):
        for kind, (step, _) in _ADVICE.items():
            if lines := [line for line in advice if line.advice == kind]:
                yield step.format(_units(lines))


def _units(rows: list[Any]) -> str:
    return exact(round(sum(row.quantity for row in rows), 6))


def _is_reordered(part: Any) -> bool:
    return bool(part.method in BY_REORDER_POINT and part.reorder_point >= 0)


def _why(part: Any, facts: _Facts) -> str:
    """The reason for the first step of the action."""
    part_id = part.part_id
    if part_id in facts.orders:
        return _why_ordered(part, facts)
    if transfers := facts.transfers.get(part_id):
        return f"{_sites([line.to_site_id for line in transfers])} running low, and another site has stock to send"
    if part_id in facts.repairs:
        return "Failed units are waiting for repair, and the plan has a use for them"
    if deferred := facts.deferred.get(part_id):
        return _WAITS[deferred[0].cause]
    if advice := facts.advice.get(part_id):
        return next(why for kind, (_, why) in _ADVICE.items() if any(line.advice == kind for line in advice))
    if part.method == DISCONTINUED:
        return "It is discontinued, so what is left is used up"
    if closed := facts.closed.get(part_id):
        return f"Its last order date, {day(closed[0].last_order_date)}, has passed"
    if part_id not in facts.stock and (part.reorder_point >= 0 or part.method in _OWN_PLANS):
        return "The input has no stock table, so the plan cannot tell whether an order is due"
    return _why_by_own_plan(part, facts) if part.method in _OWN_PLANS else _why_not_ordered(part, facts)


def _why_ordered(part: Any, facts: _Facts) -> str:
    lines, stock = facts.lines.get(part.part_id, []), facts.stock.get(part.part_id)
    due = [line.site_id for line in lines if line.kind == "due"]
    if lines and not due:
        return _BOUGHT_EARLY[lines[0].kind]
    if part.method in _OWN_PLANS:
        return _why_by_own_plan(part, facts)
    if part.reorder_point < 0 and (part.method == "reorder" or not facts.is_by_site):
        by = "" if stock is None or facts.is_by_site else f" by {stock.needed - stock.position:,}"
        return f"It is bought only as needed, and what is owed or needed exceeds its stock and open orders{by}"
    if facts.is_by_site and due:
        return _why_sites_buy(part, due, facts)
    return "It is down to its reorder point" if stock is None else _against_the_point(part, stock, facts)


def _why_sites_buy(part: Any, site_ids: list[str], facts: _Facts) -> str:
    sites = [site for site in facts.buying.get(part.part_id, ()) if site.site_id in site_ids]
    asked, needed = sum(site.asked_by_sites for site in sites), sum(site.needed for site in sites)
    claims = [f"{asked:,} that other sites ask for"] * (asked > 0) + [f"known needs of {needed:,}"] * (needed > 0)
    why = f"counting {' and '.join(claims)}" if claims else _basis(part, facts)
    return f"{_sites(site_ids)} down to {'their reorder points' if site_ids[1:] else 'its reorder point'}, {why}"


def _why_not_ordered(part: Any, facts: _Facts) -> str:
    stock = facts.stock.get(part.part_id)
    if facts.is_by_site:
        is_due = part.part_id in facts.buying
    else:
        is_due = stock is not None and stock.position - stock.needed <= part.reorder_point
    if is_due:
        return "What it lacks would not sell before a later order arrives" if stock and stock.put_off else _CAPPED
    if part.reorder_point < 0:
        return _why_unstocked(part, facts)
    if facts.is_by_site:
        return f"No site that buys is down to its reorder point, {_basis(part, facts)}"
    return _against_the_point(part, stock, facts)


def _against_the_point(part: Any, stock: Any, facts: _Facts) -> str:
    needs = f", less {stock.needed:,} for {facts.needs_of(part.part_id)}," if stock.needed else ""
    gap = stock.position - stock.needed - part.reorder_point
    return (
        f"Its stock position of {stock.position:,}{needs} is {'above' if gap > 0 else 'below' if gap else 'at'} "
        f"the reorder point of {part.reorder_point:,}, {_basis(part, facts)}"
    )


def _basis(part: Any, facts: _Facts) -> str:
    if part.source in _SET_BY:
        return _SET_BY[part.source]
    if lists := facts.provisioned.get(part.part_id):
        return f"which holds the provisioning list of {listing((one.model for one in lists), _NAMED)}"
    if part.method == "availability" and (fleets := facts.fleets.get(part.part_id)):
        return f"set to keep {listing((fleet.model for fleet in fleets), _NAMED)} running"
    if part.yearly_demand < 1 / LONGEST_GAP_YEARS:
        return "held though next to no demand is expected"
    # Rounded as they are told, so that most parts share a phrase with another.
    demand = None if part.moves else round(part.yearly_demand, None if part.yearly_demand >= WHOLE_FROM else 3)
    return _set_for(demand, None if facts.is_by_site else round(part.lead_time_days))


@lru_cache(maxsize=1 << 16)
def _set_for(yearly_demand: float | None, lead_days: int | None) -> str:
    demand = "its season or trend" if yearly_demand is None else f"demand of {a_year(yearly_demand)}"
    rest = "over all sites" if lead_days is None else f"and a lead time of {counted(lead_days, 'day')}"
    return f"set for {demand} {rest}"


def _why_unstocked(part: Any, facts: _Facts) -> str:
    if part.source in _UNSTOCKED_BY:
        return f"It is not stocked, {_UNSTOCKED_BY[part.source]}"
    if part.method == "availability":
        return "It is bought only as needed" + ", and nothing is lacking" * (part.part_id in facts.stock)
    if part.yearly_demand < 1 / LONGEST_GAP_YEARS:
        return "It is not stocked, as next to no demand is expected"
    own = facts.own_rules.get(part.part_id)
    bought = " but bought for each order" * (own[0].shortage == "wait" if own else facts.customers_wait)
    return f"It is not stocked{bought}, as stock would cost too much for demand of {a_year(part.yearly_demand)}"


def _why_by_own_plan(part: Any, facts: _Facts) -> str:
    is_ordered, plan = part.part_id in facts.orders, _OWN_PLANS[part.method]
    if part.source == "override":
        return f"A planner's override applies to its {plan}"
    if part.method == "schedule":
        return f"Its monthly plan {'needs this to cover demand and safety stock' if is_ordered else 'has no order due'}"
    for buy in facts.last_buys.get(part.part_id, ()):
        if buy.stage == "due":
            closes = "" if pd.isna(buy.last_order_date) else f" (by {day(buy.last_order_date)})"
            opening = f"This is its last buy{closes}" if is_ordered else "It needs no last buy"
            return (
                f"{opening}: demand to {buy.support_end:%B %Y} is {about(buy.remaining_demand)}, against a stock "
                f"position of {buy.position:,}"
            )
    return "This is its last buy" if is_ordered else "No last-time buy is due"


def _sites(site_ids: list[str]) -> str:
    names = list(dict.fromkeys(site_ids))
    return f"{len(names)} sites are" if names[1:] else f"{names[0]} is"
