"""Tables of the fleet models."""

from spareflow.tables.schema import Table

TABLES: tuple[Table, ...] = ()
