"""One run of the pipeline: ingest, the gate, the steps in order, then publishing."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from spareflow.core.process import return_freed_memory
from spareflow.core.steps import PREVIOUS, Step
from spareflow.errors import InputError
from spareflow.flows.order import STEPS
from spareflow.settings.publish import PublishSettings
from spareflow.storage import lock
from spareflow.storage.folder import Folder
from spareflow.storage.output import Output
from spareflow.storage.runs import new_run_id
from spareflow.tables import PUBLISHED_TABLES
from spareflow.tasks import draft
from spareflow.tasks.admission import confirm_night, start_night
from spareflow.tasks.audit import AUDIT, stop_unless_sound
from spareflow.tasks.cached_steps import CachedSteps, Journal
from spareflow.tasks.deadline import Deadline, OutOfTimeError
from spareflow.tasks.executor import CalledOffError, Executor
from spareflow.tasks.holds import stop_if_much_is_held
from spareflow.tasks.ingest import read_input, read_previous
from spareflow.tasks.job import Job, Submit
from spareflow.tasks.lineage import RunLineage
from spareflow.tasks.manifest import Manifest, new_manifest
from spareflow.tasks.overrides import overrides_record, source_databases
from spareflow.tasks.progress import announce, warn
from spareflow.tasks.publication import Publication
from spareflow.tasks.request import Request

TO_DATABASE = "Publishing to the database"
GRACE_SECONDS = 120
"""Beyond the time limit, to finish a switch of `latest` that has begun, and to tidy up."""


class PipelineRun:
    def __init__(self, request: Request, submit: Submit) -> None:
        self.request, self._settings, self._cache = request, request.settings, request.cache
        self._run_id, self._started = new_run_id(), time.perf_counter()
        self._deadline = Deadline.after(request.settings.run.timeout_minutes)
        self._executor, self._journal = Executor(submit, self._deadline, request.settings.run), Journal()
        self._tables = CachedSteps(self._cache, self._executor, self._journal)
        self._manifest: dict[str, Any] = {"steps": self._journal.steps, "skipped_steps": {}}
        self._lineage = RunLineage()

    def replan(self) -> str:
        """Returns the published run's folder."""
        request, output = self.request, Output(self.request.destination)
        with self._holding(output) as confirm:
            self._do("start_night", partial(start_night, request))
            self._read(STEPS)
            confirm_night(request, self._lineage)
            # The gate needs only the exports, so a bad night stops before the planning has taken its time.
            self._compute([AUDIT])
            if not (request.accept or request.trial):
                stop_unless_sound(self._tables["export_audit"], self._lineage)
            self._compute([step for step in STEPS if step is not AUDIT])
            if not (request.accept or request.trial):
                stop_if_much_is_held(self._tables, self._settings, "To publish the other lines, add --accept.")
            return_freed_memory()
            database = self._database()
            if not request.trial:
                self._manifest["in_database"] = self._run_id if database else self._lineage.in_database
            manifest = self._write_tables(output, PUBLISHED_TABLES)
            self._write_documents(output, manifest)
            publication = Publication(output, self._run_id, database, confirm, self._lineage.runs_continued)
            run = self._publish(publication, manifest)
            # A trial shares the cache without holding its folder.
            if not request.trial:
                used, keep_runs = self._journal.entries, self._settings.run.keep_cache_runs
                self._tidy("prune_cache", partial(self._cache.prune, used, keep_runs))
        return run.location

    def part_of_the_plan(self, name: str, steps: Sequence[Step], tables: Collection[str]) -> str:
        """Publishes under `OUT/only/NAME`, because `OUT/latest` only ever shows a whole plan."""
        output = Output(self.request.out / "only" / name)
        with self._holding(output) as confirm:
            self._read(steps)
            self._compute(steps)
            manifest = self._write_tables(output, tables)
            return self._publish(Publication(output, self._run_id, None, confirm), manifest).location

    @contextlib.contextmanager
    def _holding(self, output: Output) -> Iterator[Callable[[], None]]:
        """Gives the check that must pass just before `latest` changes."""

        def confirm() -> None:
            confirm_lock()
            self._deadline.check("publish")

        # Steps already run side by side, and a sum split over BLAS threads would depend on the number of cores.
        with lock.hold(self.request.destination) as confirm_lock, threadpool_limits(1, "blas"):
            self._deadline.hold_to("recover", output.recover)
            try:
                yield confirm
            except Exception as error:
                # Steps still running must not outlive the lock, and what they finish is cached for the rerun.
                self._executor.wind_down()
                if isinstance(error, CalledOffError) and self._executor.failure:
                    raise self._executor.failure from None
                raise
            finally:
                self._executor.call_off()
                output.discard_draft(self._run_id)

    def _read(self, steps: Sequence[Step]) -> None:
        announce("Reading the input", "started")
        request = self.request
        read = self._do("ingest", partial(read_input, request.input_dir, self._cache, self._settings))
        self._journal.note("ingest", read)
        announce("Reading the input", "unchanged" if read.cached else "done", read.seconds)
        self._tables.add(read.entry)
        self._executor.size_up({name: stored.rows for name, stored in read.entry.tables.items()})
        self._settings = self._settings.model_copy(update={"as_of": date.fromisoformat(read.entry.notes["as_of"])})
        self._manifest |= {"input_dir": request.input_dir, "settings_file": request.settings_file}
        self._manifest |= {"input_digests": read.entry.notes["digests"], "previous_run_id": None}
        if wanted := sorted({name for step in steps for name in step.reads if name.startswith(PREVIOUS)}):
            call = partial(read_previous, request, self._cache, read.entry, wanted)
            self._lineage, previous = self._do("read_previous_run", call)
            self._tables.add(previous)
            last, kind = self._lineage.baseline, "trial" if request.trial else "night"
            self._manifest |= {"kind": kind, "previous_run_id": last and last.run_id}

    def _compute(self, steps: Sequence[Step]) -> None:
        skipped = self._tables.run(steps, self._settings).finish()
        self._manifest["skipped_steps"] |= {step.title: step.hint for step in steps if step.name in skipped}

    def _database(self) -> PublishSettings | None:
        if not self._settings.publish.has_database:
            return None
        if self.request.trial:
            self._manifest["skipped_steps"][TO_DATABASE] = "a run without `--trial`"
            return None
        return self._settings.publish

    def _write_tables(self, output: Output, names: Collection[str]) -> Manifest:
        manifest = {
            **new_manifest(self._run_id, self._settings),
            "source_databases": source_databases(self._settings),
            "overridden": overrides_record(self.request),
            **self._manifest,
        }
        arguments = (self._cache, self._tables.pieces(self._tables), list(names), manifest, self._lineage.baseline)
        with self._timed("write_tables", "Writing the tables"):
            written = self._do("write_tables", partial(draft.write_tables, output.draft(self._run_id), *arguments))
        return dict(written)

    def _write_documents(self, output: Output, manifest: Manifest) -> None:
        folder = output.draft(self._run_id)
        with self._timed("write_report", "Writing the report and the workbook"):
            report = self._executor.spawn(
                partial(self._do, "write_report", partial(draft.write_report, folder, manifest))
            )
            self._do("write_workbook", partial(draft.write_workbook, folder, manifest))
            report.result()

    def _publish(self, publication: Publication, manifest: Manifest) -> Folder:
        output = publication.output
        manifest = {**manifest, "steps": dict(self._manifest["steps"]), "seconds": _since(self._started)}
        self._do("write_manifest", partial(draft.write_manifest, output.draft(self._run_id), manifest))
        try:
            with self._timed("publish", TO_DATABASE) if publication.database else contextlib.nullcontext():
                run: Folder = self._do("publish", publication.publish, GRACE_SECONDS)
        except Exception:
            with contextlib.suppress(OutOfTimeError):
                self._deadline.later_by(2 * GRACE_SECONDS).hold_to("", publication.withdraw)
            raise
        if not output.folder.is_local:
            self._do("copy_to_latest", publication.mirror, GRACE_SECONDS)
        self._tidy("prune_runs", partial(output.prune, self._settings.run.keep_runs))
        return run

    def _tidy(self, name: str, call: Callable[[], None]) -> None:
        """The plan is published, and a fault here must not say otherwise."""
        try:
            self._do(name, call, GRACE_SECONDS)
        except (OSError, InputError) as fault:
            warn(f"The plan is published, but the step {name} could not delete old files: {fault}")

    def _do(self, name: str, call: Callable[[], Any], grace_seconds: float = 0) -> Any:
        return self._executor.do(Job(name, call), grace_seconds)

    @contextlib.contextmanager
    def _timed(self, name: str, title: str) -> Iterator[None]:
        started = time.perf_counter()
        announce(title, "started")
        yield
        self._manifest["steps"][name] = {"seconds": _since(started), "cached": False}
        announce(title, "done", _since(started))


def _since(started: float) -> float:
    return round(time.perf_counter() - started, 2)
