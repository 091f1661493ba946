"""Tables of the reorder models."""

from spareflow.tables.schema import Table

TABLES: tuple[Table, ...] = ()
