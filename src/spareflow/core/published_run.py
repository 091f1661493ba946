"""A run's tables and manifest, as the report, the exports and the commands see them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from spareflow.core.service_rules import ServiceRules
from spareflow.tables.frames import Frames


class RunIdentity:
    """What names a run, in its manifest."""

    manifest: Mapping[str, Any]

    @property
    def run_id(self) -> str:
        return str(self.manifest["run_id"])

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest["as_of"])


@dataclass(frozen=True)
class PublishedRun(RunIdentity):
    tables: Frames
    """Every published table, with its `run_id` and `as_of` columns."""
    manifest: Mapping[str, Any]
    """`manifest.json`: `run_id`, `as_of`, `created_at`, `package_version`, `previous_run_id`, `settings`, and
    `skipped_steps`, which maps a step's title to the input that would turn it on."""

    @property
    def currency(self) -> str:
        """Empty unless the user named it: money is in whatever currency the input is in."""
        return str(self.manifest["settings"]["publish"]["currency"])

    @property
    def writes_drafts(self) -> bool:
        """Whether its orders go to a live ERP once it is published."""
        return bool(self.manifest["settings"].get("odoo", {}).get("write_drafts")) and self.manifest["kind"] == "night"

    @property
    def policy_settings(self) -> Mapping[str, Any]:
        return dict(self.manifest["settings"]["policy"])

    @property
    def service_rules(self) -> ServiceRules:
        return ServiceRules(*(self.policy_settings[name] for name in ServiceRules._fields))

    @property
    def figures(self) -> dict[str, float]:
        """The `kpis` by name. A run has only those that apply to it."""
        return dict(zip(self.tables["kpis"]["name"], self.tables["kpis"]["value"], strict=True))


def rows_in(run: PublishedRun, table: str, value: str, column: str = "part_id") -> list[Any]:
    frame = run.tables[table]
    return list(frame[frame[column] == value].itertuples())
