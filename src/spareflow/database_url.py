"""Read a database URL, and keep its secrets out of messages."""

import re
from urllib.parse import quote

import sqlalchemy as sa

from spareflow.errors import InputError

_CONNECT_TIMEOUT_SECONDS = "30"
_SECRET_KEY = re.compile(r"(?i)pass|pwd|token|secret|key|odbc")


def parse_database_url(text: str, setting: str) -> sa.URL:
    """`setting` names where the URL came from, because the error must not quote it."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):
        raise InputError(
            f"{setting}: the URL cannot be read. Write it as postgresql://user:password@host/database or "
            "sqlite:///file.db, with %40 for an @ in the password."
        )
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        query = {"connect_timeout": _CONNECT_TIMEOUT_SECONDS, **url.query}
        return url.set(drivername="postgresql+psycopg", query=query)
    return url


def mask_secrets(message: str, url: sa.URL) -> str:
    keyed = [value for key, values in url.normalized_query.items() if _SECRET_KEY.search(key) for value in values]
    for secret in filter(None, (url.password, *keyed)):
        message = message.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return message
