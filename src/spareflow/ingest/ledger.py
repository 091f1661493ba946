"""The account of one table's rows: how each source was understood, and what became of every row."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from spareflow.core.findings import Finding
from spareflow.core.wording import counted
from spareflow.errors import InputError
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import quoted, settings_lines

SOURCE, ROW = "_source", "_row"
"""Columns that say where a row came from, until the table is clean."""

_EXAMPLES = 5
# A plan without this share of a table is no plan, so leaving the rows out is not offered.
_WRONG_COLUMN_SHARE = 0.5


@dataclass
class Understanding:
    """How one file, sheet or query was read."""

    source: str
    form: str
    headers: dict[str, str]
    """The user's header for each of our columns."""
    unused_headers: list[str]
    notes: dict[str, list[str]] = field(default_factory=dict)
    """The format and unit that were taken for each column."""
    header_row: int = 1
    spread_by: str | None = None
    """In a wide sheet, the column whose values are the headers."""
    samples: dict[str, list[str]] = field(default_factory=dict)
    """The first values under each unused header."""
    report: str | None = None
    """The ERP's report that it was recognised as."""

    def note(self, column: str, text: str) -> None:
        if text not in self.notes.setdefault(column, []):
            self.notes[column].append(text)


class Doubt(NamedTuple):
    """Of some rows. It stays with them through the rules, and lapses for a row that turns out not to count."""

    kind: str
    reason: str
    mend: str | None
    rows: pd.DataFrame
    """Their SOURCE and ROW; and `units`, where those in doubt are not the row's own."""
    less: float
    more: float
    """The truth may be less, or more, by so many times those units."""


