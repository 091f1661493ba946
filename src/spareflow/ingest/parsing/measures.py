"""Units of measure, as headers and cells spell them."""

import re

from spareflow.core.units import DAYS_PER_MONTH, DAYS_PER_YEAR
from spareflow.ingest.words import fold, spaced, words

DAYS_IN = {
    "hours": 1 / 24,
    "days": 1.0,
    "working days": 7 / 5,
    "weeks": 7.0,
    "months": DAYS_PER_MONTH,
    "years": DAYS_PER_YEAR,
}
_DURATIONS = {
    fold(spelling): unit
    for unit, spellings in {
        "hours": "hour hours hrs h stunden horas",
        "days": "day days d calendardays tag tage tagen kalendertage kalendertagen día días 일 일수",
        "working days": "workingdays workdays businessdays wd arbeitstage arbeitstagen werktage werktagen "
        "díashábiles díaslaborables 영업일 근무일",
        "weeks": "week weeks wk wks w woche wochen semana semanas 주 주일",
        "months": "month months mo mos mth mths monat monate monaten mes meses 월 개월 달",
        "years": "year years yr yrs y jahr jahre jahren año años 년",
    }.items()
    for spelling in spellings.split()
}

_CURRENCY_CODES = (
    "usd eur gbp krw jpy cny chf cad aud nzd sgd hkd inr mxn brl clp cop ars sek nok dkk pln czk zar "
    "aed sar qar omr kwd bhd egp ngn kes myr idr thb php vnd twd pkr bdt lkr huf ron ils"
)
CURRENCIES = {code: code for code in _CURRENCY_CODES.split()} | {
    "$": "usd",
    "us$": "usd",
    "€": "eur",
    "euro": "eur",
    "£": "gbp",
    "₩": "krw",
    "\\": "krw",  # CP949 keeps the won sign in the backslash's place.
    "원": "krw",
    "won": "krw",
    "¥": "jpy",
    "₹": "inr",
}
_PIECE_WORDS = (
    "pc pcs piece pieces ea each unit units nos st stk stuck ud uds un unidades pza pzas 개 대 "
    "pce cu und unid unidad unidade unite unites pieza piezas pz peca pecas einheit einheiten stck szt ks adet"
)
PIECES = frozenset(_PIECE_WORDS.split())
PERCENT = frozenset({"percent", "pct", "prozent", "porcentaje"})
WEAR = frozenset({"km", "miles", "cycles"})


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
