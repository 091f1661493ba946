"""Each part's events, closures, price rises, launch and kits in words, with what they add to tonight's order."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from spareflow.core.items import ITEM, among
from spareflow.core.records import records
from spareflow.core.steps import step
from spareflow.core.wording import a_year, exact, listing, money
from spareflow.purchasing.holds import of_parts
from spareflow.purchasing.lines import possible_lines
from spareflow.purchasing.requirements import REQUIREMENT_TABLES, Requirements
from spareflow.reorder.events import EVENT
from spareflow.settings.model import Settings
from spareflow.tables.dated import DATED_FACTS
from spareflow.tables.frames import Frames, stack

_FACTS = ("planned_events", "planned_closures", "planned_terms", "launches", "planned_bom", "supersessions")
_NEAR = pd.DateOffset(years=1)


@step(
    "dated_facts",
    "Telling what events, closures and launches add",
    reads=tuple(dict.fromkeys((*REQUIREMENT_TABLES, *_FACTS, "price_rises", "planned_breaks", "order_proposals"))),
    writes=("dated_facts",),
    settings=("plan", "policy"),
    needs=_FACTS,
)
def tell_dated_facts(tables: Frames, settings: Settings) -> Frames:
    facts = stack(list(_facts(tables, pd.Timestamp(settings.plan_date))), DATED_FACTS.empty())
    facts = DATED_FACTS.conform(facts)
    facts = facts[among(facts[ITEM], tables["planned_parts"][ITEM])].sort_values(
        [ITEM, "start_date"], ignore_index=True
    )
    is_first = ~facts.duplicated([ITEM, "kind"])
    for kind, added in _added(tables, settings):
        own = is_first & (facts["kind"] == kind)
        facts.loc[own, "added"] = added.reindex(facts[ITEM][own]).to_numpy(np.float64)
    told = " It adds " + facts["added"].dropna().map("{:,.0f}".format).astype("str") + " to tonight's order."
    return {"dated_facts": facts.assign(reason=facts["reason"] + told.reindex(facts.index, fill_value=""))}


def _added(tables: Frames, settings: Settings) -> Iterator[tuple[str, pd.Series]]:
    """By kind and ordered part: its order, less what that would be without the facts of this kind."""
    ordered, needs = tables["order_proposals"].set_index(ITEM)["quantity"], tables["known_needs"]
    yield "launch", ordered[among(ordered.index, tables["demand_rates"].query("lines_seen == 0")[ITEM])]
    of_events = needs[(needs["reference"] == EVENT) & (needs["state"] == "due")]
    touched = pd.concat([of_events[ITEM], tables["bought_ahead"][ITEM]])
    if not (is_touched := among(ordered.index, touched)).any():
        return
    own = of_parts(tables, ordered.index[is_touched].to_series())
    needs, ahead, in_all = own["known_needs"], own["bought_ahead"], _units(own, settings)
    without = {"event": ("known_needs", needs, needs["reference"] == EVENT)}
    without |= {kind: ("bought_ahead", ahead, ahead["kind"] == kind) for kind in ("closure", "price_rise")}
    for kind, (name, rows, is_of_kind) in without.items():
        if is_of_kind.any():
            added = in_all.sub(_units({**own, name: rows[~is_of_kind]}, settings), fill_value=0).clip(lower=0)
            yield kind, added[among(added.index, rows[ITEM][is_of_kind])]


def _units(tables: Frames, settings: Settings) -> pd.Series:
    return possible_lines(Requirements(tables, settings)).groupby(ITEM)["units"].sum()


def _facts(tables: Frames, today: pd.Timestamp) -> Iterator[pd.DataFrame]:
    def told(kind: str, rows: pd.DataFrame, words: Callable[[Any], str], *by: str) -> pd.DataFrame:
        """Rows that agree in the columns `by` share their words."""
        if rows.empty:
            return DATED_FACTS.empty()
        group = rows.groupby(list(by), dropna=False, sort=False).ngroup() if by else pd.Series(np.arange(len(rows)))
        texts = pd.array(list(map(words, records(rows[~group.duplicated().to_numpy()]))), "str")
        return rows.assign(kind=kind, reason=texts.take(group.to_numpy())).filter(DATED_FACTS.column_names)

    parts, events = tables["planned_parts"], tables["planned_events"]
    in_kits = events.rename(columns={ITEM: "parent_id"}).merge(tables["planned_bom"])
    events = pd.concat([events, in_kits[events.columns]]).drop_duplicates([ITEM, "event"])
    is_over = events["end_date"] < today
    yield told("past_event", events[is_over], _past_event, "event")
    yield told("event", events[~is_over], _event, "event")
    closures = tables["planned_closures"]
    closures = closures[(closures["end_date"] >= today) & (closures["start_date"] < today + _NEAR)]
    covered = tables["bought_ahead"].query("kind == 'closure'")[[ITEM]].drop_duplicates()
    of_sites = closures[closures["site_id"].isin(tables["planned_sites"]["supplied_by"].dropna())].merge(
        covered, how="cross"
    )
    closed = pd.concat([closures.dropna(subset="supplier").merge(parts[[ITEM, "supplier"]]), of_sites])
    yield told("closure", closed, _closure, *closures.columns)
    yield told("price_rise", tables["price_rises"], _price_rise)
    yield told("launch", tables["launches"].assign(start_date=lambda rows: rows["first_sale_date"]), _launch)
    overrides = (
        tables["planned_terms"]
        .query("table == 'overrides'")
        .rename(columns={"valid_from": "start_date", "valid_to": "end_date"})
    )
    yield told("override", overrides[overrides["start_date"] > today], _override)
    later = tables["supersessions"].rename(columns={"old_part_id": ITEM, "effective_date": "start_date"})
    yield told("supersession", later[later["start_date"] > today], _supersession)
    bom = tables["planned_bom"]
    each = bom["quantity"].map(exact).astype("str")
    for key, words, opening in (
        (ITEM, each + " in " + bom["parent_id"], "Its demand includes"),
        ("parent_id", each + " of " + bom[ITEM], "One of it is planned as"),
    ):
        lists = words.groupby(bom[key].array).agg(lambda own: listing(own, 5))
        yield pd.DataFrame({ITEM: lists.index, "kind": "kit", "reason": f"{opening} " + lists.astype("str") + "."})


def _days(row: Any) -> str:
    where = "" if pd.isna(row.site_id) else f" at {row.site_id}"
    return f"from {row.start_date:%Y-%m-%d} to {row.end_date:%Y-%m-%d}{where}"


def _past_event(row: Any) -> str:
    lift = "" if pd.isna(row.factor) else f" It ran at {row.factor:.1f} times the usual demand."
    return f"An event {_days(row)} is left out of its running demand.{lift}"


def _event(row: Any) -> str:
    sizes = [f"adds {row.extra_quantity:,.0f} units in all"] if row.extra_quantity > 0 else []
    sizes += [f"runs at {row.factor:.2g} times the usual demand"] if row.factor >= 0 else []
    return f"An event {_days(row)} {' and '.join(sizes) or 'has no size, and is not bought for'}."


def _closure(row: Any) -> str:
    who = row.site_id if pd.isna(row.supplier) else row.supplier
    return f"{who} is closed from {row.start_date:%Y-%m-%d} to {row.end_date:%Y-%m-%d}."


def _price_rise(row: Any) -> str:
    return f"Its price rises from {money(row.price)} to {money(row.new_price)} on {row.start_date:%Y-%m-%d}."


def _launch(row: Any) -> str:
    like = "earlier new parts of its kind and price" if pd.isna(row.like_part_id) else row.like_part_id
    return (
        f"It is on sale from {row.first_sale_date:%Y-%m-%d}. Going by {like}, it sells {a_year(row.expected_demand)}. "
        f"Its own sales make {row.own_share:.0%} of its forecast."
    )


def _override(row: Any) -> str:
    return f"An override will hold from {row.start_date:%Y-%m-%d}."


def _supersession(row: Any) -> str:
    return f"{row.new_part_id} replaces it from {row.start_date:%Y-%m-%d}, and no more is bought than lasts until then."
