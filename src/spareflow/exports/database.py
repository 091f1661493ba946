"""Publish a run's tables to a SQL database, all or nothing."""

import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import sqlalchemy as sa

from spareflow.database_url import mask_secrets, parse_database_url
from spareflow.errors import InputError
from spareflow.published_run import PublishedRun
from spareflow.settings.publish import PublishSettings
from spareflow.tables import PUBLISHED_TABLES
from spareflow.tables.run_columns import published_schema

REGISTER = "spareflow_tables"
BATCH_ROWS = 50_000
POSTGRES_LOCK_KEY = int.from_bytes(b"sparefl")
POSTGRES_LOCK_WAIT = "60s"
SQL_TYPES: dict[pa.DataType, type[sa.types.TypeEngine[Any]]] = {
    pa.string(): sa.Text,
    pa.int64(): sa.BigInteger,
    pa.float64(): sa.Double,
    pa.bool_(): sa.Boolean,
    pa.date32(): sa.Date,
    pa.timestamp("us"): sa.DateTime,
}


def publish_to_database(run: PublishedRun, settings: PublishSettings) -> None:
    """Replace the rows of every published table in one transaction; do nothing where no database is set.

    Tables are emptied and filled, never dropped, so views, grants and indexes on them survive. Raises
    ConnectionError where trying again may help, and InputError where a setting or the database must be mended.
    """
    url = _database_url(settings)
    if url is None:
        return
    engine = _engine(url)
    driver_error = engine.dialect.loaded_dbapi.Error
    try:
        with engine.begin() as connection:
            _wait_for_other_publishers(connection)
            _replace_tables(connection, run, settings)
    except (sa.exc.SQLAlchemyError, driver_error) as error:
        # The original may quote the URL, so it is not chained.
        raise _explained(getattr(error, "orig", None) or error, url, engine) from None
    finally:
        engine.dispose()


def _database_url(settings: PublishSettings) -> sa.URL | None:
    text = settings.url
    if settings.url_env and not (text := os.environ.get(settings.url_env)):
        raise InputError("publish.url_env names an environment variable that is not set: set it to the database's URL")
    return parse_database_url(text, "publish") if text else None


def _engine(url: sa.URL) -> sa.Engine:
    backend = url.get_backend_name()
    if backend not in ("postgresql", "sqlite"):
        raise InputError(f"Spareflow publishes to PostgreSQL and SQLite, not {backend}: load the Parquet files instead")
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True)
    except (ImportError, sa.exc.NoSuchModuleError):
        raise InputError(f"No driver for {url.drivername}: for PostgreSQL, install the `postgres` extra") from None
    except sa.exc.ArgumentError:
        raise InputError(f"The publish URL is not a valid {backend} URL: check its form") from None


def _wait_for_other_publishers(connection: sa.Connection) -> None:
    """Two runs that publish at once would otherwise each keep their rows."""
    if connection.dialect.name == "sqlite":
        # Python's driver would begin only at the first change of rows, leaving CREATE and ALTER outside.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.set_config("lock_timeout", POSTGRES_LOCK_WAIT, True)))
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(POSTGRES_LOCK_KEY)))


def _replace_tables(connection: sa.Connection, run: PublishedRun, settings: PublishSettings) -> None:
    metadata = sa.MetaData(schema=settings.database_schema)
    register = sa.Table(
        REGISTER,
        metadata,
        sa.Column("table_name", sa.Text, primary_key=True),
        sa.Column("run_id", sa.Text),
        sa.Column("row_count", sa.BigInteger),
    )
    register.create(connection, checkfirst=True)
    registered = set(connection.scalars(sa.select(register.c.table_name)))
    for name, declared in PUBLISHED_TABLES.items():
        schema = published_schema(declared)
        rows = pa.Table.from_pandas(run.tables[name][schema.names], preserve_index=False).cast(schema)
        columns = [sa.Column(field.name, SQL_TYPES[field.type]) for field in schema]
        target = sa.Table(settings.table_prefix + name, metadata, *columns)
        _create_or_widen(connection, target, target.name in registered)
        connection.execute(target.delete())
        _insert(connection, target, rows)
        connection.execute(register.delete().where(register.c.table_name == target.name))
        connection.execute(register.insert().values(table_name=target.name, run_id=run.run_id, row_count=len(rows)))


def _create_or_widen(connection: sa.Connection, target: sa.Table, registered: bool) -> None:
    inspector = sa.inspect(connection)
    if not inspector.has_table(target.name, target.schema):
        target.create(connection)
        return
    present = {column["name"] for column in inspector.get_columns(target.name, target.schema)}
    if not registered or not {"run_id", "as_of"} <= present:
        raise InputError(
            f"The database has a table {target.fullname} that Spareflow did not make, so nothing was published: "
            "set publish.table_prefix or publish.database_schema to keep the two apart"
        )
    table_name = connection.dialect.identifier_preparer.format_table(target)
    for column in target.columns:
        if column.name not in present:
            definition = sa.schema.CreateColumn(column).compile(connection)
            connection.exec_driver_sql(f"ALTER TABLE {table_name} ADD COLUMN {definition}")


def _insert(connection: sa.Connection, target: sa.Table, rows: pa.Table) -> None:
    if connection.dialect.driver != "psycopg":
        for batch in _batches(rows):
            connection.execute(target.insert(), batch.to_pylist())
        return
    quoting = connection.dialect.identifier_preparer
    columns = ", ".join(quoting.quote(name) for name in rows.column_names)
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {quoting.format_table(target)} ({columns}) FROM STDIN (FORMAT csv)") as copy:
        for batch in _batches(rows):
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(memoryview(text.getvalue()))


def _batches(rows: pa.Table) -> Iterator[pa.Table]:
    for start in range(0, len(rows), BATCH_ROWS):
        batch = rows.slice(start, BATCH_ROWS)
        # PostgreSQL's text cannot hold a NUL, and a rejected row may quote one.
        columns = [
            pc.replace_substring(column, "\0", "\ufffd") if column.type == pa.string() else column
            for column in batch.columns
        ]
        yield pa.table(columns, schema=batch.schema)


def _explained(error: BaseException, url: sa.URL, engine: sa.Engine) -> Exception:
    cause = " ".join(mask_secrets(str(error), url).split())
    message = f"Publishing to the {url.get_backend_name()} database failed, and its tables are as they were: {cause}"
    driver = engine.dialect.loaded_dbapi
    if isinstance(error, driver.OperationalError | driver.InterfaceError):
        return ConnectionError(message)
    return InputError(message)
