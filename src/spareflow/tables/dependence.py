"""Tables of the dependence models."""

from spareflow.tables.schema import Table

TABLES: tuple[Table, ...] = ()