@dataclass
class Ledger:
    table: str
    sources: list[Understanding] = field(default_factory=list)
    read: int = 0
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    rejections: list[pd.DataFrame] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    mends: dict[str, str] = field(default_factory=dict)
    """What to try if a rule rejects too many rows."""
    written_on: dt.date | None = None
    """When the newest of its files was written, where that is known."""
    is_live: bool = False
    """Whether its first source is a live ERP."""
    doubts: list[Doubt] = field(default_factory=list)
    lost: list[pd.DataFrame] = field(default_factory=list)
    """The rejected rows, as far as they could be read."""

    @property
    def is_report(self) -> bool:
        return any(source.report for source in self.sources)

    def header(self, column: str) -> str | None:
        return next((source.headers[column] for source in reversed(self.sources) if column in source.headers), None)

    def count(self, outcome: Literal["rejected", "merged", "excluded", "adjusted"], rule: str, rows: int) -> None:
        if rows:
            self.counts[outcome, rule] += int(rows)

    def total(self, outcome: str) -> int:
        return sum(rows for (fate, _), rows in self.counts.items() if fate == outcome)

    def warn(self, kind: str, severity: str, message: str) -> None:
        if (warning := Finding(kind, severity, None, message)) not in self.findings:
            self.findings.append(warning)

    def doubt(
        self, rows: pd.DataFrame, kind: str, reason: str, mend: str | None = None, less: float = 1, more: float = 0
    ) -> None:
        if len(rows):
            self.warn(kind, "medium", f"{reason} {mend or ''}".strip())
            self.doubts.append(Doubt(kind, reason, mend, rows.filter([SOURCE, ROW, "units"]), less, more))

    def name(self, column: str) -> str:
        """The user's header, to quote."""
        return quoted(self.header(column) or column)

    @property
    def file(self) -> str:
        return self.sources[-1].source

    def drop(self, frame: pd.DataFrame, mask: Mask, outcome: Literal["merged", "excluded"], rule: str) -> pd.DataFrame:
        """The frame without the masked rows."""
        self.count(outcome, rule, int(mask.sum()))
        return frame[~mask] if mask.any() else frame

    def reject(
        self, frame: pd.DataFrame, mask: Mask, column: str, rule: str, reason: str | Sequence[str]
    ) -> pd.DataFrame:
        """The frame without the masked rows. `reason` is one text, or one for each of those rows."""
        if not mask.any():
            return frame
        rows = frame[mask]
        headers = np.array([source.headers.get(column, column) for source in self.sources], dtype=object)
        values = rows[column].astype("str")
        if pd.api.types.is_float_dtype(rows[column]):
            values = values.str.removesuffix(".0")
        self.record(rule, rows[SOURCE].to_numpy(), rows[ROW].to_numpy(), headers[rows[SOURCE]], values.array, reason)
        self.lost.append(rows)
        return frame[~mask]

    def record(self, rule: str, source: object, rows: object, column: object, value: object, reason: object) -> None:
        """Rejected rows; each argument but `rows` may be one value for all of them."""
        rejected = pd.DataFrame({"source": source, "row": rows, "column": column, "value": value, "reason": reason})
        self.rejections.append(rejected)
        self.count("rejected", rule, len(rejected))

    def rejected_rows(self) -> pd.DataFrame:
        rows = pd.concat(self.rejections).sort_values(["source", "row"], kind="stable", ignore_index=True)
        names = np.array([source.source for source in self.sources], dtype=object)
        return rows.assign(table=self.table, source=names[rows["source"]])

    def examples(self, most: int = _EXAMPLES) -> list[str]:
        """Rejected rows in words, one of each reason first."""
        rows = self.rejected_rows()
        return self.in_words(rows.loc[rows.groupby("reason").cumcount().nsmallest(most).index.sort_values()])

    def in_words(self, rejected: pd.DataFrame) -> list[str]:
        return [
            f"{row.source if isinstance(row.source, str) else self.sources[row.source].source}, row {row.row}"
            + (f", column {quoted(row.column)}" if isinstance(row.column, str) else "")
            + (f", value {quoted(row.value)}" if isinstance(row.value, str) and row.value else "")
            + f": {row.reason}"
            for row in rejected.itertuples()
        ]

    def stop_if_too_many_rejected(self, most_share: float, others: Callable[[str, str, Understanding], str]) -> None:
        """`others` says which unused headers could be a column of a table."""
        rejected, judged = self.total("rejected"), self.read - self.total("excluded")
        if rejected <= most_share * judged:
            return
        examples = "".join(f"\n  {example}" for example in self.examples())
        mends = "".join(f"\n{mend}" for mend in self.mends.values())
        allowance = settings_lines("input", f"max_rejected_share = {np.ceil(100 * rejected / judged) / 100:g}")
        mend = f"Mend the rows, or plan without them by saying so in spareflow.toml:{allowance}"
        by_header = self.rejected_rows()["column"].value_counts()
        if len(by_header) and by_header.iloc[0] > _WRONG_COLUMN_SHARE * judged:
            source, header = self.sources[-1], by_header.index[0]
            name = next((name for name, own in source.headers.items() if own == header), None)
            mend, mends = "Mend the rows.", "".join(f"\n{one}" for key, one in self.mends.items() if key != "unknown")
            if name:
                choice = settings_lines(f"sources.{self.table}", f'columns = {{ {name} = "YOUR HEADER" }}')
                mend = (
                    f"Most rows fail on {quoted(header)}, so it may not be {name}.{others(name, self.table, source)} "
                    f"Mend the rows, or name the right header in spareflow.toml:{choice}"
                )
        raise InputError(
            f"{self.table}: {rejected:,} of {counted(judged, 'row')} cannot be used, which is more than "
            f"{100 * most_share:g}%.{examples}{mends}\n{mend}"
        )

    def row_counts(self, kept: int) -> list[tuple[str, str, str, int]]:
        accounted = kept + self.total("rejected") + self.total("merged") + self.total("excluded")
        if accounted != self.read:
            raise RuntimeError(f"{self.table}: {self.read} rows were read, but {accounted} are accounted for")
        by_rule = [(self.table, outcome, rule, rows) for (outcome, rule), rows in self.counts.items()]
        return [(self.table, "read", "", self.read), (self.table, "kept", "", kept), *by_rule]
