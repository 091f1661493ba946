"""Where the input is, and how to read it."""

from pydantic import Field

from spareflow.settings.section import Section


class SourceSettings(Section):
    path: str | None = Field(None, description="A file, folder or glob, relative to the input folder")
    url: str | None = Field(None, description="A SQLAlchemy database URL", repr=False)
    url_env: str | None = Field(None, description="The environment variable that holds the database URL")
    query: str | None = Field(None, description="The SQL query that gives the table")
    columns: dict[str, str] = Field({}, description="Your header for each of Spareflow's columns")


class InputSettings(Section):
    max_rejected_share: float = Field(0.05, ge=0, le=1, description="Stop if more of a table's rows are rejected")
