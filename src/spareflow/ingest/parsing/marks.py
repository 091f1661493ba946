"""Whether `1,200` in a column of quantities is twelve hundred, judged by what else the file shows."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from spareflow.ingest.parsing.measures import PIECES
from spareflow.ingest.parsing.reading import Reading
from spareflow.ingest.sources.sheet import Cells, Sheet, distinct
from spareflow.ingest.words import fold

_PLAIN_DECIMALS = {
    ".": re.compile(r"-?(\d+\.\d\d|0\.\d+|\d{1,3}(,\d{3})+\.\d+)-?"),
    ",": re.compile(r"-?(\d+,\d\d?|0,\d+|\d{1,3}(\.\d{3})+,\d+)-?"),
}
# Spanish is written with either mark, and our own column names say nothing of a country.
_LANGUAGES = {
    ".": re.compile(r"[가-힣]|\b(Quantity|Qty|QTY|On [Hh]and|Unrestricted)\b"),
    ",": re.compile(r"(?i)menge|bestand|verwendbar|artikel|quantité|quantidade|estoque|utilisation|utilização"),
}
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}")


@dataclass(frozen=True)
class MarkClues:
    separator: str
    votes: Counter[str]
    """For each decimal mark."""


def mark_clues(sheet: Sheet, header_index: int) -> MarkClues:
    cells = [cell for row in sheet.top[header_index + 1 :] for cell in row[:100] if cell[-1:].isdigit()]
    header = " ".join(sheet.top[header_index][:100]) if sheet.top else ""
    votes = Counter({",": ".", ";": ","}.get(sheet.separator, ""))
    votes.update(mark for mark, language in _LANGUAGES.items() if language.search(header))
    votes.update("," * any(map(_DOTTED_DATE.fullmatch, cells)))
    if sheet.separator:
        # Only in a text file are the other numbers written as this column is.
        votes.update({mark: 2 for mark, written in _PLAIN_DECIMALS.items() if any(map(written.fullmatch, cells))})
    return MarkClues(sheet.separator, votes)


def likely_mark(reading: Reading, cells: Cells, units: Cells | None, clues: MarkClues) -> str | None:
    """None unless the evidence is plain. Reading a fraction takes more of it than reading a whole number."""
    values = {mark: reading.values(mark) for mark in ".,"}
    doubtful = (values["."] != values[","]) & ~np.isnan(values["."] + values[","])
    has_fractions = {mark: doubtful & (values[mark] % 1 != 0) for mark in ".,"}
    # The mark under which every doubtful value is the larger number.
    thousands = [mark for mark, other in (".,", ",.") if (abs(values[mark]) > abs(values[other]))[doubtful].all()]
    votes = clues.votes.copy()
    if units is not None:
        names, codes = distinct(units.text)
        in_pieces = np.array([fold(name) in PIECES for name in names.to_pylist()], dtype=bool)[codes]
        if len(possible := [mark for mark in ".," if not (has_fractions[mark] & in_pieces).any()]) == 1:
            return possible[0]
    # Beside `5`, a fraction would be written 1,2 and not 1,200.
    elif thousands and cells.matches(r"^-?[1-9]\d{0,2}-?$").any() and (doubtful & cells.matches(r"0-?$")).any():
        votes[thousands[0]] += 1
    mark, other = sorted(".,", key=lambda mark: -votes[mark])
    is_enough = votes[mark] > 1 or (votes[mark] == 1 and mark in thousands)
    return mark if is_enough and votes[mark] > votes[other] else None
