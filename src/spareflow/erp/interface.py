"""What the pipeline asks of an ERP."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple, Protocol

import pandas as pd

from spareflow.errors import InputError
from spareflow.tables.frames import Frames

Reading = Callable[[Frames], Frames]
"""Takes the records that it gave last time, or none, and gives them up to date."""


class RefusedError(InputError):
    """The ERP would not take one document. It may well take the next."""


class Live(NamedTuple):
    """Input tables that come from an ERP, and not from files."""

    system: str
    tables: Frames
    drafts: pd.DataFrame
    """The table `erp_drafts`."""


class Erp(Protocol):
    """Each method raises InputError for a fault that a person must mend, and OSError for one that may pass."""

    name: str
    source: str
    """Tells its database from any other, without a secret."""
    writes_drafts: bool

    def check(self) -> list[str]:
        """What a person should know of the connection. Raises if a right, a module or the version is lacking."""

    def scope(self) -> str:
        """All else on which the records depend, such as the company. Those read in another scope are not built on."""

    def readings(self) -> Mapping[str, Reading]:
        """By name, in the order in which they must run."""

    def input_tables(self, records: Frames, as_of: date) -> Frames:
        """In stock units and the company's currency."""

    def drafts_now(self, drafts: pd.DataFrame) -> pd.DataFrame:
        """`state`, `kept` and `by`, for each of these rows of `erp_drafts`."""

    def write_draft(self, lines: pd.DataFrame, records: Frames) -> pd.DataFrame:
        """Makes one order or transfer, unless its `reference` is there already. It never changes a document.

        `lines` have the columns of `erp_drafts` that the plan knows, with `unit_price` and `due_date`. Returns those
        that the document holds, with its `document`, and the ERP's `document_id` and `product_id`.
        """
