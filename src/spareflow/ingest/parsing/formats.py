"""Decide each column's decimal mark or date order, for the whole column, or stop and name the setting."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spareflow.core.arrays import Floats
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.parsing import measures
from spareflow.ingest.parsing.dates import read_dates
from spareflow.ingest.parsing.extract import Piece
from spareflow.ingest.parsing.marks import likely_mark
from spareflow.ingest.parsing.numbers import MixedCurrenciesError, read_numbers
from spareflow.ingest.parsing.periods import read_periods
from spareflow.ingest.parsing.reading import Reading
from spareflow.ingest.words import quoted, settings_lines
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import Column

_FORMAT_WORDS = {
    ".": "decimal point",
    ",": "decimal comma",
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
}


@dataclass(frozen=True)
class Undecided:
    """One source's column of numbers or dates, before its format is chosen."""

    piece: Piece
    column: Column
    reading: Reading
    period_days: Floats | None = None

    @property
    def setting(self) -> str:
        return "date_order" if self.column.kind in ("date", "time") else "decimal"


def read_column(
    piece: Piece, column: Column, source: SourceSettings, rates: Mapping[str, float], ledger: Ledger
) -> Undecided:
    cells = piece.cells[column.name]
    if column.is_period:
        return Undecided(piece, column, *read_periods(cells, source.date_order))
    if column.kind in ("date", "time"):
        return Undecided(piece, column, read_dates(cells, source.date_order))
    scale = _scale(piece, column, source, ledger)
    # A column of currencies is applied later, and must not be applied twice.
    rates = {} if "currency" in piece.cells else {measures.currency_code(name): rate for name, rate in rates.items()}
    if column.unit == "money":
        in_header = measures.header_words(ledger.sources[piece.source].headers.get(column.name, ""))
        scale = next(filter(None, map(rates.get, map(measures.currency_code, in_header))), scale)
    try:
        reading = read_numbers(cells, column.unit, scale, comma_separated=piece.clues.separator == ",", rates=rates)
    except MixedCurrenciesError as error:
        where = _describe(piece, column.name, error.rows[:2], ledger)
        raise InputError(
            f"{where} are in different currencies. Convert all prices to one, or give input.currency_rates."
        ) from None
    return Undecided(piece, column, reading)


def _scale(piece: Piece, column: Column, source: SourceSettings, ledger: Ledger) -> float:
    """What turns the unit of the header or the settings into the column's own."""
    understood = ledger.sources[piece.source]
    header, stated = understood.headers.get(column.name, ""), source.units.get(column.name)
    if column.unit in measures.DAYS_IN:
        unit = stated or measures.duration_in(header) or column.unit
        understood.note(column.name, f"in {unit}" + ("" if unit == column.unit else f", turned into {column.unit}"))
        return measures.DAYS_IN[unit] / measures.DAYS_IN[column.unit]
    if not column.unit.startswith("share") or stated == "share" or not (stated or measures.is_percent(header)):
        return 1.0
    cells = piece.cells[column.name]
    above_one = cells.matches(r"^([2-9]|1\d|1[.,]\d*[1-9])|%")
    if not stated and not above_one.any() and (small := cells.matches("[1-9]")).any():
        choice = settings_lines(f"sources.{ledger.table}", f'units = {{ {column.name} = "share" }}  # or "percent"')
        raise InputError(
            f"{_describe(piece, column.name, [int(small.argmax())], ledger)} could be a percentage, as the header "
            f"says, or a share of 1. Say which in spareflow.toml:{choice}"
        )
    understood.note(column.name, "in percent")
    return 0.01


def choose_format(
    one: Undecided,
    in_other_sources: Sequence[Undecided],
    beside: Sequence[Undecided],
    stated: str | None,
    ledger: Ledger,
) -> str:
    """The setting; else what the column proves; else what it proves in the other files, or the columns beside it."""
    reading = one.reading
    chosen = stated or reading.proven
    if not chosen and not reading.possible:
        rows = reading.contradicting_rows()
        raise _undecidable(one, rows, "are written in different ways", list(reading.by_format), ledger)
    if not chosen:
        row = reading.doubtful_row()
        if row is None:
            return reading.possible[0]
        neighbours = (other for other in beside if other.setting == one.setting)
        hints = (_unanimous(in_other_sources), _unanimous(neighbours), _by_clues(one), reading.usual)
        chosen = next((hint for hint in hints if hint in reading.possible), None)
        if chosen is None:
            readings = " or ".join(dict.fromkeys(_shown(reading.values(name)[row]) for name in reading.possible))
            raise _undecidable(one, [row], f"could be {readings}", reading.possible, ledger)
    ledger.sources[one.piece.source].note(one.column.name, _FORMAT_WORDS[chosen])
    return chosen


def _by_clues(one: Undecided) -> str | None:
    if one.column.unit != "units" or one.setting != "decimal":
        return None
    cells = one.piece.cells
    units = cells.get("base_unit" if one.column.name == "base_quantity" else "unit", cells.get("base_unit"))
    return likely_mark(one.reading, cells[one.column.name], units, one.piece.clues)


def _unanimous(others: Iterable[Undecided]) -> str | None:
    proven = {other.reading.proven for other in others} - {None}
    return proven.pop() if len(proven) == 1 else None


def _shown(value: object) -> str:
    if isinstance(value, np.datetime64):
        return "no date" if np.isnat(value) else f"{value.astype('datetime64[D]').item():%d %B %Y}".lstrip("0")
    return f"{value:.12g}"


def _describe(piece: Piece, name: str, positions: Sequence[int], ledger: Ledger) -> str:
    understood = ledger.sources[piece.source]
    header = understood.headers.get(name) or (piece.spread_headers.at(positions[0]) if piece.spread_headers else name)
    first, *others = positions
    further = "".join(f" and {quoted(piece.cells[name].at(at))} in row {piece.rows[at]}" for at in others)
    place = f"{understood.source}, row {piece.rows[first]}, column {quoted(header)}"
    return f"{place}: {quoted(piece.cells[name].at(first))}{further}"


def _undecidable(one: Undecided, rows: list[int], problem: str, formats: list[str], ledger: Ledger) -> InputError:
    first, *others = formats
    alternatives = "; ".join(f'"{name}": {_FORMAT_WORDS[name]}' for name in others)
    line = f'{one.setting} = "{first}"  # {_FORMAT_WORDS[first]}; {alternatives}'
    return InputError(
        f"{_describe(one.piece, one.column.name, rows, ledger)} {problem}. "
        f"Say which is meant in spareflow.toml:{settings_lines(f'sources.{ledger.table}', line)}"
    )
