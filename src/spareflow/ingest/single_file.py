"""One file on its own, as `check` takes it."""

from contextlib import suppress

from spareflow.errors import InputError
from spareflow.ingest.intake import Intake
from spareflow.ingest.parsing.layout import find_layout
from spareflow.ingest.recognising.judging import MAIN_TABLES
from spareflow.ingest.refine import read_tables
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import Located, table_named
from spareflow.ingest.sources.workbook import Book
from spareflow.tables import INPUT_TABLES


def read_single_file(intake: Intake, file: InputFile, table: str | None, profiles: list[InputFile]) -> None:
    """As `table`; else as what the settings, its sheets' names, its own name or its headers say."""
    if table is not None:
        read_tables(intake, Located({table: [file]}, profiles=profiles), by_content=False, alone=True)
        return
    book = intake.opener.workbook(file)
    tables = [name for name, source in intake.settings.sources.items() if source.path is not None]
    tables += filter(None, [table_named(file.name)])
    if not tables and not (book and any(map(table_named, book.visible_titles))):
        tables = _rare_table_by_headers(intake, file)
    located = Located(
        {name: [file] for name in tables}, [file] if book else [], [] if book else [file], profiles=profiles
    )
    read_tables(intake, located, alone=True)
    if not intake.frames:
        raise InputError(
            f"{file.name}: neither its name nor its headers show which table it is. "
            f"Say which with --show TABLE, one of: {', '.join(INPUT_TABLES)}."
        )


def _rare_table_by_headers(intake: Intake, file: InputFile) -> list[str]:
    """The table that has most of the headers, unless it is a main one: those are judged with more care."""
    matched = {}
    for table, vocabulary in intake.vocabularies.items():
        opened = intake.opener.open(file, table, intake.options[table])
        sheets = map(opened.sheet, opened.visible_titles) if isinstance(opened, Book) else filter(None, [opened])
        for sheet in sheets:
            with suppress(InputError):
                layout = find_layout(sheet, vocabulary)
                if not layout.missing() and len(layout.places) + len(layout.spread) > 1:
                    matched[table] = len(layout.places) + len(layout.spread)
    best = max(matched, key=matched.__getitem__, default=None)
    return [best] if best and best not in MAIN_TABLES else []
