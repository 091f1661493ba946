"""Runs of earlier releases, as today's code expects them. All other code knows only today's manifest and tables.

Stored files are never changed: a run is brought up to date each time that it is opened.
"""

import hashlib
from collections.abc import Collection, Mapping
from typing import Any

import pyarrow as pa

from spareflow.settings.model import Settings
from spareflow.settings.plan import CostSettings

_LATER_FIELDS: dict[str, Any] = {
    "previous_run_id": None,
    "skipped_steps": {},
    "input_dir": "",
    "settings_file": None,
    "source_databases": None,
    "in_database": None,
}


def upgraded_manifest(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """With the fields and the settings that were added since. Each has the value by which runs went without it."""
    settings = Settings(costs=CostSettings(shortage_rate=0)).model_dump(mode="json")
    for name, value in manifest.get("settings", {}).items():
        settings[name] = settings.get(name, {}) | value if isinstance(value, dict) else value
    return {**_LATER_FIELDS, **manifest, "settings": settings}


def upgraded_table(name: str, stored: pa.Table, schema: pa.Schema) -> pa.Table:
    """In today's schema: a column that was added since is empty, unless it can be worked out."""
    if name == "purchase_orders" and "reference" not in stored.column_names:
        orders = stored.select(["as_of", "supplier", "site_id"]).to_pylist()
        digests = (hashlib.sha256(f"{one['supplier']}|{one['site_id']}".encode()).hexdigest() for one in orders)
        references = [f"SF-{one['as_of']:%Y%m%d}-{own[:10].upper()}" for one, own in zip(orders, digests, strict=True)]
        stored = stored.append_column("reference", pa.array(references, pa.string()))
    if name.startswith("backtest") and "yearly_cost" in stored.column_names and "total_cost" not in stored.column_names:
        # Those plans counted no shortage cost.
        for total, own in {
            "total_cost": "yearly_cost",
            **{f"extra_total_cost{end}": f"extra_cost{end}" for end in ("", "_low", "_high")},
        }.items():
            stored = stored.append_column(total, stored[own])
    columns = [stored[f.name] if f.name in stored.column_names else pa.nulls(stored.num_rows, f.type) for f in schema]
    return pa.table(columns, schema=schema)


def last_real_night(shown: Mapping[str, Any], overridden: Collection[str]) -> tuple[str, dict[str, Any]]:
    """From the manifest of `latest`: the run that tonight builds on, and the fields that its own manifest lacks.

    Release 1.0.0 took every run for a night. Under 1.1.0, `latest` may be a what-if or backdated, and its `baselines`
    name the last night and the last what-ifs. The what-ifs of a schedule that always gave the same `--set` were its
    nights, and so were those of a folder that had no others. `overridden` names the settings that tonight is given.
    """
    if "overridden" in shown:
        return shown["run_id"], {}
    baselines = shown.get("baselines") or [{"run_id": shown["run_id"], "what_if": {}, "recurs": False}]
    scheduled = (one for one in baselines if one["recurs"] and one["what_if"].keys() - {"as_of"} == set(overridden))
    chosen = [*scheduled, *(one for one in baselines if not one["what_if"]), *baselines][0]
    return chosen["run_id"], {"overridden": dict.fromkeys(chosen["what_if"]), "in_database": shown.get("in_database")}
