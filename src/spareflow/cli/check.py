"""`spareflow check`: read and validate the input, and show how it was understood."""

import datetime as dt
import fnmatch
import io
import posixpath
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from spareflow.core.doubts import gather_doubts
from spareflow.core.findings import gather
from spareflow.core.service_rules import ServiceRules
from spareflow.core.wording import counted, listing, name_some
from spareflow.erp import erp_of, read_erp
from spareflow.erp.interface import Live
from spareflow.errors import InputError
from spareflow.ingest.assemble import finish, obstacle_to_planning, read_folder
from spareflow.ingest.intake import Intake
from spareflow.ingest.ledger import Ledger, Understanding
from spareflow.ingest.result import Ingested
from spareflow.ingest.single_file import read_single_file
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import check_table_name, profiles_in, single_file
from spareflow.ingest.words import quoted
from spareflow.settings import Settings, load_settings
from spareflow.settings.policy import PolicySettings
from spareflow.settings.secrets import without_credentials
from spareflow.tables import INPUT_TABLES
from spareflow.tasks.audit import audit_alone
from spareflow.tasks.request import Request

_ACCOUNTS = ("rejected_rows", "row_counts", "doubts")
_PARTS_SHOWN = 5


def check(path: str, /, *, show: str | None = None, config: str | None = None, out: str | None = None) -> None:
    """Read and validate a folder or one file, and show how it was understood.

    Parameters
    ----------
    path
        The input folder, or one file.
    show
        Print this clean table as CSV and nothing else: an input table, `rejected_rows`, `row_counts` or `doubts`.
    config
        A settings file, in place of the folder's `spareflow.toml`.
    out
        Also audit the folder against the last good run in this output folder, and exit with 2 if a run would stop.
    """
    table = None if show in _ACCOUNTS else show
    if table is not None:
        check_table_name(table, f"--show {table}")
    file = single_file(path)
    if file and out:
        raise InputError("--out audits a whole input folder. Give the folder, or leave --out away.")
    settings = _settings_beside(path, file, config) if file else load_settings(path, config)
    intake = Intake(path, settings, dt.date.today(), None if file else _from_erp(settings, quietly=show is not None))
    try:
        read_single_file(intake, file, table, profiles_in(_folder_of(path))) if file else read_folder(intake)
        obstacle = None if file else obstacle_to_planning(intake)
        ingested = finish(intake)
    except InputError:
        if show is None:
            _say(line for ledger in intake.ledgers.values() if ledger.sources for line in _describe_sources(ledger))
        raise
    warnings = _warnings(ingested.tables["findings"])
    faults: list[str] = []
    if not file and not obstacle:
        faults, audited = audit_alone(ingested, settings, Request.of(path, out, config) if out else None)
        warnings += _warnings(audited["findings"])
        obstacle = " ".join(faults)
        if show in (None, "doubts"):
            ingested = _with_all_doubts(ingested, audited["doubts"], settings)
    if obstacle:
        warnings.append(f"Warning: a run would stop. {obstacle}")
    if show is not None:
        if show not in ingested.tables:
            found = listing((name for name in INPUT_TABLES if name in intake.frames), len(INPUT_TABLES))
            raise InputError(f"{without_credentials(path)}: there is no {show} table. It has {found}.")
        _say(warnings, to_stderr=True)
        _print_csv(ingested.tables[show])
        return
    _say(_describe_tables(intake))
    if not file:
        _say(_describe_sites(ingested.tables.get("sites")))
        _say(_describe_suppliers(ingested, settings))
        _say(_describe_costs(ingested, settings))
        _say(_describe_dated(ingested, settings))
        _say(_describe_rules(settings.policy, ingested.tables.get("stock")))
    verdict = f"The input is ready to plan from {ingested.as_of}."
    warnings += _describe_doubts(ingested.tables["doubts"], warnings)
    _say([*warnings, "The file can be read." if file else "The tables can be read." if obstacle else verdict])
    if faults and out:
        raise InputError("The audit would stop a run on this input, unless it is given --accept.")


def _from_erp(settings: Settings, *, quietly: bool) -> Live | None:
    if erp := erp_of(settings):
        _say(erp.check(), to_stderr=quietly)
    return read_erp(settings)


def _describe_tables(intake: Intake) -> Iterator[str]:
    for name in (name for name in INPUT_TABLES if name in intake.frames):
        yield from _describe_sources(intake.ledgers[name])
        yield from _describe_rows(intake.ledgers[name], intake.frames[name])
        yield ""


