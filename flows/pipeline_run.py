"""One run of the pipeline: ingest, the gate, the steps in order, then publishing."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from spareflow.core.process import return_freed_memory
from spareflow.core.steps import PREVIOUS, Step
from spareflow.erp import erp_of
from spareflow.errors import InputError
from spareflow.flows.order import STEPS
from spareflow.settings.publish import PublishSettings
from spareflow.storage import lock, open_run
from spareflow.storage.folder import Folder
from spareflow.storage.output import Output
from spareflow.storage.runs import new_run_id
from spareflow.tables import CATALOGUE, PUBLISHED_TABLES
from spareflow.tables.frames import Frames
from spareflow.tasks import draft, prepare
from spareflow.tasks.admission import confirm_night, start_night
from spareflow.tasks.audit import AUDIT, stop_unless_sound
from spareflow.tasks.code_digest import code_digest
from spareflow.tasks.deadline import OutOfTimeError
from spareflow.tasks.erp import ErpNight
from spareflow.tasks.holds import stop_if_much_is_held
from spareflow.tasks.ingest import read_input, read_live_input, read_previous
from spareflow.tasks.interface import Tasks
from spareflow.tasks.lineage import EVALUATION_FOLDER, RunLineage
from spareflow.tasks.manifest import Manifest, new_manifest
from spareflow.tasks.overrides import overrides_record, source_databases
from spareflow.tasks.progress import announce, warn
from spareflow.tasks.publication import Publication
from spareflow.tasks.request import Request
from spareflow.tasks.shards import Shard, shards_and_cores
from spareflow.tasks.work import Result, StoredTables, join_shards, pieces_of, release_history, run_step
from spareflow.tasks.workbook import write_workbook

TO_DATABASE = "Publishing to the database"
GRACE_SECONDS = 120
"""Beyond the time limit, to finish a switch of `latest` that has begun, and to tidy up."""


class PipelineRun:
    def __init__(self, request: Request, tasks: Tasks) -> None:
        self.request, self._settings, self._cache = request, request.settings, request.cache
        self._run_id, self._started = new_run_id(), time.perf_counter()
        self._tasks, self._deadline, self._shards = tasks, tasks.deadline, 1
        self._results: list[Result] = []
        self._manifest: dict[str, Any] = {"steps": {}, "skipped_steps": {}}
        self._lineage = RunLineage()
        erp = erp_of(request.settings)
        self._erp = erp and ErpNight(erp, request.cache, request.out)

    def replan(self) -> str:
        """Returns the published run's folder."""
        request, output = self.request, Output(self.request.destination)
        with self._holding(output) as confirm:
            self.do("start_night", partial(start_night, request))
            self._read(STEPS)
            confirm_night(request, self._lineage)
            self._compute_if_sound(STEPS)
            if not (request.accept or request.trial):
                stop_if_much_is_held(
                    self._tables("held_lines", "policies"), self._settings, "To publish the other lines, add --accept."
                )
            release_history()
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
                used = [entry for result in self._results for entry in (result.entry, *result.shards)]
                used += [result.entry for result in self._erp.results] if self._erp else []
                self._tidy("prune_cache", partial(self._cache.prune, used, self._settings.run.keep_cache_runs))
                if self._erp:
                    self._write_drafts(self._erp, run)
        return run.location

    def part_of_the_plan(self, name: str, steps: Sequence[Step], tables: Collection[str]) -> str:
        """Runs `steps`, and publishes `tables` under `OUT/only/NAME`."""
        output = Output(self.request.part_of_the_plan(name))
        with self._holding(output) as confirm:
            self._read(steps)
            # Nights build on an evaluation, so it passes their gate.
            (self._compute_if_sound if name == EVALUATION_FOLDER else self._compute)(steps)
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
            except Exception:
                # Steps still running must not outlive the lock, and what they finish is cached for the rerun.
                self._tasks.call_off(wait_for_running=True)
                raise
            finally:
                release_history()
                output.discard_draft(self._run_id)

    def _read(self, steps: Sequence[Step]) -> None:
        request = self.request
        reading = partial(read_live_input, erp=self._erp) if self._erp else read_input
        if self._erp:
            self._erp.read(self.do)
        announce("Reading the input", "started")
        read = self.do("ingest", partial(reading, request.input_dir, self._cache, self._settings))
        self._note("ingest", "Reading the input", read)
        rows = {name: stored.rows for name, stored in read.entry.tables.items()}
        self._shards, cores = shards_and_cores(rows, self._settings.run)
        self._tasks.use_cores(cores)
        self._settings = self._settings.model_copy(update={"as_of": date.fromisoformat(read.entry.notes["as_of"])})
        self._manifest |= {"input_dir": request.input_dir, "settings_file": request.settings_file}
        self._manifest |= {"input_digests": read.entry.notes["digests"], "previous_run_id": None}
        if wanted := sorted({name for step in steps for name in step.reads if name.startswith(PREVIOUS)}):
            call = partial(read_previous, request, self._cache, read.entry, wanted)
            self._lineage, previous = self.do("read_previous_run", call)
            self._results.append(Result(previous))
            last, kind = self._lineage.baseline, "trial" if request.trial else "night"
            self._manifest |= {"kind": kind, "previous_run_id": last and last.run_id}

    def _compute_if_sound(self, steps: Sequence[Step]) -> None:
        """The gate needs only the exports, so a bad night stops before the planning has taken its time."""
        first, rest = [AUDIT, *prepare.STEPS], [step for step in steps if step not in (AUDIT, *prepare.STEPS)]
        # Side by side, the two share one copy of the order lines. The audit's verdict comes first.
        futures = self._submit_all(first)
        self._collect({AUDIT: futures.pop(AUDIT)})
        if not (self.request.accept or self.request.trial):
            stop_unless_sound(self._tables("export_audit")["export_audit"], self._lineage)
        self._collect(futures)
        self._compute(rest)

    def _compute(self, steps: Sequence[Step]) -> None:
        self._collect(self._submit_all(steps))

    def _submit_all(self, steps: Sequence[Step]) -> dict[Step, Any]:
        """A task for each step, which depends on the earlier ones that write its inputs."""
        futures: dict[Step, Any] = {}
        for step in steps:
            upstream = [result for result in self._results if not result.entry.tables.keys().isdisjoint(step.inputs)]
            upstream += [future for earlier, future in futures.items() if set(earlier.writes) & set(step.inputs)]
            futures[step] = self._submit(step, upstream)
        return futures

    def _collect(self, futures: Mapping[Step, Any]) -> None:
        # In this order, the first failure to be met is one of its own, and not that of a task upstream.
        for step, future in futures.items():
            announce(step.title, "started")
            if (result := self._tasks.result(step.name, future)).is_skipped:
                self._manifest["skipped_steps"][step.title] = step.hint
            else:
                self._note(step.name, step.title, result)

    def _submit(self, step: Step, upstream: Sequence[Any]) -> Any:
        count = self._shards if step.split else 1
        shards = [
            self._tasks.submit(
                step.name if count == 1 else f"{step.name} {index + 1} of {count}",
                partial(run_step, step, self._cache, self._settings, Shard(index, count), code_digest()),
                upstream,
            )
            for index in range(count)
        ]
        if count == 1:
            return shards[0]
        return self._tasks.submit(f"{step.name} joined", partial(join_shards, step, self._cache), shards)

    def _note(self, name: str, title: str, result: Result) -> None:
        self._results.append(result)
        self._manifest["steps"][name] = {"seconds": round(result.seconds, 2), "cached": result.cached}
        announce(title, "unchanged" if result.cached else "done", result.seconds)

    def _tables(self, *names: str) -> Frames:
        return StoredTables(self._cache, pieces_of(self._results, names))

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
        arguments = (self._cache, pieces_of(self._results, CATALOGUE), list(names), manifest, self._lineage.baseline)
        with self._timed("write_tables", "Writing the tables"):
            written = self.do("write_tables", partial(draft.write_tables, output.draft(self._run_id), *arguments))
        return dict(written)

    def _write_documents(self, output: Output, manifest: Manifest) -> None:
        folder = output.draft(self._run_id)
        with self._timed("write_report", "Writing the report and the workbook"):
            writers = {"write_report": draft.write_report, "write_workbook": write_workbook}
            self._tasks.do({name: partial(write, folder, manifest) for name, write in writers.items()})

    def _publish(self, publication: Publication, manifest: Manifest) -> Folder:
        output = publication.output
        manifest = {**manifest, "steps": dict(self._manifest["steps"]), "seconds": _since(self._started)}
        self.do("write_manifest", partial(draft.write_manifest, output.draft(self._run_id), manifest))
        try:
            with self._timed("publish", TO_DATABASE) if publication.database else contextlib.nullcontext():
                run: Folder = self.do("publish", publication.publish, GRACE_SECONDS)
        except Exception:
            with contextlib.suppress(OutOfTimeError):
                self._deadline.later_by(2 * GRACE_SECONDS).hold_to("", publication.withdraw)
            raise
        if not output.folder.is_local:
            self.do("copy_to_latest", publication.mirror, GRACE_SECONDS)
        self._tidy("prune_runs", partial(output.prune, self._settings.run.keep_runs))
        return run

    def _write_drafts(self, erp: ErpNight, run: Folder) -> None:
        title = f"Writing the drafts to {erp.erp.name}"
        with self._timed("write_drafts", title) if erp.erp.writes_drafts else contextlib.nullcontext():
            erp.write(open_run(run=run.location), self.do)

    def _tidy(self, name: str, call: Callable[[], None]) -> None:
        """The plan is published, and a fault here must not say otherwise."""
        try:
            self.do(name, call, GRACE_SECONDS)
        except (OSError, InputError) as fault:
            warn(f"The plan is published, but the step {name} could not delete old files: {fault}")

    def do(self, name: str, call: Callable[[], Any], grace_seconds: float = 0) -> Any:
        return self._tasks.do({name: call}, grace_seconds)[0]

    @contextlib.contextmanager
    def _timed(self, name: str, title: str) -> Iterator[None]:
        started = time.perf_counter()
        announce(title, "started")
        yield
        self._manifest["steps"][name] = {"seconds": _since(started), "cached": False}
        announce(title, "done", _since(started))


def _since(started: float) -> float:
    return round(time.perf_counter() - started, 2)
