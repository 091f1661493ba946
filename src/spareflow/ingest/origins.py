"""Which files, sheets or query each table comes from."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from spareflow.core.wildcards import wildcards
from spareflow.core.wording import listing
from spareflow.errors import InputError
from spareflow.ingest.parsing.layout import find_layout
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import Located, table_named
from spareflow.ingest.sources.opener import Opener
from spareflow.ingest.sources.workbook import Book
from spareflow.ingest.words import quoted, settings_lines
from spareflow.settings.inputs import SourceSettings
from spareflow.tables import INPUT_TABLES


@dataclass(frozen=True)
class Origin:
    owner: str
    """The table whose name and settings pick the sheets; another table may borrow its columns."""
    files: Sequence[InputFile] = ()
    titles: Mapping[InputFile, Sequence[str | None]] = field(default_factory=dict)
    """The sheets that were picked by their content."""
    is_query: bool = False


def find_origins(located: Located, options: Mapping[str, SourceSettings], opener: Opener) -> dict[str, Origin]:
    """A file of a table's name outranks a sheet of that name."""
    origins = {table: Origin(table, files) for table, files in located.files.items()}
    origins |= {table: Origin(table, is_query=True) for table, source in options.items() if source.is_database}
    in_sheets = defaultdict(list)
    # Buyers save their decisions wherever they make them, so all such files count, unless the settings name a source.
    gathered = set() if options["decisions"].path or options["decisions"].is_database else {"decisions"}
    for file in located.workbooks:
        book = opener.workbook(file)
        for table in (INPUT_TABLES.keys() - origins.keys()) | gathered:
            if book and _named_titles(book, table, options[table]):
                in_sheets[table].append(file)
    for table, files in in_sheets.items():
        if table in gathered:
            files = list(dict.fromkeys([*located.files.get(table, ()), *files]))
        elif len({re.sub(r"\d+", "", file.name) for file in files}) > 1:
            choice = settings_lines(f"sources.{table}", f"path = {quoted(files[0].name)}")
            names = listing(file.name for file in files)
            raise InputError(f"{names}: each has a sheet for {table}. Choose in spareflow.toml:{choice}")
        origins[table] = Origin(table, files)
    return origins


def _named_titles(book: Book, table: str, source: SourceSettings) -> list[str]:
    if source.sheet is not None:
        return [title for title in book.titles if re.match(wildcards([source.sheet]), title, re.IGNORECASE)]
    return [title for title in book.visible_titles if table_named(title) == table]


def sheets_of(book: Book, vocabulary: Vocabulary, defaulted: Collection[str]) -> list[str]:
    """The titles that the settings or the table's name pick; else of the only sheet that has the table's columns."""
    table, source = vocabulary.table, vocabulary.source
    if titles := _named_titles(book, table, source):
        return titles
    if source.sheet is not None:
        raise InputError(
            f"{book.name}: there is no sheet {quoted(source.sheet)}, which sources.{table}.sheet names. "
            f"Its sheets are {listing(map(quoted, book.titles), 20)}."
        )
    filled = [title for title in book.visible_titles if any(map(any, book.sheet(title).top))]
    layouts = {title: find_layout(book.sheet(title), vocabulary) for title in filled}
    fitting = [title for title in filled if not layouts[title].missing(defaulted)]
    if len(fitting) > 1:
        choice = settings_lines(f"sources.{table}", f'sheet = {quoted(fitting[0])}  # or "*" for all')
        raise InputError(
            f"{book.name}: the sheets {listing(map(quoted, fitting))} could each be the {table} table. "
            f"Choose in spareflow.toml:{choice}"
        )
    nearest = sorted(filled, key=lambda title: -len(layouts[title].places))[:1]
    return fitting or nearest
