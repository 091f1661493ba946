"""A table from a SQL query, read without the right to write."""

import hashlib
import math
import os
import re
import time
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from spareflow.core.time_limit import within
from spareflow.errors import InputError
from spareflow.ingest.sources import limits
from spareflow.ingest.sources.sheet import Cells, Sheet, sheet_of_columns
from spareflow.settings.database_url import mask_secrets, may_pass, parse_database_url
from spareflow.settings.inputs import SourceSettings
from spareflow.settings.secrets import without_credentials

_BATCH_ROWS = 50_000
_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    "postgresql": "SET TRANSACTION READ ONLY",
    "mysql": "SET TRANSACTION READ ONLY",
    "mariadb": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}
_LONGEST_TIMEOUT_MILLISECONDS = 2**31 - 1


def read_query(table: str, source: SourceSettings, input_dir: str, seconds: float) -> tuple[Sheet, str]:
    """The result, and its SHA-256."""
    name = f"the query for {table}"
    too_late = TimeoutError(
        f"{name} took more than {seconds:g} s. Look for a lock on its tables, or raise input.timeout_seconds."
    )
    url = _url(table, source, input_dir)
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool)
    except (ImportError, sa.exc.ArgumentError, ValueError, TypeError) as error:
        package = "the `postgres` extra" if url.get_backend_name() == "postgresql" else "the database's driver"
        raise InputError(f"sources.{table}: {_cause(error, url)}. Check the URL, or install {package}.") from None
    deadline = time.monotonic() + seconds

    def fetch() -> tuple[list[str], list[Cells]]:
        connected = False
        try:
            with engine.connect() as connection:
                connected = True
                _give_up_at(deadline, connection)
                return _fetch(name, connection, source.query or f"SELECT * FROM {table}", deadline)
        except sa.exc.SQLAlchemyError as error:
            cause = _cause(error, url)
            if time.monotonic() >= deadline:
                raise too_late from None
            if may_pass(error, url, connected=connected):
                raise ConnectionError(f"{name}: the database did not answer: {cause}") from None
            mend = f"Mend sources.{table}.query; it may only read" if connected else "Check the URL and its password"
            raise InputError(f"{name} failed: {cause}. {mend}.") from None

    headers, columns = within(seconds, fetch, too_late)
    digest = hashlib.sha256(repr(headers).encode())
    for cells in columns:
        digest.update(repr(cells.text.to_pylist()).encode())
    form = f"a {url.get_backend_name()} database"
    sheet = sheet_of_columns(name, form, headers, len(columns[0]), lambda at, rows: columns[at].take(np.arange(rows)))
    return sheet, digest.hexdigest()


def _url(table: str, source: SourceSettings, input_dir: str) -> sa.URL:
    text = source.url or os.environ.get(source.url_env or "")
    if not text:
        variable = source.url_env if re.fullmatch(r"\w+", source.url_env or "") else "that url_env names"
        raise InputError(f"sources.{table}: the environment variable {variable} is not set. Set it to the URL.")
    url = parse_database_url(text, f"sources.{table}")
    if url.get_backend_name() == "sqlite" and "uri" not in url.query:
        # SQLite would create a missing file.
        file = Path(input_dir, url.database or "")
        if not file.is_file():
            raise InputError(f"sources.{table}: there is no database {without_credentials(str(file))}. Check the URL.")
        return url.set(database=str(file))
    return url


def _give_up_at(deadline: float, connection: sa.Connection) -> None:
    """Where the database can be told, so that a query that nobody waits for does not go on loading it."""
    if connection.dialect.name == "sqlite":
        driver: Any = connection.connection.driver_connection
        driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
    elif connection.dialect.name == "postgresql":
        milliseconds = min(max(math.ceil(1000 * (deadline - time.monotonic())), 1), _LONGEST_TIMEOUT_MILLISECONDS)
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")


def _fetch(name: str, connection: sa.Connection, query: str, deadline: float) -> tuple[list[str], list[Cells]]:
    if read_only := _READ_ONLY.get(connection.dialect.name):
        connection.exec_driver_sql(read_only)
    # The query goes to the driver as it is, so `%` and `:` in it are text. Nothing is ever committed.
    options = {"stream_results": True, "no_parameters": True}
    result = connection.exec_driver_sql(query.strip().rstrip(";"), execution_options=options)
    headers = [str(key) for key in result.keys()]  # noqa: SIM118
    batches: list[list[Cells]] = [[] for _ in headers]
    rows = 0
    for batch in result.partitions(_BATCH_ROWS):
        if time.monotonic() > deadline:
            raise sa.exc.TimeoutError
        rows += len(batch)
        limits.refuse_above(limits.ROWS, rows, name, "rows")
        for pieces, values in zip(batches, zip(*batch, strict=True), strict=True):
            pieces.append(Cells.from_values(values))
    return headers, [Cells.joined(pieces) for pieces in batches]


def _cause(error: Exception, url: sa.URL) -> str:
    """The driver's first line, which leaves out the query, with every secret of the URL masked."""
    text = without_credentials(str(getattr(error, "orig", None) or error).strip().partition("\n")[0])
    return mask_secrets(text, url).rstrip(".")
