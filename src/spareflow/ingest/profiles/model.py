"""The form of a profile: one ERP's reports, headers and labels."""

import tomllib
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo

from spareflow.errors import InputError
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.words import nearest
from spareflow.settings.inputs import Meaning
from spareflow.tables import INPUT_TABLES


def _listed(written: object, info: ValidationInfo) -> object:
    """`"a, b"` or `["a", "b"]`, in which `@name` stands for a list under `[words]`."""
    known: Mapping[str, tuple[str, ...]] = info.context or {}
    entries = [entry.strip() for entry in written.split(",")] if isinstance(written, str) else written
    if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
        return written
    for entry in (entry for entry in entries if entry.startswith("@") and entry[1:] not in known):
        raise ValueError(f"there is no list {entry[1:]} under [words]")
    return tuple(word for entry in entries if entry for word in (known[entry[1:]] if entry[0] == "@" else [entry]))


def _among(name: str, names: list[str], what: str) -> str:
    if name not in names:
        raise ValueError(f"{name} is not {what}. Did you mean {nearest(name, names)}?")
    return name


def _table_name(name: str) -> str:
    return _among(name, list(INPUT_TABLES), "an input table")


def _column_name(key: str) -> str:
    """`quantity` in any table, or `orders.quantity`."""
    table, _, name = key.rpartition(".")
    tables = [_table_name(table)] if table else list(INPUT_TABLES)
    _among(name, [known for one in tables for known in readable_table(one).column_names], "a column")
    return key


Words = Annotated[tuple[str, ...], BeforeValidator(_listed)]
TableName = Annotated[str, AfterValidator(_table_name)]
ColumnName = Annotated[str, AfterValidator(_column_name)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Join(_Strict):
    names: Words
    """The names of a file or sheet with further columns."""
    on: Words
    """The headers that both have; `ours = theirs` where they differ."""


class Terminology(_Strict):
    columns: dict[ColumnName, Words] = {}
    labels: dict[ColumnName, dict[Meaning, Words]] = {}


class Report(Terminology):
    title: str
    tables: Annotated[tuple[TableName, ...], BeforeValidator(_listed)]
    """What it is exported for, and then what else it may hold."""
    names: Words = ()
    """Names of a file or sheet that are enough to tell it."""
    marks: tuple[Words, ...] = ()
    """Or these: it has a header of each list."""
    expects: Words = ()
    """Columns without which it is easily misread."""
    ignore: Words = ()
    gaps: Words = ()
    fill_down: Words = ()
    joins: tuple[Join, ...] = ()
    column_for_each_location: bool = False


class Profile(Terminology):
    """Its own columns and labels hold in any file, recognised or not."""

    system: str
    words: dict[str, Words] = {}
    prefixes: Words = ()
    """Steps of a path such as `Order Lines/Product` that say nothing of the column."""
    telling: dict[TableName, Words] = {}
    """Headers that bear on position or demand, and so must not go unused in silence."""
    units: dict[str, Words] = {}
    reports: dict[str, Report] = {}


def parse_profile(name: str, text: str, shared_words: Mapping[str, tuple[str, ...]]) -> Profile:
    try:
        data: dict[str, Any] = {"system": name.rpartition("/")[2].removesuffix(".toml")} | tomllib.loads(text)
        words = dict(shared_words)
        # One at a time, so that a list can use those above it.
        for key, written in dict(data.get("words", {})).items():
            words |= Profile.model_validate({"system": "", "words": {key: written}}, context=words).words
        reports: dict[str, Any] = {}
        for title, report in dict(data.get("reports", {})).items():
            reports[title] = _inheriting(dict(report), reports) | {"title": f"{data['system']} {title}"}
        return Profile.model_validate(data | {"reports": reports}, context=words)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(str(step) for step in first["loc"] if step != "[key]")
        raise InputError(f"{name}: {where}: {first['msg'].removeprefix('Value error, ')}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: it is not a profile in TOML: {error}") from None


def _inheriting(report: dict[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    if "like" not in report:
        return report
    parent = earlier[_among(report.pop("like"), [*earlier] or [""], "a report above it")]
    merged = {key: parent.get(key, {}) | report.get(key, {}) for key in ("columns", "labels")}
    return {key: value for key, value in parent.items() if key not in ("names", "marks")} | report | merged
