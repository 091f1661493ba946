"""What became of the input rows, and which steps had nothing to work on."""

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, in_words, percent
from spareflow.exports.listings import listing
from spareflow.report.charts import Bar, Bars
from spareflow.report.sections import Grid, Section, rows_of, single_view

BARS = 6
LEAD_TIME_BASES = {
    "measured": "Measured from the part's purchases",
    "supplier": "Scaled by its supplier's record",
    "stated": "As stated in the parts list",
    "promised": "From its purchases' due dates",
    "assumed": "Assumed from other parts",
}


def data_quality(run: PublishedRun) -> Section:
    counts = listing(run, "row_counts")
    totals = counts.rows.groupby("outcome")["rows"].sum()
    fates = ", ".join(f"{totals[fate]:,} {fate}" for fate in ("kept", "merged", "excluded") if totals.get(fate))
    lead = (
        f"{counted(totals.get('read', 0), 'row')} read from {counted(counts.rows['table'].nunique(), 'table')}: "
        f"{fates or 'none kept'} and {totals.get('rejected', 0):,} rejected."
    )
    skipped = run.manifest["skipped_steps"]
    idle = [f"{title} did not run: it needs {needs.replace('`', '')}." for title, needs in skipped.items() if needs]
    rules = counts.where(~counts.rows["outcome"].isin(["read", "kept"]) & (counts.rows["rows"] > 0))
    audit = listing(run, "export_audit").only("table", "verdict", "rows", "previous_rows", "last_date", "fault")
    return Section(
        "quality",
        "Data quality",
        [lead],
        [single_view(_kept_chart(run), _lead_time_chart(run))],
        [
            Grid("Audit of the exports", audit),
            Grid("Rows set aside or adjusted", rules),
            Grid("Rejected rows", listing(run, "rejected_rows")),
        ],
        notes=idle,
    )


def _kept_chart(run: PublishedRun) -> Bars:
    counts = run.tables["row_counts"]
    read, kept = (rows_of(counts, outcome=outcome).groupby("table")["rows"].sum() for outcome in ("read", "kept"))
    read = read[read > 0].sort_values(ascending=False)
    shares = (kept.reindex(read.index, fill_value=0) / read).nsmallest(BARS)
    bars = [Bar(f"{in_words(table)}: {counted(read[table], 'row')} read", share) for table, share in shares.items()]
    scope = f" (the other tables: at least {percent(shares.max())})" if len(read) > BARS else ""
    return Bars(f"Rows kept{scope}", "share", bars)


def _lead_time_chart(run: PublishedRun) -> Bars:
    parts = run.tables["lead_times"]["basis"].value_counts()
    bars = [Bar(name, parts[basis]) for basis, name in LEAD_TIME_BASES.items() if basis in parts]
    return Bars("Where lead times come from", "parts", bars)
