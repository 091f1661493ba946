"""The method of Kim and Kim done plainly, sharing no code with Spareflow: the oracle of tests and of a benchmark.

A part is a dict with the paper's symbols: `cost`, `lot`, failure `lam` and `N`, shipping `mu` and `M`.
"""

import numpy as np
import pandas as pd


def paper_parts(folder):
    """Table 2, read back from the first model of the paper's case."""
    rows = pd.read_csv(folder / "parts.csv").merge(pd.read_csv(folder / "fitment.csv"))[:24]
    return [
        {
            "cost": row.unit_cost,
            "lot": row.order_multiple,
            "lam": row.failures_per_day * row.failure_phases,
            "N": row.failure_phases,
            "mu": row.lead_time_phases / row.lead_time_days,
            "M": row.lead_time_phases,
        }
        for row in rows.itertuples()
    ]


def as_frames(parts, fleet_size, supply="single_channel", **goal):
    """`models`, `parts` and `fitment` for one model called M."""
    table = pd.DataFrame(parts).assign(part_id=[f"P{number}" for number in range(len(parts))], model="M")
    table = table.assign(
        unit_cost=table["cost"],
        order_multiple=table["lot"],
        lead_time_days=table["M"] / table["mu"],
        lead_time_phases=table["M"],
        failures_per_day=table["lam"] / table["N"],
        failure_phases=table["N"],
    )
    return (
        pd.DataFrame([{"model": "M", "fleet_size": fleet_size, "supply": supply, **goal}]),
        table[["part_id", "unit_cost", "order_multiple", "lead_time_days", "lead_time_phases"]],
        table[["model", "part_id", "failures_per_day", "failure_phases"]],
    )


def net_stock(part, stock, fleet_size):
    """Chances of net stock from -fleet_size to `stock`: table 1 and equations 7 to 9, by a dense solve."""
    state = np.arange((fleet_size + stock + 1) * part["M"] * part["N"]).reshape(-1, part["M"], part["N"])
    rates = np.zeros((state.size, state.size))
    rates[state[:, :, :-1], state[:, :, 1:]] = part["lam"]
    rates[state[:, :-1, :], state[:, 1:, :]] = part["mu"]
    rates[state[1:, :, -1], state[:-1, :, 0]] = part["lam"]
    rates[state[: -part["lot"], -1, :], state[part["lot"] :, 0, :]] = part["mu"]
    np.fill_diagonal(rates, -rates.sum(axis=1))
    rates[:, -1] = 1
    last = np.zeros(state.size)
    last[-1] = 1
    return np.linalg.solve(rates.T, last).reshape(len(state), -1).sum(axis=1)


def backorders(part, stock, fleet_size):
    """Equation 10."""
    chances = net_stock(part, stock, fleet_size)
    return np.append(chances[fleet_size:].sum(), chances[:fleet_size][::-1])


def availability(distributions, fleet_size, normalise=True):
    """Equations 11 to 14."""
    down = np.ones(1)
    for distribution in distributions:
        down = np.convolve(down, distribution)
    down = down[: fleet_size + 1]
    return down @ (1 - np.arange(len(down)) / fleet_size) / (down.sum() if normalise else 1)


def greedy(parts, fleet_size, target):
    """Figure 3: a dense solve for each stock level that it meets, and a full convolution for each candidate."""
    stocks, now, following = [], [], []
    for part in parts:
        stock = 0
        while (distribution := backorders(part, stock, fleet_size))[0] < target:
            stock += 1
        stocks.append(stock)
        now.append(distribution)
        following.append(backorders(part, stock + 1, fleet_size))
    while (reached := availability(now, fleet_size)) < target:
        gains = [
            (availability([*now[:at], following[at], *now[at + 1 :]], fleet_size) - reached) / part["cost"]
            for at, part in enumerate(parts)
        ]
        best = int(np.argmax(gains))
        stocks[best] += 1
        now[best], following[best] = following[best], backorders(parts[best], stocks[best] + 1, fleet_size)
    return stocks
