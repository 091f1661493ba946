"""One-to-one rules beside mlxtend's FP-growth, and alone on ten million synthetic lines.

    python benchmarks/pair_rules.py [online-retail.csv.gz]

The file is UCI's Online Retail (Chen, Sain and Guo, 2012). Without it the comparison is on synthetic orders.
"""

import sys
import time

import numpy as np
import pandas as pd
from mlxtend.frequent_patterns import association_rules, fpgrowth
from scipy import sparse

from spareflow.dependence import find_dependence, find_kits
from spareflow.order_lines import OrderLines

MIN_ORDERS, MIN_CONFIDENCE = 80, 0.7


def as_orders(order, part):
    matrix = sparse.csr_array((np.ones(len(part), bool), (order, part)))
    held = matrix.indices.astype(np.int64)
    orders = OrderLines(matrix.indptr.astype(np.int64), np.zeros(matrix.shape[0]), held, np.ones_like(held))
    return orders, pd.DataFrame({"part_id": np.arange(matrix.shape[1]).astype(str)}), matrix


def retail(path):
    lines = pd.read_csv(path, dtype={"InvoiceNo": str, "StockCode": str})
    sold = lines.query("Quantity > 0 and UnitPrice > 0").dropna(subset="CustomerID")
    sold = sold[sold["InvoiceNo"].str.isdigit() & sold["StockCode"].str.match(r"\d{5}")]
    return as_orders(pd.factorize(sold["InvoiceNo"])[0], pd.factorize(sold["StockCode"].str.upper())[0])


def synthetic(lines, parts, mean_order_lines):
    """Skewed popularity and order sizes; every twentieth part usually brings the next two with it."""
    random = np.random.default_rng(0)
    sizes = random.geometric(1 / mean_order_lines, lines // mean_order_lines)
    order = np.repeat(np.arange(len(sizes)), sizes)
    part = (random.random(len(order)) ** 2 * (parts - 2)).astype(np.int64)
    kit = (part % 20 == 0) & (random.random(len(part)) < 0.85)
    return as_orders(np.r_[order, order[kit], order[kit]], np.r_[part, part[kit] + 1, part[kit] + 2])


def beside_mlxtend(name, orders, parts, matrix):
    find_dependence(orders, parts)
    table = pd.DataFrame(matrix.toarray(), columns=parts["part_id"])
    start = time.process_time()
    ours = find_dependence(orders, parts, MIN_ORDERS, MIN_CONFIDENCE).rules
    middle = time.process_time()
    pairs = fpgrowth(table, (MIN_ORDERS - 0.5) / len(table), use_colnames=True, max_len=2)
    theirs = association_rules(pairs, len(table), min_threshold=MIN_CONFIDENCE - 1e-12)
    seconds, peer_seconds = middle - start, time.process_time() - middle
    peer_rules = set(zip(theirs["antecedents"].map(min), theirs["consequents"].map(min), strict=True))
    if peer_rules != set(zip(ours["antecedent"], ours["consequent"], strict=True)):
        sys.exit("The two sets of rules differ.")
    print(f"{name}, {len(orders.part):,} lines, the same {len(ours)} rules")
    print(f"  mlxtend FP-growth, pairs only: {peer_seconds:.1f} s")
    print(f"  Spareflow, with groups: {seconds:.3f} s, {peer_seconds / seconds:,.0f} times as fast (target 20)")


def at_scale(mean_order_lines):
    orders, parts, _ = synthetic(10_000_000, 100_000, mean_order_lines)
    start = time.process_time()
    found = find_dependence(orders, parts)
    middle = time.process_time()
    kits = find_kits(found)["kit_id"].nunique()
    print(
        f"{len(orders.part):,} lines in {len(orders.day):,} orders: {len(found.rules):,} rules and their groups in "
        f"{middle - start:.1f} s, {kits} kits in {time.process_time() - middle:.1f} s"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        beside_mlxtend("Online Retail", *retail(sys.argv[1]))
    else:
        beside_mlxtend("Synthetic orders", *synthetic(200_000, 2_000, 10))
    at_scale(3)
    at_scale(30)
