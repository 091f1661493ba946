"""Comparing users' words with ours, and quoting them back."""

import json
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_FILLERS = frozenset({"de", "del", "of", "the"})
_LONGEST_QUOTE = 80


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("#", " no ").replace("°", "o"))
    plain = unicodedata.normalize("NFC", "".join(letter for letter in decomposed if not unicodedata.combining(letter)))
    return [word for word in re.findall(r"[^\W_]+", plain.casefold()) if word not in _FILLERS]


@lru_cache(maxsize=8192)
def fold(text: str) -> str:
    """One form for `Part No.`, `PART_NO` and `partNo`."""
    return "".join(words(text))


def wildcards(patterns: Iterable[str]) -> str:
    """A regular expression for whole values, in which only `*` is special."""
    escaped = (re.sub(r"([\\.^$+?()\[\]{}|])", r"\\\1", pattern).replace("*", ".*") for pattern in patterns)
    return f"^(?:{'|'.join(escaped)})$"


def quoted(text: str) -> str:
    """Text as a TOML string, so that it can be pasted into the settings and cannot drive a terminal."""
    return json.dumps(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…", ensure_ascii=False)


def listing(names: Iterable[str], most: int = 8) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def settings_lines(section: str, *lines: str) -> str:
    """Lines to paste into `spareflow.toml`, set off from the sentence before them."""
    return "".join(f"\n    {line}" for line in (f"[{section}]", *lines))
