"""Tables of the availability models."""

from spareflow.tables.schema import Table

TABLES: tuple[Table, ...] = ()
