"""Calls to Odoo, with each failure told in a sentence that does not hold the key."""

import contextlib
import json
import os
import re
from typing import Any, NamedTuple

from spareflow.core.lazy import cached_property
from spareflow.core.wording import listing
from spareflow.erp.interface import RefusedError
from spareflow.errors import InputError
from spareflow.settings.odoo import OdooSettings

try:
    import httpx
    import odoolib
except ImportError:
    raise InputError("odoo.url is set, but its library is not installed. Install Spareflow's `odoo` extra.") from None


class MissingModelError(InputError):
    """The app that would bring the model is not installed."""


class Session(NamedTuple):
    user_id: int
    company_id: int
    company: str
    currency_id: int
    language: str
    time_zone: str


class Client:
    def __init__(self, settings: OdooSettings, company: str | None) -> None:
        self.url, self.database, self._variable = settings.url, settings.database, settings.api_key_env
        self._company = company

    @cached_property
    def session(self) -> Session:
        user = self._post("res.users", "context_get")
        own = self._post("res.users", "search_read", domain=[("id", "=", user["uid"])], fields=["company_id"])[0]
        companies = self._post("res.company", "search_read", domain=[], fields=["name", "currency_id"])
        name = self._company or own["company_id"][1]
        if (company := next((one for one in companies if one["name"] == name), None)) is None:
            known = listing(one["name"] for one in companies)
            raise InputError(f"orders.company: the key's user in Odoo has no company {name}. It has {known}.")
        return Session(user["uid"], company["id"], name, company["currency_id"][0], user["lang"], user["tz"] or "UTC")

    def call(self, model: str, method: str, context: dict[str, Any] | None = None, **arguments: Any) -> Any:
        """One call is one transaction, in the one company. Archived records count."""
        own = {"allowed_company_ids": [self.session.company_id], "lang": self.session.language, "active_test": False}
        return self._post(model, method, context=own | (context or {}), **arguments)

    def _post(self, model: str, method: str, **arguments: Any) -> Any:
        key = os.environ.get(self._variable, "").strip()
        if not re.fullmatch(r"[!-~]+", key):
            raise InputError(f"The environment variable {self._variable} holds no API key for Odoo. Set it.")
        connection = odoolib.get_connection("", "json2s", database=self.database, password=key)
        # The library takes a host and a port, but no path. It follows no redirect.
        connection.connector.url = f"{self.url}/json/2/"
        try:
            return getattr(connection.get_model(model), method)(**arguments)
        except odoolib.tools.AuthenticationError:
            raise InputError(
                f"Odoo at {self.url} refused the key in {self._variable}. A key lasts three months at most: make a "
                "new one under My Preferences, Security."
            ) from None
        except httpx.TimeoutException:
            raise TimeoutError(f"Odoo at {self.url} gave no answer in time, when asked for {model}.") from None
        except httpx.HTTPError as error:
            raise ConnectionError(f"Odoo at {self.url} could not be reached for {model}: {error}") from None
        except ValueError as error:
            raise self._fault(str(error).replace(key, "***"), model) from None

    def _fault(self, text: str, model: str) -> Exception:
        """The library gives an answer's status and body only in its message."""
        said = re.match(r"Unexpected status code (\d+): |Invalid request: ", text)
        status, message = int(said[1] or 422) if said else 200, ""
        with contextlib.suppress(ValueError, KeyError, TypeError):
            answer = json.JSONDecoder().raw_decode(text, said.end() if said else 0)[0]
            message = " ".join(answer["message"].split())[:500]
        where = f"Odoo at {self.url}"
        if status in (408, 409, 429) or status >= 500:
            how = "is limiting the rate of calls" if status == 429 else "failed"
            return ConnectionError(f"{where} {how} (HTTP {status}), when asked for {model}. {message}".strip())
        if 300 <= status < 400:
            return InputError(
                f"{where} answers with a redirect, which is not followed, lest the key go to another host. "
                "Set odoo.url to the address at which the browser ends up."
            )
        if not message:
            return InputError(
                f"{where} has no API for the database {self.database} (HTTP {status}). Check odoo.url and "
                "odoo.database. The API needs Odoo 19 or later, and on Odoo Online the Custom plan."
            )
        kind = {404: MissingModelError, 422: RefusedError}.get(status, InputError)
        return kind(f"{where} refused a call for {model}: {message}")
