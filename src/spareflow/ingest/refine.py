"""From typed rows to clean ones: apply each table's rules, as far as they do not need the day of the plan."""

from collections.abc import Iterator
from contextlib import contextmanager

from spareflow.errors import InputError
from spareflow.ingest.intake import Intake
from spareflow.ingest.parts_list import add_parts_of_other_tables, settle_parts
from spareflow.ingest.recognising.unread import doubts_of_unread
from spareflow.ingest.rules import costs
from spareflow.ingest.rules.identities import list_parts
from spareflow.ingest.rules.lists import RULES, Rules, Stage
from spareflow.ingest.rules.sites import sites_seen
from spareflow.ingest.sources.locate import Located


def read_tables(intake: Intake, located: Located, *, by_content: bool = True, alone: bool = False) -> None:
    """Goes on after a fault, so that one error names the fault of every table. `alone`: one file, not a folder."""
    intake.read_all(located, by_content=by_content, alone=alone)
    context = intake.context
    list_parts(context)
    apply_rules(intake, "records")
    if not (intake.faults or alone):
        context.doubts += doubts_of_unread(intake.spares, intake.unused_files, intake.frames)
    apply_rules(intake, "measures")
    elsewhere = costs.costs_elsewhere(intake.frames, lists_every_part=intake.lender_of_parts != "stock")
    if context.sites is None and not alone:
        intake.findings += sites_seen(context)
    apply_rules(intake, "meaning")
    if "unit_cost" in context.defaults or (len(elsewhere) and not alone):
        add_parts_of_other_tables(intake)
    if "parts" in intake.frames:
        with _noting_faults(intake, "parts"):
            settle_parts(intake, elsewhere)
    stop_on_faults(intake, list(intake.frames))


def apply_rules(intake: Intake, stage: Stage) -> None:
    frames = intake.frames
    for table in [table for table in dict.fromkeys([*RULES, *frames]) if table in frames]:
        with _noting_faults(intake, table):
            for rule in getattr(RULES.get(table, Rules()), stage):
                frames[table] = rule(frames[table], intake.ledgers[table], intake.context)


def stop_on_faults(intake: Intake, judged: list[str]) -> None:
    """Too many rejected rows in a table of `judged` are one."""
    # One slip is a large share of a person's short table. It holds its part, and is no reason to plan nothing.
    for table in (table for table in judged if table not in ("overrides", "decisions")):
        with _noting_faults(intake, table):
            intake.stop_if_too_many_rejected(table)
    if faults := [*intake.faults.values(), *intake.opener.refusals]:
        raise InputError("\n\n".join(dict.fromkeys(faults)))


@contextmanager
def _noting_faults(intake: Intake, table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        intake.faults[table] = str(error)
        del intake.frames[table]
