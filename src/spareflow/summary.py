"""A run in a few lines for a planner, for the terminal and for Prefect's UI."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import counted, name_some
from spareflow.explain.notices import is_input_warning, is_notice, notices
from spareflow.explain.orders import advice_in_words, deferrals_in_words, holds_in_words
from spareflow.explain.results import achieved_in_words, decisions_in_words
from spareflow.explain.service import (
    by_orders_and_value,
    classes_in_words,
    evaluation_in_words,
    new_parts_in_words,
    total_cost_in_words,
    waiting_in_words,
)
from spareflow.explain.sites import moves_in_words, service_at_sites
from spareflow.explain.transition import excess_in_words, saving_in_words
from spareflow.exports.order_files import order_file_notes

_METHODS = {
    "reorder": "by reorder point",
    "last_buy": "as last buys",
    "schedule": "on a schedule",
    "availability": "for fleet availability",
    "discontinued": "discontinued",
}
_BACKTESTS = {
    "plan": "Backtest",
    "textbook": "  The textbook rule",
    "current": "  Your settings",
    "inherited": "  From the old shelf",
}
_TOP_EXCEPTIONS = 3
_TOP_GENERAL = 5
_RULES_SPELLED_OUT = 3


def summary_lines(run: PublishedRun) -> list[str]:
    parts = (_notices, _held, _plan, _transition, _fits, _backtest, _results, _attention, _input, _skipped)
    return [line for part in parts for line in part(run)]


def _money(run: PublishedRun, amount: float) -> str:
    return f"{amount:,.0f} {run.currency}".rstrip()


def _notices(run: PublishedRun) -> Iterator[str]:
    yield from (f"NOTE: {notice}" for notice in notices(run))


def _held(run: PublishedRun) -> Iterator[str]:
    yield from holds_in_words(run, partial(_money, run))
    held = run.tables["held_lines"].drop_duplicates("part_id")
    causes = list(held.groupby(["reason", "mend"], sort=False)["part_id"])
    for (reason, mend), parts in causes[:_TOP_GENERAL]:
        yield f"  {name_some(parts)}: {reason} {mend}"
    if more := sum(len(parts) for _, parts in causes[_TOP_GENERAL:]):
        yield f"  And {more:,} more: see held_lines."


def _plan(run: PublishedRun) -> Iterator[str]:
    policies, proposals = run.tables["policies"], run.tables["order_proposals"]
    kpis = run.figures
    methods = policies["method"].value_counts()
    by_method = ", ".join(f"{methods[method]:,} {words}" for method, words in _METHODS.items() if method in methods)
    yield f"Plan as of {run.as_of}: {counted(len(policies), 'part')}" + (f" ({by_method})." if by_method else ".")
    if policies["yearly_demand"].any():
        yield from filter(None, [total_cost_in_words(run, partial(_money, run))])
    if len(proposals):
        orders = f", on {counted(len(whole), 'order')}" if len(whole := run.tables["purchase_orders"]) else ""
        yield f"Order now: {counted(len(proposals), 'part')} for {_money(run, proposals['value'].sum())}{orders}."
        if run.writes_drafts:
            yield "  The orders are drafts in Odoo, to confirm there. Order a line without a supplier by hand."
        if order_file_notes(run):
            yield "  The files for Odoo and ERPNext lack something: see orders/notes.txt."
    elif len(policies):
        known = len(run.tables["stock_positions"])
        yield "Order now: nothing." if known else "Order now: not known, as there is no stock table."
    for in_words in (deferrals_in_words, advice_in_words, moves_in_words):
        yield from in_words(run, partial(_money, run))
    if policies["yearly_demand"].any():
        yield f"Expected: an average stock of {_money(run, kpis['average_stock_value'])}."
    if policies.loc[policies["method"] == "reorder", "yearly_demand"].any():
        yield from _service(run, "reorder-point parts are" if len(methods) > 1 else "the plan is")
    if len(spares := run.tables["provisioning_plan"]):
        fleets = counted(spares["model"].nunique(), "new fleet")
        yield f"Provisioning: {_money(run, spares['value'].sum())} for {fleets}."
    if len(changes := run.tables["changes"]):
        yield f"Since the last run: {counted(changes['part_id'].nunique(), 'part')} changed."


def _service(run: PublishedRun, subject: str) -> Iterator[str]:
    kpis = run.figures
    expected = by_orders_and_value(kpis["expected_order_fill_rate"], kpis.get("expected_value_fill_rate"))
    yield f"Service: {subject} expected to ship {expected}."
    for plan in run.tables["backtest"].query("policy == 'plan' and value_fill_rate.notna()").itertuples():
        yield f"  The backtest shipped {by_orders_and_value(plan.order_fill_rate, plan.value_fill_rate)}."
    told = (
        *service_at_sites(run),
        classes_in_words(run),
        new_parts_in_words(run),
        run.service_rules.in_words(),
        waiting_in_words(run),
    )
    yield from (f"  {line}" for line in told if line)


def _transition(run: PublishedRun) -> Iterator[str]:
    if run.tables["transition"][["stock_value", "settled_stock_value"]].any(axis=None):
        yield f"Way to the plan: {excess_in_words(run, partial(_money, run))}"
        yield f"  {saving_in_words(run, partial(_money, run))}"


def _fits(run: PublishedRun) -> Iterator[str]:
    lives, scrap = run.tables["life_fits"], run.tables["scrap_fits"]
    fits = [f"life fits for {counted(lives['part_id'].nunique(), 'part')}"] if len(lives) else []
    fits += [f"scrap fits for {counted(len(scrap), 'model')}"] if len(scrap) else []
    if fits:
        yield f"Installed base: the report has {', and '.join(fits)}."


def _backtest(run: PublishedRun) -> Iterator[str]:
    verdicts = run.tables["backtest"].set_index("policy")["verdict"]
    yield from (f"{label}: {verdicts[policy]}" for policy, label in _BACKTESTS.items() if policy in verdicts)
    yield from filter(None, [evaluation_in_words(run)])


def _results(run: PublishedRun) -> Iterator[str]:
    yield from filter(None, (achieved_in_words(run), decisions_in_words(run)))


def _attention(run: PublishedRun) -> Iterator[str]:
    exceptions = run.tables["exceptions"]
    if exceptions.empty:
        return
    urgent = exceptions[exceptions["severity"] == "high"]
    yield f"Needs attention: {counted(len(exceptions), 'exception')}, {len(urgent):,} of them urgent."
    urgent = urgent[~is_notice(urgent) & (urgent["kind"] != "held_line")]
    # Those about the whole run come first: they put every other number in doubt.
    general = urgent["part_id"].isna()
    yield from _first_few(urgent[general], _TOP_GENERAL)
    yield from _first_few(urgent[~general], _TOP_EXCEPTIONS)
    warnings = exceptions[is_input_warning(exceptions)]
    if len(warnings):
        yield "Check the input:"
        yield from _first_few(warnings, _TOP_GENERAL)


def _first_few(exceptions: pd.DataFrame, most: int) -> Iterator[str]:
    for row in exceptions.head(most).itertuples():
        yield f"  {row.message}" if pd.isna(row.part_id) else f"  {row.part_id}: {row.message}"
    if len(rest := exceptions["kind"].iloc[most:]):
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in rest.value_counts().items())
        yield f"  And {len(rest):,} more: {kinds}."


def _input(run: PublishedRun) -> Iterator[str]:
    counts = run.tables["row_counts"]
    counts = counts[~counts["outcome"].isin(["read", "kept"]) & (counts["rows"] > 0)]
    for table, fates in counts.groupby("table", sort=False):
        # An ERP's list meets a dozen rules every night, which would bury the rejected rows.
        routine = fates[fates["outcome"] != "rejected"] if len(fates) > _RULES_SPELLED_OUT else fates[:0]
        for row in fates.drop(routine.index).itertuples():
            rule = "see rejected_rows" if row.outcome == "rejected" and not row.rule else row.rule
            yield f"Input: {counted(row.rows, 'row')} of {table} {row.outcome}: {rule}."
        if len(routine):
            totals = routine.groupby("outcome", sort=False)["rows"].sum()
            said = ", ".join(f"{rows:,} {outcome}" for outcome, rows in totals.items())
            yield f"Input: rows of {table}: {said}; see row_counts."


def _skipped(run: PublishedRun) -> Iterator[str]:
    if hints := [f"  {title}: {hint}" for title, hint in run.manifest["skipped_steps"].items() if hint]:
        yield "Skipped, with what would turn each on:"
        yield from hints
