"""One row with a cost for each part, from the parts list and from what the other tables know."""

import pandas as pd

from spareflow.core.items import among
from spareflow.ingest.intake import Intake
from spareflow.ingest.ledger import ROW, SOURCE, Ledger, Understanding
from spareflow.ingest.rules import costs, parts
from spareflow.ingest.rules.doubts import with_doubts_recorded
from spareflow.ingest.rules.identities import NAME_PARTS
from spareflow.ingest.rules.overlap import without_overlap
from spareflow.ingest.rules.references import doubt_look_alikes
from spareflow.ingest.rules.repeats import with_unique_keys
from spareflow.ingest.rules.rows import without_gaps
from spareflow.ingest.rules.suppliers import of_those_who_buy, with_one_supplier
from spareflow.tables import INPUT_TABLES


def add_parts_of_other_tables(intake: Intake) -> None:
    """Where no file is a parts list, or only the stock file is, every part that a table names is planned."""
    frames = intake.frames
    tables = [table for table in NAME_PARTS if table in frames]
    if "parts" in intake.faults or ("parts" in frames and intake.lender_of_parts != "stock") or not tables:
        return
    by_table = {table: frames[table].filter(["part_id", "description"]).drop_duplicates() for table in tables}
    named = pd.concat(by_table.values()).reindex(columns=["part_id", "description"]).astype("str")
    known = frames.get("parts", INPUT_TABLES["parts"].empty())
    named = named[~among(named["part_id"], known["part_id"])].groupby("part_id").last().reset_index()
    ledger = intake.ledgers.setdefault("parts", Ledger("parts"))
    doubt_look_alikes({table: frame["part_id"] for table, frame in by_table.items()}, ledger, intake.context)
    if len(named) or "parts" not in frames:
        ledger.sources.append(Understanding(parts.NAMED_ELSEWHERE, "no parts list", {}, []))
        ledger.read += len(named)
        added = named.assign(**{SOURCE: len(ledger.sources) - 1, ROW: named.index + 1})
        frames["parts"] = pd.concat([known, added], ignore_index=True).astype({SOURCE: int, ROW: int})


def settle_parts(intake: Intake, costs_elsewhere: pd.DataFrame) -> None:
    frame, ledger, context = intake.frames["parts"], intake.ledgers["parts"], intake.context
    home = costs.own_currency(intake.frames)
    has_no_file = intake.lender_of_parts in (None, "stock")
    if not (has_no_file or ledger.header("unit_cost") or "unit_cost" in context.defaults or len(costs_elsewhere)):
        raise intake.missing_columns_error("parts", ["unit_cost"])
    if intake.parts_are_in_lines():
        frame = parts.one_row_for_each_part(frame, ledger)
    if not has_no_file:
        frame = without_overlap(frame, ledger, context)
    is_merged = ledger.is_report or has_no_file
    frame = with_doubts_recorded(of_those_who_buy(frame, ledger, context), ledger, context)
    ledger.doubts.clear()
    frame, further = with_one_supplier(frame, ledger, is_merged=is_merged)
    context.moved.append(("part_suppliers", further, "taken from parts"))
    if is_merged:
        frame = parts.first_row_of_each_part(frame, ledger)
    frame = costs.with_costs_from_elsewhere(frame, costs_elsewhere, ledger, context)
    frame = with_doubts_recorded(costs.in_home_currency(frame, home, ledger, context), ledger, context)
    frame = frame.assign(base_unit=frame["part_id"].map(context.units.stated).astype("str"))
    frame = parts.with_defaults(frame, context.defaults, ledger)
    if ledger.is_report or (has_no_file and len(costs_elsewhere)):
        frame = parts.with_idle_parts_free(frame, intake.frames, ledger)
    uncosted = frame["part_id"][frame["unit_cost"].isna()]
    if has_no_file and len(uncosted) > intake.settings.input.max_rejected_share * len(frame):
        # The other tables can still be shown; it is a run that must stop.
        intake.uncosted = list(uncosted)
        del intake.frames["parts"], intake.ledgers["parts"]
        return
    if len(uncosted):
        ledger.mends["unit_cost"] = parts.GIVE_A_COST
    intake.frames["parts"] = with_unique_keys(without_gaps(frame, ["unit_cost"], ledger), ledger, context)
