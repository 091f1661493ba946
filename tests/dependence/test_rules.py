import tracemalloc
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mlxtend.frequent_patterns import apriori, association_rules

from paper_orders import as_lines
from pipeline import shared
from spareflow.dependence import find_dependence, find_kits
from spareflow.errors import InputError
from spareflow.order_lines import OrderLines


def numbered(count, **columns):
    return pd.DataFrame({"part_id": [f"P{number}" for number in range(count)], **columns})


def baskets_as_lines(baskets):
    return as_lines([(day, dict.fromkeys(basket, 1)) for day, basket in enumerate(baskets)])


def kit_sets(dependence, **options):
    kits = find_kits(dependence, **options)
    return [({int(name[1:]) for name in kit["part_id"]}, kit["orders"].iloc[0]) for _, kit in kits.groupby("kit_id")]


BASKETS = st.lists(st.sets(st.integers(0, 5), min_size=1), max_size=30)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(baskets=BASKETS, min_orders=st.integers(1, 4), tenths=st.integers(1, 10))
def test_rules_and_kits_agree_with_counting_by_hand(baskets, min_orders, tenths):
    def count(*parts):
        return sum(basket >= set(parts) for basket in baskets)

    def is_rule(first, *others):
        return count(first, *others) >= min_orders and 10 * count(first, *others) >= tenths * count(first)

    found = find_dependence(baskets_as_lines(baskets), numbered(6), min_orders, tenths / 10)
    expected = {(f"P{a}", f"P{b}", count(a, b)) for a, b in permutations(range(6), 2) if is_rule(a, b)}
    assert set(found.rules[["antecedent", "consequent", "orders"]].itertuples(index=False, name=None)) == expected
    for kit, orders in kit_sets(found):
        assert orders == count(*kit)
        assert any(is_rule(leader, *kit) for leader in kit)


@pytest.mark.long
def test_online_retail_gives_the_123_rules_that_mlxtend_finds():
    lines = pd.read_csv(shared("data/online-retail.csv.gz"), dtype={"InvoiceNo": str, "StockCode": str})
    lines = lines[(lines.Quantity > 0) & (lines.UnitPrice > 0) & lines.CustomerID.notna()]
    lines = lines[lines.InvoiceNo.str.isdigit() & lines.StockCode.str.match(r"\d{5}")]
    order, _ = pd.factorize(lines.InvoiceNo)
    part, ids = pd.factorize(lines.StockCode.str.upper())
    matrix = np.zeros((order.max() + 1, len(ids)), bool)
    matrix[order, part] = True
    held = np.nonzero(matrix)[1].copy()
    orders = OrderLines(np.append(0, matrix.sum(axis=1).cumsum()), np.zeros(len(matrix)), held, np.ones_like(held))

    found = find_dependence(orders, pd.DataFrame({"part_id": ids}), 80, 0.7)

    sets = apriori(pd.DataFrame(matrix, columns=ids), 79.5 / len(matrix), use_colnames=True, max_len=2, low_memory=True)
    peer = association_rules(sets, len(matrix), min_threshold=0.7 - 1e-12)
    peer = peer.assign(antecedent=peer.antecedents.map(min), consequent=peer.consequents.map(min))
    both = found.rules.merge(peer, on=["antecedent", "consequent"])
    assert len(found.rules) == len(peer) == len(both) == 123
    assert both.orders.tolist() == pytest.approx((both.support * len(matrix)).tolist())
    assert both.confidence_x.tolist() == pytest.approx(both.confidence_y.tolist())
    assert both.lift_x.tolist() == pytest.approx(both.lift_y.tolist())
    assert (found.groups["group_id"].nunique(), len(found.groups)) == (48, 121)


def test_extra_lost_sale_cost_of_the_55_percent_mix():
    # Twenty orders in the mix's exact proportions, at its mean sizes of 5.5, 3 and 3.
    kinds = [{0: 5}, {0: 6}, {2: 3}, {2: 3}] * 2 + [{0: 5, 1: 3}, {0: 6, 1: 3}, {1: 3, 2: 3}, {1: 3, 2: 3}] * 3
    found = find_dependence(as_lines(list(enumerate(kinds))), numbered(3, lost_sale_cost=[40, 55, 70]), 2, 0.45)
    assert found.groups["group_id"].tolist() == ["P0"] * 3
    assert found.groups["extra_lost_sale_cost"].tolist() == pytest.approx([18, 71.67, 33], abs=0.005)


