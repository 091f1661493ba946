"""The whole plan from data frames, without Prefect or files."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from spareflow.core.published_run import PublishedRun
from spareflow.core.steps import Workspace
from spareflow.errors import InputError
from spareflow.flows.order import STEPS
from spareflow.ingest.from_frames import ingest_frames
from spareflow.settings import Settings
from spareflow.settings.load import SettingsFile
from spareflow.storage.runs import new_run_id
from spareflow.tables import CATALOGUE, PUBLISHED_TABLES
from spareflow.tables.run_columns import source_of, stamp, with_run_columns
from spareflow.tasks.audit import AUDIT, stop_unless_frames_are_sound
from spareflow.tasks.holds import stop_if_much_is_held
from spareflow.tasks.manifest import new_manifest, with_row_counts

__all__ = ["plan_from_frames"]


def plan_from_frames(
    tables: Mapping[str, pd.DataFrame], settings: Settings | Mapping[str, Any] | None = None
) -> PublishedRun:
    """The plan that a first nightly run would publish from the same rows.

    `tables` maps the names of input tables, such as `parts` and `orders`, to frames, which are cleaned as files are
    and left unchanged. `settings` may be a dict shaped like `spareflow.toml`; the files, databases and servers that it
    names are not touched. Raises InputError where the nightly run would stop for its input, settings or audit.
    """
    checked = _checked(settings)
    ingested = ingest_frames(tables, checked)
    checked = checked.model_copy(update={"as_of": ingested.as_of})
    workspace = Workspace(ingested.tables)
    # As in a nightly run: a sum split over BLAS threads would depend on the number of cores.
    with threadpool_limits(1, "blas"):
        stop_unless_frames_are_sound(workspace.run([AUDIT], checked)["export_audit"])
        workspace.run([step for step in STEPS if step is not AUDIT], checked)
    stop_if_much_is_held(workspace, checked, "To plan the other parts, set audit.max_held_share to 1.")
    return _as_published(workspace, checked)


def _checked(settings: Settings | Mapping[str, Any] | None) -> Settings:
    if isinstance(settings, Settings):
        return settings
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings: it is of type {type(settings).__name__}. Give a dict, or load_settings(FOLDER).")
    return SettingsFile("settings", settings or {}).settings(None)


def _as_published(workspace: Workspace, settings: Settings) -> PublishedRun:
    run_id, tables = new_run_id(), {}
    for name, table in PUBLISHED_TABLES.items():
        source = source_of(name)
        rows = stamp(CATALOGUE[source].to_arrow(workspace[source]), run_id, settings.plan_date)
        tables[name] = with_run_columns(table).to_frame(rows)
    skipped = {step.title: step.hint for step in workspace.skipped}
    manifest = new_manifest(run_id, settings) | {"previous_run_id": None, "skipped_steps": skipped}
    row_counts = CATALOGUE["row_counts"].to_arrow(workspace["row_counts"])
    lengths = {name: len(frame) for name, frame in tables.items()}
    return PublishedRun(tables, with_row_counts(manifest, row_counts, lengths))
