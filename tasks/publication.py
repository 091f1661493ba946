"""Put a finished draft in place, so that `latest` and the database change together or not at all."""

import contextlib
from collections.abc import Callable, Collection
from dataclasses import dataclass

from spareflow.settings.publish import PublishSettings
from spareflow.storage.folder import Folder
from spareflow.storage.output import Output, persistently
from spareflow.storage.runs import read_manifest, run_in


@dataclass
class Publication:
    output: Output
    run_id: str
    database: PublishSettings | None
    confirm: Callable[[], None]
    """Raises if the run has lost its folder or its time is up."""
    runs_continued: Callable[[], Collection[str]] = tuple
    _shown_before: str | None = None
    _switched: bool = False

    def publish(self) -> Folder:
        """Safe to call again after a fault.

        The database's commit comes last. A fault before it is undone by a rollback, which needs no storage; a fault in
        it is undone by switching `latest` back, which needs no database.
        """
        if not self._switched:
            self._shown_before = self.output.keep_shown()
        run, is_shown = self.output.place(self.run_id), False
        try:
            with self._filling_database():
                self.confirm()
                self._switched = True
                self.output.show(self.run_id)
                is_shown = True
        except Exception as fault:
            if not self._switched:
                raise
            if not (is_shown and self._was_committed()):
                self._switch_back(fault)
                raise
        return run

    def mirror(self) -> None:
        try:
            persistently(lambda: self.output.mirror(self.run_id))
        except OSError as fault:
            raise OSError(
                f"The plan is published, and latest.txt names it, but its copy in latest/ is incomplete: {fault}"
            ) from None

    def withdraw(self) -> None:
        """After the last try. A run that was shown, however briefly, stays: somebody may have read it."""
        if not self._switched:
            with contextlib.suppress(OSError):
                self.output.withdraw(self.run_id)

    def _filling_database(self) -> contextlib.AbstractContextManager[None]:
        if self.database is None:
            return contextlib.nullcontext()
        from spareflow.exports.database import Owner, replacing_tables  # SQLAlchemy is slow to import.

        folder = self.output.folder
        files = self.output.run(self.run_id) if folder.is_local else Folder(str(self.output.draft(self.run_id)))
        if (manifest := read_manifest(files)) is None:
            raise FileNotFoundError(f"{files.location} has gone.")
        # A run that was set back after a commit without an answer is in `runs/`, and in no history.
        earlier = self.runs_continued()
        known = {self.run_id, *earlier, *((folder / "runs").names() if earlier else ())}
        location = str(folder.path.resolve(strict=True)) if folder.is_local else folder.location
        return replacing_tables(run_in(files, manifest), self.database, Owner(location, known))

    def _was_committed(self) -> bool:
        from spareflow.exports.database import database_holds

        with contextlib.suppress(Exception):
            return self.database is not None and database_holds(self.run_id, self.database)
        return False

    def _switch_back(self, fault: Exception) -> None:
        try:
            persistently(lambda: self.output.show(self._shown_before))
        except OSError as second:
            raise OSError(
                f"{fault} `latest` could not be set back either ({second}), so it may show run {self.run_id} while the "
                "database holds the one before. The next run mends that."
            ) from None