def test_extra_lost_sale_cost_at_the_rates_of_the_papers_table_3():
    baskets = [[0]] * 2 + [[2]] * 2 + [[0, 1]] * 3 + [[1, 2]] * 3
    orders = baskets_as_lines(baskets)
    for part, units in enumerate([512, 328, 278]):
        orders.quantity[np.argmax(orders.part == part)] += units - np.sum(orders.part == part)
    found = find_dependence(orders, numbered(3, lost_sale_cost=[40, 55, 70]), 2, 0.45)
    assert found.groups["extra_lost_sale_cost"].tolist() == pytest.approx([17.62, 73.06, 32.45], abs=0.005)


def test_companions_outside_the_group_are_counted_once_an_order():
    baskets = [[0, 1]] * 3 + [[0, 1, 2]] + [[2]] * 3
    links = find_dependence(baskets_as_lines(baskets), numbered(3, lost_sale_cost=[1, 2, 40]), 2).links
    assert links["group_id"].isna().tolist() == [False, False, True]
    assert links["outside_lost_sale_cost"].tolist() == pytest.approx([40 / 2 / 4, 40 / 2 / 4, 3 / 4])
    assert links["outside_companions"].tolist() == pytest.approx([1 / 4] * 3)


def test_extra_cost_is_empty_rather_than_too_low_where_a_companion_has_no_price():
    groups = find_dependence(baskets_as_lines([[0, 1]] * 5), numbered(2, lost_sale_cost=[7, None])).groups
    assert groups["extra_lost_sale_cost"].tolist() == pytest.approx([np.nan, 7], nan_ok=True)


def test_kits_are_whole_however_large_and_the_most_ordered_come_first():
    baskets = [range(30)] * 400 + [range(5)] * 20 + [[40, 41, 42]] * 600 + [[50, 51]] * 50
    found = find_dependence(baskets_as_lines(baskets), numbered(60))
    assert kit_sets(found) == [({40, 41, 42}, 600), (set(range(30)), 400)]
    assert kit_sets(found, max_kits=1) == [({40, 41, 42}, 600)]


def test_a_kit_is_the_largest_set_and_not_the_strongest_pair():
    baskets = [[0, 1]] * 3 + [[0, 1, 2, 3, 4]] * 5 + [[0, 2, 3, 4]] * 2 + [[1], [2], [3], [4]] * 20
    assert kit_sets(find_dependence(baskets_as_lines(baskets), numbered(5))) == [({0, 2, 3, 4}, 7)]


def test_millions_of_orders_over_350_000_parts_need_no_dense_matrix():
    count, orders = 350_000, 2_000_000
    random = np.random.default_rng(0)
    pairs = np.column_stack([random.integers(2, 1000, orders), random.integers(1000, count, orders)])
    pairs[::1000] = 0, 1
    # The last order lists the whole catalogue.
    part = np.append(pairs, np.arange(count))
    lines = OrderLines(np.append(np.arange(orders + 1) * 2, len(part)), np.zeros(orders + 1), part, np.ones_like(part))
    parts = numbered(count)
    tracemalloc.start()
    found = find_dependence(lines, parts)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.groups["part_id"].tolist() == ["P0", "P1"]
    assert peak_bytes < 100 * len(part)


def test_orders_that_list_everything_keep_each_parts_strongest_rules():
    found = find_dependence(baskets_as_lines([range(500)] * 9 + [[0, 499]]), numbered(500))
    assert found.rules.groupby("antecedent").size().eq(100).all()
    assert found.rules.iloc[0].tolist()[:3] == ["P0", "P499", 10]
    assert (found.crowded_parts, found.groups["group_id"].nunique()) == (500, 1)


def test_thresholds_are_checked():
    with pytest.raises(InputError, match="min_confidence"):
        find_dependence(baskets_as_lines([]), numbered(1), min_confidence=70)


def test_each_maximal_frequent_itemset_of_a_part_is_a_kit():
    baskets = [[0, 1, 2]] * 30 + [[0, 3, 4]] * 20 + [[1], [2], [3], [4]] * 10
    found = find_dependence(baskets_as_lines(baskets), numbered(5), min_confidence=0.4)
    assert kit_sets(found) == [({0, 1, 2}, 30), ({0, 3, 4}, 20)]
