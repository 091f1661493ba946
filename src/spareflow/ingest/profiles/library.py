"""All profiles together: the user's own first, then the built-in ones."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from spareflow.core.lazy import cached_property
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.profiles.model import Profile, Report, Terminology, parse_profile
from spareflow.ingest.sources.locate import bare_name
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.words import Patterns, fold, packaged
from spareflow.tables import INPUT_TABLES, Column

BUILT_IN = ("sap", "odoo", "erpnext", "business_central", "netsuite", "shopify", "zoho", "sql")
Rank = tuple[int, int]
"""Where a spelling is from, and its place in that list. The least wins."""
IN_REPORT, OWN_NAME, IN_PROFILE, GENERAL = range(4)

# ERPNext names a child table there, and SAP may add the field's technical name.
_SUFFIX = re.compile(r"\s*\(((?i:items|item defaults?|(sales|purchase) order item)|=?[A-Z]{5})\)$")
_FIELD_PREFIX = re.compile(r"(?i)^(mar[acd]|mbew|vba[kp]|ek..|mseg|mkpf)[-.~]")
_DATE_PATTERN = re.compile(r"(?i)\s*[(\[][dmyjt]{2,4}([-/.][dmyjt]{2,4})+[)\]]")
_HEADERS_SEEN = 200


@cache
def _built_in() -> tuple[Profile, ...]:
    common = parse_profile("common", packaged("common"), {})
    return (*(parse_profile(name, packaged(name), common.words) for name in BUILT_IN), common)


@cache
def built_in_library() -> "Library":
    return Library(_built_in())


def library_with(own: Mapping[str, str]) -> "Library":
    """`own` holds the text of the user's profiles, by file name."""
    words = _built_in()[-1].words
    profiles = tuple(parse_profile(name, text, words) for name, text in own.items())
    return Library((*profiles, *_built_in())) if own else built_in_library()


def for_table(entries: Mapping[str, object], table: str, name: str) -> Iterator[str]:
    """The keys that speak of a column, the more exact one first."""
    return (key for key in (f"{table}.{name}", name) if key in entries)


class Library:
    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.profiles = profiles
        self.reports = [report for profile in profiles for report in profile.reports.values()]
        self._prefixes = {fold(prefix) for profile in profiles for prefix in profile.prefixes}
        self._marks = [[set(map(fold, mark)) for mark in report.marks] for report in self.reports]
        self._any_mark = {header for marks in self._marks for mark in marks for header in mark}
        self._lists: dict[str, Patterns] = {}
        self._ranks: dict[tuple[str, int], dict[str, list[tuple[Rank, Column]]]] = {}

    def bare(self, header: str) -> str:
        """Without the path, table name or date pattern that an export puts around a column's name."""
        steps = _FIELD_PREFIX.sub("", _SUFFIX.sub("", _DATE_PATTERN.sub("", header))).split("/")
        while len(steps) > 1 and fold(steps[0]) in self._prefixes:
            steps.pop(0)
        return "/".join(steps)

    def reports_of(self, sheet: Sheet) -> list[Report]:
        """The reports that the sheet may be: those whose headers it has, else those whose name it has."""
        rows = [
            {fold(form) for cell in row[:_HEADERS_SEEN] if cell[:1].isalpha() for form in (cell, self.bare(cell[:200]))}
            for row in sheet.top
        ]
        rows = [row for row in rows if not self._any_mark.isdisjoint(row)]
        marked = [
            report
            for report, marks in zip(self.reports, self._marks, strict=True)
            if marks and any(all(not mark.isdisjoint(row) for mark in marks) for row in rows)
        ]
        named = [report for report in self.reports if is_called(sheet, report.names)]
        return [report for report in marked if report in named] or marked or named

    def ranks(self, table: str, report: Report | None) -> dict[str, list[tuple[Rank, Column]]]:
        """For each spelling, the columns that it may mean."""
        if (table, id(report)) not in self._ranks:
            ranks = defaultdict(list)
            for column in readable_table(table).columns:
                bare = [column.name.removesuffix(f"_{column.unit}")] if column.kind == "number" else []
                is_own = column.name in INPUT_TABLES[table].column_names
                lists = {
                    IN_REPORT: _spellings([report] if report else [], table, column.name),
                    # A helper's name, such as `value`, is too plain to be taken at its word.
                    OWN_NAME: [column.name, *bare] if is_own or "_" in column.name else [],
                    IN_PROFILE: _spellings(self.profiles, table, column.name),
                    GENERAL: column.spellings,
                }
                ranked = {(tier, at): fold(one) for tier, listed in lists.items() for at, one in enumerate(listed)}
                for spelling, rank in {spelling: rank for rank, spelling in reversed(ranked.items())}.items():
                    ranks[spelling].append((rank, column))
            self._ranks[table, id(report)] = dict(ranks)
        return self._ranks[table, id(report)]

    @cached_property
    def known_headers(self) -> set[str]:
        """Folded, of every table and report."""
        general = {spelling for table in INPUT_TABLES for spelling in self.ranks(table, None)}
        lists = (words for report in self.reports for words in (*report.columns.values(), report.ignore))
        return (general | {fold(header) for words in lists for header in words if "*" not in header}) - {""}

    @cached_property
    def unit_names(self) -> dict[str, str]:
        """One name for all the spellings of a unit, which are folded."""
        units = (pair for profile in reversed(self.profiles) for pair in profile.units.items())
        return {fold(spelling): name for name, spellings in units for spelling in (name, *spellings)}

    def listed(self, name: str) -> Patterns:
        """The lists of that name under `[words]`, of all profiles."""
        if name not in self._lists:
            self._lists[name] = Patterns(word for profile in self.profiles for word in profile.words.get(name, ()))
        return self._lists[name]

    def telling(self, table: str) -> Patterns:
        return Patterns(word for profile in self.profiles for word in profile.telling.get(table, ()))


def is_called(sheet: Sheet, names: Sequence[str]) -> bool:
    """A point counts here: `purchase.order` is Odoo's model, and `purchase orders` is anybody's file."""
    own = [bare_name(name) for name in re.split(", sheet |, table ", sheet.name)]
    return any(
        name in Patterns([pattern])
        for pattern in names
        for name in own
        if "." not in pattern or pattern.strip("*") in name.casefold()
    )


def _spellings(sources: Sequence[Terminology], table: str, name: str) -> list[str]:
    return [word for one in sources for key in for_table(one.columns, table, name) for word in one.columns[key]]
