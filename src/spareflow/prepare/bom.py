"""Kits are planned as their components. So is a part that several replace together."""

from dataclasses import replace
from datetime import date
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from spareflow.core.arrays import Flags
from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.items import ITEM, among, part_positions, places, rows_for
from spareflow.core.lots import ROUNDING_TOLERANCE, in_whole_units
from spareflow.core.periods import month_numbers
from spareflow.demand.kit_rates import kit_rates
from spareflow.errors import InputError
from spareflow.prepare.events import as_sales_apart
from spareflow.prepare.positions import Stock
from spareflow.prepare.supersessions import Successors, in_effect
from spareflow.tables.dated import PLANNED_BOM, SALES_APART
from spareflow.tables.frames import Frames, stack
from spareflow.tables.shared import DISCONTINUED

_LIKE_SHARE, _FEWEST_UNITS = 0.1, 30
"""A component whose own demand is within this share of its kits', of so many units, may be booked twice."""
_IN_KITS = ["parent_id", "part_id", "quantity"]


def parents_and_successors(tables: Frames, as_of: date) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The parts, with a row for every parent; the links from each to its parts; and the supersessions by one part."""
    parts, bom, given = tables["parts"], tables["bom"], tables["supersessions"]
    is_split = given.duplicated("old_part_id", keep=False)
    splits = given[is_split & among(given["old_part_id"], in_effect(given, parts, as_of)["old_part_id"])]
    splits = splits.rename(columns={"old_part_id": "parent_id", "new_part_id": ITEM})
    bom = bom[
        ~among(bom["parent_id"], parts[ITEM][parts["made"].isin([False])])
        & ~among(bom["parent_id"], splits["parent_id"])
    ]
    links = pd.concat([bom, splits.assign(quantity=splits["factor"].fillna(1.0))[_IN_KITS]]).query("quantity > 0")
    if links.empty:
        return parts, links, given[~is_split]
    if len(unknown := links[~among(links[ITEM], pd.concat([parts[ITEM], links["parent_id"], given["old_part_id"]]))]):
        raise InputError(
            f"{unknown[ITEM].iloc[0]} stands in for {unknown['parent_id'].iloc[0]}, but is not in parts. Add it."
        )
    costs = links["quantity"] * links[ITEM].map(parts.set_index(ITEM)["unit_cost"])
    unlisted = costs.groupby(links["parent_id"].array).sum()[lambda costs: ~among(costs.index, parts[ITEM])]
    parts = stack([parts, unlisted.rename_axis(ITEM).reset_index(name="unit_cost")], parts[:0])
    parts["made"] = parts["made"].astype(object).mask(among(parts[ITEM], bom["parent_id"]), True)
    parts["status"] = parts["status"].mask(among(parts[ITEM], splits["parent_id"]), DISCONTINUED)
    return parts, links, given[~is_split]


def planned_bom(links: pd.DataFrame, successors: Successors) -> pd.DataFrame:
    """Each planned parent with the parts at the bottom of it. Raises InputError on a loop."""
    links = links[among(links["parent_id"], successors.planned)]
    part, factor = successors.locate(links[ITEM])
    links = links.assign(part_id=successors.planned.array.take(part), quantity=links["quantity"] * factor)[part >= 0]
    below: dict[str, list[tuple[str, float]]] = {}
    for parent, component, quantity in links[_IN_KITS].itertuples(index=False):
        below.setdefault(parent, []).append((component, quantity))
    try:
        order = list(TopologicalSorter({parent: dict(rows) for parent, rows in below.items()}).static_order())
    except CycleError as error:
        raise InputError(
            f"bom, column part_id: {' → '.join(error.args[1][::-1])} is a loop. Delete one of its rows."
        ) from None
    leaves: dict[str, dict[str, float]] = {}
    for parent in filter(below.__contains__, order):
        own = leaves[parent] = {}
        for component, quantity in below[parent]:
            for leaf, each in leaves.get(component, {component: 1.0}).items():
                own[leaf] = own.get(leaf, 0.0) + quantity * each
    rows = [(parent, *leaf) for parent, own in leaves.items() for leaf in own.items()]
    return PLANNED_BOM.conform(pd.DataFrame(rows, columns=_IN_KITS))


def as_components(history: pd.DataFrame, bom: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The history, the kits' own lines as `sales_apart`, and doubts. A kit's parts are lines of the kit's order."""
    if bom.empty:
        return history, SALES_APART.empty(), gather_doubts([])
    names, code = history[ITEM].cat.categories.to_series(), history[ITEM].cat.codes.to_numpy()
    links = pd.DataFrame(
        {
            "kit": part_positions(bom["parent_id"], names),
            "part": part_positions(bom[ITEM], names),
            "each": bom["quantity"],
        }
    )
    is_kit, is_part = (np.bincount(links[name], minlength=len(names))[code] > 0 for name in ("kit", "part"))
    lines = history[is_kit].assign(kit=code[is_kit]).merge(links)
    lines["quantity"] = in_whole_units(lines["quantity"] * lines["each"], lines["part"], round_up=True)
    loose = history[is_part].assign(part=code[is_part])
    both = pd.concat([loose, lines[loose.columns].query("quantity > 0")], ignore_index=True)
    # A part is on an order once, and has one total for a period.
    order = both["order_number"].mask(
        both["period_days"] > 0, -1 - both["site_id"].cat.codes.clip(lower=0).astype(np.int64)
    )
    same = both.groupby([order, "part", "order_date", "period_days"], sort=False)
    both = both.assign(quantity=same["quantity"].transform("sum"))[same.cumcount() == 0]
    both[ITEM] = pd.Categorical.from_codes(both.pop("part"), dtype=history[ITEM].dtype)
    whole = pd.concat([history[~is_kit & ~is_part], both]).sort_values("order_number", kind="stable", ignore_index=True)
    whole["order_number"] = (
        np.cumsum((np.diff(whole["order_number"], prepend=-1) != 0) | (whole["period_days"] > 0)) - 1
    )
    own, implied = (np.bincount(rows["part"], rows["quantity"], len(names)) for rows in (loose, lines))
    is_twice = (
        (np.abs(own - implied) < _LIKE_SHARE * implied)
        & (implied >= _FEWEST_UNITS)
        & _move_together(loose, lines, len(names))
    )
    reason = "Its own demand is about what its kits need, month by month, so its issues to those may count twice."
    mend = "Leave such issues out with sources.orders.exclude, or list the part in audit.accepted.kit_demand_twice."
    since = history["order_date"].min()
    doubts = part_doubts(
        "kit_demand_twice", "demand", names[is_twice], reason, mend, less=own[is_twice], since=np.datetime64(since, "D")
    )
    return whole, as_sales_apart(history[is_kit].assign(is_line=True, is_of_event=False)), doubts


