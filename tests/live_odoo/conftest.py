import httpx
import pytest

from live_odoo.server import running_odoo


class Database:
    """One database of the server, as its administrator calls it."""

    def __init__(self, server, name, folder):
        self.server, self.name, self.folder, self.out = server, name, folder / "input", folder / "out"
        self.folder.mkdir(parents=True)
        self.configure()
        self._key = self.key("admin")

    def key(self, login):
        return self.sql(f"SELECT value FROM ir_config_parameter WHERE key = 'key.{login}'")

    def sql(self, text):
        return self.server.sql(self.name, text)

    def configure(self, url=None, write_drafts=False):
        odoo = f'url = "{url or self.server.url}"\ndatabase = "{self.name}"\nwrite_drafts = {str(write_drafts).lower()}'
        (self.folder / "spareflow.toml").write_text(
            f"as_of = 2026-12-01\n[odoo]\n{odoo}\n[run]\nretries = 1\nretry_delay_seconds = 0.01\n"
        )

    def call(self, model, method, **arguments):
        headers = {"Authorization": f"Bearer {self._key}", "X-Odoo-Database": self.name}
        answer = httpx.post(f"{self.server.url}/json/2/{model}/{method}", json=arguments, headers=headers, timeout=300)
        assert answer.is_success, answer.json()["message"]
        return answer.json()

    def find(self, model, *domain):
        return self.call(model, "search", domain=domain, order="id")

    def rows(self, model, fields, *domain):
        return self.call(model, "search_read", domain=domain, fields=fields.split(), order="id")

    def product(self, code):
        return self.find("product.product", ("default_code", "=", code))[0]

    def warehouse(self, code):
        return self.find("stock.warehouse", ("code", "=", code))[0]

    def sell(self, units, site="WH", **more):
        """Gives the delivery."""
        lines = [(0, 0, {"product_id": self.product(code), "product_uom_qty": units[code]}) for code in units]
        order = {"partner_id": self.find("res.partner", ("name", "=", "Harbour Cranes"))[0], "order_line": lines}
        ids = self.call("sale.order", "create", vals_list=[order | {"warehouse_id": self.warehouse(site), **more}])
        self.call("sale.order", "action_confirm", ids=ids)
        return self.find("stock.picking", ("sale_id", "in", ids))

    def finish(self, pickings, day):
        self.call("stock.picking", "action_confirm", ids=pickings)
        for move in self.rows("stock.move", "product_uom_qty", ("picking_id", "in", pickings)):
            self.call(
                "stock.move", "write", ids=[move["id"]], vals={"quantity": move["product_uom_qty"], "picked": True}
            )
        self.call("stock.picking", "button_validate", ids=pickings, context={"skip_sms": True})
        moves = self.find("stock.move", ("picking_id", "in", pickings), ("state", "=", "done"))
        assert moves
        self.call("stock.move", "write", ids=moves, vals={"date": f"{day} 15:00:00"})


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in (item for item in items if "live_odoo" in item.path.parts):
        item.add_marker(pytest.mark.odoo)


@pytest.fixture(scope="session")
def odoo_server():
    with running_odoo() as server:
        yield server


@pytest.fixture(scope="session")
def shared_copy(odoo_server):
    return odoo_server.copy("company")


@pytest.fixture
def company(odoo_server, shared_copy, tmp_path, monkeypatch):
    """Only to be read. Spareflow has the key of a user with the least rights that the manual names."""
    database = Database(odoo_server, shared_copy, tmp_path / "company")
    monkeypatch.setenv("ODOO_KEY", database.key("planner"))
    return database


@pytest.fixture
def odoo(odoo_server, tmp_path, monkeypatch):
    """The same, in a database of the test's own."""
    database = Database(odoo_server, odoo_server.copy("company"), tmp_path)
    monkeypatch.setenv("ODOO_KEY", database.key("planner"))
    return database
