"""Columns under headers that nobody could know, told by what stands in them."""

import re
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spareflow.ingest.parsing.headers import Samples
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.parsing.measures import CURRENCIES, PIECES
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.words import fold, packaged, spaced

BEARING = tomllib.loads(packaged("bearing"))
_KNOWN_SHARE = 0.6
_FEW_LABELS = 6
_OF_SOMETHING_ELSE = re.compile(
    r"(?i)invoic|bill|pay|approv|rechnung|zahl|factur|weight|gewicht|volum|dimension|sales? "
)
_OF_MOVEMENTS = re.compile(r"(?i)mov|mvm?t|beweg")
_HEADERS_SEEN = 60


def with_columns_told_by_values(layout: Layout, samples: Samples) -> tuple[Layout, list[str]]:
    """And the names of those columns."""
    vocabulary, places = layout.vocabulary, dict(layout.places)
    if vocabulary.table not in BEARING["labels"]:
        return layout, []
    readable = readable_table(vocabulary.table).column_names
    tests = {
        name: test
        for name, test in _tests(vocabulary).items()
        if name in readable and name not in vocabulary.source.columns
    }
    for place in layout.unused_places[:_HEADERS_SEEN]:
        header = layout.headers[place]
        is_spoken_for = _is_spoken_for(vocabulary, header) or header in vocabulary.source.exclude
        values = [] if is_spoken_for else _words(header, samples(place))
        if name := next((name for name, test in tests.items() if values and name not in places and test(values)), None):
            places[name] = place
    return replace(layout, places=places), [name for name in places if name not in layout.places]


def has_telling_labels(vocabulary: Vocabulary, header: str, values: Sequence[str]) -> bool:
    """Whether a few words recur, of which one would change the plan, though too few are known to go by."""
    labels = [label for label in set(_words(header, values)) if len(label) > 1]
    if _is_spoken_for(vocabulary, header) or len(labels) > _FEW_LABELS:
        return False
    return any(telling & set(vocabulary.meanings(name, labels)) for name, telling in _telling(vocabulary).items())


def _telling(vocabulary: Vocabulary) -> dict[str, set[str]]:
    labels = {name: set(meanings) for name, meanings in BEARING["labels"].get(vocabulary.table, {}).items()}
    return labels | ({"location": {"blocked"}} if vocabulary.reports("remaining") else {})


def _is_spoken_for(vocabulary: Vocabulary, header: str) -> bool:
    """In a known report, only a header that no profile has seen is judged by its values."""
    return vocabulary.passes_over(header) or (vocabulary.report is not None and vocabulary.is_harmless(header))


def _words(header: str, values: Sequence[str]) -> list[str]:
    """Customers 101 and 201 are no movement types, so numbers count only under a header that speaks of one."""
    if _OF_SOMETHING_ELSE.search(spaced(header)):
        return []
    return [text for text in values if not text[0].isdigit() or (len(text) > 1 and _OF_MOVEMENTS.search(header))]


def _tests(vocabulary: Vocabulary) -> dict[str, Callable[[Sequence[str]], bool]]:
    def are_labels(name: str, telling: set[str]) -> Callable[[Sequence[str]], bool]:
        def test(values: Sequence[str]) -> bool:
            # The second status takes any word, so it is judged by the words of the first.
            found = vocabulary.meanings(name.removeprefix("line_"), list(values))
            is_mostly_known = np.mean([meaning is not None for meaning in found]) >= _KNOWN_SHARE
            return bool(is_mostly_known and telling & set(found)) and (name != "movement_type" or "issue" in found)

        return test

    def are_units(values: Sequence[str]) -> bool:
        units = [fold(text) for text in values]
        is_plain = not PIECES.isdisjoint(units) or max(map(len, units)) > 2
        return is_plain and all(one in PIECES or one in vocabulary.library.unit_names for one in units)

    tests = {name: are_labels(name, telling) for name, telling in _telling(vocabulary).items()}
    if vocabulary.table != "orders":
        tests["currency"] = lambda values: all(len(text) == 3 and text.casefold() in CURRENCIES for text in values)
    return tests if vocabulary.table == "parts" else tests | {"unit": are_units}
