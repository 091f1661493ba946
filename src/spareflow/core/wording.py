"""Numbers and names, as sentences write them."""

import math
import re
from collections.abc import Iterable
from datetime import date

from spareflow.core.units import DAYS_PER_YEAR

MOST_NAMED = 5
MOST_LISTED = 8
LONGEST_GAP_YEARS = 20
WHOLE_FROM = 4
"""Below this, the nearest whole number may be too far off, and both neighbours are told."""
CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:,.2f}"


def money_in(currency: str, amount: float) -> str:
    """For the page, where halves round up as in its tables and in a spreadsheet. `currency` may be empty."""
    text = f"{math.floor(amount + 0.5):,}" if abs(amount) >= 100 or amount == round(amount) else f"{amount:,.2f}"
    return f"{text}\N{NO-BREAK SPACE}{currency}".rstrip()


def about(units: float) -> str:
    """An expected count in whole units: `about 37`, `1 or 2`, `less than 1`."""
    if units < 0.75:
        return "less than 1" if units > 0 else "none"
    if 1 < units < WHOLE_FROM and 0.25 < units % 1 < 0.75:
        return f"{math.floor(units)} or {math.ceil(units)}"
    return f"about {units:,.0f}"


def a_year(rate: float) -> str:
    """A yearly rate in whole units: `about 45 a year`, `about 1 every 3 years`."""
    if rate >= 2 / 3:
        return f"{about(rate)} a year" if rate > 1 else "about 1 a year"
    if rate >= 1 / LONGEST_GAP_YEARS:
        return f"about 1 every {1 / rate:.0f} years"
    return f"less than 1 in {LONGEST_GAP_YEARS} years" if rate > 0 else "none"


def rounded_up(units: float) -> str:
    """For a need or a shortage, which takes a whole unit to meet however little of one it is."""
    return f"{math.ceil(round(units, 6)):,}"


def machines_waiting(on_average: float) -> str:
    """Less than one machine is told as the days for which it stands."""
    if on_average >= 1:
        return f"on average {about(on_average)} of the machines {'waits' if on_average <= 1.25 else 'wait'} for it"
    days = on_average * DAYS_PER_YEAR
    return f"machines wait for it {'about ' + counted(days, 'day') if days >= 1 else 'less than a day'} a year in all"


def number(value: float) -> str:
    """Whole from 100 up; below that, three significant digits."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 4) + 0:.3g}"


def exact(units: float) -> str:
    return f"{units:,.15g}"


def percent(share: float, decimals: int = 1) -> str:
    """Never rounds up to a promise of 100%."""
    text = f"{share:.{decimals}%}"
    return f">{1 - 10 ** -(decimals + 2):.{decimals}%}" if share < 1 - 1e-9 and float(text[:-1]) == 100 else text


def fine_percent(share: float) -> str:
    """With up to two decimals, as a target is written: `95%`, `99.95%`."""
    return f"{100 * share:.2f}".rstrip("0").rstrip(".") + "%"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if round(count) == 1 else plural or noun + 's'}"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def listing(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """`C, A, B and 12 more`, in the order given."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def name_some(part_ids: Iterable[str]) -> str:
    """`A, B, C, D, E and 12 more`: sorted, and each once."""
    return listing(sorted(set(part_ids)), MOST_NAMED)


def in_words(name: str) -> str:
    """`unit_cost` as `Unit cost`."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def sentence(text: str) -> str:
    text = text.strip()
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".") if text else ""


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey rather than show."""
    return CONTROL_CHARACTERS.sub(" ", text)


def policy(reorder_point: float, order_quantity: float) -> str:
    return "not stocked" if reorder_point < 0 else f"reorder point {reorder_point:,.0f}, lot {order_quantity:,.0f}"


def not_usable(units: float) -> str:
    return f"Blocked or expired stock, {units:,.0f} in all, is not counted as on hand."
