"""Which parts are held: those whose line tonight could be another, were a doubt settled the other way."""

import numpy as np
import pandas as pd

from spareflow.core.findings import part_findings
from spareflow.core.items import ITEM, among
from spareflow.core.steps import step
from spareflow.core.wording import exact
from spareflow.plan.part_sheet import part_sheet
from spareflow.purchasing.bounds import bounds_by_part, doubts_in_force
from spareflow.purchasing.lines import possible_lines, value_of
from spareflow.purchasing.moves import proposed_moves
from spareflow.purchasing.requirements import REQUIREMENT_TABLES, Requirements
from spareflow.settings import Settings
from spareflow.tables import CATALOGUE
from spareflow.tables.frames import Frames
from spareflow.tables.holds import HELD_LINES

_READS = (*REQUIREMENT_TABLES, "planned_breaks", "doubts", "replaced_parts")
_REASONS_TOLD = 3


@step(
    "holds",
    "Holding the lines that are in doubt",
    reads=_READS,
    writes=("held_lines", "released_parts", "findings", "figures"),
    settings=("plan", "policy", "costs", "audit"),
)
def hold_lines(tables: Frames, settings: Settings) -> Frames:
    """Tonight's lines and moves are worked out as the input was read, at its leanest and at its amplest."""
    if tables["doubts"].empty or (doubts := doubts_in_force(tables, settings)).empty:
        return {}
    # A part whose own row was rejected has no plan at all.
    unplanned = doubts[(doubts["kind"] == "rejected_row") & ~among(doubts[ITEM], tables["planned_parts"][ITEM])]
    own = of_parts(tables, doubts[ITEM])
    sheet = part_sheet(own)
    bounds = bounds_by_part(sheet, doubts, own, settings)
    lines, moved = _tonight(own, settings)
    lean = _tonight(_shifted(own, -bounds["less"], bounds["higher_point"]), settings)
    ample = _tonight(_shifted(own, bounds["more"], 0 * bounds["more"]), settings)
    changed = [
        pd.concat([ours, theirs]).drop_duplicates(keep=False)[ITEM]
        for other in (lean, ample)
        for ours, theirs in zip((lines, moved), other, strict=True)
    ]
    acts = pd.concat([lines[ITEM], moved[ITEM]])
    is_held = among(bounds.index, pd.concat(changed)) | bounds["is_exposed"]
    is_held |= (bounds["any_move"] & among(bounds.index, acts)) | (
        bounds["any_line"] & among(bounds.index, lines[ITEM])
    )
    ordered = tables["planned_decisions"].query("action == 'order' and state == 'followed'")[ITEM]
    released = pd.DataFrame({ITEM: bounds.index[is_held & among(bounds.index, ordered)]})
    is_held &= ~among(bounds.index, ordered)
    parts = pd.concat([sheet.loc[is_held.to_numpy(), [ITEM, "supplier"]], unplanned[[ITEM]].drop_duplicates()])
    if parts.empty:
        return {"released_parts": released}
    held = parts.merge(lines, how="left").fillna({"quantity": 0.0, "value": 0.0}).merge(_told(doubts), on=ITEM)
    held["site_id"] = held["site_id"].fillna(next(iter(tables["planned_sites"]["site_id"]), np.nan))
    at_worst = held[ITEM].map(lean[0].groupby(ITEM)["value"].sum()).fillna(0.0) / held.groupby(ITEM)[ITEM].transform(
        "size"
    )
    held = held.assign(value_at_stake=np.maximum(held["value"], at_worst))
    held = held.sort_values(["value_at_stake", ITEM], ascending=[False, True])[HELD_LINES.column_names]
    return {"held_lines": held, "released_parts": released, "findings": _findings(held), "figures": _figures(held)}


def of_parts(tables: Frames, part_ids: pd.Series) -> Frames:
    """Parts are ordered and moved one by one. `stock` stays whole: it tells whether any position is known."""
    return {
        name: rows[among(rows[ITEM], part_ids)].reset_index(drop=True) if ITEM in rows and name != "stock" else rows
        for name, rows in tables.items()
    }


def _shifted(tables: Frames, units: pd.Series, points: pd.Series) -> Frames:
    """With so many units more on hand, and reorder points so much higher. A doubt may lie at any site, so at all."""

    def plus(rows: pd.DataFrame, columns: list[str], by_part: pd.Series) -> pd.DataFrame:
        return rows.assign(**rows[columns].add(by_part.reindex(rows[ITEM]).to_numpy(np.int64), axis=0))

    shelves = tables["planned_parts"][[ITEM]].merge(tables["planned_sites"][["site_id"]], how="cross")
    shelves = CATALOGUE["site_stock"].conform(shelves.merge(tables["site_stock"], how="left").fillna(0))
    needs = plus(tables["method_needs"], ["quantity"], -units)
    return {
        **tables,
        "positions": plus(tables["positions"], ["on_hand", "position"], units),
        "site_stock": plus(shelves, ["on_hand", "position"], units),
        "method_needs": needs[needs["quantity"] > 0],
        **{name: plus(tables[name], ["reorder_point"], points) for name in ("policies", "site_policies")},
    }


def _tonight(tables: Frames, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The purchase lines that are due or would join an order; and the transfers and repairs."""
    lines = possible_lines(required := Requirements(tables, settings))
    lines = lines[(lines["units"] > 0) & ~lines["made"].isin([True])]
    lines = lines.assign(quantity=lines["units"], value=value_of(lines, lines["units"], tables["planned_breaks"]))
    names = [ITEM, "from_site_id", "to_site_id", "quantity"]
    return lines[[ITEM, "site_id", "quantity", "value"]], pd.concat(proposed_moves(required).values()).filter(names)


def _told(doubts: pd.DataFrame) -> pd.DataFrame:
    """Each part's doubts in words, that of the widest bounds first."""
    width = doubts[["less", "more"]].fillna(np.inf).sum(axis=1)
    doubts = doubts.loc[width.sort_values(ascending=False, kind="stable").index].drop_duplicates([ITEM, "reason"])
    doubts = doubts.groupby(ITEM).head(_REASONS_TOLD)
    mends = doubts.drop_duplicates([ITEM, "mend"]).groupby(ITEM)["mend"].agg(" ".join)
    return doubts.groupby(ITEM).agg({"kind": "first", "reason": " ".join}).assign(mend=mends).reset_index()


def _findings(held: pd.DataFrame) -> pd.DataFrame:
    parts = held.groupby(ITEM).agg({"quantity": "sum", "value_at_stake": "sum", "reason": "first", "mend": "first"})
    messages = [
        f"{f'Its order of {exact(part.quantity)}' if part.quantity else 'Its order'} is held. {part.reason} {part.mend}"
        for part in parts.itertuples()
    ]
    return part_findings("held_line", "high", parts.index, messages, parts["value_at_stake"])


def _figures(held: pd.DataFrame) -> pd.DataFrame:
    figures = [("held_parts", held[ITEM].nunique(), "parts"), ("held_value", held["value_at_stake"].sum(), "money")]
    return pd.DataFrame(figures, columns=["name", "value", "unit"])
