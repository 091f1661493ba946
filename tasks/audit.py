"""The gate: the step that judges tonight's exports, and the stop that follows a bad verdict."""

from datetime import UTC, date, datetime

import pandas as pd

from spareflow.audit.exports import READS, audit_exports
from spareflow.core.findings import finding, gather
from spareflow.core.steps import PREVIOUS, Step, declaration
from spareflow.errors import InputError
from spareflow.ingest import Ingested
from spareflow.settings import Settings
from spareflow.tables.frames import Frames
from spareflow.tasks.request import Request
from spareflow.tasks.standing import Standing, find_standing, part_ids_in

AUDIT = Step(
    "audit",
    "Auditing the exports",
    audit_exports,
    reads=READS,
    writes=("export_audit", "export_months", "findings", "doubts"),
    settings=("audit", "input"),
)


def standing_tables(standing: Standing, as_of: date, *, misses_database: bool = False) -> Frames:
    """What the steps and the readers of the plan are told of the run's place among the others."""
    findings = [
        finding("audit_failed", "high", f"{fault} This plan was made all the same.") for fault in standing.faults
    ]
    if standing.kind != "night":
        behind = " The database was not updated." if misses_database else ""
        findings.append(finding("not_a_night", "low", _not_a_night(standing) + behind))
    if standing.is_other_business:
        message = (
            "The previous run in this output folder planned other parts, from another input folder, so tonight's "
            "exports were not compared with its own. Give each business its own --out."
        )
        findings.append(finding("other_business", "medium", message))
    if not (standing.base and standing.is_comparable):
        return {"findings": gather(findings)}
    made = datetime.fromisoformat(standing.base.manifest["created_at"])
    days = max((as_of - standing.base.as_of).days, (datetime.now(UTC) - made).days, 1)
    return {
        "findings": gather(findings),
        "baseline": pd.DataFrame({"plan_date": [standing.base.as_of], "days_since": days}),
    }


def audit_alone(ingested: Ingested, settings: Settings, request: Request | None) -> tuple[list[str], pd.DataFrame]:
    """What would stop a run, and what it would warn of. Without `request`, as for a first run. It writes nothing."""
    standing = Standing("night", {})
    if request:
        standing = find_standing(request, lambda: part_ids_in(ingested.tables, ingested.tables.__getitem__))
    tables = {name: declaration(name).empty() for name in READS} | dict(ingested.tables)
    tables |= {
        name: declaration(name).conform(rows) for name, rows in standing_tables(standing, ingested.as_of).items()
    }
    if base := standing.base:
        tables |= {name: declaration(name).to_frame(base.rows(name)) for name in READS if name.startswith(PREVIOUS)}
    audited = audit_exports(tables, settings.model_copy(update={"as_of": ingested.as_of}))
    doubts = gather([tables["findings"], audited["findings"]])
    return _faults(audited["export_audit"], standing), doubts[doubts["kind"] != "audit_failed"]


def _faults(audit: pd.DataFrame, standing: Standing) -> list[str]:
    return [*standing.faults, *audit.loc[audit["verdict"] == "failed", "fault"]]


def stop_unless_sound(audit: pd.DataFrame, standing: Standing) -> None:
    if not (faults := _faults(audit, standing)):
        return
    base = standing.base if standing.is_comparable else None
    compared = f" The plan is still run {base.manifest['run_id']}, as of {base.as_of}." if base else ""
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


def _not_a_night(standing: Standing) -> str:
    given = ", ".join(f"{key} = {value}" for key, value in standing.what_if.items())
    if standing.kind == "trial":
        return f"This is a trial{f' with {given}' if given else ''}, and not the plan to order from."
    if standing.kind == "backdated":
        return "This run is backdated: its folder has had a plan of a later date. It is not the plan to order from."
    return f"This run was given {given}, beyond its settings file. A run without that does not build on it."
