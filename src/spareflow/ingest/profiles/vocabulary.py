"""The words by which one table is read from one kind of export."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from spareflow.core.lazy import cached_property
from spareflow.ingest.profiles.library import Library, for_table
from spareflow.ingest.profiles.model import Report, Terminology
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.words import Patterns, fold, spaced, words
from spareflow.settings.inputs import Meaning, SourceSettings

EMPTY_LABEL = "(empty)"


@dataclass(frozen=True)
class Vocabulary:
    table: str
    library: Library
    source: SourceSettings
    report: Report | None = None

    def of(self, sheet: Sheet) -> "Vocabulary":
        """With the report that the sheet is, if it is one that holds this table."""
        reports = (report for report in self.library.reports_of(sheet) if self.table in report.tables)
        return replace(self, report=next(reports, None))

    @cached_property
    def ignored(self) -> Patterns:
        return Patterns(self.report.ignore if self.report else ())

    @cached_property
    def ignored_by_user(self) -> Patterns:
        return Patterns(self.source.ignore)

    def passes_over(self, header: str) -> bool:
        """Whether the user or the report knows the header, and has no use for it. A bare `*` knows none."""
        known = max(self.ignored.closeness(one) for one in (header, self.library.bare(header)))
        return header in self.ignored_by_user or known > Patterns.ANYTHING

    def is_harmless(self, header: str) -> bool:
        """Whether it is known as something else than a column of this table in a report that the sheet is not."""
        bare, library = spaced(self.library.bare(header)), self.library
        others = (one for one in library.reports if self.report is None and one.tables[0] == self.table)
        is_of_a_report = any(bare in Patterns(words) for one in others for words in one.columns.values())
        return bare in library.listed("harmless") or (fold(bare) in library.known_headers and not is_of_a_report)

    def reports(self, column: str) -> bool:
        columns = self.report.columns if self.report else {}
        return any(columns[key] for key in for_table(columns, self.table, column))

    def has_labels(self, column: str) -> bool:
        return bool(self._labels(column))

    def meanings(self, column: str, labels: list[str]) -> list[str | None]:
        """By the settings, the report, then the profiles. In each, a whole word goes before a pattern."""
        lists = [{meaning: Patterns(texts) for meaning, texts in one.items()} for one in self._labels(column)]

        def meaning_of(label: str) -> str | None:
            # `261 GI for order` is 261.
            code = [word for word in words(label)[:1] if word.isdigit()]
            for by_meaning in lists:
                for text in (label or EMPTY_LABEL, *code):
                    closeness = {meaning: patterns.closeness(text) for meaning, patterns in by_meaning.items()}
                    if max(closeness.values(), default=0) > (0 if label else Patterns.ANYTHING):
                        return max(closeness, key=closeness.__getitem__)
            return None

        return [meaning_of(label) for label in labels]

    def _labels(self, column: str) -> list[Mapping[Meaning, Sequence[str]]]:
        stated = [self.source.meanings[column]] if column in self.source.meanings else []
        sources: list[Terminology] = [*([self.report] if self.report else []), *self.library.profiles]
        return [*stated, *(one.labels[key] for one in sources for key in for_table(one.labels, self.table, column))]
