"""The output folder: add a run, show it as `latest` in one step, and prune old ones."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from spareflow.errors import InputError
from spareflow.storage.folder import Folder
from spareflow.storage.runs import LATEST, MANIFEST, POINTER, RUN_ID, file_sizes, latest_run, read_manifest
from spareflow.storage.swap import exchange


@dataclass(frozen=True)
class Output:
    """Use it only while holding the folder's lock."""

    folder: Folder

    @property
    def _scratch(self) -> Path:
        return self.folder.path / ".publishing"

    def recover(self) -> None:
        """Undo what a killed run left, and refuse a `latest` that is somebody else's."""
        if not self.folder.is_local:
            return
        latest, retired = self.folder.path / LATEST, self._scratch / "retired"
        if not os.path.lexists(latest) and retired.is_dir():
            retired.rename(latest)
        self._clear_scratch()
        if latest.exists() and not latest.is_symlink() and read_manifest(self.folder / LATEST) is None:
            if not latest.is_dir() or any(latest.iterdir()):
                raise InputError(f"{latest} was not written by Spareflow. Move it away, or choose another --out.")
            latest.rmdir()

    def draft(self, run_id: str) -> Path:
        """Where to write the run before it is published: on the same file system, where the output is local."""
        return self._scratch / "draft" if self.folder.is_local else Path(tempfile.gettempdir(), f"spareflow-{run_id}")

    def publish(self, run_id: str) -> Folder:
        """Make the draft the latest run. It is safe to call again after a fault."""
        run = self.folder / "runs" / run_id
        if self.folder.is_local:
            self._publish_local(self.draft(run_id), run.path)
        else:
            self._publish_remote(self.draft(run_id), run, run_id)
        return run

    def discard_draft(self, run_id: str) -> None:
        shutil.rmtree(self.draft(run_id), ignore_errors=True)

    def prune(self, keep_runs: int) -> None:
        runs, shown = self.folder / "runs", latest_run(self.folder)
        ours = [runs / name for name in runs.names() if RUN_ID.fullmatch(name) and read_manifest(runs / name)]
        others = [run for run in ours if run != shown]
        for run in others[: max(len(others) - (keep_runs - 1), 0)]:
            _remove_run(run)

    def _publish_local(self, draft: Path, run: Path) -> None:
        if not run.exists():
            _flush(draft)
            run.parent.mkdir(exist_ok=True)
            draft.rename(run)
        self.recover()
        self._scratch.mkdir(exist_ok=True)
        latest, incoming = self.folder.path / LATEST, self._scratch / "incoming"
        try:
            incoming.symlink_to(Path("runs", run.name), target_is_directory=True)
        except (OSError, NotImplementedError):
            # The manifest goes last, as the sign that the copy is whole.
            shutil.copytree(run, incoming, ignore=shutil.ignore_patterns(MANIFEST))
            shutil.copy2(run / MANIFEST, incoming)
            _flush(incoming)
        self._show(incoming, latest)
        self._clear_scratch()

    def _show(self, incoming: Path, latest: Path) -> None:
        links = incoming.is_symlink() and latest.is_symlink() and os.name != "nt"
        if links or not os.path.lexists(latest):
            incoming.replace(latest)
        elif not exchange(incoming, latest):
            # `latest` is absent between these two renames, but never mixed; `recover` mends a kill just here.
            retired = self._scratch / "retired"
            latest.rename(retired)
            try:
                incoming.rename(latest)
            except OSError:
                retired.rename(latest)
                raise

    def _clear_scratch(self) -> None:
        """Files that a user saved into a copied `latest` move to that run's own folder."""
        if not self._scratch.is_dir():
            return
        for path in self._scratch.iterdir():
            if path.is_symlink():
                path.unlink()
                continue
            if path.name != "draft" and (manifest := read_manifest(Folder(str(path)))):
                for name, size in file_sizes(path).items():
                    if manifest["files"].get(name) != size:
                        os.renames(path / name, self.folder.path / "runs" / manifest["run_id"] / "saved" / name)
            shutil.rmtree(path)
        Folder(str(self._scratch)).remove_if_empty()

    def _publish_remote(self, draft: Path, run: Folder, run_id: str) -> None:
        """An object store replaces one object at a time, so the pointer is what switches in one step."""
        names = list((read_manifest(Folder(str(draft))) or {})["files"])
        # The manifest goes first, so that an upload that was cut short can be pruned.
        for name in (MANIFEST, *names):
            run.filesystem.put_file(str(draft / name), run.url(name))
        self.folder.write(POINTER, run_id.encode())
        # Emptied before it is filled, so that a reader of `latest/` may miss a table but never mixes two runs.
        latest = self.folder / LATEST
        for name in (MANIFEST, *{*names, *(read_manifest(latest) or {}).get("files", ())}):
            latest.remove(name)
        for name in (*names, MANIFEST):
            run.filesystem.cp_file(run.url(name), latest.url(name))


def _remove_run(run: Folder) -> None:
    """Only the files that the manifest lists, and only at the size that it lists: an edited workbook stays."""
    for name, size in (read_manifest(run) or {})["files"].items():
        if ".." not in name and not Path(name).is_absolute() and run.size(name) == size:
            run.remove(name)
    run.remove(MANIFEST)
    (run / "csv").remove_if_empty()
    run.remove_if_empty()


def _flush(folder: Path) -> None:
    """Reach the disk before the rename does, so that a power cut cannot show empty files."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
