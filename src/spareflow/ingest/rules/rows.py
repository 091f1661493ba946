"""The rules that need only one table, in the order in which they apply."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.overlap import without_overlap
from spareflow.ingest.rules.parts import one_row_for_each_part, with_cost_of_one_unit, with_defaults
from spareflow.ingest.rules.periods import with_period_lengths, with_whole_months
from spareflow.ingest.rules.repeats import with_unique_keys
from spareflow.ingest.rules.returns import with_demand_above_zero
from spareflow.ingest.words import fold
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import INPUT_TABLES

_NOT_PLACED = (
    "cancel",
    "void",
    "deleted",
    "draft",
    "rfq",
    "취소",
    "storn",
    "geloscht",
    "entwurf",
    "anulad",
    "borrador",
)


def apply_row_rules(
    frame: pd.DataFrame, ledger: Ledger, defaults: Mapping[str, Any], source: SourceSettings, *, from_lines: bool
) -> pd.DataFrame:
    """`from_lines`: the parts are read from a file of transactions."""
    table = INPUT_TABLES[ledger.table]
    if table.name == "parts":
        frame = with_cost_of_one_unit(_without_gaps(frame, ["part_id"], ledger), ledger)
        frame = with_defaults(one_row_for_each_part(frame, ledger) if from_lines else frame, defaults, ledger)
    frame = _without_gaps(frame, [column.name for column in table.columns if not column.optional], ledger)
    if table.name in ("orders", "demand"):
        frame = with_demand_above_zero(frame, ledger, flip_sign=source.flip_sign)
    if table.name == "demand":
        frame = with_period_lengths(frame, ledger)
    if table.name == "schedule":
        frame = with_whole_months(frame, ledger)
    frame = with_unique_keys(without_overlap(frame, source.overlapping, ledger), ledger)
    return _placed_purchases(frame, ledger) if table.name == "purchases" else frame


def _without_gaps(frame: pd.DataFrame, required: list[str], ledger: Ledger) -> pd.DataFrame:
    for name in required:
        mend = f", or set defaults.{name}" if ledger.table == "parts" and name != "part_id" else ""
        reason = f"It is empty, and {name} is needed. Fill it in{mend}."
        frame = ledger.reject(frame, frame[name].isna().to_numpy(), name, f"no {name}", reason)
    return frame


def _placed_purchases(purchases: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A cancelled purchase has no receipt, and would otherwise be awaited for ever."""
    void = [status for status in purchases["status"].dropna().unique() if fold(status).startswith(_NOT_PLACED)]
    not_placed = (purchases["status"].isin(void) & purchases["receipt_date"].isna()).to_numpy()
    purchases = ledger.drop(purchases, not_placed, "excluded", "cancelled, or still a draft")
    backwards = (purchases["receipt_date"] < purchases["order_date"]).to_numpy()
    reason = "It was received before it was ordered. Mend one of the two dates."
    return ledger.reject(purchases, backwards, "receipt_date", "received before it was ordered", reason)
