"""One file on its own, as `check` takes it."""

from spareflow.errors import InputError
from spareflow.ingest.intake import Intake
from spareflow.ingest.parsing.layout import find_layout, missing_columns
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import Located, table_named
from spareflow.ingest.sources.workbook import Workbook
from spareflow.tables import INPUT_TABLES


def read_single_file(intake: Intake, file: InputFile, table: str | None) -> None:
    """As `table`; else as what the settings, its sheets' names, its own name or its headers say."""
    if table is not None:
        intake.read_all(Located({table: [file]}))
        return
    book = intake.opener.workbook(file)
    tables = [name for name, source in intake.settings.sources.items() if source.path is not None]
    tables += filter(None, [table_named(file.name)])
    if not tables and not (book and any(map(table_named, book.visible_titles))):
        tables = [_table_by_headers(intake, file)]
    intake.read_all(Located({name: [file] for name in tables}, [file] if book else []))


def _table_by_headers(intake: Intake, file: InputFile) -> str:
    matched = {}
    for table in INPUT_TABLES:
        opened = intake.opener.open(file, table, intake.options[table])
        sheets = map(opened.sheet, opened.visible_titles) if isinstance(opened, Workbook) else filter(None, [opened])
        for sheet in sheets:
            layout = find_layout(sheet, table, intake.options[table])
            if (
                not missing_columns(layout, table, intake.options[table], ())
                and len(layout.places) + len(layout.spread) > 1
            ):
                matched[table] = len(layout.places) + len(layout.spread)
    if not matched:
        raise InputError(
            f"{file.name}: neither its name nor its headers show which table it is. "
            f"Say which with --show TABLE, one of: {', '.join(INPUT_TABLES)}."
        )
    return max(matched, key=matched.__getitem__)