def _warnings(findings: pd.DataFrame) -> list[str]:
    shown = findings[findings["part_id"].isna() | (findings.groupby("kind").cumcount() < _PARTS_SHOWN)]
    more = findings.drop(shown.index)["kind"].value_counts()
    lines = [
        *(
            message if pd.isna(part) or part in message else f"{part}: {message}"
            for part, message in zip(shown["part_id"], shown["message"], strict=True)
        ),
        *(f"{kind}: the same for {counted(parts, 'more part')}." for kind, parts in more.items()),
    ]
    return [f"Warning: {line}" for line in lines]


def _with_all_doubts(ingested: Ingested, of_audit: pd.DataFrame, settings: Settings) -> Ingested:
    # It needs SciPy, which is slow to import.
    from spareflow.prepare import prepare

    prepared = prepare(ingested.tables, settings.model_copy(update={"as_of": ingested.as_of}))
    doubts = gather_doubts([ingested.tables["doubts"], of_audit, prepared["doubts"]])
    return replace(ingested, tables={**ingested.tables, "doubts": doubts})


def _describe_doubts(doubts: pd.DataFrame, warnings: list[str]) -> list[str]:
    lines = []
    for kind, rows in doubts.groupby("kind", sort=False):
        parts = "every part" if rows["part_id"].isna().any() else name_some(rows["part_id"])
        first = rows.iloc[0]
        told = "" if any(first["reason"] in warning for warning in warnings) else f" {first['reason']} {first['mend']}"
        lines.append(f"In doubt ({kind}): {parts}.{told}")
    return [*lines, "A run holds each of these whose order the doubt could change."] if lines else []


def _describe_sites(sites: pd.DataFrame | None) -> Iterator[str]:
    if sites is None or sites.empty:
        return
    buyers = sites["site_id"][sites["supplied_by"].isna()]
    supplies = (
        f"{name} supplies {listing(below)}" for name, below in sites.groupby("supplied_by", sort=False)["site_id"]
    )
    yield f"Sites: {'; '.join([f'purchases go to {listing(buyers)}', *supplies])}."


def _describe_suppliers(ingested: Ingested, settings: Settings) -> Iterator[str]:
    """Which terms a run would use. A name that matches no part's supplier is the usual slip."""
    given = {name: ingested.tables.get(name, INPUT_TABLES[name].empty()) for name in INPUT_TABLES}
    if given["parts"].empty or (given["suppliers"].empty and given["price_breaks"].empty):
        return
    # That package needs SciPy, which is slow to import.
    from spareflow.prepare.evidence import latest_suppliers
    from spareflow.prepare.parts import fill_defaults
    from spareflow.prepare.suppliers import planned_breaks, with_supplier_terms

    listed = fill_defaults(given["parts"], latest_suppliers(given["purchases"], ingested.as_of), settings.costs)
    parts, suppliers, of_terms = with_supplier_terms(listed, given, ingested.as_of)
    breaks, of_breaks = planned_breaks(parts, given, ingested.as_of)
    covered, priced = counted(parts["supplier"].isin(suppliers["supplier"]).sum(), "part"), breaks["part_id"].nunique()
    yield f"Suppliers: the terms of {len(suppliers):,} apply to {covered}, and price breaks to {priced:,}."
    yield from _warnings(gather([*of_terms, *of_breaks]))


def _describe_costs(ingested: Ingested, settings: Settings) -> Iterator[str]:
    parts, orders, classes = (
        ingested.tables.get(name, INPUT_TABLES[name].empty()) for name in ("parts", "orders", "service_classes")
    )
    if parts.empty:
        return
    from spareflow.prepare.classes import check_classes
    from spareflow.prepare.order_cost import with_order_cost

    costs, asked = with_order_cost(settings, parts)
    yield (
        f"Unless a part gives its own, a purchase line costs {costs.order_cost:,g}, holding "
        f"{costs.holding_rate:.0%} of "
        f"its cost a year, and a unit that does not ship at once {costs.shortage_rate:.0%} of its cost."
    )
    yield from _warnings(gather([*asked, *check_classes(classes, parts, orders)]))


