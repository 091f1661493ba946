"""Apply the rules that span tables, and hand the clean tables on."""

import datetime as dt
from typing import NamedTuple

import pandas as pd

from spareflow.core.doubts import gather_doubts
from spareflow.core.findings import Finding, findings_frame
from spareflow.core.time_limit import within
from spareflow.core.wording import counted, listing
from spareflow.erp import read_erp
from spareflow.erp.interface import Live
from spareflow.errors import InputError
from spareflow.ingest.intake import Intake
from spareflow.ingest.refine import apply_rules, read_tables, stop_on_faults
from spareflow.ingest.result import Ingested
from spareflow.ingest.rules.ahead import with_later_orders_apart
from spareflow.ingest.rules.doubts import PLAN_NO_ORDER, doubts_of_rejected_rows
from spareflow.ingest.rules.history import settle_history
from spareflow.ingest.rules.parts import GIVE_A_COST, NAMED_ELSEWHERE
from spareflow.ingest.rules.purchases import shows_lead_times
from spareflow.ingest.rules.references import NEED_PARTS
from spareflow.ingest.sources.locate import locate
from spareflow.ingest.words import quoted, settings_lines
from spareflow.settings import Settings
from spareflow.settings.secrets import without_credentials
from spareflow.tables import CATALOGUE, INPUT_TABLES

_NEVER_EMPTY = ("parts", "orders", "demand", "stock")


def ingest(input_dir: str, settings: Settings, live: Live | None = None) -> Ingested:
    """The clean tables of a folder or an fsspec URL, and of the ERP that the settings name, unless `live` has those.

    Raises InputError for a fault that a person must mend, and OSError for one that may pass.
    """
    intake = Intake(str(input_dir), settings, dt.date.today(), live or read_erp(settings))
    read_folder(intake)
    ingested = finish_if_plannable(intake)
    # The intake refers to itself, so its rows would wait for the garbage collector.
    intake.frames.clear()
    return ingested


def finish_if_plannable(intake: Intake) -> Ingested:
    if obstacle := obstacle_to_planning(intake):
        raise InputError(obstacle)
    return finish(intake)


class Marks(NamedTuple):
    """All that the reading depends on, of each file that it may read."""

    digests: dict[str, str]
    written_on: dict[str, dt.date | None]
    size: int
    """Of all together, in bytes."""


def input_marks(input_dir: str, settings: Settings) -> Marks | None:
    """None if a table comes from a database. Files are read even so, lest one that cannot be pass for absent."""

    def read_all() -> Marks:
        files = sorted(locate(str(input_dir), settings).all_files, key=lambda file: file.name)
        digests, days = {file.name: file.digest() for file in files}, {file.name: file.written_on for file in files}
        return Marks(digests, days, sum(file.size for file in files))

    seconds = settings.input.timeout_seconds
    too_late = TimeoutError(
        f"The files of {without_credentials(input_dir)} took more than {seconds:g} s to read. "
        "Check their share or store, or raise input.timeout_seconds."
    )
    marks = within(seconds, read_all, too_late)
    return None if any(source.is_database for source in settings.sources.values()) else marks


def read_folder(intake: Intake) -> None:
    read_tables(intake, locate(intake.input_dir, intake.settings))
    folder = without_credentials(intake.input_dir)
    absent = absent_tables(intake)
    if intake.frames and not absent:
        return
    table = absent[0] if absent else "orders"
    problem = f"spareflow.toml has settings for {table}, but it is not there" if absent else "it holds no input table"
    others = f" These files were not recognised: {listing(intake.unused_files)}." if intake.unused_files else ""
    lines = settings_lines(f"sources.{table}", f"path = {quoted(next(iter(intake.unused_files), 'YOUR FILE'))}")
    raise InputError(
        f"{folder}: {problem}.{others} Name a file after its table, such as {table}.csv, "
        f"or say where it is in spareflow.toml:{lines}"
    )


def absent_tables(intake: Intake) -> list[str]:
    """Those that the settings speak of, and that were not found."""
    absent = [table for table in intake.settings.sources if table not in intake.frames]
    return [table for table in absent if "" not in intake.options[table].columns.values()]


