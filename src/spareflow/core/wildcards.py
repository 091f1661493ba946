"""The patterns in which the settings name parts, files and labels."""

import re
from collections.abc import Iterable


def wildcards(patterns: Iterable[str]) -> str:
    """A regular expression for whole values, in which only `*` is special."""
    escaped = (re.sub(r"([\\.^$+?()\[\]{}|])", r"\\\1", pattern).replace("*", ".*") for pattern in patterns)
    return f"^(?:{'|'.join(escaped)})$"
