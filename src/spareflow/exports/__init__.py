"""A run's tables for other tools: CSV, a workbook and a SQL database."""

from spareflow.exports.csv_file import write_csv
from spareflow.exports.database import publish_to_database
from spareflow.exports.workbook import write_workbook

__all__ = ["publish_to_database", "write_csv", "write_workbook"]
