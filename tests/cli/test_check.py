import subprocess
import sys

import pytest

from spareflow.cli.check import check
from spareflow.errors import InputError

STOCK = (
    "part_id,on_hand,on_order,backordered,reserved,expiry_date,unusable,in_repair,awaiting_repair,site_id,"
    "in_inspection,in_transit\n007,7,,,,,,,,,,\nB,2.5,,,,,,,,,,\n"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "parts.csv").write_text("Teileliste\nArtikel;Preis;Lieferzeit (Wochen);Farbe\n007;2,50;2;rot\nB;1;1;\n")
    (tmp_path / "stock.csv").write_text("Item,Qty\n007,3\n007,4\nB,2.5\n")
    (tmp_path / "export 7.dat").write_text("Item\tQty\n007\t7\nB\t2.5\n")
    return tmp_path


def test_it_says_how_each_file_and_column_was_understood(folder, capsys):
    check(str(folder))
    said = " ".join(capsys.readouterr().out.split())
    assert "parts: parts.csv (UTF-8 text separated by semicolons, header in row 2)" in said
    assert 'unit_cost from "Preis": decimal comma' in said
    assert 'from "Lieferzeit (Wochen)": in weeks, turned into days not used: "Farbe"' in said
    assert "3 rows read, 2 kept 1 merged: added" in said
    assert "ready to plan" in said


@pytest.mark.parametrize("name", ["", "stock.csv", "export 7.dat"])
def test_show_prints_the_clean_table_and_nothing_else(folder, capsys, name):
    check(str(folder / name), show="stock")
    assert capsys.readouterr().out == STOCK


def test_one_file_is_recognised_by_its_headers(folder, capsys):
    check(str(folder / "export 7.dat"))
    assert capsys.readouterr().out.startswith("stock: export 7.dat")


def test_one_file_takes_the_settings_beside_it(folder, capsys):
    (folder / "x.csv").write_text("What;How many\n007;7\nB;2,500\n")
    source = 'path = "x*.csv"\ndecimal = ","\ncolumns = { part_id = "What", on_hand = "How many" }'
    (folder / "spareflow.toml").write_text(f"[sources.stock]\n{source}")
    for name in ("x.csv", "stock.csv"):
        check(str(folder / name), show="stock")
        assert capsys.readouterr().out == STOCK


@pytest.mark.parametrize(("show", "message"), [("stok", "Did you mean stock"), ("orders", "It has parts, stock")])
def test_a_table_that_is_not_there(folder, show, message):
    with pytest.raises(InputError, match=message):
        check(str(folder), show=show)


def test_users_text_cannot_drive_the_terminal(folder, capsys):
    (folder / "\x1b[2Jodd.csv").write_text("")
    check(str(folder))
    assert "?[2Jodd.csv" in capsys.readouterr().out


def test_the_command_exits_with_2_and_loads_nothing_heavy(folder):
    (folder / "stock.csv").write_text("Item,Qty\n007,many\n")
    script = (
        "import atexit, sys; from spareflow.cli import main;"
        "atexit.register(lambda: print({'prefect', 'numba', 'scipy', 'sqlalchemy'} & set(sys.modules)));"
        "sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", script, "check", folder], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'stock.csv, row 2, column "Qty", value "many"' in done.stderr
    assert "Traceback" not in done.stderr
    assert done.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    ("rule", "owed", "points_to_wait"), [("lost", 2, True), ("lost", 0, False), ("wait", 2, False)]
)
def test_it_names_the_shortage_rule_and_doubts_the_default_beside_backorders(
    folder, capsys, rule, owed, points_to_wait
):
    (folder / "stock.csv").write_text(f"part_id,on_hand,backordered\nB,0,{owed}\n")
    (folder / "spareflow.toml").write_text(f'[policy]\nshortage = "{rule}"\nreview_days = 7\n')
    check(str(folder))
    said = capsys.readouterr().out
    assert f'(shortage = "{rule}"). Purchases can be placed every 7 days.' in said
    assert ("backorders for 1 part" in said) == points_to_wait
