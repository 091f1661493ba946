"""A table's own settings, checked against its columns."""

from spareflow.errors import InputError
from spareflow.ingest.parsing.measures import DAYS_IN
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.words import nearest
from spareflow.settings import Settings
from spareflow.settings.inputs import FormatSettings, SourceSettings


def source_options(table: str, settings: Settings) -> SourceSettings:
    """`[sources.TABLE]`, with the formats of `[input]` where it gives none."""
    source, readable = settings.sources.get(table, SourceSettings()), readable_table(table)
    for section, names in (("columns", source.columns), ("units", source.units), ("meanings", source.meanings)):
        for name in (name for name in names if name not in readable.column_names):
            where = f"spareflow.toml: sources.{table}.{section}"
            if source.columns.get(name) in readable.column_names:
                raise InputError(f'{where}: Spareflow\'s name goes first, as in {source.columns[name]} = "{name}".')
            raise InputError(
                f"{where}: {name} is not a column of {table}. Did you mean {nearest(name, readable.column_names)}?"
            )
    for name, unit in source.units.items():
        own_unit = readable.column(name).unit
        if not (own_unit in DAYS_IN if unit in DAYS_IN else own_unit.startswith("share")):
            raise InputError(f"spareflow.toml: sources.{table}.units: {name} cannot be in {unit}. Remove the entry.")
    if source.flip_sign and table not in ("orders", "demand"):
        raise InputError(f"spareflow.toml: sources.{table}.flip_sign applies only to orders and demand. Remove it.")
    formats = {name: getattr(source, name) or getattr(settings.input, name) for name in FormatSettings.model_fields}
    return source.model_copy(update=formats)
