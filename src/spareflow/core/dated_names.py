"""Names of files and folders that carry the day of their export."""

import re

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY_OR_MONTH = rf"(?:\d\d?|{_MONTH})"
_DATE = re.compile(
    rf"""(?<!\d)(?:
        # 2026-01-31, 20260131, 2026-W05
        (?:19|20)\d\d (?:[-_/. ]?W?{_DAY_OR_MONTH}){{1,2}}
        # 31.01.2026, Jan2026, 2026; but not a site's number before a date of the first form
        | (?:{_DAY_OR_MONTH}[-_/. ]?){{0,2}} (?:19|20)\d\d (?!(?P<gap>[-_/.]?)\d\d(?P=gap)\d\d(?!\d))
        # 260131, 31-JAN-26, and seconds or milliseconds since 1970
        | \d\d (?P<mark>[-_.]?) (?:\d\d|{_MONTH}) (?P=mark) \d\d | [12]\d{{9}}(?:\d{{3}})?
    ) (?P<time>[-_T ]?\d\d(?:[-_:.]?\d\d){{1,2}})? (?!\d)""",
    re.VERBOSE | re.IGNORECASE,
)


def undated(text: str) -> str:
    """A file that is named after its day is the same source every night."""
    return _DATE.sub("DATE", text)
