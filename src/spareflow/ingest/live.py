"""A live ERP's tables, beside the files of the input folder."""

from dataclasses import replace

from spareflow.erp.interface import Live
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.origins import Origin
from spareflow.ingest.parsing.extract import Piece, extract
from spareflow.ingest.parsing.layout import find_layout
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.sources.data_frame import read_frame
from spareflow.ingest.sources.sheet import Sheet
from spareflow.settings import Settings
from spareflow.settings.inputs import SourceSettings

_ONLY_THE_ERPS = ("orders", "stock", "purchases", "draft_purchases", "transfers")


def live_sheets(live: Live, settings: Settings) -> dict[str, Sheet]:
    left_out = ("sites", "transfers") if settings.input.add_up_sites else ()
    sheets = {name: read_frame(f"{live.system}'s {name}", rows) for name, rows in live.tables.items()}
    return {name: replace(sheet, form="its API") for name, sheet in sheets.items() if name not in left_out}


def refuse_second_source(sheet: Sheet, table: str, origin: Origin | None) -> None:
    """A file may correct or add to any other table."""
    if origin and table in _ONLY_THE_ERPS:
        other = f"sources.{table}" if origin.is_query else origin.files[0].name
        raise InputError(
            f"{other} would count on top of {sheet.name}. Remove it, or list its files in input.ignore_files."
        )


def live_piece(sheet: Sheet, vocabulary: Vocabulary, settings: Settings, ledger: Ledger) -> Piece:
    """The table's settings speak of a file's headers, so only `exclude` can apply."""
    exclude = {header: values for header, values in vocabulary.source.exclude.items() if header in sheet.top[0]}
    layout = find_layout(sheet, replace(vocabulary, source=SourceSettings(exclude=exclude)))
    return extract(sheet, layout, settings.input.exclude_parts, ledger)
