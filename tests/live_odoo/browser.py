"""What Odoo's web client does when a person exports a list or imports a file."""

import json
import re
from urllib.parse import unquote

import httpx


def _under(parent, names):
    return " ".join(f"{parent}/{name}" for name in names.split())


LISTS = {
    "product.template": "default_code name type is_storable standard_price uom_id active route_ids "
    + _under("seller_ids", "partner_id delay min_qty product_uom_id date_start date_end"),
    "stock.quant": "location_id product_id inventory_quantity_auto_apply reserved_quantity product_uom_id",
    "stock.move": "date reference origin product_id location_id location_dest_id product_uom_qty quantity product_uom "
    "state",
    "purchase.order": "name partner_id state receipt_status date_order date_approve effective_date currency_id "
    "dest_address_id "
    + _under("order_line", "product_id product_qty product_uom_id product_uom_qty qty_received date_planned"),
}
_FILTERS = {
    "product.template": [("active", "in", [True, False])],
    "stock.quant": [("location_id.usage", "in", ["internal", "transit"])],
}


class Browser:
    """As the default administrator of the scratch database."""

    def __init__(self, database, language="en_US"):
        self.language = language
        database.call(
            "res.users", "write", ids=database.find("res.users", ("login", "=", "admin")), vals={"lang": language}
        )
        self._http = httpx.Client(base_url=database.server.url, timeout=300)
        self._rpc("/web/session/authenticate", db=database.name, login="admin", password="admin")
        self._token = re.search(r'csrf_token: "([^"]+)"', self._http.get("/odoo").text)[1]

    def export(self, folder):
        for model, names in LISTS.items():
            labels = {}
            for field in self._rpc("/web/export/get_fields", model=model, domain=[], import_compat=False):
                labels[field["id"]] = field["string"]
                if field["id"] in ("seller_ids", "order_line"):
                    below = {"model": field["params"]["model"], "prefix": field["id"], "parent_name": field["string"]}
                    fields = self._rpc("/web/export/get_fields", domain=[], import_compat=False, **below)
                    labels |= {one["id"]: one["string"] for one in fields}
            asked = {"model": model, "fields": [{"name": name, "label": labels[name]} for name in names.split()]}
            asked |= {"ids": False, "domain": _FILTERS.get(model, []), "import_compat": False}
            answer = self._post("/web/export/csv", data=json.dumps(asked | {"context": {"lang": self.language}}))
            name = unquote(re.search(r"UTF-8''(.*)", answer.headers["Content-Disposition"])[1])
            (folder / name).write_bytes(answer.content)

    def upload(self, model, path):
        """With the dialog's own guesses of encoding, formats and columns. Gives its complaints."""
        dialog = self._call("create", {"res_model": model})
        self._post("/base_import/set_file", {"ufile": (path.name, path.read_bytes(), "text/csv")}, id=dialog)
        options = dict.fromkeys(("encoding", "separator", "date_format", "datetime_format"), "")
        options |= {"quoting": '"', "float_thousand_separator": ",", "float_decimal_separator": "."}
        seen = self._call("parse_preview", dialog, options | {"advanced": True, "has_headers": True})
        fields = ["/".join(seen["matches"].get(str(place), [])) for place in range(len(seen["headers"]))]
        assert fields == seen["headers"]
        done = self._call("execute_import", dialog, fields, seen["headers"], seen["options"], False)
        return [message["message"] for message in done["messages"]]

    def _call(self, method, *arguments):
        return self._rpc("/web/dataset/call_kw", model="base_import.import", method=method, args=arguments, kwargs={})

    def _rpc(self, path, **params):
        answer = self._http.post(path, json={"jsonrpc": "2.0", "method": "call", "params": params}).json()
        assert "error" not in answer, answer["error"]["data"]["message"]
        return answer.get("result")

    def _post(self, path, files=None, **form):
        return self._http.post(path, data=form | {"csrf_token": self._token}, files=files).raise_for_status()
