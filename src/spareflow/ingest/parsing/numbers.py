"""Numbers as people and programs write them: `1.234,50 €`, `(12)`, `7-`, `6 weeks`, `95%`."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from spareflow.ingest.parsing.measures import CURRENCIES, DAYS_IN, PIECES, currency_code, duration_named
from spareflow.ingest.parsing.reading import GAPS, Reading
from spareflow.ingest.sources.sheet import Cells, distinct
from spareflow.ingest.words import fold

_WRITTEN = re.compile(
    r"(?P<sign>[+-]?) ?(?P<before>[^\d\s.,+-]*) ?(?P<inner_sign>-?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>e[+-]?\d{1,3})?"
    r" ?(?P<trailing_sign>-?) ?(?P<after>[^\d-]*)(?P<last_sign>-?)"
)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,))(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_ONLY_WITH_A_POINT = re.compile(r"[0-9]+\.([0-9]{1,2}|[0-9]{4,})")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "△": "-"})
_CODE = re.compile("[a-z]{3}")
_LONGEST = 60
# Business Central writes `2W`, `1Q`, `1M+5D`, and `10T` in German.
_FORMULA_DAYS = {"d": 1, "t": 1, "w": 7, "m": DAYS_IN["months"], "q": 3 * DAYS_IN["months"], "y": 365, "j": 365}
_FORMULA = re.compile(r"<?\+?\d+[dtwmqyj]([+-]\d+[dtwmqyj])*>?")


class MixedCurrenciesError(ValueError):
    def __init__(self, rows: list[int]) -> None:
        self.rows = rows


def read_numbers(
    cells: Cells, unit: str = "", scale: float = 1.0, *, comma_separated: bool = False, rates: Mapping[str, float] = {}
) -> Reading:
    """In `unit`, under each decimal mark. `scale` converts the cells that name no unit, and `rates` a currency."""
    # A stored 1.200 and a typed one may mean different things, so they are kept apart.
    texts, codes = distinct(cells.text)
    stored_codes, stored_places = np.unique(codes[cells.stored], return_inverse=True)
    typed = texts.to_pylist()
    stored = [_stored(typed[code]) * scale for code in stored_codes]
    if stored:
        codes = codes.copy()
        codes[cells.stored] = len(typed) + stored_places
        for code in np.flatnonzero(np.bincount(codes, minlength=len(typed))[: len(typed)] == 0):
            typed[code] = ""
    parsed = [_parse(text, unit, scale) for text in typed]
    for place, (point, comma, currency) in enumerate(parsed if rates else ()):
        if rate := rates.get(currency_code(currency or "")):
            parsed[place] = point * rate, comma * rate, None
    first_of_currency = {currency: code for code, (_, _, currency) in reversed(list(enumerate(parsed))) if currency}
    if len(first_of_currency) > 1:
        raise MixedCurrenciesError(sorted(int((codes == code).argmax()) for code in first_of_currency.values()))
    by_mark = {
        mark: np.array([*(values[at] for values in parsed), *stored], dtype=float) for at, mark in enumerate(".,")
    }
    gaps = [text.casefold() in GAPS for text in typed] + [not texts[int(code)].as_py() for code in stored_codes]
    usual = "." if comma_separated and _plainly_points(texts) else None
    return Reading(by_mark, codes, np.array(gaps, dtype=bool), usual)


def _stored(text: str) -> float:
    value = float(text or "nan")
    return value if math.isfinite(value) else math.nan


def _plainly_points(texts: object) -> bool:
    """Commas between fields imply decimal points, unless `1.200` stands beside `5`, as only thousands would."""

    def has(pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())

    return not has(",") and not (has(r"\.\d\d0\b") and has(r"^[^.]*[1-9][^.]*$"))


def _parse(text: str, unit: str, scale: float) -> tuple[float, float, str | None]:
    """The value with a decimal point, the value with a decimal comma, and the currency."""
    if text.isascii() and text.isdigit() and len(text) <= _LONGEST:
        return float(text) * scale, float(text) * scale, None
    if len(text) <= _LONGEST and _ONLY_WITH_A_POINT.fullmatch(text):
        return float(text) * scale, math.nan, None
    plain = unicodedata.normalize("NFKC", text[: _LONGEST + 1]).translate(_SIGNS).casefold()
    plain = re.sub(r'^="(.*)"$|^\'(.*)', r"\1\2", plain)
    plain = re.sub(r"^([^\d(]*)\((.*)\)$", r"-\1\2", plain)
    plain = re.sub(r"(?<=\d)([.,])-+", r"\g<1>00", plain)  # `12,-` is twelve exactly.
    if unit in DAYS_IN and _FORMULA.fullmatch(plain):
        days = sum(int(count) * _FORMULA_DAYS[step] for count, step in re.findall(r"(-?\d+)(\w)", plain))
        return days / DAYS_IN[unit], days / DAYS_IN[unit], None
    written = _WRITTEN.fullmatch(plain) if len(text) <= _LONGEST else None
    # Three letters before a price are its currency's code, whichever that is.
    before = written and CURRENCIES.get(written["before"], written["before"] * bool(_CODE.fullmatch(written["before"])))
    if not written or (written["before"] and not before):
        return math.nan, math.nan, None
    signs = "".join(written[name] for name in ("sign", "inner_sign", "trailing_sign", "last_sign"))
    after = written["after"].strip()
    currency = before or CURRENCIES.get(after)
    factor = _factor(after, unit) if after and after not in CURRENCIES else scale
    if len(signs) > 1 or (currency and unit != "money"):
        return math.nan, math.nan, None
    point, comma = (_value(written["digits"], written["exponent"] or "", mark) for mark in ".,")
    sign = -1 if signs == "-" else 1
    if after == "%" and factor == 1:
        return sign * point / 100, sign * comma / 100, None
    return sign * point * factor, sign * comma * factor, currency


def _value(digits: str, exponent: str, mark: str) -> float:
    if not _DIGITS[mark].fullmatch(digits) or (exponent and ("," if mark == "." else ".") in digits):
        return math.nan
    value = float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    return value if math.isfinite(value) else math.nan


def _factor(written_unit: str, unit: str) -> float:
    """NaN for a unit that cannot be converted, such as boxes."""
    if unit in DAYS_IN and (duration := duration_named(written_unit)):
        return DAYS_IN[duration] / DAYS_IN[unit]
    if written_unit == "%":
        return 1 if unit.startswith("share") else math.nan
    return 1 if unit in ("units", "machines") and fold(written_unit) in PIECES else math.nan
