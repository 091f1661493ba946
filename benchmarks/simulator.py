"""The simulator beside stockpyl's on one part under an (r, Q) policy, and alone on ten million synthetic lines.

A period is a day with Poisson demand. stockpyl backorders what is short and records every period; it is timed on a
shorter run.
"""

import time

import numpy as np
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system

from spareflow.order_lines import OrderLines
from spareflow.simulation import simulate

DAYS, PEER_DAYS = 5_000_000, 10_000
DAILY_DEMAND, REORDER_POINT, LOT, LEAD_DAYS = 5, 70, 80, 10


def one_part(random):
    network = single_stage_system(
        holding_cost=1,
        stockout_cost=10,
        demand_type="P",
        mean=DAILY_DEMAND,
        policy_type="rQ",
        reorder_point=REORDER_POINT,
        order_quantity=LOT,
        shipment_lead_time=LEAD_DAYS,
    )
    start = time.process_time()
    simulation(network, PEER_DAYS, rand_seed=1, progress_bar=False, consistency_checks="N")
    peer_speed = PEER_DAYS / (time.process_time() - start)
    peer_stock = np.mean([state.on_hand for state in network.nodes[0].state_vars[100:PEER_DAYS]])

    def run(days):
        demand = random.poisson(DAILY_DEMAND, days)
        day = np.flatnonzero(demand)
        orders = OrderLines(np.arange(len(day) + 1), day.astype(float), np.zeros_like(day), demand[day])
        return simulate(orders, [REORDER_POINT], LOT, LEAD_DAYS, start_day=0, end_day=days)

    run(10)
    start = time.process_time()
    stock = run(DAYS).average_stock[0]
    speed = DAYS / (time.process_time() - start)
    print(f"stockpyl: {peer_speed:,.0f} periods a second, average stock {peer_stock:.1f}")
    print(f"Spareflow, drawing the demand too: {speed:,.0f} periods a second, average stock {stock:.1f}")
    print(f"  {speed / peer_speed:,.0f} times as fast (target 1,000)")


def catalogue(random, lines=10_000_000, parts=100_000):
    """Orders of four different parts, over three years, with lead times of 30 ± 10 days."""
    count = lines // 4
    part = (random.integers(0, parts // 4, (count, 4)) * 4 + np.arange(4)).ravel()
    days = np.sort(random.uniform(0, 1095, count))
    orders = OrderLines(np.arange(count + 1) * 4, days, part, random.integers(1, 6, lines))
    start = time.process_time()
    simulate(orders, np.full(parts, 20), 30, 30, 10, start_day=0, end_day=1095)
    print(f"{lines:,} lines over {parts:,} parts, random lead times: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    one_part(np.random.default_rng(0))
    catalogue(np.random.default_rng(1))
