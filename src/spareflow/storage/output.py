"""The output folder: add a run, show it as `latest` in one step, and prune old ones."""

import contextlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from spareflow.errors import InputError
from spareflow.storage.folder import Folder, files_below, is_there
from spareflow.storage.runs import LATEST, MANIFEST, POINTER, RUN_ID, file_sizes, latest_run, read_manifest
from spareflow.storage.swap import exchange
from spareflow.storage.withdrawal import ORDERS, order_files, remove_orders, rename_orders, withdrawn_name

_DRAFT = "draft"
_TRIES_TO_MEND = 3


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
        if not is_there(latest, as_link=True) and is_there(retired):
            retired.rename(latest)
        self._clear_scratch()
        if is_there(latest) and not _is_link(latest) and read_manifest(self.folder / LATEST) is None:
            if not latest.is_dir() or any(latest.iterdir()):
                raise InputError(f"{latest} was not written by Spareflow. Move it away, or choose another --out.")
            latest.rmdir()

    def draft(self, run_id: str) -> Path:
        """Where to write the run before it is published: on the same file system, where the output is local."""
        name = f"{_DRAFT}-{run_id}"
        return self._scratch / name if self.folder.is_local else Path(tempfile.gettempdir(), f"spareflow-{name}")

    def run(self, run_id: str) -> Folder:
        return self.folder / "runs" / run_id

    def place(self, run_id: str) -> Folder:
        """Move the draft to `runs/`. Like `show` and `mirror`, it is safe to call again after a fault."""
        draft, run = self.draft(run_id), self.run(run_id)
        if not self.folder.is_local:
            # The manifest goes first, so that an upload that was cut short can be pruned.
            for name in (MANIFEST, *file_sizes(draft)):
                with run.reaching() as filesystem:
                    filesystem.put_file(str(draft / name), run.url(name))
        elif not is_there(run.path):
            _flush(draft)
            run.path.parent.mkdir(exist_ok=True)
            draft.rename(run.path)
        return run

    def keep_shown(self) -> str | None:
        """The id of the run that `latest` shows. One that is only there is copied to `runs/`, to outlast a switch."""
        shown = latest_run(self.folder)
        manifest = read_manifest(shown) if shown else None
        if not shown or not manifest or not RUN_ID.fullmatch(manifest["run_id"]):
            return None
        if shown != (kept := self.run(manifest["run_id"])):
            for name in (*filter(_is_inside, manifest["files"]), MANIFEST):
                if (content := shown.read_if_there(name)) is not None:
                    folder, _, file = name.rpartition("/")
                    (kept / folder if folder else kept).write(file, content)
        return str(manifest["run_id"])

    def show(self, run_id: str | None) -> None:
        """Switch `latest` to a run in `runs/`, or to none, in one step."""
        if not self.folder.is_local:
            # An object store replaces one object at a time, so the pointer is what switches.
            return self.folder.write(POINTER, run_id.encode()) if run_id else self.folder.remove(POINTER)
        self.recover()
        self._scratch.mkdir(exist_ok=True)
        latest = self.folder.path / LATEST
        if run_id:
            self._switch(self._incoming(self.run(run_id).path), latest)
        elif is_there(latest, as_link=True):
            latest.rename(self._scratch / "withdrawn")
        return self._clear_scratch()

    def mirror(self, run_id: str) -> None:
        """On an object store, copy the run that the pointer shows to `latest/`."""
        if self.folder.is_local:
            return
        run, latest = self.run(run_id), self.folder / LATEST
        names = list(file_sizes(self.draft(run_id)))
        # Emptied before it is filled, so that a reader of `latest/` may miss a table but never mixes two runs.
        for name in (MANIFEST, *{*names, *(read_manifest(latest) or {}).get("files", ())}):
            latest.remove(name)
        for name in (*names, MANIFEST):
            with run.reaching() as filesystem:
                filesystem.cp_file(run.url(name), latest.url(name))

    def discard_draft(self, run_id: str) -> None:
        shutil.rmtree(self.draft(run_id), ignore_errors=True)

    def withdraw(self, run_id: str) -> None:
        """Delete a run that was placed and never shown."""
        _remove_run(self.run(run_id))

    def withdraw_orders(self) -> None:
        """Leave nothing under `latest/orders`. The run that is shown keeps those files, under their date."""
        persistently(self._withdraw_orders)

    def prune(self, keep_runs: int) -> None:
        """The run that is shown always stays."""
        runs, shown = self.folder / "runs", latest_run(self.folder)
        ours = [name for name in runs.names() if RUN_ID.fullmatch(name) and read_manifest(runs / name)]
        others = [name for name in ours if runs / name != shown]
        for name in others[: max(len(others) - (keep_runs - 1), 0)]:
            _remove_run(runs / name)

    def _withdraw_orders(self) -> None:
        latest, shown = self.folder / LATEST, latest_run(self.folder)
        if self.folder.is_local:
            # Where `latest` is a link, the second is the same folder, and has nothing left to do.
            for run in filter(None, (latest, shown)):
                if manifest := read_manifest(run):
                    rename_orders(run, manifest)
            if not shown and _is_link(latest.path):
                _withdraw_orders_of_damaged(self.run(latest.path.readlink().name).path)
        elif (run_id := self.keep_shown()) and (manifest := read_manifest(self.run(run_id))):
            remove_orders(latest, manifest["files"], read_manifest(latest))
            rename_orders(self.run(run_id), manifest)

    def _incoming(self, run: Path) -> Path:
        incoming = self._scratch / "incoming"
        try:
            incoming.symlink_to(Path("runs", run.name), target_is_directory=True)
        except (OSError, NotImplementedError):
            # The manifest goes last, as the sign that the copy is whole.
            shutil.copytree(run, incoming, ignore=shutil.ignore_patterns(MANIFEST))
            shutil.copy2(run / MANIFEST, incoming)
            _flush(incoming)
        return incoming

    def _switch(self, incoming: Path, latest: Path) -> None:
        links = _is_link(incoming) and _is_link(latest) and os.name != "nt"
        if links or not is_there(latest, as_link=True):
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
        if not is_there(self._scratch):
            return
        for path in self._scratch.iterdir():
            if _is_link(path):
                path.unlink()
                continue
            if not path.name.startswith(_DRAFT) and (manifest := read_manifest(Folder(str(path)))):
                for name, size in file_sizes(path).items():
                    if manifest["files"].get(name) != size:
                        os.renames(path / name, self.folder.path / "runs" / manifest["run_id"] / "saved" / name)
            shutil.rmtree(path)
        Folder(str(self._scratch)).remove_if_empty()


