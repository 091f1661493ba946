"""What to tell a user whose columns were not found. A line is offered only if it is safe to paste."""

import difflib
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from spareflow.core.wording import listing
from spareflow.errors import InputError
from spareflow.ingest.ledger import Understanding
from spareflow.ingest.parsing.headers import A_DATE, fitting_share
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.profiles.columns import is_helper, readable_table
from spareflow.ingest.profiles.library import built_in_library
from spareflow.ingest.profiles.vocabulary import Vocabulary
from spareflow.ingest.words import fold, quoted, settings_lines
from spareflow.tables import INPUT_TABLES, Column

KnownParts = Callable[[], Collection[str]]
"""Gives the parts that the other tables name."""

_MISSPELLING_LIKENESS = 0.85
_FITTING_SHARE = 0.9
_CANDIDATES_SHOWN = 6


def likeness(column: Column, header: str) -> float:
    """From 0 to 1: how nearly the header is one of the column's spellings."""
    spellings = map(fold, (column.name, *column.spellings))
    return max(difflib.SequenceMatcher(None, spelling, fold(header)).ratio() for spelling in spellings)


def _fitting(column: Column, understood: Understanding) -> list[str]:
    """The unused headers whose values could be the column's, the likeliest first."""

    def fits(values: list[str]) -> bool:
        if column.kind == "text":
            return not fitting_share(A_DATE, [one for one in values if not one.isdigit()]) > _FITTING_SHARE
        return not fitting_share(column, values) < _FITTING_SHARE

    # A quantity that is known as another column, such as the stock, is no candidate for this one.
    taken = built_in_library().known_headers if column.kind != "text" else set()
    own = set(map(fold, (column.name, *column.spellings)))
    fitting = [
        one
        for one, values in understood.samples.items()
        if fits(values) and (fold(one) in own or fold(one) not in taken)
    ]
    return sorted(fitting, key=lambda header: (not understood.samples[header], -likeness(column, header)))


def _sure_header(
    column: Column, understood: Understanding, is_other: Callable[[str], bool], known: KnownParts
) -> str | None:
    """The one header that is a slip of the pen, or that holds the other tables' parts."""
    fitting = _fitting(column, understood)
    if column.name == "part_id" and (parts := known()):
        values = {header: understood.samples[header] for header in fitting if understood.samples[header]}
        sure = [header for header in values if sum(one in parts for one in values[header]) > len(values[header]) / 2]
    else:
        sure = [
            header for header in fitting if likeness(column, header) >= _MISSPELLING_LIKENESS and not is_other(header)
        ]
    return sure[0] if len(sure) == 1 else None


def with_samples(headers: Iterable[str], understood: Understanding, most: int) -> str:
    def shown(header: str) -> str:
        values = list(dict.fromkeys(understood.samples.get(header, ())))[:3]
        return f"{quoted(header)} ({', '.join(quoted(value[:24]) for value in values) or 'empty'})"

    return listing(map(shown, headers), most)


def candidates_for(name: str, table: str, understood: Understanding) -> str:
    """A sentence that starts with a blank, or nothing."""
    fitting = _fitting(readable_table(table).column(name), understood)
    return f" These could hold it: {with_samples(fitting, understood, _CANDIDATES_SHOWN)}." if fitting else ""


def missing_columns_error(
    understood: Understanding, vocabulary: Vocabulary, missing: Iterable[str], known: KnownParts
) -> InputError:
    table, stated = vocabulary.table, vocabulary.source.columns
    problems, mapping, defaults, telling = [], dict(stated), [], vocabulary.library.telling(table)
    for name in missing:
        column = readable_table(table).column(name)
        aim = replace(column, spellings=(stated[name], *column.spellings)) if stated.get(name) else column
        sure = _sure_header(aim, understood, lambda header: header in telling or header in vocabulary.ignored, known)
        sure = None if sure in mapping.values() else sure
        wanted = f"{quoted(stated[name])}, which the settings give for {name}" if stated.get(name) else f"for {name}"
        guess = f" Likely: {with_samples([sure], understood, 1)}." if sure else candidates_for(name, table, understood)
        where = f"{understood.source}, row {understood.header_row}"
        problems.append(f"{where}: there is no column {wanted} ({column.meaning.lower()}).{guess}")
        mapping[name] = sure or "YOUR HEADER"
        if table == "parts" and name != "part_id":
            defaults.append(f"{name} = {30 if name == 'lead_time_days' else 1}")
    pairs = ", ".join(f"{name} = {quoted(header)}" for name, header in mapping.items())
    free = understood.unused_headers
    unused = f"Headers not in use: {listing(map(quoted, free), 40)}.\n" if free else ""
    mend = f"Name the right header in spareflow.toml:{settings_lines(f'sources.{table}', f'columns = {{ {pairs} }}')}"
    if "order_id" in understood.headers and {"part_id", "order_date"} & mapping.keys() - stated.keys():
        problems.append("If the orders and their lines are in two files, put both in the folder and check that.")
    if defaults:
        mend += f"\nOr give one value for all parts, such as:{settings_lines('defaults', *defaults)}"
    return InputError("\n".join(problems) + f"\n{unused}{mend}")


def misspelt_column(layout: Layout, header: str, values: list[str]) -> str | None:
    """The absent column whose name the header nearly is."""
    vocabulary, taken = layout.vocabulary, {*layout.places, *layout.vocabulary.source.columns}
    absent = [one for one in INPUT_TABLES[vocabulary.table].columns if one.optional and one.name not in taken]
    near = max(absent, key=lambda column: likeness(column, header), default=None)
    is_near = near and likeness(near, header) >= _MISSPELLING_LIKENESS and not is_helper(vocabulary.table, near.name)
    return near.name if near and is_near and not fitting_share(near, values) < _FITTING_SHARE else None


def told_by_values(table: str, name: str, header: str) -> str:
    return (
        f"{table}: the column {quoted(header)} is read as {name}, judged by its values. To be sure, set "
        f"sources.{table}.columns.{name} = {quoted(header)}, or list it in sources.{table}.ignore."
    )
