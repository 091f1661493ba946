"""What reading from a database and publishing to one share: its URL, and what its faults mean."""

import re
from urllib.parse import quote

import sqlalchemy as sa

from spareflow.errors import InputError

# A server that has gone without a word is noticed within two minutes.
_POSTGRES_LIMITS = {
    "connect_timeout": "30",
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}
# SQLSTATE classes: connection, rolled back, out of resources, lock not available, cancelled or shut down.
_PASSING_STATES = ("08", "40", "53", "55", "57")
# A driver gives no state for a connection that was refused, only the server's words.
_REFUSED = re.compile(
    r"(?i)authentication failed|no password|access denied|permission denied|not permitted to log in|login failed"
    r"|does not exist|pg_hba|invalid .*option"
)
_SECRET_KEY = re.compile(r"(?i)pass|pwd|token|secret|key|odbc")


def parse_database_url(text: str, setting: str) -> sa.URL:
    """`setting` names where the URL came from, because the error must not quote it."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or _is_ambiguous(text):
        raise InputError(
            f"{setting}: the URL cannot be read. Write %40 for an @ in the password, the database's name or the query, "
            "and give it as postgresql://user:password@host/database or sqlite:///file.db."
        )
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        query = {**_POSTGRES_LIMITS, **url.query}
        return url.set(drivername="postgresql+psycopg", query=query)
    return url


def _is_ambiguous(text: str) -> bool:
    """Whether a piece of a password could be taken for the host, the database or an option.

    SQLAlchemy ends the password at its first @. The rest would be sent to that "host", and be quoted in its errors.
    """
    head, at, _ = text.partition("://")[2].rpartition("@")
    if not at or head.startswith("/"):
        return False
    user, colon, password = head.partition(":")
    if not colon:
        return "?" in user.partition("/")[0]
    is_port_and_query = re.search(r":\d+(/[^?]*)?\?.*=", head)
    return bool("@" in password or re.search("[/?]", user) or is_port_and_query)


def mask_secrets(message: str, url: sa.URL) -> str:
    keyed = [value for key, values in url.normalized_query.items() if _SECRET_KEY.search(key) for value in values]
    for secret in filter(None, (url.password, *keyed)):
        message = message.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return message


def may_pass(error: BaseException, url: sa.URL, *, connected: bool) -> bool:
    """Whether trying again may help. A wrong password stays wrong, and each try brings a lock-out nearer."""
    cause = getattr(error, "orig", None) or error
    if url.get_backend_name() == "sqlite":
        return bool(re.search("locked|disk I/O|disk is full", str(cause)))
    if not connected:
        return not _REFUSED.search(str(cause))
    if state := getattr(cause, "sqlstate", None):
        return bool(state.startswith(_PASSING_STATES))
    lost = url.get_backend_name() == "postgresql" and type(cause).__name__ in ("OperationalError", "InterfaceError")
    return lost or bool(getattr(error, "connection_invalidated", False))
