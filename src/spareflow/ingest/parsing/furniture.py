"""Rows that dress a report and hold no data: empty rows, totals, repeated headers, rules and footers."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from spareflow.ingest.parsing.numbers import MixedCurrenciesError, read_numbers
from spareflow.ingest.sources.sheet import Body, Cells, Mask, Positions, as_mask

TOTAL = (
    r"(?i)^[* ]*((grand |sub[ -]?|overall )?(totals?|totales|result)( general)?|sum|suma|(gesamt|zwischen|end)?summe"
    r"|gesamt|(gesamt)?ergebnis|insgesamt|(총 ?)?합 *계|[총소누] *계|총 *합|계|\*+)\s*:?$"
)
SUBTOTAL = re.compile(
    r"(?i)\b(sub)?totals?\b|summe\b|\bergebnis\b|[합소총] *계|^gesamt$|^all (locations|warehouses|bins)$"
)
_RULE, _RULE_LETTERS = r"^([-=_+|]{3,}|```)$", "-=_+|`"
_FOOTER = re.compile(
    r"(?i)^(#|\(?\d[\d,.]* (rows?|records?)|(exported|generated|printed|page|source|end of)\b.|출력|※)"
)
_EMPTY_ROW, _TOTAL_ROW, _OTHER_ROW = "empty rows", "rows of totals", "repeated headers, ruled lines and footnotes"
_CELLS_SEEN = 40


def find_furniture(
    body: Body, headers: Sequence[str], identifiers: Sequence[int], first: int, *, is_report: bool
) -> dict[str, Positions]:
    """Positions of such rows, by rule.

    `identifiers` are the required columns of text or dates, the key first. `first` is the first column with a header.
    """
    filled = np.zeros(len(body.rows), dtype=np.int32)
    for cells in body.columns.values():
        filled += ~cells.empty()
    key = body.columns[identifiers[0]]
    labelled = as_mask(pc.equal(key.text, headers[identifiers[0]]))
    # Beside a date, a word such as Total is a part's name. Long tables have dates, and are spared the search.
    if len(identifiers) == 1:
        labelled |= key.matches(f"{TOTAL}|{_RULE}")
    for letter in filter(key.may_hold, _RULE_LETTERS):
        labelled |= as_mask(pc.starts_with(key.text, letter))
    unnamed = np.any([body.columns[place].empty() for place in identifiers], axis=0)
    # Elsewhere a star beside the key may mark an important part.
    stars = [place for place in body.columns if place <= first and (is_report or place == identifiers[0])]
    starred = np.any([np.zeros(len(filled), dtype=bool), *(_starred(body.columns[at]) for at in stars)], axis=0)
    suspects = np.flatnonzero((filled > 0) & (labelled | unnamed | (filled == 1)) & ~starred)
    found = {_EMPTY_ROW: list(np.flatnonzero(filled == 0)), _TOTAL_ROW: list(np.flatnonzero(starred)), _OTHER_ROW: []}
    if len(suspects):
        places = list(dict.fromkeys([*identifiers, *body.columns]))[:_CELLS_SEEN]
        rows = zip(*(body.columns[place].text.take(suspects).to_pylist() for place in places), strict=True)
        last_full = np.flatnonzero(filled > 1).max(initial=-1)
        for position, row in zip(suspects, rows, strict=True):
            is_note = position > last_full and (filled[position - 1] == 0 or bool(_FOOTER.match("".join(row))))
            if is_note or _is_decoration(row, [headers[place] for place in places]):
                found[_OTHER_ROW].append(position)
            elif _is_total(row, len(identifiers), is_last=position >= last_full) or (
                position >= last_full and not any(row[: len(identifiers)]) and _sums_its_column(body, int(position))
            ):
                found[_TOTAL_ROW].append(position)
    return {rule: np.array(positions, dtype=np.int64) for rule, positions in found.items()}


def _starred(cells: Cells) -> Mask:
    """SAP starts a subtotal with a star for each level, and may then name the part."""
    return cells.matches(r"^\*+(\s|$)") if cells.may_hold("*") else np.zeros(len(cells), dtype=bool)


def _is_decoration(row: Sequence[str], headers: Sequence[str]) -> bool:
    return all(cell == header or not cell or re.match(_RULE, cell) for cell, header in zip(row, headers, strict=True))


def _is_total(row: Sequence[str], identifiers: int, *, is_last: bool) -> bool:
    if not all(row[:identifiers]):
        return any(re.match(TOTAL, cell) for cell in row) or any(map(SUBTOTAL.search, row[:identifiers]))
    # A part may be called TOTAL or SUM: it then has a date like any other row, or stands among the other parts.
    could_be_code = row[0] in ("TOTAL", "SUM") and not is_last
    return identifiers == 1 and bool(re.match(TOTAL, row[0])) and not could_be_code


def _sums_its_column(body: Body, position: int) -> bool:
    for cells in list(body.columns.values())[:_CELLS_SEEN]:
        if cells.at(position):
            try:
                reading = read_numbers(cells, "money")
            except MixedCurrenciesError:
                continue
            for values in map(reading.values, reading.by_format):
                if position > 1 and values[position] and np.isclose(np.nansum(values[:position]), values[position]):
                    return True
    return False
