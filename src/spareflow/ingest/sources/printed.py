"""Lists as SAP prints them: in a frame of bars and dashes, with a title and the header on every page."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from unicodedata import east_asian_width

import numpy as np

from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import Sheet, sheet_of_rows

PRINTED = "a printed list"
FRAME = re.compile(rb"(?:^|[\r\n]) *-{20,} *(?:\r\n?|\n) *\|[^\r\n]*\| *(?:[\r\n]|$)")

_RULE = re.compile(r"[|\s-]*")
_LONGEST_LABEL_WORDS = 6


def read_printed(name: str, content: bytes, encoding: str, is_header: Callable[[str], bool]) -> Sheet:
    """Each line stays one row, so that row numbers are line numbers. What is outside the frame is an empty row."""
    limits.refuse_above(limits.SHEET_CELLS, content.count(b"|"), name, "cells")
    lines = [line.strip() for line in re.split(r"\r\n?|\n", content.decode())]
    framed = {at: line for at, line in enumerate(lines) if line.startswith("|") and not _RULE.fullmatch(line)}
    top = list(framed.values())[:40]
    header = max(top, key=lambda line: sum(is_header(cell.strip()) for cell in line.split("|")), default="")
    for at, line in enumerate(lines if header.endswith("|") else ()):
        stops_early = at == len(lines) - 1 and at in framed and line.count("|") < header.count("|")
        if stops_early or line.startswith("|") != line.endswith("|"):
            raise InputError(f"{name}, row {at + 1}: the line is cut short. Export the list again.")
    if header.count("|") > 2 and any(is_header(cell.strip()) for cell in header.split("|")):
        rows = {at: _cells(name, at, line, header) for at, line in framed.items()}
    elif sum(line.count("|") > 2 for line in top) > len(top) / 2:
        rows = {at: list(line[1:].removesuffix("|").split("|")) for at, line in framed.items()}
    else:
        rows = _two_level_rows(name, {at: line[1:].removesuffix("|") for at, line in framed.items()}, is_header)
    return sheet_of_rows(name, f"{PRINTED} in {encoding}", [rows.get(at, []) for at in range(len(lines))])


def _cells(name: str, at: int, line: str, header: str) -> list[str]:
    """A bar in a text is not escaped, so such a line is cut where the header's bars stand."""
    if line.count("|") <= header.count("|"):
        return line[1:].removesuffix("|").split("|")
    for spread in (_by_width, str):
        wide, bars = spread(line), [place for place, letter in enumerate(spread(header)) if letter == "|"]
        if all(wide[place : place + 1] == "|" for place in bars):
            return [wide[start + 1 : end].replace("\0", "") for start, end in pairwise(bars)]
    raise InputError(f"{name}, row {at + 1}: it has more bars than the header. Export the list as a spreadsheet.")


def _by_width(line: str) -> str:
    """One letter for each place on the screen: a Korean syllable takes two."""
    return line if line.isascii() else "".join(one + "\0" * (east_asian_width(one) in "WF") for one in line)


def _two_level_rows(name: str, lines: dict[int, str], is_header: Callable[[str], bool]) -> dict[int, list[str]]:
    """The material stands once, after a rule or a gap, above its own rows; only blanks divide the columns."""
    lines = {at: _by_width(line) for at, line in lines.items()}
    labelled = (at for at in lines if at + 1 in lines and _is_header_line(lines[at], is_header))
    first = next((at for at in labelled if _is_header_line(lines[at + 1], is_header)), None)
    if first is None:
        raise InputError(f"{name}: the columns of this printed list cannot be told apart. Export it as a spreadsheet.")
    headers = lines[first], lines[first + 1]
    body = {at: line for at, line in lines.items() if at > first and line not in headers}
    totals = {at for at, line in body.items() if line.lstrip().startswith("*")}
    indents = {at: at - 1 in body for at in body if at not in totals}
    above, below = (
        _cuts(header, [body[at] for at in indents if indents[at] == level], is_header)
        for level, header in enumerate(headers)
    )
    rows = {first + 1: ["", *_cut(headers[0], above), *_cut(headers[1], below)]} | {at: ["*"] for at in totals}
    heading: list[str] = []
    for at, is_detail in indents.items():
        if is_detail:
            rows[at] = ["", *heading, *_cut(body[at], below)]
        elif at + 1 in body:
            heading = _cut(body[at], above)
        else:
            raise InputError(f"{name}, row {at + 1}: it stands alone in the list. Export the list as a spreadsheet.")
    return rows


def _labels(line: str, is_header: Callable[[str], bool]) -> list[tuple[int, int]]:
    """Where each label starts and ends: the longest known one, else a single word."""
    spans, found, at = [word.span() for word in re.finditer(r"\S+", line)], [], 0
    while at < len(spans):
        texts = {last: line[spans[at][0] : spans[last][1]] for last in range(at, len(spans))[:_LONGEST_LABEL_WORDS]}
        known = (last for last, text in texts.items() if "  " not in text and is_header(text.replace("\0", "")))
        last = max(known, default=at)
        found.append((spans[at][0], spans[last][1]))
        at = last + 1
    return found


def _is_header_line(line: str, is_header: Callable[[str], bool]) -> bool:
    return sum(is_header(line[start:end].replace("\0", "")) for start, end in _labels(line, is_header)) > 1


def _cuts(header: str, lines: Sequence[str], is_header: Callable[[str], bool]) -> list[int]:
    """Between two labels, the last place that is blank in every line."""
    used = np.zeros(max(map(len, [header, *lines])), dtype=bool)
    for line in lines:
        used[: len(line)] |= np.array(list(line)) != " "
    gaps = (range(end, start) for (_, end), (start, _) in pairwise(_labels(header, is_header)))
    cuts = (max((place for place in gap if not used[place]), default=0) for gap in gaps)
    return [0, *filter(None, cuts), len(used)]


def _cut(line: str, cuts: list[int]) -> list[str]:
    return [line[start:end].replace("\0", "") for start, end in pairwise(cuts)]
