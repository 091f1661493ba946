"""The connection to a live Odoo."""

import re
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from spareflow.settings.section import Section


class OdooSettings(Section):
    url: str | None = Field(None, description="Read parts, stock, moves and purchases from the Odoo 19 at this address")
    database: str | None = Field(None, pattern=r"^[\w.-]+$", description="The name of its database")
    api_key_env: str = Field("ODOO_KEY", description="The environment variable that holds the API key")
    write_drafts: bool = Field(
        False, description="Put each night's orders and transfers into Odoo as drafts, once the plan is published"
    )

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?(/[\w./~-]*)?", url):
            raise ValueError("give the address alone, without a login or a query, such as https://erp.example.com")
        # The browser shows /odoo or /web after the address.
        path = urlsplit(url).path
        return url.removesuffix(path) + re.sub(r"/(odoo|web)(/.*)?$|/$", "", path)

    @field_validator("api_key_env")
    @classmethod
    def _not_the_key(cls, name: str) -> str:
        if not name.isidentifier() or re.fullmatch(r"[\da-f]{32,}", name):
            raise ValueError("give the name of a variable, such as ODOO_KEY, and put the key itself in that variable")
        return name

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.url is None) != (self.database is None) or (self.write_drafts and self.url is None):
            raise ValueError("give both url and database")
        return self
