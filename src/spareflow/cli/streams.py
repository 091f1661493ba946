"""Let every command print to a terminal or pipe whose encoding lacks some characters, such as cp1252."""

import codecs
import io
import sys

_HANDLER = "spareflow-plain"
_PLAIN = str.maketrans({"→": "->", "≤": "<=", "≥": ">=", "−": "-", "·": "*", "‹": "<"})


def write_any_text() -> None:
    """Our own signs are spelled in ASCII. The user's text is escaped, so that two part numbers never look alike."""
    codecs.register_error(_HANDLER, _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "backslashreplace").decode(), error.end
