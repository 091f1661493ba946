"""Where the input is, and how to read it."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from spareflow.settings.section import Section

Meaning = Literal[
    "counts",
    "left_out",
    "issue",
    "reversal",
    "mixed",
    "receipt",
    "receipt_reversal",
    "invoice",
    "inward",
    "outward",
    "finished",
    "billed",
    "awaited",
    "partial",
    "returned",
    "call_off",
    "discontinued",
    "blocked",
    "draft",
    "transfer",
    "dispatch",
    "repair",
    "failed",
    "in_inspection",
    "in_transit",
    "adjustment",
    "for_job",
    "made",
    "standard",
    "unrestricted",
    "available",
]
"""What a status, movement type or other label can say of its row."""


class FormatSettings(Section):
    """What a file cannot always show by itself. Under `input` these hold for every table."""

    encoding: str | None = Field(None, description="The encoding of text files, such as `cp949`; default: detected")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark; default: detected")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in a date such as 03/04/05; default: detected"
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError("there is no such encoding. Try utf-8, utf-16, cp949 or cp1252") from None
        return encoding


class SourceSettings(FormatSettings):
    path: str | None = Field(None, description="A file, folder or glob, relative to the input folder")
    sheet: str | None = Field(None, description="The workbook's sheet; `*` stands for any text, to read several")
    url: str | None = Field(None, description="A SQLAlchemy database URL", repr=False)
    url_env: str | None = Field(None, description="The environment variable that holds the database URL")
    query: str | None = Field(None, description="The SQL query that gives the table; default: the table of that name")
    columns: dict[str, str] = Field({}, description="Your header for each of Spareflow's columns; empty text: none")
    units: dict[str, Literal["days", "working days", "weeks", "months", "years", "percent", "share"]] = Field(
        {}, description="The unit of a column of durations or shares, where its header does not say"
    )
    exclude: dict[str, list[str]] = Field(
        {}, description="Leave out rows that hold one of these values under this header; `*` stands for any text"
    )
    ignore: list[str] = Field([], description="Headers that are neither read nor doubted; `*` stands for any text")
    meanings: dict[str, dict[Meaning, list[str]]] = Field(
        {}, description='What your statuses and other labels mean, such as `{ status = { finished = ["Z9"] } }`'
    )
    flip_sign: bool = Field(False, description="For `orders` and `demand` exported as stock movements, below zero")
    overlapping: bool | None = Field(
        None, description="Whether a later file repeats rows of an earlier one, or adds to them; default: detected"
    )

    @property
    def is_database(self) -> bool:
        return self.url is not None or self.url_env is not None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(place is not None for place in (self.path, self.url, self.url_env)) > 1:
            raise ValueError("give only one of path, url and url_env")
        if self.query is not None and not self.is_database:
            raise ValueError("a query needs url or url_env")
        return self


class InputSettings(FormatSettings):
    max_rejected_share: float = Field(0.05, ge=0, le=1, description="Stop if more of a table's rows are rejected")
    exclude_parts: list[str] = Field(
        [], description="Codes that are not stock, such as postage, left out of every table; `*` stands for any text"
    )
    unknown_parts: Literal["reject", "exclude"] = Field(
        "reject", description="Rows of parts that are not in `parts`: `exclude` if that list is a selection on purpose"
    )
    ignore_files: list[str] = Field([], description="Files that are not read unless `sources` names them; `*` as above")
    unit_factors: dict[str, PositiveFloat | dict[str, PositiveFloat]] = Field(
        {},
        description="Stock units in one of another unit, for all parts or by part: `{ BOX = 25, CAN = { OIL = 5 } }`",
    )
    currency_rates: dict[str, PositiveFloat] = Field(
        {}, description="What one unit of each foreign currency is worth in your own: `{ USD = 0.92 }`"
    )
    count_as_free: list[Literal["in_inspection", "in_transit"]] = Field(
        [], description="Stock that is counted as on hand, and not as on its way"
    )
    add_up_sites: bool = Field(False, description="Plan several warehouses as one without being asked")
    stale_after_days: int = Field(7, ge=0, description="Warn if the history or the stock is older than this")
    timeout_seconds: float = Field(1800, gt=0, description="Longest wait for one query, or for the input's files")
