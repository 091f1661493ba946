"""Comparing users' words with ours, and quoting them back."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from importlib.resources import files

_FILLERS = frozenset({"de", "del", "of", "the"})
_LONGEST_QUOTE = 80


def packaged(name: str) -> str:
    """A file of words that comes with Spareflow."""
    return (files("spareflow.ingest") / "profiles" / f"{name}.toml").read_text(encoding="utf-8")


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("#", " no ").replace("°", "o"))
    plain = unicodedata.normalize("NFC", "".join(letter for letter in decomposed if not unicodedata.combining(letter)))
    return [word for word in re.findall(r"[^\W_]+", plain.casefold()) if word not in _FILLERS]


@lru_cache(maxsize=8192)
def fold(text: str) -> str:
    """One form for `Part No.`, `PART_NO` and `partNo`."""
    return "".join(words(text))


def spaced(text: str) -> str:
    """`unitsOnOrder` as three words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)


class Patterns:
    """Texts to look for, whatever their case, accents and punctuation. `*` stands for any text.

    A blank beside a `*` asks for the edge of a word: `* qc *` is in `WH/QC`, and not in `aqc`.
    """

    ANYTHING, _WHOLE = 1, 1000

    def __init__(self, patterns: Iterable[str]) -> None:
        listed = list(patterns)
        self._whole = {fold(text) or text for text in listed if "*" not in text}
        self._open = [_pattern(text) for text in listed if "*" in text]

    def __contains__(self, text: str) -> bool:
        return self.closeness(text) > 0

    def closeness(self, text: str) -> int:
        """0 for no match. The more of the text a pattern spells out, the higher."""
        if (fold(text[:200]) or text) in self._whole:
            return self._WHOLE
        spaced = f" {' '.join(words(text[:200]))} " if self._open else ""
        return max((self.ANYTHING + length for pattern, length in self._open if pattern.fullmatch(spaced)), default=0)


@lru_cache(maxsize=4096)
def _pattern(text: str) -> tuple[re.Pattern[str], int]:
    pieces = [
        " " * piece.startswith(" ") + " ".join(words(piece)) + " " * piece.endswith(" ") for piece in text.split("*")
    ]
    return re.compile(f" ?{'.*'.join(map(re.escape, pieces))} ?"), len("".join(pieces))


def nearest(text: str, names: Iterable[str]) -> str:
    return difflib.get_close_matches(text, list(names), n=1, cutoff=0)[0]


def quoted(text: str) -> str:
    """Text as a TOML string, so that it can be pasted into the settings and cannot drive a terminal."""
    return json.dumps(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…", ensure_ascii=False)


def settings_lines(section: str, *lines: str) -> str:
    """Lines to paste into `spareflow.toml`, set off from the sentence before them."""
    return "".join(f"\n    {line}" for line in (f"[{section}]", *lines))
