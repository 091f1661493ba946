"""The files and sheets that no name or setting gives to a table."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from spareflow.core.lazy import cached_property
from spareflow.errors import InputError
from spareflow.ingest.sources.files import InputFile
from spareflow.ingest.sources.locate import bare_name, table_named
from spareflow.ingest.sources.opener import Opener
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.sources.workbook import Book
from spareflow.ingest.words import Patterns
from spareflow.settings.inputs import SourceSettings

_SET_ASIDE = Patterns(
    f"* {word} *" for word in ("old", "backup", "bak", "copy", "previous", "alt", "kopie", "copia", "사본")
)


@dataclass(frozen=True)
class Spare:
    file: InputFile
    title: str | None
    """Of a workbook's sheet."""
    sheet: Sheet = field(compare=False)

    @property
    def name(self) -> str:
        """The file's and the sheet's. A file that is called after one table says nothing of its other sheets."""
        is_silent = self.title and table_named(self.file.name)
        return f"{'' if is_silent else bare_name(self.file.name)} {self.title or ''}".strip()


class Spares:
    """Opens them only when a table is missing or incomplete."""

    def __init__(self, files: Iterable[InputFile], opener: Opener, formats: SourceSettings) -> None:
        self._files, self._opener, self._formats = list(dict.fromkeys(files)), opener, formats
        self.released: list[Spare] = []
        """Those that are called after a table, but do not hold it."""
        self.joined: set[Spare] = set()
        self.unjoined: set[str] = set()
        """Those that a report takes columns from, and that lack its key."""

    @property
    def all(self) -> list[Spare]:
        return list(dict.fromkeys([*self.released, *self._opened]))

    @cached_property
    def _opened(self) -> list[Spare]:
        found = (spare for file in self._files for spare in self.sheets_in(file))
        return [one for one in found if one.name not in _SET_ASIDE]

    def sheets_in(self, file: InputFile) -> list[Spare]:
        """Nothing where it cannot be read: the file may well be no table at all."""
        with suppress(InputError):
            opened = self._opener.open(file, "parts", self._formats)
            if isinstance(opened, Book):
                return [Spare(file, title, opened.sheet(title)) for title in opened.visible_titles]
            return [Spare(file, None, opened)] if opened else []
        return []
