"""Read each table as far as the rules that need only that table."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from spareflow.errors import InputError
from spareflow.ingest.ledger import ROW, SOURCE, Ledger, Understanding
from spareflow.ingest.origins import Origin, find_origins, sheets_of
from spareflow.ingest.parsing.extract import Piece, extract, warn_of_misspelled_headers
from spareflow.ingest.parsing.headers import match_headers
from spareflow.ingest.parsing.layout import check_layout, find_layout
from spareflow.ingest.parsing.values import typed_frame
from spareflow.ingest.rules.history import without_stray_dates
from spareflow.ingest.rules.overlap import oldest_first
from spareflow.ingest.rules.parts import parse_defaults
from spareflow.ingest.rules.rows import apply_row_rules
from spareflow.ingest.source_options import source_options
from spareflow.ingest.sources.locate import Located
from spareflow.ingest.sources.opener import Opener
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.sources.workbook import Workbook
from spareflow.ingest.words import fold, listing
from spareflow.settings import Settings
from spareflow.tables import INPUT_TABLES
from spareflow.tables.spellings import QUANTITY_WORDS


class Intake:
    """Holds what has been read so far, so that `check` can show it after a fault too."""

    def __init__(self, input_dir: str, settings: Settings, today: dt.date) -> None:
        self.input_dir, self.settings, self.today = input_dir, settings, today
        self.options = {table: source_options(table, settings) for table in INPUT_TABLES}
        self.defaults = parse_defaults(settings.defaults)
        self.opener = Opener()
        self.frames: dict[str, pd.DataFrame] = {}
        self.ledgers: dict[str, Ledger] = {}
        self.unused_files: list[str] = []
        self._origins: dict[str, Origin] = {}

    def read_all(self, located: Located) -> None:
        """Goes on after a fault, so that one error names the fault of every table."""
        self._origins = find_origins(located, self.options, self.opener)
        used = {file for origin in self._origins.values() for file in origin.files}
        self.unused_files = located.unrecognised + [file.name for file in located.workbooks if file not in used]
        faults = []
        # Parts come last: how they are read depends on whether another table shares their file.
        for table in sorted((table for table in INPUT_TABLES if table in self._origins), key="parts".__eq__):
            try:
                self._read(table)
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n\n".join(dict.fromkeys(faults)))
        if "parts" not in self.frames and not (self._is_wide("demand") and self._borrow("parts", "demand")):
            self._parts_from_defaults()
        if "stock" not in self.frames and "parts" in self._origins and not self._parts_are_in_lines():
            self._borrow("stock", "parts")

    def _read(self, table: str) -> None:
        ledger = self.ledgers[table] = Ledger(table)
        options = self.options[table]
        frame = typed_frame(self._pieces(table, ledger), options, ledger)
        from_lines = table == "parts" and self._parts_are_in_lines()
        frame = apply_row_rules(frame, ledger, self.defaults, options, from_lines=from_lines)
        self.frames[table] = without_stray_dates(frame, self.today, ledger) if table == "orders" else frame
        ledger.stop_if_too_many_rejected(self.settings.input.max_rejected_share)

    def _pieces(self, table: str, ledger: Ledger) -> list[Piece]:
        options, pieces = self.options[table], []
        for sheet in self._sheets(self._origins[table], ledger):
            layout = find_layout(sheet, table, options)
            check_layout(sheet, layout, table, options, self.defaults if table == "parts" else ())
            pieces.append(extract(sheet, layout, options, self.settings.input.exclude_parts, ledger))
        if not pieces:
            names = listing(file.name for file in self._origins[table].files)
            raise InputError(f"{names}: it is empty, without even a header. Export the {table} table again.")
        warn_of_misspelled_headers(ledger, options)
        return pieces

    def _sheets(self, origin: Origin, ledger: Ledger) -> Iterator[Sheet]:
        table, options = origin.owner, self.options[origin.owner]
        if not origin.files:
            from spareflow.ingest.sources.database import read_query  # SQLAlchemy is slow to import.

            sheet, digest = read_query(table, options, self.input_dir)
            self.opener.digests[sheet.name] = digest
            yield sheet
        for at in oldest_first([file.name for file in origin.files]):
            opened = self.opener.open(origin.files[at], table, options)
            if isinstance(opened, Workbook):
                sheets = sheets_of(opened, table, options, self.defaults if table == "parts" else ())
                yield from (sheets[at] for at in oldest_first([sheet.name for sheet in sheets]))
            elif opened is not None:
                yield opened
            else:
                ledger.warn("empty_file", "medium", f"{origin.files[at].name} is empty. Check that export.")

    def _is_wide(self, table: str) -> bool:
        return table in self.ledgers and self.ledgers[table].sources[-1].spread_by == "period"

    def _parts_are_in_lines(self) -> bool:
        own = {source.source for source in self.ledgers["parts"].sources}
        return any(
            source.source in own
            for table in self.ledgers.keys() & {"orders", "demand", "purchases"}
            for source in self.ledgers[table].sources
            if not source.spread_by
        )

    def _borrow(self, table: str, lender: str) -> bool:
        """Read a table without a source from another's spare columns: prices beside demand, stock beside parts."""
        understood, own = self.ledgers[lender].sources[-1], self.options[table]
        vague = {fold(word) for word in QUANTITY_WORDS}
        spare = [one for one in understood.unused_headers if fold(one) not in vague or one in own.columns.values()]
        needed = "unit_cost" if table == "parts" else "on_hand"
        if needed not in match_headers(table, spare, own.columns) and not (
            table == "parts" and needed in self.defaults
        ):
            return False
        columns = {"part_id": understood.headers["part_id"]} | own.columns
        self.options[table] = self.options[lender].model_copy(update={"columns": columns, "units": own.units})
        self._origins[table] = self._origins[lender]
        self._read(table)
        return True

    def _parts_from_defaults(self) -> None:
        named = [self.frames[table]["part_id"] for table in ("orders", "demand", "stock") if table in self.frames]
        if "unit_cost" not in self.defaults or not named:
            return
        part_ids = pd.concat(named).drop_duplicates().sort_values(ignore_index=True)
        source = Understanding("the parts named in other tables", "with the defaults of the settings", {}, [])
        self.ledgers["parts"] = Ledger("parts", [source], read=len(part_ids))
        self.frames["parts"] = pd.DataFrame({"part_id": part_ids, SOURCE: 0, ROW: part_ids.index + 1, **self.defaults})
