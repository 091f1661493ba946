"""report.html: a run as one page that works offline."""

from spareflow.report.page import render_report

__all__ = ["render_report"]
