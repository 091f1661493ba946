"""What ingest hands on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from spareflow.tables.frames import Frames


@dataclass(frozen=True)
class Ingested:
    tables: Frames
    """The clean input tables that were found, with `rejected_rows`, `row_counts`, `doubts` and `findings`."""
    as_of: date
    """The setting, or else the day after the history ends, or else today."""
    digests: Mapping[str, str]
    """SHA-256 of each file or query result that was read, by a name that holds no secret."""
