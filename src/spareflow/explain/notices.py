"""What a reader must know before any figure of a run."""

import pandas as pd

from spareflow.core.published_run import PublishedRun

NOTICE_KINDS = (
    "not_a_night",
    "audit_failed",
    "other_business",
    # These five are now faults or doubts, and are notices only in stored runs.
    *("column_emptied", "history_missing", "history_changed", "stock_vanished", "purchases_vanished"),
    "export_shrank",
    "stale_stock",
    "stale_export",
    "unusual_spend",
    "service_below_promise",
)
_INPUT_WARNINGS = (
    "unused_column",
    "absent_column",
    "recognised_column",
    "unknown_label",
    "open_quantity_unknown",
    "purchases_after_as_of",
    "no_site",
)


def is_input_warning(exceptions: pd.DataFrame) -> pd.Series:
    """Not urgent, but shown all the same: each may mean that stock or demand was misread."""
    return exceptions["kind"].isin(_INPUT_WARNINGS) & (exceptions["severity"] == "medium")


def is_notice(exceptions: pd.DataFrame) -> pd.Series:
    return exceptions["kind"].isin(NOTICE_KINDS)


def notices(run: PublishedRun) -> list[str]:
    exceptions = run.tables["exceptions"]
    found = exceptions[is_notice(exceptions)]
    return list(found.sort_values("kind", key=lambda kinds: kinds.map(NOTICE_KINDS.index), kind="stable")["message"])
