"""Whether this Odoo and its key will do, for `spareflow check`."""

from urllib.parse import urlsplit

from spareflow.core.wording import listing
from spareflow.erp.odoo.client import Client, MissingModelError
from spareflow.erp.odoo.documents import ORDER, TRANSFER
from spareflow.erp.odoo.reading import NEEDED_MODELS
from spareflow.errors import InputError

_APPS = {"stock": "Inventory", "purchase": "Purchase"}
_WRITTEN = (ORDER, "purchase.order.line", TRANSFER, "stock.move")


def check(client: Client, writes_drafts: bool) -> list[str]:
    session, apps, denied = client.session, set(), []
    wanted = [(model, "read") for model in NEEDED_MODELS] + [(model, "create") for model in _WRITTEN if writes_drafts]
    for model, operation in wanted:
        try:
            if not client.call(model, "has_access", operation=operation):
                denied.append(f"{operation} {model}")
        except MissingModelError:
            apps.add(_APPS.get(model.partition(".")[0], _APPS["stock"]))
    if apps:
        raise InputError(
            f"Odoo at {client.url} lacks an app that Spareflow reads. Install {' and '.join(sorted(apps))}."
        )
    if denied:
        raise InputError(
            f"The key's user in Odoo may not {listing(denied, len(denied))}. "
            "Under Settings, Users, give that user the right Purchase: User."
        )
    writing = "Each night's orders and transfers become drafts there." if writes_drafts else "Nothing is written to it."
    lines = [f"Odoo: {session.company} at {client.url}, with times in {session.time_zone}. {writing}"]
    address = urlsplit(client.url or "")
    if address.scheme == "http" and address.hostname not in ("localhost", "127.0.0.1", "::1"):
        lines.append("Warning: odoo.url starts with http://, so the key crosses the network unencrypted.")
    return lines
