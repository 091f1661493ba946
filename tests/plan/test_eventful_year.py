"""A year with launches, two campaigns, a recall and a shutdown, in a warehouse that shares no code with the planner."""

import numpy as np
import pandas as pd
import pytest

from pipeline import TO_THE_ORDERS, run_steps

DAYS, START, LEAD, TARGET = pd.date_range("2024-01-01", "2025-12-31"), 371, 14, 0.95
IDS = [f"P{number:02}" for number in range(46)]
LAUNCHES = dict(zip(range(40, 46), (400, 440, 500, 540, 600, 640), strict=True))
SHUT = range(570, 612)
"""The days on which the supplier of the even parts is closed."""
EVENTS = [(range(20), 420, 441, 3.0), (range(20, 40), 670, 684, 4.0), (range(3, 4), 490, 532, 12.0)]


def company(seed):
    random = np.random.default_rng(seed)
    usual = random.uniform(0.5, 3, len(IDS))
    rate = np.tile(usual, (len(DAYS), 1))
    parts = pd.DataFrame(
        {"part_id": IDS, "unit_cost": random.uniform(50, 400, len(IDS)).round(), "lead_time_days": LEAD}
    )
    parts["supplier"] = np.resize(["Even", "Odd"], len(IDS))
    new = pd.DataFrame(
        {"like_part_id": IDS[:6], "like_factor": 1.5, "first_sale_date": DAYS[list(LAUNCHES.values())]}, list(LAUNCHES)
    )
    for like, (part, day) in enumerate(LAUNCHES.items()):
        rate[:, part] = usual[like] * 1.5 * random.lognormal(0, 0.3) * (np.arange(len(DAYS)) >= day)
    events = []
    for touched, first, stop, factor in EVENTS:
        rate[first:stop, touched] *= factor
        events += [(IDS[part], DAYS[first], DAYS[stop - 1], factor) for part in touched]
    known = {
        "parts": parts.join(new),
        "events": pd.DataFrame(events, columns=["part_id", "start_date", "end_date", "factor"]),
        "closures": pd.DataFrame({"supplier": ["Even"], "start_date": DAYS[SHUT[0]], "end_date": DAYS[SHUT[-1]]}),
    }
    return parts, known, random.poisson(rate)


def operate(seed, is_told):
    """Plans weekly. Returns the share of orders that shipped in each quarter, and the year's total cost."""
    parts, known, asked = company(seed)
    cost, is_even = parts["unit_cost"].to_numpy(), (parts["supplier"] == "Even").to_numpy()
    stock, coming, shipped, total = asked[START - 28 : START].sum(axis=0), [], np.zeros(asked.shape), 0.0
    for day in range(START, len(DAYS)):
        for purchase in coming:
            purchase["days"] -= not (day in SHUT and is_even[purchase["part"]])
            stock[purchase["part"]] += purchase["quantity"] * (purchase["days"] == 0)
        coming = [purchase for purchase in coming if purchase["days"]]
        if day % 7 == 0:
            when, part = np.nonzero(asked[:day])
            lines = pd.DataFrame({"order_date": DAYS[when], "part_id": np.take(IDS, part), "quantity": 1})
            due = [(IDS[one["part"]], one["quantity"], DAYS[day] + pd.Timedelta(days=one["days"])) for one in coming]
            tables = {
                "orders": lines.loc[lines.index.repeat(asked[when, part])],
                "stock": parts[["part_id"]].assign(on_hand=stock),
                "purchases": pd.DataFrame(due, columns=["part_id", "quantity", "due_date"]),
            }
            settings = {"as_of": DAYS[day].date(), "policy": {"review_days": 7}, "costs": {"shortage_rate": 0}}
            plan = run_steps(tables | (known if is_told else {"parts": parts}), settings, TO_THE_ORDERS)
            for line in plan["order_proposals"].itertuples():
                if not (day in SHUT and is_even[IDS.index(line.part_id)]):
                    coming.append({"part": IDS.index(line.part_id), "quantity": line.quantity, "days": LEAD})
                    total += 50
        shipped[day] = np.minimum(stock, asked[day])
        stock = stock - shipped[day].astype(int)
        total += stock @ cost * 0.2 / 365 + (asked[day] - shipped[day]) @ cost * 0.3
    by_quarter = (
        pd.DataFrame({"shipped": shipped.sum(axis=1), "asked": asked.sum(axis=1)}, DAYS)[START:].resample("QS").sum()
    )
    return (by_quarter["shipped"] / by_quarter["asked"]).to_numpy(), total


@pytest.mark.long
def test_service_holds_in_every_quarter_at_less_cost_than_without_the_tables():
    (service, cost), (blind_service, blind_cost) = operate(0, True), operate(0, False)
    print(service.round(3), round(cost), blind_service.round(3), round(blind_cost))
    assert service == pytest.approx(TARGET, abs=0.03)
    assert blind_service.min() < TARGET - 0.06
    assert cost < 0.8 * blind_cost
