"""When tonight's exports are too unlike the last good ones to publish."""

from pydantic import Field

from spareflow.settings.section import Section
from spareflow.tables.audit import AuditedTable


class AuditSettings(Section):
    max_lost_share: float = Field(
        0.02, ge=0, le=1, description="Stop if a main export has lost more than this since the last good run"
    )
    warn_only: list[AuditedTable] = Field([], description="Exports that never stop a run, even when they are empty")
    max_held_share: float = Field(
        0.25, ge=0, le=1, description="Stop if more of the parts with demand are held, and at least five"
    )
    accepted: dict[str, list[str]] = Field(
        {}, description='Doubts that you have checked, by kind and part: `{ price_far_off = ["K17-*"] }`'
    )
    spend_factor: float = Field(
        2, gt=1, description="Warn if the orders are worth this many times more, or less, than usual"
    )
