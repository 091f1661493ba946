"""The sections on the plan as a whole: exceptions, changes and parts."""

from typing import Any

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, in_words, money_in
from spareflow.exports import listings
from spareflow.exports.listings import listing
from spareflow.report.charts import Bar, Bars
from spareflow.report.part_details import BRIEFED_PARTS
from spareflow.report.sections import Grid, Section, single_view

BARS = 6
NAMED = 4
METHOD_PHRASES = {
    "reorder": "by reorder point",
    "last_buy": "by last-time buy",
    "schedule": "by monthly schedule",
    "availability": "for fleet availability",
    "discontinued": "no longer bought",
}


def exceptions(run: PublishedRun) -> Section | None:
    listed = listing(run, "exceptions").only(
        "part_id", "severity", "status", "since", "kind", "value_at_risk", "message"
    )
    # Held lines have their own list.
    listed, gone = listed.where(listed.rows["kind"] != "held_line"), listing(run, "gone_exceptions")
    if listed.rows.empty and gone.rows.empty:
        return None
    lead = f"{counted(len(listed.rows), 'exception')}, ranked by the money at risk; 0 means that it cannot be priced."
    kinds = listed.rows.groupby("kind")["value_at_risk"].agg(["sum", "size"]).query("sum > 0").nlargest(BARS, "sum")
    bars = [Bar(f"{in_words(kind)} ({size:,})", total) for kind, total, size in kinds.itertuples()]
    chart = Bars("Kinds with the most money at risk", "money", bars if len(bars) > 1 else [])
    grid = Grid("Exceptions", listed, row_limit=20_000, printed_rows=50)
    return Section(
        "exceptions",
        "Exceptions",
        [lead],
        [single_view(chart)],
        [grid, Grid("Gone since the last night", gone.only("part_id", "since", "kind", "message"))],
    )


def changes(run: PublishedRun) -> Section | None:
    listed = listing(run, "changes").only(
        "part_id", "field", "before", "after", "stock_value_change", "cause", "reason"
    )
    if listed.rows.empty:
        return None
    causes = listed.rows.drop_duplicates("part_id")["cause"].value_counts()
    lead = (
        f"{counted(causes.sum(), 'part')} changed since run {run.manifest['previous_run_id']}. By cause: "
        f"{', '.join(f'{in_words(cause).lower()} {parts:,}' for cause, parts in causes.items())}."
    )
    largest = [_change_in_words(run, change) for change in listed.rows.drop_duplicates("part_id")[:NAMED].itertuples()]
    return Section(
        "changes", "Changes", [lead], without_scripts=largest, grids=[Grid("Changes", listed, row_limit=20_000)]
    )


def _change_in_words(run: PublishedRun, change: Any) -> str:
    what = change.reason
    if change.field != "part":
        what = f"{change.field} {change.before} → {change.after} (cause: {change.cause}).".replace("_", " ")
    shift = change.stock_value_change
    stock = f" Average stock {'falls' if shift < 0 else 'rises'} by {money_in(run.currency, abs(shift))}."
    return f"{change.part_id}: {what}{stock if shift else ''}"


def parts(run: PublishedRun) -> Section | None:
    policies = listings.policies(run).only(
        "part_id",
        "description",
        "method",
        "reorder_point",
        *(["join_point"] if run.tables["policies"]["join_point"].notna().any() else []),
        "order_quantity",
        "yearly_demand",
        "lead_time_days",
        "expected_fill_rate",
        *(["expected_wait_days"] if run.service_rules.customers_wait else []),
        "average_stock_value",
    )
    if policies.rows.empty:
        return None
    methods = policies.rows["method"].value_counts()
    shares = (f"{counted(size, 'part')} {METHOD_PHRASES[method]}" for method, size in methods.items())
    sentences = [
        f"The plan covers {', '.join(shares)}.",
        "A reorder point of −1 means that the part is not reordered for stock"
        + (", but bought for each order." if run.service_rules.customers_wait else "."),
        "Open a part for what to do, and why.",
    ]
    grid = Grid("Policies", policies, total="average_stock_value", row_limit=BRIEFED_PARTS)
    return Section("parts", "Policies", sentences, grids=[grid])
