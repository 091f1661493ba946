"""Open a file as what its content is, whatever its name says."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext

from spareflow.errors import InputError
from spareflow.ingest.sources.decoding import to_utf8
from spareflow.ingest.sources.delimited import read_delimited
from spareflow.ingest.sources.files import InputFile, unpack
from spareflow.ingest.sources.markup import MARKUP, read_markup
from spareflow.ingest.sources.parquet import read_parquet
from spareflow.ingest.sources.printed import FRAME, read_printed
from spareflow.ingest.sources.sections import sections_of
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.sources.workbook import WORKBOOK_STARTS, Book, read_workbook
from spareflow.ingest.words import quoted, settings_lines
from spareflow.settings.inputs import SourceSettings


class Opener:
    """Keeps the digest of each file that it reads, and the file itself for the other tables that it may hold."""

    def __init__(self, is_header: Callable[[str], bool]) -> None:
        self.digests: dict[str, str] = {}
        self.sections: dict[str, InputFile] = {}
        """The tables that stand below each other in one sheet."""
        self._refusals: dict[InputFile, str] = {}
        self._is_header = is_header
        self._workbooks: dict[InputFile, Book] = {}
        self._sheets: dict[tuple[InputFile, str | None], Book | Sheet | None] = {}

    @property
    def refusals(self) -> list[str]:
        """Why workbooks and texts could not be read. The search for tables passes over them, though they may be one."""
        return list(filter(None, self._refusals.values()))

    def workbook(self, file: InputFile) -> Book | None:
        opened = self._read(file)
        return opened if isinstance(opened, Book) else None

    def text(self, file: InputFile) -> str:
        return to_utf8(file.name, self._bytes(file), None, "parts")[0].decode()

    def open(self, file: InputFile, table: str, source: SourceSettings) -> Book | Sheet | None:
        """None for a file with nothing in it."""
        if file.sheet is not None:
            return file.sheet
        if (file, source.encoding) not in self._sheets:
            content = self._read(file)
            opened = content if isinstance(content, Book) else self._sheet(file, content, table, source)
            if sections := sections_of(opened, self._is_header):
                self.sections |= {sections.sheet(title).name: file for title in sections.titles}
            self._sheets[file, source.encoding] = sections or opened
        return self._sheets[file, source.encoding]

    def release(self, files: Collection[InputFile] | None = None) -> None:
        """Frees the memory of these text files, or of all."""
        self._sheets = {key: sheet for key, sheet in self._sheets.items() if files is not None and key[0] not in files}

    def _sheet(self, file: InputFile, content: bytes, table: str, source: SourceSettings) -> Sheet | None:
        if content.startswith(b"PAR1") and b"\0" in content:
            return read_parquet(file.name, content)
        if content.startswith(b"SQLite format 3\0"):
            url = quoted(f"sqlite:///{file.name}")
            lines = settings_lines(f"sources.{table}", f"url = {url}", 'query = "SELECT …"')
            raise InputError(f"{file.name}: it is a database. Read it with a query in spareflow.toml:{lines}")
        if re.match(rb'%PDF|\s*(\[\s*)?\{\s*"', content):
            raise InputError(f"{file.name}: it is PDF or JSON, which is not read. Export it as CSV, xlsx or Parquet.")
        with nullcontext() if b"\0" in content[:4096] else self._noting_refusal(file):
            text, encoding = to_utf8(file.name, content, source.encoding, table)
        if not text or text.isspace():
            return None
        if MARKUP.match(text):
            return read_markup(file.name, text, encoding)
        if FRAME.search(text[:20_000]):
            return read_printed(file.name, text, encoding, self._is_header)
        return read_delimited(file.name, text, encoding, self._is_header)

    def _read(self, file: InputFile) -> Book | bytes:
        if file not in self._workbooks:
            content = unpack(file.name, self._bytes(file))
            if not content.startswith(WORKBOOK_STARTS):
                return content
            with self._noting_refusal(file):
                self._workbooks[file] = read_workbook(file.name, content)
        return self._workbooks[file]

    @contextmanager
    def _noting_refusal(self, file: InputFile) -> Iterator[None]:
        """It does not count if another table's settings can read the file."""
        try:
            yield
        except InputError as error:
            self._refusals.setdefault(file, str(error))
            raise
        self._refusals[file] = ""

    def _bytes(self, file: InputFile) -> bytes:
        content = file.read()
        self.digests[file.name] = hashlib.sha256(content).hexdigest()
        return content
