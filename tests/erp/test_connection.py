"""What needs no real Odoo: the settings, and the failures of a stand-in on loopback."""

import json
import logging
import time

import pytest

from live_odoo.relay import relay
from pipeline import publish_folder
from spareflow.cli import main
from spareflow.cli.replanning import overrides_in
from spareflow.errors import InputError
from spareflow.settings import load_settings

KEY = "ab" * 20


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ODOO_KEY", f"{KEY}\n")
    (tmp_path / "input").mkdir()
    return tmp_path / "input"


def connect(folder, url):
    (folder / "spareflow.toml").write_text(f'[odoo]\nurl = "{url}"\ndatabase = "erp"\nwrite_drafts = true')


def slowly():
    time.sleep(1)


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        (lambda: (401, b"{}"), InputError, "refused the key in ODOO_KEY"),
        (lambda: (429, b"Slow down"), ConnectionError, "limiting the rate"),
        (lambda: (502, b"<h1>Bad gateway</h1>"), ConnectionError, "HTTP 502"),
        (lambda: (500, json.dumps({"message": f"Bearer {KEY}"}).encode()), ConnectionError, r"Bearer \*\*\*"),
        (lambda: (404, b"<h1>Not Found</h1>"), InputError, "needs Odoo 19 or later"),
        (lambda: (200, b"<h1>Log in</h1>"), InputError, "has no API"),
        (lambda: None, ConnectionError, "could not be reached"),
        (slowly, TimeoutError, "gave no answer in time"),
    ],
)
def test_a_failure_is_clear_keeps_the_key_and_publishes_nothing(folder, answer, kind, words, monkeypatch, caplog):
    if answer is slowly:
        monkeypatch.setattr("odoolib.json2.DEFAULT_TIMEOUT", 0.1)
    caplog.set_level(logging.DEBUG)
    with relay("", lambda path, forward: answer()) as url:
        connect(folder, url)
        with pytest.raises(kind, match=words) as failure:
            publish_folder(folder, folder.parent / "out")
    assert KEY not in f"{failure.value}{caplog.text}"
    assert not (folder.parent / "out/latest").exists()


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_not_followed(folder, status, webhook, capsys):
    with relay("", lambda path, forward: (status, b"", {"Location": webhook.url})) as url:
        connect(folder, url)
        assert main(["check", str(folder)]) == 2
    assert "answers with a redirect" in capsys.readouterr().err
    assert (webhook.bodies, webhook.pings) == ([], 0)


def test_check_names_an_app_that_is_not_installed(folder, capsys):
    user = {"uid": 2, "lang": "en_US", "tz": False}
    company = [{"id": 1, "name": "Spares", "company_id": [1, "Spares"], "currency_id": [1, "USD"]}]

    def answer(path, forward):
        if "/purchase." in path:
            return 404, b'{"message": "the model does not exist"}'
        return 200, json.dumps({"context_get": user, "has_access": True}.get(path.split("/")[-1], company)).encode()

    with relay("", answer) as url:
        connect(folder, url)
        assert main(["check", str(folder)]) == 2
    assert capsys.readouterr().err.endswith("Install Purchase.\n")


@pytest.mark.parametrize("line", ['api_key = "{}"', 'api_key_env = "{}"', 'url = "https://me:{}@erp.example.com"'])
def test_a_key_in_the_settings_is_refused_and_not_shown(folder, line):
    (folder / "spareflow.toml").write_text(f'[odoo]\ndatabase = "erp"\n{line.format(KEY)}')
    with pytest.raises(InputError) as refusal:
        load_settings(str(folder))
    assert KEY not in str(refusal.value)


def test_the_address_may_be_the_browsers_or_be_given_by_set(monkeypatch):
    monkeypatch.setattr("os.environ", {})
    given = ["odoo.url=https://odoo.example.com/odoo/purchase", "odoo.database=erp", "odoo.api_key_env=MINE"]
    odoo = load_settings(overrides=overrides_in(given, False)).odoo
    assert (odoo.url, odoo.api_key_env) == ("https://odoo.example.com", "MINE")
    assert KEY not in str(overrides_in([f"odoo.api_key_env={KEY}"], False))


def test_an_unset_variable_is_named(folder, monkeypatch, capsys):
    monkeypatch.delenv("ODOO_KEY")
    connect(folder, "http://127.0.0.1:9")
    assert main(["check", str(folder)]) == 2
    assert "ODOO_KEY holds no API key" in capsys.readouterr().err
