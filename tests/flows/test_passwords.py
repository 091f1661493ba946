"""No piece of a database's password reaches a host, an error or the webhook, whatever signs it holds unescaped."""

import random
import re
import traceback
from urllib.parse import quote

import psycopg
import pytest
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg

from spareflow import InputError
from spareflow.exports.database import database_holds
from spareflow.ingest import ingest
from spareflow.settings import Settings
from spareflow.settings.database_url import parse_database_url
from spareflow.settings.publish import PublishSettings
from spareflow.settings.secrets import without_credentials
from spareflow.tasks.webhook import reporting_failure

FORMS = (
    "postgresql://planner:{}@127.0.0.1/erp",
    "postgresql://planner@corp:{}@127.0.0.1:5432/erp?sslmode=disable",
    "postgresql://corp/planner:{}@127.0.0.1/erp",
    "postgresql://127.0.0.1:5432/erp?user=planner&password={}",
    "postgresql://[::1]:5432/erp?password={}",
    "postgresql://planner@127.0.0.1?password={}",
)


def passwords(seed, signs, count=60):
    """Pieces that appear nowhere else, with signs between them."""
    chance = random.Random(seed)
    for _ in range(count):
        pieces = [chance.choice(["zq{}", "77{}"]).format(chance.randint(100, 999)) for _ in range(chance.randint(2, 5))]
        gaps = ["".join(chance.choices(signs, k=chance.randint(1, 2))) for _ in pieces[1:]]
        yield pieces[0] + "".join(gap + piece for gap, piece in zip(gaps, pieces[1:], strict=True)), pieces


@pytest.fixture
def addressed(monkeypatch):
    """Stands in for the driver, which quotes all that it is given. Nothing is connected to."""
    calls = []

    def connect(self, *_, **options):
        calls.append({name: value for name, value in options.items() if name not in ("password", "context")})
        raise psycopg.OperationalError(f"no answer from {calls[-1]} with {options.get('password')}")

    monkeypatch.setattr(PGDialect_psycopg, "connect", connect)
    return calls


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("use", ["source", "publish"])
def test_no_piece_of_a_password_gets_out(small_input, webhook, addressed, form, use):
    parameters = {"input_dir": small_input, "overrides": {"run.webhook_url": webhook.url}}
    actions = {
        "source": lambda url: ingest(str(small_input), Settings(sources={"parts": {"url": url}})),
        "publish": lambda url: database_holds("run", PublishSettings(url=url)),
    }
    for password, pieces in passwords(25, "@@@/#?:= "):
        with pytest.raises((InputError, ConnectionError)) as caught, reporting_failure(parameters):
            actions[use](form.format(password))
        told = f"{''.join(traceback.format_exception(caught.value))} {webhook.bodies.pop()} {addressed[-1:]}"
        assert [piece for piece in pieces if piece in told] == [], password


@pytest.mark.parametrize("form", FORMS[:2])
def test_a_password_is_read_whole_if_it_is_escaped_or_has_no_at(form):
    escaped = ((quote(password, safe=""), password) for password, _ in passwords(1, "@/#?:= %"))
    plain = ((password, password) for password, _ in passwords(2, "/#?:"))
    for written, password in (*escaped, *plain):
        url = parse_database_url(form.format(written), "publish")
        assert (url.password, url.host, url.database) == (password, "127.0.0.1", "erp")


@pytest.mark.parametrize(
    ("url", "database"), [("sqlite:///C:/a@b/erp.db", "C:/a@b/erp.db"), ("postgresql://host/erp?user=me@corp", "erp")]
)
def test_an_at_that_can_be_no_passwords_is_left_alone(url, database):
    assert parse_database_url(url, "publish").database == database


def test_a_url_in_a_message_loses_its_whole_password():
    for password, _ in passwords(3, "@@/#?: ", 300):
        if not re.match(r"\d+[/ ]", password):  # That is a port, as far as anybody can tell.
            message = f"postgresql://planner:{password}@host/erp is down"
            assert without_credentials(message) == "postgresql://host/erp is down"
