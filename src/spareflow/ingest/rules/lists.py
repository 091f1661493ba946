"""Each table's rules, in the order in which they apply."""

from typing import Literal, NamedTuple

from spareflow.ingest.rules import facts, movements, not_bought, parts, periods, purchases, rows, sites, stock
from spareflow.ingest.rules.ahead import of_one_party, with_known_weekdays, without_backward_spells
from spareflow.ingest.rules.context import Rule
from spareflow.ingest.rules.decisions import without_undecided
from spareflow.ingest.rules.doubts import with_doubts_recorded
from spareflow.ingest.rules.history import without_stray_dates
from spareflow.ingest.rules.identities import renamed, without_services
from spareflow.ingest.rules.labels import with_meanings
from spareflow.ingest.rules.overlap import with_corrections, without_overlap
from spareflow.ingest.rules.references import of_known_parts
from spareflow.ingest.rules.repeats import with_twins_doubted, with_unique_keys
from spareflow.ingest.rules.returns import with_demand_above_zero
from spareflow.ingest.rules.subtotals import without_subtotals
from spareflow.ingest.rules.suppliers import without_foreign_money

Stage = Literal["records", "measures", "meaning", "references", "dated"]

_RECORDS = (with_meanings, rows.with_required_values)
_LINES = (rows.without_unnamed, rows.without_charges, without_subtotals, *_RECORDS)
_MEASURES = (facts.with_cost_of_one_unit, facts.in_stock_units, facts.in_own_currency, sites.with_site_ids)
_ONCE = (without_overlap, sites.without_sites, with_doubts_recorded, with_unique_keys)


class Rules(NamedTuple):
    """Every table passes a stage before any enters the next, so a rule may rely on the others' earlier stages."""

    records: tuple[Rule, ...] = _RECORDS
    """Only the rows that are records of the table remain, with the meanings of their labels."""
    measures: tuple[Rule, ...] = _MEASURES
    """They come into the part's stock unit and the company's currency, under the site's own name."""
    meaning: tuple[Rule, ...] = _ONCE
    """What they say of demand, stock and supply, each once. The parts list is made after this."""
    references: tuple[Rule, ...] = (of_known_parts, sites.of_known_sites)
    """The history is cut after this, which settles the day of the plan."""
    dated: tuple[Rule, ...] = ()


_TERMS = Rules(meaning=(without_foreign_money, facts.in_force, *_ONCE))
_OPEN = Rules(meaning=(without_overlap, facts.less_received, sites.without_sites, with_doubts_recorded))

RULES = {
    "sites": Rules(
        records=(*_RECORDS, with_corrections, with_known_weekdays, with_unique_keys, sites.as_a_tree),
        measures=(),
        meaning=(),
        references=(),
    ),
    "parts": Rules(
        records=(rows.without_unnamed, rows.with_zeros_unset, *_RECORDS),
        measures=(facts.with_cost_of_one_unit, parts.with_minimum_in_stock_units, facts.in_own_currency),
        meaning=(),
        references=(),
        dated=(parts.with_ends_of_life,),
    ),
    "orders": Rules(
        records=(renamed, movements.with_one_quantity, movements.without_amended, *_LINES),
        measures=(without_services, *_MEASURES),
        # Daily files repeat their receipts too, so the overlap goes first.
        meaning=(
            *(with_demand_above_zero, without_overlap, with_twins_doubted),
            *(movements.with_waiting_moves_apart, movements.consumption, without_stray_dates),
        ),
    ),
    "demand": Rules(
        records=(renamed, *_RECORDS),
        measures=(without_services, *_MEASURES),
        meaning=(
            *(with_demand_above_zero, periods.with_period_lengths, without_overlap, with_twins_doubted),
            *(sites.without_sites, with_doubts_recorded, with_unique_keys),
        ),
    ),
    "purchases": Rules(
        records=(renamed, *_LINES),
        measures=(without_services, *_MEASURES, not_bought.with_transfers_marked),
        meaning=(without_overlap, with_twins_doubted, purchases.without_returns),
        dated=(
            *(purchases.with_open_quantities, with_doubts_recorded),
            *(not_bought.with_transfers_apart, not_bought.with_repairs_and_drafts_apart),
        ),
    ),
    "stock": Rules(
        records=(renamed, rows.without_unnamed, rows.with_gaps_as_no_stock, without_subtotals, *_RECORDS),
        measures=(without_services, *_MEASURES),
        meaning=(
            *(without_overlap, stock.of_the_latest_day, with_twins_doubted, stock.with_free_stock),
            *(stock.less_blocked_in_ledger, sites.with_far_stock_doubted, sites.without_sites),
        ),
        dated=(
            *(stock.without_expired, stock.with_sums_doubted, with_doubts_recorded, stock.with_old_file_doubted),
            *(stock.with_totals_of_other_tables, with_unique_keys),
        ),
    ),
    "schedule": Rules(meaning=(without_foreign_money, periods.with_whole_months, *_ONCE)),
    **dict.fromkeys(("stockouts", "events"), Rules(meaning=(without_backward_spells, *_ONCE))),
    "closures": Rules(meaning=(without_backward_spells, of_one_party, *_ONCE)),
    "decisions": Rules(records=(*_RECORDS, without_undecided), meaning=(with_doubts_recorded,)),
    "overrides": Rules(meaning=(facts.in_force, *_ONCE)),
    **dict.fromkeys(("transfers", "needs"), _OPEN),
    "suppliers": _TERMS._replace(records=(*_RECORDS, with_known_weekdays)),
    **dict.fromkeys(("price_breaks", "part_suppliers"), _TERMS),
}
"""Within a stage the tables go in this order. Any other has `Rules()`."""
