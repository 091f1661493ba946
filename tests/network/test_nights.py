"""A network's whole run: in shards, and on a night when a site's export is missing."""

import pytest

from network_cases import TREE, branches
from pipeline import plan_differences, publish_folder
from spareflow.errors import InputError

pytestmark = pytest.mark.long


@pytest.fixture
def folder(tmp_path):
    tables, folder = branches(parts=40, days=60), tmp_path / "input"
    folder.mkdir()
    stock = tables["parts"][["part_id"]].merge(tables["orders"][["site_id"]].drop_duplicates(), how="cross")
    stock = stock.assign(on_hand=stock.index % 7 + 1).query("site_id != 'VAN' or part_id < 'P04'")
    for name, rows in {"parts": tables["parts"], "orders": tables["orders"], "stock": stock}.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    (folder / "sites.csv").write_text(TREE.replace("; ", "\n"))
    (folder / "spareflow.toml").write_text("as_of = 2025-01-01\n")
    return folder


def test_shards_give_the_same_plan(folder, tmp_path):
    whole, cut = (publish_folder(folder, tmp_path / str(count), {"run.shards": count}) for count in (1, 3))
    assert plan_differences(whole, cut) == set()


def test_the_audit_stops_a_night_without_one_small_sites_stock(folder, tmp_path):
    publish_folder(folder, tmp_path / "out")
    rows = (folder / "stock.csv").read_text().splitlines()
    (folder / "stock.csv").write_text("\n".join(row for row in rows if "VAN" not in row))
    with pytest.raises(InputError, match="stock has no row for VAN, where 4 shelves held stock"):
        publish_folder(folder, tmp_path / "out")
