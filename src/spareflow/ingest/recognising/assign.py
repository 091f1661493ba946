"""Find the main tables that no file is called after, and pass on a file that is called after the wrong one."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from spareflow.core.findings import Finding
from spareflow.core.wording import listing
from spareflow.errors import InputError
from spareflow.ingest.origins import Origin, sheets_of
from spareflow.ingest.parsing.layout import find_layout
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.recognising.joins import completed
from spareflow.ingest.recognising.judging import LIKELY, MAIN_TABLES, MAYBE, strength
from spareflow.ingest.recognising.spares import Spare, Spares
from spareflow.ingest.sources.locate import Located, is_series, several_files_error, table_named
from spareflow.ingest.sources.opener import Opener
from spareflow.ingest.sources.workbook import Book
from spareflow.tables import INPUT_TABLES

# A report that is exported for the table, any file that plainly holds it, and a report that holds it as well.
_ITS_REPORT, _BY_HEADERS, _ALSO_IN_REPORT = range(3)
_OFTEN_OTHER_LISTS = ("stockouts", "needs", "sites", "transfers", "suppliers", "price_breaks", "part_suppliers")
"""A file of such a name may hold something else, such as the suppliers' addresses."""
_HISTORY = {"orders", "demand"}


@dataclass
class Assigner:
    origins: dict[str, Origin]
    """Is changed in place."""
    vocabularies: Mapping[str, Vocabulary]
    spares: Spares
    opener: Opener
    findings: list[Finding]
    alone: bool
    """Whether there is one file only, which must then be something."""

    def assign(self, located: Located) -> None:
        for table in (table for table in _OFTEN_OTHER_LISTS if table in self.origins and not self.alone):
            self._release_if_another_list(table)
        named = {table: self._first_sheets(table) for table in MAIN_TABLES if table in self.origins}
        doubted = {table: self.origins.pop(table) for table in named if self._is_misnamed(table, named[table])}
        held = [spare for table in named.keys() - doubted.keys() for spare in named[table]]
        for table in named.keys() - doubted.keys():
            if named[table] and named[table][0].title and len(self.origins[table].files) == 1:
                # The file's other sheets may hold other tables.
                self.spares.released += self.spares.sheets_in(named[table][0].file)
        for table, origin in doubted.items():
            is_sheet = len(origin.files) == 1 and named[table][0].title is not None
            sheets = (spare for file in origin.files for spare in self.spares.sheets_in(file))
            self.spares.released += named[table] if is_sheet else sheets
        for table, files in located.contested.items():
            self._settle(table, [spare for file in files for spare in self.spares.sheets_in(file)], located)
        for table in MAIN_TABLES:
            if self.origins.keys().isdisjoint(_HISTORY if table in _HISTORY else [table]):
                self._find(table, held)
        used = {file for origin in self.origins.values() for file in origin.files}
        for table, origin in doubted.items():
            if table not in self.origins and (used.isdisjoint(origin.files) or named[table][0].title):
                taken = (one.titles.get(origin.files[0], ()) for one in self.origins.values())
                if not any(named[table][0].title in titles for titles in taken):
                    self.origins[table] = origin

    def _release_if_another_list(self, table: str) -> None:
        vocabulary, sheets = self.vocabularies[table], self._first_sheets(table)
        if not sheets or vocabulary.source.path is not None or vocabulary.source.columns:
            return
        layout = find_layout(sheets[0].sheet, vocabulary)
        has_no_terms = table == "suppliers" and layout.places.keys().isdisjoint(INPUT_TABLES[table].column_names[1:])
        if has_no_terms or layout.missing():
            del self.origins[table]
            self.spares.released += sheets
        if layout.missing() and not has_no_terms:
            message = (
                f"{sheets[0].sheet.name} is not read as {table}, as it has no column for {listing(layout.missing())}. "
                f"If it is that table, name its headers in sources.{table}.columns; if not, list it in "
                "input.ignore_files."
            )
            self.findings.append(Finding("unrecognised_file", "high", None, message))

    def _first_sheets(self, table: str) -> list[Spare]:
        origin, source = self.origins[table], self.vocabularies[table].source
        with suppress(InputError):
            opened = self.opener.open(origin.files[0], table, source) if origin.files else None
            if isinstance(opened, Book):
                titles = sheets_of(opened, self.vocabularies[table], ())
                return [Spare(origin.files[0], title, opened.sheet(title)) for title in titles]
            return [Spare(origin.files[0], None, opened)] if opened else []
        return []

    def _is_misnamed(self, table: str, sheets: list[Spare]) -> bool:
        vocabulary = self.vocabularies[table]
        source = vocabulary.source
        if not sheets or source.path is not None or source.sheet is not None or source.columns:
            return False
        sheet = sheets[0].sheet
        layout = find_layout(sheet, vocabulary)
        others = [report.tables[0] for report in vocabulary.library.reports_of(sheet)]
        # Any list that has a cost for each part will do as the parts list.
        if others and layout.vocabulary.report is None and (table != "parts" or layout.missing()):
            return not find_layout(sheet, self.vocabularies[others[0]]).missing() or bool(layout.missing())
        return bool(layout.missing(["unit_cost"])) and bool(
            completed(sheet, layout, self.spares)[1].missing(["unit_cost"])
        )

    def _settle(self, table: str, rivals: list[Spare], located: Located) -> None:
        """Files that are all called after a table may be its headers and its lines."""
        with_parts = [one for one in rivals if "part_id" in find_layout(one.sheet, self.vocabularies[table]).places]
        if len(with_parts) != 1 or table not in ("orders", "purchases"):
            raise several_files_error(table, [file.name for file in located.contested[table]])
        self.spares.released += [one for one in rivals if one not in with_parts]
        self._take(table, with_parts)

    def _find(self, table: str, held: list[Spare]) -> None:
        ranks = {spare: self._rank(table, spare, is_spare=spare not in held) for spare in (*self.spares.all, *held)}
        if (best := min(filter(None, ranks.values()), default=None)) is None:
            return
        chosen = [spare for spare, rank in ranks.items() if rank == best]
        names = [spare.sheet.name for spare in chosen]
        mend = f"set sources.{table}.path, or list a file that is not to be read in input.ignore_files"
        if is_series(names):
            self._take(table, chosen)
            if best[0] == _BY_HEADERS:
                message = f"{listing(names, 3)} is read as {table}, judged by its headers. To be sure, {mend}."
                self.findings.append(Finding("recognised_file", "medium", None, message))
        elif best[0] == _BY_HEADERS:
            message = f"{listing(names)}: each could be the {table} table, so none is read. Rename one, {mend}."
            self.findings.append(Finding("unrecognised_file", "high", None, message))
        else:
            raise several_files_error(table, list(dict.fromkeys(spare.file.name for spare in chosen)))

    def _rank(self, table: str, spare: Spare, *, is_spare: bool) -> tuple[int, int] | None:
        vocabulary = self.vocabularies[table].of(spare.sheet)
        library, report = vocabulary.library, vocabulary.report
        if report and report.tables[0] == table:
            # A stock list may show each part's last movement, and so have the marks of two reports.
            is_both = len({one.tables[0] for one in library.reports_of(spare.sheet)} - set(report.tables)) > 0
            lacks = is_both and bool(find_layout(spare.sheet, vocabulary).missing())
            return _ALSO_IN_REPORT if lacks else _ITS_REPORT, library.reports.index(report)
        is_taken = table_named(spare.title or "") in self.origins or any(
            spare.title in origin.titles.get(spare.file, ()) for origin in self._others(table)
        )
        if not report and (not is_spare or is_taken or library.reports_of(spare.sheet)):
            return None
        with suppress(InputError):
            sheet, layout, _ = completed(spare.sheet, find_layout(spare.sheet, vocabulary), self.spares)
            if report:
                return None if layout.missing() else (_ALSO_IN_REPORT, library.reports.index(report))
            plainness = strength(sheet, layout, spare.name)
            # A mere list of parts and quantities could be anything.
            least = LIKELY if table == "stock" and not self.alone else MAYBE
            return (_BY_HEADERS, -plainness) if plainness >= least else None
        return None

    def _others(self, table: str) -> list[Origin]:
        """One sheet may well hold both the parts and their stock."""
        return [origin for other, origin in self.origins.items() if {table, other} != {"parts", "stock"}]

    def _take(self, table: str, chosen: list[Spare]) -> None:
        titles = defaultdict(list)
        for spare in chosen:
            titles[spare.file].append(spare.title)
        self.origins[table] = Origin(table, list(titles), dict(titles))
