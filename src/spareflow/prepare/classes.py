"""Service classes: which lines are in each, and what that makes of a part's shortage cost, rule and floor."""

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats, Integers
from spareflow.core.findings import finding
from spareflow.core.items import ITEM, part_positions
from spareflow.core.wording import counted, name_some
from spareflow.errors import InputError
from spareflow.settings.plan import CostSettings
from spareflow.tables.shared import SHORTAGES

MOST_CLASSES = 20
MUST_STOCK_FILL_RATE = 0.5
"""A part that must be stocked holds enough for at least this share of its lines."""


def class_places(names: pd.Series, classes: pd.DataFrame) -> Integers:
    """Whatever their case; -1 for no class, or one that is not listed."""
    if classes.empty:
        return np.full(len(names), -1, np.int8)
    coded = names.astype("category")
    known = part_positions(
        coded.cat.categories.to_series().astype("str").str.casefold(), classes["service_class"].str.casefold()
    )
    return np.asarray(np.append(known, -1).astype(np.int8)[coded.cat.codes])


def check_classes(classes: pd.DataFrame, parts: pd.DataFrame, orders: pd.DataFrame) -> list[pd.DataFrame]:
    """Raises InputError for too many, or for a target that nothing can reach."""
    if len(classes) > MOST_CLASSES:
        raise InputError(f"service_classes has {len(classes):,} rows, and a plan can have {MOST_CLASSES}. Join some.")
    if len(certain := classes["service_class"][classes["target"] >= 1]):
        raise InputError(f"service_classes, column target: no stock gives {name_some(certain)} 100%. Give less.")
    named = pd.concat([rows["service_class"].dropna().drop_duplicates() for rows in (parts, orders)]).drop_duplicates()
    place, found = class_places(named, classes), []
    if len(unknown := named[place < 0]) and len(classes):
        message = f"service_classes has no row for {name_some(unknown)}, so the usual settings hold. Add or mend it."
        found.append(finding("unknown_service_class", "medium", message))
    elif len(unknown):
        message = (
            f"service_class does not apply: there is no service_classes table to give {name_some(unknown)} a target."
        )
        found.append(finding("not_applied", "low", message))
    if len(idle := classes["service_class"][~np.isin(np.arange(len(classes)), place)]):
        message = (
            f"No part or order is in {counted(len(idle), 'class', 'classes')} of service_classes ({name_some(idle)}). "
            "Name it in the column service_class of parts or orders."
        )
        found.append(finding("unused_service_class", "high", message))
    return found


def with_inherited(parts: pd.DataFrame, every_part: pd.DataFrame, replaced: pd.DataFrame) -> pd.DataFrame:
    """A successor without a class or a floor takes those of the part that it replaces, or the highest floor's."""
    if replaced.empty:
        return parts
    old = replaced.merge(every_part).sort_values("min_fill_rate", ascending=False, kind="stable")
    heirs = old.groupby("new_part_id")[["service_class", "min_fill_rate"]].first()
    heirs = heirs.reindex(parts[ITEM]).set_axis(parts.index)
    return parts.assign(**{name: parts[name].fillna(inherited) for name, inherited in heirs.items()})


def with_classes(
    parts: pd.DataFrame, history: pd.DataFrame, classes: pd.DataFrame, costs: CostSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The parts with their classes' terms, the history with each line's class, and `class_shares`.

    `history` comes with the orders' own classes. One part has one stock, so where its lines are in several classes it
    takes the mean of their shortage rates, the rule of most of them, and the floor of any.
    """
    own, part = class_places(parts["service_class"], classes), history[ITEM].cat.codes.to_numpy()
    of_order = history["service_class"].cat.codes.to_numpy()
    ordered = np.zeros((len(parts), len(classes)))
    np.add.at(ordered, (part[of_order >= 0], of_order[of_order >= 0]), 1)
    shares = _shares(ordered, np.bincount(part, minlength=len(parts)), own)
    rate = costs.shortage_rate + shares @ (classes["shortage_rate"] - costs.shortage_rate).fillna(0).to_numpy()
    by_rule = np.column_stack([shares @ (classes["shortage"] == rule).to_numpy(float) for rule in SHORTAGES])
    has_rule = by_rule.max(axis=1) > 1 - by_rule.sum(axis=1)
    must = classes["must_stock"].isin([True]).to_numpy()
    must_stock = np.append(must, False)[own] | (ordered @ must > 0)
    margin = (parts["unit_price"] - parts["unit_cost"]).where(parts["unit_price"] > parts["unit_cost"])
    parts = parts.assign(
        service_class=classes["service_class"].array.take(own, allow_fill=True),
        shortage_cost=parts["lost_sale_cost"].fillna(margin).fillna(rate * parts["unit_cost"]) * (rate > 1e-12),
        shortage=pd.Series(np.take(SHORTAGES, by_rule.argmax(axis=1)), parts.index, "str").where(has_rule),
        must_stock=must_stock,
        min_fill_rate=parts["min_fill_rate"].clip(lower=MUST_STOCK_FILL_RATE * must_stock),
    )
    if len(classes):
        codes = np.where(of_order >= 0, of_order, own[part])
        history = history.assign(service_class=pd.Categorical.from_codes(codes, dtype=history["service_class"].dtype))
    row, column = np.nonzero(shares > 1e-12)
    names = {ITEM: parts[ITEM].array.take(row), "service_class": classes["service_class"].array.take(column)}
    return parts, history, pd.DataFrame(names | {"share": shares[row, column].clip(0, 1)})


def _shares(ordered: Floats, lines: Integers, own: Integers) -> Floats:
    """By part and class. A few lines say little of who orders a part, so one average line is added."""
    shares = (ordered + ordered.sum(axis=0) / max(lines.sum(), 1)) / (lines + 1)[:, None]
    classed = np.flatnonzero(own >= 0)
    shares[classed, own[classed]] += 1 - shares[classed].sum(axis=1)
    return np.asarray(shares)
