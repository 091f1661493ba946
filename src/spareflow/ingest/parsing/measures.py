"""Units of measure, as headers and cells spell them."""

import re
import tomllib
from functools import lru_cache

from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.ingest.words import fold, packaged, spaced, words

DAYS_IN = {
    "hours": 1 / 24,
    "days": 1.0,
    "working days": 7 / 5,
    "weeks": 7.0,
    "months": DAYS_PER_MONTH,
    "years": DAYS_PER_YEAR,
}
_WORDS = tomllib.loads(packaged("measures"))
_DURATIONS = {fold(word): unit for unit, spellings in _WORDS["durations"].items() for word in spellings.split()}
MONTHS = {fold(name): month for month, names in enumerate(_WORDS["months"], start=1) for name in names.split()}
CURRENCIES: dict[str, str] = {code: code for code in _WORDS["currency_codes"].split()}
CURRENCIES |= {sign: code for code, signs in _WORDS["currency_signs"].items() for sign in signs.split()}
PIECES, PERCENT, WEAR = (frozenset(_WORDS[name].split()) for name in ("pieces", "percent", "wear"))


@lru_cache(maxsize=8192)
def header_words(header: str) -> list[str]:
    """The words of a header, also of one written `LeadTimeWeeks`, with two-word units joined."""
    plain = " ".join(words(spaced(header)))
    return re.sub(r"\b(working|business|work|calendar) (?=days)|(?<=dias) (?=habiles|laborables)", r"\1", plain).split()


def currency_code(written: str) -> str:
    return CURRENCIES.get(written.casefold(), written).upper()


def duration_named(word: str) -> str | None:
    return _DURATIONS.get(fold(word))


def duration_in(header: str) -> str | None:
    return next(filter(None, map(duration_named, reversed(header_words(header)))), None)


def is_percent(header: str) -> bool:
    return "%" in header or "％" in header or not PERCENT.isdisjoint(header_words(header))


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit, as in a row of units below the header."""
    bare = text.strip("()[] ").casefold()
    return (
        bare in {"%", "-", "kg", "g", "t", "l", "m", *CURRENCIES, *WEAR}
        or fold(bare) in PIECES
        or duration_named(bare) is not None
    )