def obstacle_to_planning(intake: Intake) -> str | None:
    """What a folder lacks although each of its tables can be read."""
    frames = intake.frames
    needing = [table for table in NEED_PARTS if len(frames.get(table, ()))]
    if intake.uncosted:
        return (
            f"No file gives a cost for {counted(len(intake.uncosted), 'part')} ({listing(intake.uncosted, 5)}). "
            f"Add a parts list with part_id and unit_cost. {GIVE_A_COST}"
        )
    if needing and "parts" not in frames:
        source = intake.ledgers[needing[0]].sources[0].source
        same_file = settings_lines("sources.parts", f"path = {quoted(source)}")
        defaults = settings_lines("defaults", "unit_cost = 1", "lead_time_days = 30")
        return (
            f"{source} cannot be planned without a parts table. Add parts.csv with part_id, unit_cost and "
            f"lead_time_days. If the same file holds the costs, say so in spareflow.toml:{same_file}\n"
            f"Or give one value for all parts, such as:{defaults}"
        )
    has_demand = "orders" in needing or "demand" in needing
    if (
        not has_demand
        or "lead_time_days" in intake.context.defaults
        or intake.ledgers["parts"].header("lead_time_days")
    ):
        return None
    if "purchases" in frames and shows_lead_times(frames["purchases"], intake.context.apart["receipts"]):
        return None
    if intake.ledgers["parts"].sources[0].source != NAMED_ELSEWHERE:
        return str(intake.missing_columns_error("parts", ["lead_time_days"]))
    return (
        "No file gives a lead time, or purchases with dates to measure one from. Add a parts list with lead_time_days, "
        f"or give one value for all parts in spareflow.toml:{settings_lines('defaults', 'lead_time_days = 30')}"
    )


def finish(intake: Intake) -> Ingested:
    frames, ledgers, context = intake.frames, intake.ledgers, intake.context
    apply_rules(intake, "references")
    stop_on_faults(intake, list(frames))
    if "orders" in frames:
        frames["orders"] = with_later_orders_apart(frames["orders"], ledgers["orders"], context)
    settle_history(context)
    apply_rules(intake, "dated")
    stop_on_faults(intake, [])
    names = [table for table in INPUT_TABLES if table in frames]
    tables = {name: frames[name].filter(INPUT_TABLES[name].column_names) for name in names}
    counts = [row for name in names for row in ledgers[name].row_counts(len(frames[name]))]
    for name, rows, rule in (moved for moved in context.moved if len(moved[1])):
        table, own = INPUT_TABLES[name], len(tables.get(name, ()))
        both = pd.concat([tables.get(name), rows.filter(table.column_names)], ignore_index=True)
        tables[name] = both.drop_duplicates(table.row_key) if table.key else both
        fates = (("read", ""), ("kept", ""), ("adjusted", rule)) if len(tables[name]) > own else ()
        counts += [(name, *fate, len(tables[name]) - own) for fate in fates]
    if len(batches := context.apart["expiring_stock"]):
        tables["expiring_stock"] = batches[CATALOGUE["expiring_stock"].column_names]
    if len(terms := context.apart["dated_terms"]):
        tables["dated_terms"] = terms
    spoilt = [name for name in names if ledgers[name].rejections and name not in PLAN_NO_ORDER and "parts" in frames]
    tables["doubts"] = gather_doubts(
        [*context.doubts, *(doubts_of_rejected_rows(ledgers[one], context) for one in spoilt)]
    )
    fated = pd.DataFrame(counts, columns=CATALOGUE["row_counts"].column_names)
    tables["row_counts"] = fated.groupby(list(CATALOGUE["row_counts"].key), as_index=False, sort=False).sum()
    rejected = [ledgers[name].rejected_rows() for name in names if ledgers[name].rejections]
    tables["rejected_rows"] = pd.concat(rejected) if rejected else CATALOGUE["rejected_rows"].empty()
    tables["findings"] = _findings(intake)
    if intake.live:
        tables["erp_drafts"] = intake.live.drafts
    conformed = {name: CATALOGUE[name].conform(frame) for name, frame in tables.items()}
    return Ingested(conformed, context.as_of, dict(sorted(intake.opener.digests.items())))


def _findings(intake: Intake) -> pd.DataFrame:
    findings = list(intake.findings)
    for table, ledger in intake.ledgers.items():
        if rejected := ledger.total("rejected"):
            message = f"{table}: the plan is made without {counted(rejected, 'row')}; see rejected_rows."
            ledger.warn("rejected_rows", "medium", f"{message} {ledger.examples(1)[0]}")
        if not ledger.read and table in _NEVER_EMPTY:
            ledger.warn(
                "empty_table", "high", f"{ledger.sources[-1].source} has a header but no rows. Check the export."
            )
        elif (
            table in ("parts", "orders")
            and intake.frames[table].empty
            and "no_history" not in (one.kind for one in ledger.findings)
        ):
            ledger.warn("empty_table", "high", f"{ledger.sources[-1].source}: every row was left out; see row_counts.")
        findings += ledger.findings
    if intake.unused_files:
        message = (
            "Not read, since neither its name nor its headers show a table that is missing: "
            f"{listing(intake.unused_files)}. "
            "Rename a file that belongs in the plan, or name it under [sources] in spareflow.toml; list the others in "
            "input.ignore_files."
        )
        findings.append(Finding("unrecognised_file", "medium", None, message))
    return findings_frame(findings)
