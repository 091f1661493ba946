"""The gate: the step that judges tonight's exports, and the stop that follows a bad verdict."""

from datetime import UTC, date, datetime

import pandas as pd

from spareflow.audit.exports import READS, audit_exports
from spareflow.core.findings import finding, gather
from spareflow.core.steps import PREVIOUS, Step, Workspace, declaration
from spareflow.errors import InputError
from spareflow.ingest import Ingested
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tasks.lineage import RunLineage, find_lineage, part_ids_in, previous_rows
from spareflow.tasks.overrides import given_values
from spareflow.tasks.request import Request

AUDIT = Step(
    "audit",
    "Auditing the exports",
    audit_exports,
    reads=READS,
    writes=("export_audit", "export_months", "findings", "doubts"),
    settings=("audit", "input"),
)


def lineage_tables(lineage: RunLineage, as_of: date, request: Request | None) -> Frames:
    """What the steps and the readers of the plan are told of the run's place among the others."""
    findings = [
        finding("audit_failed", "high", f"{fault} This plan was made all the same.") for fault in lineage.faults
    ]
    if request and request.trial:
        findings.append(finding("not_a_night", "low", _of_a_trial(request)))
    if lineage.is_other_business:
        message = (
            "The previous run in this output folder planned other parts, from another input folder, so tonight's "
            "exports were not compared with its own. Give each business its own --out."
        )
        findings.append(finding("other_business", "medium", message))
    if not (last := lineage.comparable):
        return {"findings": gather(findings)}
    made = datetime.fromisoformat(last.manifest["created_at"])
    days = max((as_of - last.as_of).days, (datetime.now(UTC) - made).days, 1)
    return {
        "findings": gather(findings),
        "baseline": pd.DataFrame({"plan_date": [last.as_of], "days_since": days}),
    }


def audit_alone(ingested: Ingested, settings: Settings, request: Request | None) -> tuple[list[str], Frames]:
    """What would stop a run, and its `findings` and `doubts`. Without `request`, as for a first run."""
    lineage = RunLineage()
    if request:
        lineage = find_lineage(request, lambda: part_ids_in(ingested.tables, ingested.tables.__getitem__))
    told = lineage_tables(lineage, ingested.as_of, request)
    tables = {**ingested.tables, **{name: declaration(name).conform(rows) for name, rows in told.items()}}
    if last := lineage.baseline:
        previous = (name for name in READS if name.startswith(PREVIOUS))
        tables |= {name: declaration(name).to_frame(previous_rows(last, name)) for name in previous}
    audited = Workspace(tables).run([AUDIT], settings.model_copy(update={"as_of": ingested.as_of}))
    found = audited["findings"]
    faults = _faults(audited["export_audit"], lineage)
    if last and lineage.is_backdated:
        faults.append(f"as_of is {ingested.as_of}, and the last night's was {last.as_of}: the run would be backdated.")
    return faults, {"findings": found[found["kind"] != "audit_failed"], "doubts": audited["doubts"]}


def _faults(audit: pd.DataFrame, lineage: RunLineage) -> list[str]:
    return [*lineage.faults, *audit.loc[audit["verdict"] == "failed", "fault"]]


def stop_unless_sound(audit: pd.DataFrame, lineage: RunLineage) -> None:
    if not (faults := _faults(audit, lineage)):
        return
    last = lineage.comparable
    compared = f" The plan is still run {last.run_id}, as of {last.as_of}." if last else ""
    failed = ", ".join(f'"{table}"' for table in audit.loc[audit["verdict"] == "failed", "table"])
    for_good = f" If it is usual, raise audit.max_lost_share, or set audit.warn_only = [{failed}]." if failed else ""
    seen = "".join(f"\n  {fault}" for fault in faults)
    raise InputError(
        f"The audit stopped this run, and nothing was published.{compared}{seen}\n"
        f"Mend that and run again. If it is right as it is, add --accept for this once.{for_good}\n"
        "To see the plan without publishing it, add --trial."
    )


def stop_unless_frames_are_sound(audit: pd.DataFrame) -> None:
    """The gate of a first run, for a caller who has no files and no `--accept`."""
    failed = audit[audit["verdict"] == "failed"]
    if len(failed):
        seen = "".join(f"\n  {fault}" for fault in failed["fault"])
        raise InputError(
            f"The audit stopped this plan, as it would a nightly run.{seen}\n"
            f"Leave such a frame out of tables or, to plan with it, set audit.warn_only to {failed['table'].tolist()}."
        )


def _of_a_trial(request: Request) -> str:
    given = ", ".join(f"{key} = {value}" for key, value in given_values(request).items())
    behind = " The database was not updated." if request.settings.publish.has_database else ""
    return f"This is a trial{f' with {given}' if given else ''}, and not the plan to order from.{behind}"
