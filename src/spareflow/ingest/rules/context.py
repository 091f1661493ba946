"""What the rules of all tables share."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from spareflow.core.lazy import cached_property
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.rules.units import Units
from spareflow.settings import Settings
from spareflow.settings.inputs import SourceSettings


@dataclass
class Context:
    settings: Settings
    today: dt.date
    as_of: dt.date
    """The setting or else today, until the history has been read."""
    defaults: dict[str, Any]
    vocabularies: dict[str, Vocabulary]
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    listed: pd.DataFrame | None = None
    """The parts list as it was read, services included."""
    doubts: list[pd.DataFrame] = field(default_factory=list)
    apart: defaultdict[str, pd.DataFrame] = field(default_factory=lambda: defaultdict(pd.DataFrame))
    """Rows that one table's rules keep for another's, such as the `receipts` among the movements."""
    moved: list[tuple[str, pd.DataFrame, str]] = field(default_factory=list)
    """Rows that belong to another table: its name, the rows, and the rule."""

    @cached_property
    def units(self) -> Units:
        return Units(self.frames, self.vocabularies["parts"].library.unit_names, self.settings.input.unit_factors)

    def source(self, ledger: Ledger) -> SourceSettings:
        return self.vocabularies[ledger.table].source

    @property
    def sites(self) -> pd.DataFrame | None:
        return self.frames["sites"] if len(self.frames.get("sites", ())) else None


Rule = Callable[[pd.DataFrame, Ledger, Context], pd.DataFrame]
"""Takes a table's rows, and gives those that remain. It accounts for the others in the table's ledger."""