def _move_together(loose: pd.DataFrame, implied: pd.DataFrame, parts: int) -> Flags:
    """Whether the two differ in a month by less than half of what chance gives between independent demands."""
    both = pd.concat([loose, implied.assign(quantity=-implied["quantity"])])
    gaps = both.groupby(["part", month_numbers(both["order_date"])])["quantity"].sum() ** 2
    by_chance = np.bincount(both["part"], both["quantity"] ** 2, parts)
    return np.asarray(np.bincount(gaps.index.get_level_values(0), gaps, parts) < by_chance / 2)


def with_kits_counted(stock: Stock, parts: pd.DataFrame, known: Frames) -> Stock:
    """A kit in stock counts toward its parts, and one that is owed against them.

    It cannot serve a part's other demand. So where there is any, it counts only as far as the kit will be asked for
    until an order for the part arrives. `known` has `planned_bom`, `sales_apart`, `history`, its window and the needs.
    """
    bom, by_site = known["planned_bom"], len(stock.by_site) > 0
    if bom.empty:
        return stock
    shelves = (stock.by_site if by_site else stock.positions).reindex(columns=[ITEM, "site_id", "position"])
    rows = bom.merge(shelves.rename(columns={ITEM: "parent_id"}))
    per_day = kit_rates(known["sales_apart"], known["history_window"]).groupby(ITEM)["per_day"].sum()
    needed = known["dated_needs"].groupby(ITEM)["quantity"].sum()
    rate, needs = (of.reindex(rows["parent_id"], fill_value=0).to_numpy() for of in (per_day, needed))
    sold = np.bincount(places(known["history"], parts), known["history"]["quantity"], len(parts))[places(rows, parts)]
    as_kit = (
        known["sales_apart"]
        .query("not is_of_event")
        .groupby(ITEM)["quantity"]
        .sum()
        .reindex(rows["parent_id"], fill_value=0)
    )
    is_replaced = (parts["method"] == DISCONTINUED).to_numpy()[part_positions(rows["parent_id"], parts[ITEM])]
    serves_all = is_replaced | (sold <= np.ceil(as_kit.to_numpy() * rows["quantity"]))
    most = np.where(serves_all, np.inf, rate * rows_for(parts, rows)["lead_time_days"] + needs)
    rows["in_kits"] = np.floor(np.minimum(rows["position"], most) * rows["quantity"] + ROUNDING_TOLERANCE)

    def counted_in(positions: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        found = positions.merge(
            rows.groupby(key, as_index=False)["in_kits"].sum(), "outer", key, suffixes=("_", "")
        ).fillna(0)
        return found.assign(position=found["position"] + found["in_kits"])[positions.columns]

    sites = counted_in(stock.by_site, [ITEM, "site_id"]) if by_site else stock.by_site
    return replace(stock, positions=counted_in(stock.positions, [ITEM]), by_site=sites)