def persistently(action: Callable[[], None]) -> None:
    """Leaving it half done is worse than a further try, whatever `run.retries` says."""
    for _ in range(_TRIES_TO_MEND - 1):
        with contextlib.suppress(OSError):
            return action()
    return action()


def _withdraw_orders_of_damaged(run: Path) -> None:
    """Without its manifest, only the run's id tells a date."""
    if RUN_ID.fullmatch(run.name) and is_there(run / ORDERS):
        (run / ORDERS).rename(run / f"{ORDERS}-{run.name}")


def _is_link(path: Path) -> bool:
    return is_there(path, as_link=True) and stat.S_ISLNK(path.lstat().st_mode)


def _is_inside(name: str) -> bool:
    return ".." not in name and not Path(name).is_absolute()


def _remove_run(run: Folder) -> None:
    """Only the files that the manifest lists, and only at the size that it lists: an edited workbook stays."""
    manifest = read_manifest(run) or {"files": {}}
    files = {name: size for name, size in manifest["files"].items() if _is_inside(name)}
    # A withdrawal that was cut short has moved files that the manifest still lists under their old names.
    files |= {withdrawn_name(name, manifest): files[name] for name in order_files(files)}
    for name, size in files.items():
        if run.size(name) == size:
            run.remove(name)
    run.remove(MANIFEST)
    for folder in sorted({parent for name in files for parent in Path(name).parents[:-1]}, reverse=True):
        (run / folder.as_posix()).remove_if_empty()
    run.remove_if_empty()


def _flush(folder: Path) -> None:
    """Reach the disk before the rename does, so that a power cut cannot show empty files."""
    for path in files_below(folder):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
