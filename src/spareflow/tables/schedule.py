"""Tables of the schedule models."""

from spareflow.tables.schema import Table

TABLES: tuple[Table, ...] = ()
