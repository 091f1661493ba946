"""Columns that were not read, although they may bear on position, demand or price."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from spareflow.core.wildcards import wildcards
from spareflow.core.wording import listing
from spareflow.ingest.ledger import ROW, SOURCE, Ledger
from spareflow.ingest.parsing.advice import misspelt_column
from spareflow.ingest.parsing.by_values import BEARING, has_telling_labels
from spareflow.ingest.parsing.headers import A_DATE, fitting_share
from spareflow.ingest.parsing.layout import SUMMARY, Layout
from spareflow.ingest.parsing.numbers import read_numbers
from spareflow.ingest.parsing.reading import ERROR, GAPS, ONLY_SHOWN
from spareflow.ingest.sources.sheet import Body, Cells, Sheet, distinct
from spareflow.ingest.words import quoted, spaced

_SAYS_NOTHING = (*GAPS, "no", "n", "false", "f", "nein", "non", "falso", "falsch")
_TICK = r"(?i)^(1|x|y|yes|t|true|ja|wahr|sí|sim|oui|예)$"
_NUMBER = r"^-?([1-9][\d.,' ]{0,10}|0[.,]\d+)-?$"
_YEAR = re.compile(r"\b20\d\d\b")
_FEW_LABELS = 6
_HEADERS_SEEN = 200


def suspect_places(sheet: Sheet, layout: Layout, ledger: Ledger) -> dict[int, bool]:
    """The unused columns that are not known to be harmless, and whether header or labels say that they do matter."""
    vocabulary, samples, suspects = layout.vocabulary, sheet.samples(layout.header_index), {}
    library, could_be_any = vocabulary.library, any(_could_be(layout))
    for place in layout.unused_places[:_HEADERS_SEEN]:
        header, bare = layout.headers[place], spaced(library.bare(layout.headers[place]))
        if not re.match(ERROR, header) and (vocabulary.passes_over(header) or bare in library.listed("money_or_text")):
            continue
        is_like_a_period = layout.spread_by == "period" and _YEAR.search(header) and not SUMMARY.search(header)
        is_named = bare in library.telling(vocabulary.table) and header not in vocabulary.ignored
        is_telling = bool(is_like_a_period or is_named or re.match(ERROR, header))
        if not (is_telling or header in vocabulary.ignored) and (
            name := misspelt_column(layout, header, samples(place))
        ):
            setting = f"sources.{ledger.table}.columns.{name} = {quoted(header)}"
            message = f"{sheet.name}: the column {quoted(header)} is not used. If it is {name}, set {setting}."
            ledger.warn("unrecognised_column", "low", message)
            is_telling = name not in ONLY_SHOWN and not name.startswith("current_")
        if is_telling or has_telling_labels(vocabulary, header, samples(place)):
            suspects[place] = True
        elif could_be_any and not vocabulary.is_harmless(header):
            suspects[place] = False
    return suspects


def _could_be(layout: Layout) -> tuple[bool, bool]:
    """Whether the sheet lacks a column of numbers, and one of marks: any that its report has, or else all."""
    table, report = layout.vocabulary.table, layout.vocabulary.report

    def lacks(names: Collection[str]) -> bool:
        if report and (own := [name for name in names if layout.vocabulary.reports(name)]):
            return not layout.places.keys() >= set(own)
        return bool(names) and (table == "stock" or layout.places.keys().isdisjoint(names))

    numbers, marks = (BEARING[kind].get(table, ()) for kind in ("numbers", "marks"))
    is_told = table == "orders" and not layout.vocabulary.reports("quantity_in")
    has_no_lead_time = table == "parts" and "lead_time_days" not in layout.places
    return (lacks(numbers) and not is_told) or has_no_lead_time, lacks(marks)


def doubt_unused(layout: Layout, body: Body, suspects: dict[int, bool], ledger: Ledger) -> None:
    table, (takes_numbers, takes_marks) = ledger.table, _could_be(layout)
    gaps = wildcards([*_SAYS_NOTHING, *(layout.vocabulary.report.gaps if layout.vocabulary.report else ())])
    for place in suspects:
        cells, header, is_telling = body.columns[place], layout.headers[place], suspects[place]
        says = ~cells.matches(f"(?i){gaps}|^[-0., ]+$")
        if not says.any():
            continue
        rows = pd.DataFrame({SOURCE: len(ledger.sources) - 1, ROW: body.rows})
        texts, codes = distinct(cells.text)
        counts = np.bincount(codes)
        examples = list(dict.fromkeys(cells.at(position) for position in says.nonzero()[0][:50]))
        is_telling |= len(texts) <= _FEW_LABELS and has_telling_labels(
            layout.vocabulary, header, [*filter(None, texts.to_pylist())]
        )
        is_tick = cells.matches(_TICK)[says].all()
        if cells.matches(_NUMBER)[says].all() and (not is_tick or table == "stock") and (is_telling or takes_numbers):
            rows = _with_units(rows.assign(units=_numbers(cells)), layout, body, is_telling=is_telling)
            rows = rows[says | (table == "orders" and not is_telling)]
        elif is_telling:
            is_free_text = len(texts) > _FEW_LABELS and says.all()
            is_dated = table == "orders" and fitting_share(A_DATE, examples) > 0.5
            is_usual = (codes == counts.argmax()) & (not is_tick and (2 * counts.max() > len(codes) or is_free_text))
            rows = rows[says & ~is_usual & (not is_dated and not (is_free_text and table == "orders"))]
        else:
            is_short = len(texts) <= _FEW_LABELS and not cells.matches(r"\d|.{25}")[says].any() and table != "parts"
            is_end = table == "parts" and fitting_share(A_DATE, [one for one in examples if not one.isdigit()]) > 0.5
            is_mark = takes_marks and not says.all() and (is_tick or is_end or is_short)
            rows = rows[(codes != counts.argmax() if is_tick else says) & is_mark]
        reason = (
            f"{ledger.file}: the column {quoted(header)} ({listing(map(quoted, examples), 3)}) is not used, but may "
            f"bear on {'demand' if table in ('orders', 'demand') else 'what must be bought'}."
        )
        mend = (
            f"Say what it is in sources.{table}.columns, leave rows out by it in sources.{table}.exclude, or list it "
            f"in sources.{table}.ignore."
        )
        if is_telling:
            ledger.warn("unused_column", "medium", f"{reason} {mend}")
        ledger.doubt(rows.dropna(), "unused_column", reason, mend, more="units" in rows)


def _numbers(cells: Cells) -> np.ndarray:
    reading = read_numbers(cells)
    return np.asarray(np.fmax(*(np.abs(reading.values(mark)) for mark in ".,")))


def _with_units(rows: pd.DataFrame, layout: Layout, body: Body, *, is_telling: bool) -> pd.DataFrame:
    """What is received never passes the line's quantity. Beside stock, a column that mostly equals it is a level."""
    whole = layout.places.get("on_hand", layout.places.get("quantity"))
    if whole is None or layout.vocabulary.table not in ("stock", "purchases"):
        return rows.drop(columns="units")
    units, own = rows["units"], _numbers(body.columns[whole])
    if "on_hand" not in layout.places:
        return rows.assign(units=own if is_telling or not (units > own).any() else np.nan)
    return rows.assign(units=(units - own).abs()) if 2 * (units == own)[own > 0].sum() > (own > 0).sum() else rows
