"""Find each table's sources, and read them as far as typed rows."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from spareflow.core.findings import Finding
from spareflow.core.wording import listing
from spareflow.erp.interface import Live
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.live import live_piece, live_sheets, refuse_second_source
from spareflow.ingest.origins import Origin, find_origins, sheets_of
from spareflow.ingest.parsing import advice
from spareflow.ingest.parsing.by_values import with_columns_told_by_values
from spareflow.ingest.parsing.choosing import with_best_columns
from spareflow.ingest.parsing.extract import Piece, extract, understanding
from spareflow.ingest.parsing.headers import match_headers, rivals
from spareflow.ingest.parsing.layout import find_layout
from spareflow.ingest.parsing.values import typed_frame
from spareflow.ingest.profiles.library import built_in_library, library_with
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.recognising.assign import Assigner
from spareflow.ingest.recognising.joins import completed
from spareflow.ingest.recognising.spares import Spares
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.overlap import oldest_first
from spareflow.ingest.rules.parts import parse_defaults
from spareflow.ingest.source_options import source_options
from spareflow.ingest.sources.locate import Located
from spareflow.ingest.sources.opener import Opener
from spareflow.ingest.sources.sheet import Sheet, distinct
from spareflow.ingest.sources.workbook import Book
from spareflow.ingest.words import fold
from spareflow.settings import Settings
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import INPUT_TABLES
from spareflow.tables.spellings import QUANTITY_WORDS

_SHOW_PARTS = ("parts", "stock", "purchases", "demand", "orders")
_TERMS_OF_SUPPLY = {"lead_time_days", "supplier", "min_order_quantity", "order_multiple", "current_reorder_point"}


class Intake:
    """Holds what has been read so far, so that `check` can show it after a fault too."""

    def __init__(self, input_dir: str, settings: Settings, today: dt.date, live: Live | None = None) -> None:
        # A live ERP's stock is today's, whenever the last sale was.
        settings = settings.model_copy(update={"as_of": settings.as_of or today}) if live else settings
        self.input_dir, self.settings, self.live = input_dir, settings, live
        self._live_sheets = live_sheets(live, settings) if live else {}
        self.options = {table: source_options(table, settings) for table in INPUT_TABLES}
        self.library = built_in_library()
        stated = {fold(header) for source in self.options.values() for header in source.columns.values() if header}
        self.opener = Opener(lambda cell: (one := fold(cell[:100])) in stated or one in self.library.known_headers)
        self.vocabularies = {table: Vocabulary(table, self.library, self.options[table]) for table in INPUT_TABLES}
        self.context = Context(
            settings, today, settings.as_of or today, parse_defaults(settings.defaults), self.vocabularies
        )
        self.frames, self.ledgers = self.context.frames, self.context.ledgers
        self.faults: dict[str, str] = {}
        self.findings: list[Finding] = []
        self.unused_files: list[str] = []
        self.uncosted: list[str] = []
        """The parts for want of whose costs no parts list could be made of the other tables."""
        self._origins: dict[str, Origin] = {}
        self.spares = Spares((), self.opener, SourceSettings())

    def read_all(self, located: Located, *, by_content: bool, alone: bool) -> None:
        """A table's fault is noted, and the others are still read."""
        self.library = library_with({file.name: self.opener.text(file) for file in located.profiles})
        self.vocabularies |= {table: replace(one, library=self.library) for table, one in self.vocabularies.items()}
        self._origins = find_origins(located, self.options, self.opener)
        named = {file for files in located.files.values() for file in files}
        spare = [file for file in (*located.judged, *located.workbooks) if file not in named]
        self.spares = Spares(spare, self.opener, SourceSettings(encoding=self.settings.input.encoding))
        if by_content:
            assigner = Assigner(self._origins, self.vocabularies, self.spares, self.opener, self.findings, alone)
            assigner.assign(located)
        for table in self._live_sheets:
            refuse_second_source(self._live_sheets[table], table, self._origins.get(table))
            self._origins.setdefault(table, Origin(table))
        # Parts come last: how they are read depends on whether another table shares their file.
        for table in sorted((table for table in INPUT_TABLES if table in self._origins), key="parts".__eq__):
            self._read(table)
        if not self.faults:
            self._borrow_missing_tables(alone=alone)
        self.unused_files = self._unused(located)
        self.opener.release()

    def _unused(self, located: Located) -> list[str]:
        used = {file for origin in self._origins.values() for file in origin.files}
        used |= {one.file for one in self.spares.joined}
        files = (*located.unnamed, *located.workbooks, *(one.file for one in self.spares.released))
        read = {source.source for ledger in self.ledgers.values() for source in ledger.sources}
        read |= {one.sheet.name for one in self.spares.joined}
        sections = [name for name, file in self.opener.sections.items() if file in used and name not in read]
        return [*(file.name for file in dict.fromkeys(files) if file not in used), *sections]

    def stop_if_too_many_rejected(self, table: str) -> None:
        self.ledgers[table].stop_if_too_many_rejected(self.settings.input.max_rejected_share, advice.candidates_for)

    def missing_columns_error(self, table: str, missing: Iterable[str]) -> InputError:
        return advice.missing_columns_error(self.ledgers[table].sources[0], self.vocabularies[table], missing, tuple)

    @property
    def lender_of_parts(self) -> str | None:
        return self._origins["parts"].owner if "parts" in self._origins else None

    def parts_are_in_lines(self) -> bool:
        return any(self._is_of_lines(source.source) for source in self.ledgers["parts"].sources)

    def _is_of_lines(self, name: str) -> bool:
        ledgers = (self.ledgers[table] for table in self.ledgers.keys() & {"orders", "demand", "purchases"})
        return any(source.source == name and not source.spread_by for ledger in ledgers for source in ledger.sources)

    def _read(self, table: str) -> None:
        written_on = max((file.written_on for file in self._origins[table].files if file.written_on), default=None)
        ledger = self.ledgers[table] = Ledger(table, written_on=written_on, is_live=table in self._live_sheets)
        try:
            pieces = self._pieces(table, ledger)
            if table in ("orders", "purchases"):
                self.opener.release(self._origins[table].files)
            self.frames[table] = typed_frame(pieces, self.options[table], self.settings.input.currency_rates, ledger)
        except InputError as error:
            self.faults[table] = str(error)

    def _pieces(self, table: str, ledger: Ledger) -> list[Piece]:
        pieces, unreported = [], replace(self.vocabularies[table], source=self.options[table], report=None)
        for sheet in self._sheets(self._origins[table], ledger):
            vocabulary, is_of_lines = unreported, table == "parts" and self._is_of_lines(sheet.name)
            if sheet is self._live_sheets.get(table):
                pieces.append(live_piece(sheet, unreported, self.settings, ledger))
                continue
            if is_of_lines:
                # The status in a file of orders is the order's.
                columns = {"status": ""} | vocabulary.source.columns
                vocabulary = replace(vocabulary, source=vocabulary.source.model_copy(update={"columns": columns}))
            sheet, layout, joined = completed(sheet, find_layout(sheet, vocabulary), self.spares)
            self.spares.joined.update(joined)
            # A cost may yet be found in another table.
            defaulted = ["unit_cost", *self.context.defaults] if table == "parts" else []
            if missing := layout.missing(defaulted):
                understood = understanding(sheet, layout)
                raise advice.missing_columns_error(understood, layout.vocabulary, missing, lambda: self._known(table))
            layout = with_best_columns(sheet, layout, lambda: self._known(table))
            told: list[str] = []
            if not is_of_lines:
                layout, told = with_columns_told_by_values(layout, sheet.samples(layout.header_index))
            self.vocabularies[table] = layout.vocabulary
            pieces.append(extract(sheet, layout, self.settings.input.exclude_parts, ledger))
            for name in told:
                ledger.warn("recognised_column", "medium", advice.told_by_values(table, name, layout.header(name)))
        if not pieces:
            names = listing(file.name for file in self._origins[table].files)
            raise InputError(f"{names}: it is empty, without even a header. Export the {table} table again.")
        return pieces

    def _sheets(self, origin: Origin, ledger: Ledger) -> Iterator[Sheet]:
        table, options = origin.owner, self.options[origin.owner]
        if table in self._live_sheets:
            yield self._live_sheets[table]
        if origin.is_query:
            from spareflow.ingest.sources.database import read_query  # SQLAlchemy is slow to import.

            sheet, digest = read_query(table, options, self.input_dir, self.settings.input.timeout_seconds)
            self.opener.digests[sheet.name] = digest
            yield sheet
        for file in (origin.files[at] for at in oldest_first([file.name for file in origin.files])):
            opened = self.opener.open(file, table, options)
            if isinstance(opened, Book):
                titles = [title for title in origin.titles.get(file, ()) if title]
                vocabulary = replace(self.vocabularies[table], source=options, report=None)
                sheets = [*map(opened.sheet, titles or sheets_of(opened, vocabulary, self.context.defaults))]
                yield from (sheets[at] for at in oldest_first([sheet.name for sheet in sheets]))
            elif opened is not None:
                yield opened
            else:
                ledger.warn("empty_file", "medium", f"{file.name} is empty. Check that export.")
            if len(origin.files) > 1:
                self.opener.release([file])

    def _known(self, table: str) -> set[str]:
        """The parts that one other table names, under any header that could be its part's."""
        for other in (other for other in _SHOW_PARTS if other != table and other in self._origins):
            origin = self._origins[other]
            if not origin.files or (origin.files, origin.titles) == (
                self._origins[table].files,
                self._origins[table].titles,
            ):
                continue
            if other in self.frames:
                return set(self.frames[other]["part_id"].dropna().unique())
            with suppress(InputError, StopIteration):
                sheet = next(self._sheets(origin, Ledger(other)))
                layout = find_layout(sheet, self.vocabularies[other])
                if "part_id" in layout.places:
                    places = [
                        layout.places["part_id"],
                        *rivals(layout.vocabulary, "part_id", layout.headers, layout.places),
                    ]
                    columns = sheet.body(layout.header_index, sorted(places)).columns.values()
                    return {text for cells in columns for text in distinct(cells.text)[0].to_pylist() if text}
        return set()

    def _borrow_missing_tables(self, *, alone: bool) -> None:
        """Read a table without a source from another's spare columns: prices beside demand, stock beside parts."""
        if (
            "parts" not in self.frames
            and "demand" in self.frames
            and self.ledgers["demand"].sources[-1].spread_by == "period"
        ):
            self._borrow("parts", "demand", {"unit_cost"}, anyway="unit_cost" in self.context.defaults)
        if "parts" not in self._origins and "stock" in self.frames and not alone:
            self._borrow("parts", "stock", _TERMS_OF_SUPPLY)
        if "stock" not in self.frames and "parts" in self.frames and not self.parts_are_in_lines():
            self._borrow("stock", "parts", {"on_hand"})

    def _borrow(self, table: str, lender: str, needed: set[str], *, anyway: bool = False) -> None:
        understood, own = self.ledgers[lender].sources[-1], self.options[table]
        vague = {fold(word) for word in QUANTITY_WORDS}
        spare = [one for one in understood.unused_headers if fold(one) not in vague or one in own.columns.values()]
        found = match_headers(self.vocabularies[table], spare, lambda place: understood.samples.get(spare[place], []))
        if anyway or needed & found.keys():
            columns = {"part_id": understood.headers["part_id"]} | own.columns
            own_words = {"columns": columns, "units": own.units, "meanings": own.meanings}
            self.options[table] = self.options[lender].model_copy(update=own_words)
            self._origins[table] = self._origins[lender]
            self._read(table)
