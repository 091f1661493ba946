"""From typed rows to clean ones: the rules that do not need the plan's date, in the order in which they apply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from spareflow.core.items import among
from spareflow.errors import InputError
from spareflow.ingest.intake import Intake
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parts_list import add_parts_of_other_tables, settle_parts
from spareflow.ingest.rules import costs
from spareflow.ingest.rules.ahead import without_backward_spells
from spareflow.ingest.rules.history import without_stray_dates
from spareflow.ingest.rules.identities import with_one_name_for_each_part
from spareflow.ingest.rules.movements import consumption, is_movement_list
from spareflow.ingest.rules.overlap import without_overlap
from spareflow.ingest.rules.parts import with_cost_of_one_unit
from spareflow.ingest.rules.periods import with_period_lengths, with_whole_months
from spareflow.ingest.rules.purchases import without_returns
from spareflow.ingest.rules.references import NAME_PARTS
from spareflow.ingest.rules.repeats import with_unique_keys
from spareflow.ingest.rules.returns import with_demand_above_zero
from spareflow.ingest.rules.rows import sifted
from spareflow.ingest.rules.sites import as_a_tree, sites_seen, with_site_ids, without_sites
from spareflow.ingest.rules.stock import less_blocked_in_ledger, with_free_stock
from spareflow.ingest.rules.suppliers import TERMS_TABLES, without_foreign_money
from spareflow.ingest.rules.units import UnitConverter
from spareflow.ingest.sources.locate import Located


def read_tables(intake: Intake, located: Located, *, by_content: bool = True, alone: bool = False) -> None:
    """Goes on after a fault, so that one error names the fault of every table. `alone`: one file, not a folder."""
    intake.read_all(located, by_content=by_content, alone=alone)
    frames, ledgers, settings = intake.frames, intake.ledgers, intake.settings.input
    with_one_name_for_each_part(frames, ledgers)
    movements = frames.get("orders", pd.DataFrame())
    listed = frames["parts"]["part_id"] if "parts" in frames else None
    _for_each(intake, lambda frame, ledger: sifted(frame, intake.vocabularies[ledger.table], ledger))
    if listed is not None and "parts" in frames:
        _leave_out_services(intake, listed[~among(listed, frames["parts"]["part_id"])].dropna())
    _for_each(intake, UnitConverter(frames, intake.library.unit_names, settings.unit_factors).convert)
    _for_each(intake, lambda frame, ledger: costs.in_own_currency(frame, settings.currency_rates, ledger))
    home = costs.own_currency(frames)
    without_foreign_money(frames, home, ledgers)
    elsewhere = costs.costs_elsewhere(frames, home, lists_every_part=intake.lender_of_parts != "stock")
    _settle_sites(intake, alone=alone)
    _for_each(
        intake, lambda frame, ledger: frame if ledger.table in ("parts", "sites") else _lines(frame, ledger, intake)
    )
    if "stock" in frames and "remaining" in movements:
        frames["stock"] = less_blocked_in_ledger(
            frames["stock"], movements, intake.vocabularies["orders"], ledgers["stock"]
        )
    if "unit_cost" in intake.defaults or (len(elsewhere) and not alone):
        add_parts_of_other_tables(intake)
    if "parts" in frames:
        with _noting_faults(intake, "parts"):
            settle_parts(intake, elsewhere, home)
    for table in list(frames):
        with _noting_faults(intake, table):
            intake.stop_if_too_many_rejected(table)
    if faults := [*intake.faults.values(), *intake.opener.stray_cells]:
        raise InputError("\n\n".join(dict.fromkeys(faults)))


@contextmanager
def _noting_faults(intake: Intake, table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        intake.faults[table] = str(error)
        del intake.frames[table]


def _for_each(intake: Intake, rule: Callable[[pd.DataFrame, Ledger], pd.DataFrame]) -> None:
    for table in list(intake.frames):
        with _noting_faults(intake, table):
            intake.frames[table] = rule(intake.frames[table], intake.ledgers[table])


def _settle_sites(intake: Intake, *, alone: bool) -> None:
    if "sites" in intake.frames:
        with _noting_faults(intake, "sites"):
            ledger = intake.ledgers["sites"]
            intake.frames["sites"] = as_a_tree(with_unique_keys(intake.frames["sites"], ledger), ledger)
    _for_each(intake, lambda frame, ledger: with_site_ids(frame, intake.sites, ledger))
    if intake.sites is None and not alone:
        intake.findings += sites_seen(intake.frames, intake.ledgers)


def _leave_out_services(intake: Intake, services: pd.Series) -> None:
    for table in (table for table in NAME_PARTS if table in intake.frames and len(services)):
        frame = intake.frames[table]
        rule = "not kept in stock, by the parts list"
        intake.frames[table] = intake.ledgers[table].drop(frame, among(frame["part_id"], services), "excluded", rule)


def _lines(frame: pd.DataFrame, ledger: Ledger, intake: Intake) -> pd.DataFrame:
    table, source = ledger.table, intake.options[ledger.table]
    has_directions = table == "orders" and (is_movement_list(frame) or "to_location" in frame)
    if table in ("orders", "demand") and not has_directions:
        report = intake.vocabularies[table].report
        is_ledger = report is not None and "movement_type" in report.expects and not ledger.header("movement_type")
        frame = with_demand_above_zero(frame, ledger, flip_sign=source.flip_sign, is_ledger=is_ledger)
    if table == "demand":
        frame = with_period_lengths(frame, ledger)
    if table == "schedule":
        frame = with_whole_months(frame, ledger)
    if table in TERMS_TABLES:
        frame = with_cost_of_one_unit(frame, ledger)
    if table == "stockouts":
        frame = without_backward_spells(frame, ledger)
    # Before the receipts are taken out, since daily files repeat those too.
    frame = without_overlap(frame, source.overlapping, ledger)
    if intake.sites is None:
        frame = without_sites(frame, ledger)
    if table == "orders":
        frame, intake.receipts = consumption(frame, ledger)
        return without_stray_dates(frame, intake.today, ledger)
    if table == "stock":
        # Its rows are added up once it is known which have expired.
        return with_free_stock(frame, intake.vocabularies[table], intake.settings.input, ledger)
    return without_returns(frame, ledger) if table == "purchases" else with_unique_keys(frame, ledger)