def _describe_dated(ingested: Ingested, settings: Settings) -> Iterator[str]:
    """What events, closures and kits come to needs the history as it is planned on."""
    if not any(len(ingested.tables.get(name, ())) for name in ("events", "closures", "bom")):
        return
    if "parts" not in ingested.tables:
        return
    from spareflow.prepare import prepare

    planned = prepare(ingested.tables, settings.model_copy(update={"as_of": ingested.as_of}))
    coming = planned["planned_events"].loc[lambda rows: rows["end_date"] >= pd.Timestamp(ingested.as_of)]
    yield (
        f"Ahead: {counted(coming['event'].nunique(), 'event')} for {counted(coming['part_id'].nunique(), 'part')}. "
        f"Left out of the running demand: {counted(len(planned['event_lifts']), 'event')}. "
        f"Closures: {len(planned['planned_closures']):,}. Kits: {planned['planned_bom']['parent_id'].nunique():,}."
    )
    yield from _warnings(planned["findings"][planned["findings"]["kind"].str.match("event_|closure_")])


def _describe_rules(policy: PolicySettings, stock: pd.DataFrame | None) -> Iterator[str]:
    yield ServiceRules(policy.shortage, policy.review_days).in_words()
    owed = 0 if stock is None else (stock["backordered"] > 0).sum()
    if owed and policy.shortage == ServiceRules().shortage:
        yield (
            f"But stock shows backorders for {counted(owed, 'part')}. If your customers wait for what is missing, "
            'set shortage = "wait" under [policy] in spareflow.toml.'
        )


def _folder_of(path: str) -> str:
    return posixpath.dirname(path.replace("\\", "/")) or "."


def _settings_beside(path: str, file: InputFile, config: str | None) -> Settings:
    """The settings of the file's folder, less the sources that are other files or databases."""
    settings = load_settings(_folder_of(path), config)
    sources = {}
    for table, source in settings.sources.items():
        check_table_name(table, f"spareflow.toml: sources.{table}")
        name = posixpath.basename(source.path or "")
        if source.path is not None and (name == file.name or fnmatch.fnmatch(file.name, name)):
            sources[table] = source
        elif not source.is_database and (source.path is None or config is not None):
            sources[table] = source.model_copy(update={"path": None})
    return settings.model_copy(update={"sources": sources})


def _describe_sources(ledger: Ledger) -> Iterator[str]:
    """Files that were read alike are shown once."""
    alike: dict[str, list[Understanding]] = defaultdict(list)
    for source in ledger.sources:
        alike[repr((source.report, source.form, source.header_row, source.headers, source.unused_headers))].append(
            source
        )
    for sources in alike.values():
        first = sources[0]
        form = (
            f"{first.report}, as " * bool(first.report)
            + first.form
            + (f", header in row {first.header_row}" if first.header_row > 1 else "")
        )
        yield f"{ledger.table}: {listing((source.source for source in sources), 3)} ({form})"
        ours = INPUT_TABLES[ledger.table].column_names
        names = [
            name for name in dict.fromkeys([*ours, *first.headers]) if name in first.headers or name in first.notes
        ]
        for name in names:
            notes = "; ".join(dict.fromkeys(note for source in sources for note in source.notes.get(name, ())))
            header = quoted(first.headers[name]) if name in first.headers else "the cells"
            yield f"  {name:<{max(map(len, names))}}  from {header}" + (f": {notes}" if notes else "")
        if first.unused_headers:
            yield f"  not used: {listing(map(quoted, first.unused_headers))}"


def _describe_rows(ledger: Ledger, frame: pd.DataFrame) -> Iterator[str]:
    when = next((name for name in ("order_date", "period", "month") if name in frame), None)
    span = (
        f", dated {frame[when].min():%Y-%m-%d} to {frame[when].max():%Y-%m-%d}" if when and frame[when].count() else ""
    )
    yield f"  {counted(ledger.read, 'row')} read, {len(frame):,} kept{span}"
    for (outcome, rule), rows in ledger.counts.items():
        yield f"  {rows:,} {outcome}: {rule}"
    for example in ledger.examples() if ledger.rejections else ():
        yield f"    {example}"


def _say(lines: Iterable[str], *, to_stderr: bool = False) -> None:
    stream = sys.stderr if to_stderr else sys.stdout
    for line in lines:
        # Names of files and parts are users' text: they must not drive the terminal.
        print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", line), file=stream)


def _print_csv(frame: pd.DataFrame) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    frame.to_csv(sys.stdout, index=False, lineterminator="\n", float_format="%.15g")
