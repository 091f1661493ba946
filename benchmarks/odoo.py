"""Read 200,000 moves from a real Odoo, beside a bare paged `search_read`. `make test-odoo` installs that Odoo."""

import os
import sys
import tempfile
import time
from pathlib import Path

import httpx

from spareflow.erp import erp_of
from spareflow.settings import Settings
from spareflow.storage.cache import Cache
from spareflow.storage.folder import Folder
from spareflow.tasks.erp import ErpNight

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from live_odoo.server import running_odoo

MOVES, A_DAY, PAGE = 200_000, 274, 5_000
FIELDS = ["product_id", "location_id", "location_dest_id", "product_uom", "purchase_line_id", "quantity"]
FIELDS += ["reference", "date", "write_date"]


def add_moves(server, database, count, first_day):
    """Copies of one delivery, `A_DAY` to a day."""
    names = "SELECT string_agg(quote_ident(column_name), ',') FROM information_schema.columns WHERE table_name = "
    kept = server.sql(database, f"{names} 'stock_move' AND column_name NOT IN ('id', 'date', 'write_date')")
    when = f"timestamp '{first_day}' + n * interval '1 day' / {A_DAY}"
    one = "SELECT * FROM stock_move WHERE state = 'done' AND sale_line_id IS NOT NULL ORDER BY id LIMIT 1"
    copies = f"SELECT {kept}, {when}, {when} FROM ({one}) AS one, generate_series(1, {count}) AS n"
    server.sql(database, f"INSERT INTO stock_move ({kept}, date, write_date) {copies}; ANALYZE stock_move")


def bare(server, database, **options):
    headers = {"Authorization": f"Bearer {os.environ['ODOO_KEY']}", "X-Odoo-Database": database}
    rows, page = [], None
    with httpx.Client(headers=headers, timeout=600) as http:
        while page is None or len(page) == PAGE:
            domain = [("state", "=", "done"), ("id", ">", page[-1]["id"] if page else 0)]
            asked = {"domain": domain, "fields": FIELDS, "order": "id", "limit": PAGE, **options}
            page = http.post(f"{server.url}/json/2/stock.move/search_read", json=asked).json()
            rows += page
    return len(rows)


def night(settings, folder):
    """Every reading, as far as Parquet."""
    reading = ErpNight(erp_of(settings), Cache(folder), folder)
    reading.read(lambda name, call: call())
    return len(reading.records["moves"])


def timed(title, call, *arguments, **options):
    started = time.perf_counter()
    moves = call(*arguments, **options)
    print(f"{title:<52} {(seconds := time.perf_counter() - started):6.2f} s, {moves:,} moves")
    return seconds


def main():
    with running_odoo() as server, tempfile.TemporaryDirectory() as folder:
        database = server.copy("company")
        os.environ["ODOO_KEY"] = server.sql(database, "SELECT value FROM ir_config_parameter WHERE key = 'key.planner'")
        settings = Settings(odoo={"url": server.url, "database": database})
        night(settings, Folder(folder) / "warming")
        add_moves(server, database, MOVES, "2024-12-01")
        plain = timed("A bare paged search_read", bare, server, database)
        lean = timed("The same without the names of linked records", bare, server, database, load="")
        first = timed("Spareflow's first night, with all other records", night, settings, Folder(folder))
        add_moves(server, database, A_DAY, "2026-12-02")
        second = timed("Its next night", night, settings, Folder(folder))
    for title, seconds in (("First night", first), ("Next night", second)):
        print(f"{title}: {seconds / plain:.2f} times the bare read, and {seconds / lean:.2f} times the lean one.")


if __name__ == "__main__":
    main()
