import pandas as pd
import pytest

from paper_orders import as_lines
from pipeline import run_steps
from spareflow.dependence.abc_classes import classify_by_value
from spareflow.tasks import dependence, prepare


def run(baskets, **rules):
    lines = [(str(order), "2024-01-01", part) for order, basket in enumerate(baskets) for part in basket]
    orders = pd.DataFrame(lines, columns=["order_id", "order_date", "part_id"]).astype({"order_date": "datetime64[us]"})
    parts = pd.DataFrame({"part_id": orders["part_id"].unique(), "unit_cost": 10.0, "lead_time_days": 5.0})
    tables = {"parts": parts, "orders": orders.assign(quantity=1)}
    return run_steps(tables, {"as_of": "2024-01-02", "rules": rules}, (*prepare.STEPS, *dependence.STEPS))


def test_three_one_line_orders_give_empty_rule_tables():
    tables = run(["a", "b", "c"])
    assert [len(tables[name]) for name in ("association_rules", "kits", "dependence_groups")] == [0, 0, 0]
    assert len(tables["abc_classes"]) == len(tables["part_links"]) == 3


def test_groups_are_published_and_a_cut_list_of_kits_is_reported():
    tables = run(["abc"] * 6 + ["zyx"] * 5 + ["ad"], max_kits=1)
    assert tables["dependence_groups"]["group_id"].tolist() == list("aaaxxx")
    assert tables["kits"]["confidence"].tolist() == pytest.approx([6 / 7, 1, 1])
    assert "kits_limited" in tables["findings"]["kind"].tolist()
    assert tables["figures"].set_index("name")["value"]["dependence_groups"] == 2


@pytest.mark.parametrize(
    ("unit_costs", "classes"),
    [([5, 70, 10, 15, 0], "CABAC"), ([80, 15, 5], "ABC"), ([1] * 10, "A" * 10), ([0, 0], "CC")],
)
def test_abc_classes(unit_costs, classes):
    parts = pd.DataFrame({"part_id": map(str, range(len(unit_costs))), "unit_cost": unit_costs})
    found = classify_by_value(as_lines([(0, dict.fromkeys(range(len(parts)), 4))]), parts, 730)
    assert "".join(found["abc_class"]) == classes
    assert found["yearly_value"].tolist() == [2 * cost for cost in unit_costs]
