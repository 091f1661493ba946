"""Take a run's order files away from the name under which scripts fetch tonight's."""

from collections.abc import Iterable, Mapping
from typing import Any

from spareflow.storage.folder import Folder, is_there
from spareflow.storage.runs import MANIFEST

ORDERS = "orders"


def withdrawn_name(name: str, manifest: Mapping[str, Any]) -> str:
    """`orders/odoo.csv` becomes `orders-2026-01-31/odoo.csv`. Other files keep their names."""
    folder, slash, rest = name.partition("/")
    return f"{ORDERS}-{manifest['as_of']}{slash}{rest}" if folder == ORDERS else name


def order_files(names: Iterable[str]) -> list[str]:
    return [name for name in names if name.startswith(f"{ORDERS}/") and ".." not in name]


def rename_orders(run: Folder, manifest: Mapping[str, Any]) -> None:
    """Safe to call again after a fault or a kill: the manifest changes last."""
    names = order_files(manifest["files"])
    if not run.is_local:
        for name in names:
            _move(run, name, withdrawn_name(name, manifest))
    elif is_there(run.path / ORDERS):
        (run.path / ORDERS).rename(run.path / withdrawn_name(ORDERS, manifest))
    if names:
        files = {withdrawn_name(name, manifest): size for name, size in manifest["files"].items()}
        run.write_json(MANIFEST, {**manifest, "files": files})


def remove_orders(copy: Folder, names: Iterable[str], manifest: Mapping[str, Any] | None) -> None:
    """From an object store's `latest/`, which has no manifest if it was not filled to the end."""
    listed = order_files(manifest["files"]) if manifest else []
    for name in sorted({*order_files(names), *listed}):
        copy.remove(name)
    if manifest and listed:
        files = {name: size for name, size in manifest["files"].items() if name not in listed}
        copy.write_json(MANIFEST, {**manifest, "files": files})


def _move(run: Folder, name: str, new_name: str) -> None:
    if run.size(name) is not None:
        with run.reaching() as filesystem:
            filesystem.cp_file(run.url(name), run.url(new_name))
        run.remove(name)
