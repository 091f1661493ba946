"""The scorecard against a synthetic warehouse that keeps its own count, and knows why each line was short."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from pipeline import STEPS, TO_THE_ORDERS
from plan_inputs import of_kind, run

START, NIGHTS, LEAD, DELAY = pd.Timestamp("2025-01-01"), 120, 10, 25
RATES = {f"P{n:02}": rate for n, rate in enumerate(np.geomspace(0.1, 1.2, 16))}
IGNORED, LATE, STOLEN, UNSTOCKED, NEW = "P14", {"P11", "P13"}, "P09", "P01", "NEW"
SCORED = [step for step in STEPS if step in TO_THE_ORDERS or step.name == "scorecard"]


def days(count):
    return pd.Timedelta(days=count)


class Warehouse:
    """Short lines are lost. Goods come in the morning, and the buyer places the night's proposals that day."""

    def __init__(self, has_dates, seed):
        self.random, self.has_dates = np.random.default_rng(seed), has_dates
        self.books = {part: round(rate * 60) + 3 for part, rate in RATES.items()} | {NEW: 0, UNSTOCKED: 0}
        self.missing, self.purchases, self.wanted_since = Counter(), [], None
        self.lines = [
            line | {"shipped_date": day, "cause": None}
            for day in pd.date_range(end=START - days(1), periods=400)
            for line in self.asked(day, RATES)
        ]

    def asked(self, day, rates):
        return [
            {"order_id": f"{day:%F}-{part}-{n}", "order_date": day, "part_id": part, "quantity": int(units)}
            for part, rate in rates.items()
            for n, units in enumerate(self.random.integers(1, 4, self.random.poisson(rate)))
        ]

    def export(self, today):
        names = [*RATES, NEW]
        parts = pd.DataFrame({"part_id": names, "unit_cost": 30.0, "lead_time_days": float(LEAD)})
        bought = pd.DataFrame(self.purchases, columns=["part_id", "quantity", "order_date", "due_date", "arrives"])
        bought = bought.astype(dict.fromkeys(["order_date", "due_date", "arrives"], "datetime64[us]"))
        is_open = bought["arrives"] >= today
        orders = pd.DataFrame(self.lines).drop(columns=["cause", *["shipped_date"] * (not self.has_dates)])
        return {
            "parts": parts.assign(supplier=["Slow" if part in LATE else "Prompt" for part in names]),
            "orders": orders,
            "stock": pd.DataFrame({"part_id": names, "on_hand": [self.books[part] for part in names]}),
            "purchases": bought.drop(columns="arrives").assign(
                receipt_date=bought["arrives"].mask(is_open), open_quantity=bought["quantity"] * is_open
            ),
            "overrides": f"part_id,reorder_point,order_quantity; {UNSTOCKED},-1,1",
        }

    def work(self, today, proposals):
        for part, units in proposals:
            if part == IGNORED:
                self.wanted_since = self.wanted_since or today
            elif part != NEW:
                due = today + days(LEAD)
                self.purchases.append((part, units, today, due, due + days(DELAY * (part in LATE))))
        for part, units, *_, arrives in self.purchases:
            self.books[part] += units * (arrives == today)
        if self.has_dates and (today - START).days in (40, 50):
            # The shelf is emptied behind the books' back, and ten days later it is counted.
            self.books[STOLEN] -= self.missing[STOLEN]
            self.missing[STOLEN] = 0 if self.missing[STOLEN] else self.books[STOLEN]
        for line in self.asked(today, RATES | {NEW: 3 * (today == START + days(20))}):
            part, units = line["part_id"], line["quantity"]
            ships = units <= self.books[part] - self.missing[part]
            self.books[part] -= units * ships
            cause = None if ships else self.cause(part, units, today)
            self.lines.append(line | {"shipped_date": today if ships else pd.NaT, "cause": cause})

    def cause(self, part, units, today):
        """The one thing without which the line would have shipped."""
        overdue = sum(units for one, units, _, due, arrives in self.purchases if one == part and due <= today < arrives)
        if part in (NEW, UNSTOCKED):
            return "never_sold_before" if part == NEW else "not_stocked_on_purpose"
        if units <= self.books[part]:
            return "stock_record_wrong"
        if units <= self.books[part] + overdue:
            return "supplier_late"
        is_ignored = part == IGNORED and self.wanted_since and self.wanted_since + days(LEAD) <= today
        return "proposal_not_placed" if is_ignored else "demand_above_range"


@pytest.mark.long
@pytest.mark.parametrize(("has_dates", "points"), [(True, 1e-9), (False, 0.02)])
def test_the_scorecard_agrees_with_the_warehouse(has_dates, points):
    warehouse, plan, causes = Warehouse(has_dates, seed=3), None, []
    for today in pd.date_range(START, periods=NIGHTS + 1):
        settings = {"as_of": today.date(), "policy": {"shortage": "lost"}}
        plan = run(SCORED, settings, plan, **warehouse.export(today))
        causes.append(plan["missed_lines"][plan["missed_lines"]["day"] == today - days(1)])
        warehouse.work(today, plan["purchase_order_lines"][["part_id", "quantity"]].to_numpy())
    lines = pd.DataFrame(warehouse.lines).query("@START <= order_date < @today")
    months = plan["scorecard"].set_index("month").loc[START:].query("orders > 0")
    counted = lines["cause"].isna().groupby(lines["order_date"].dt.to_period("M").dt.start_time)
    assert list(months["orders"]) == list(counted.size())
    assert list(months["achieved_order_fill_rate"]) == pytest.approx(list(counted.mean()), abs=points)
    assert set(months["basis"]) == {"shipped_date" if has_dates else "inferred"}

    true = Counter(lines.dropna(subset="cause")[["order_date", "part_id", "cause"]].itertuples(index=False, name=None))
    given = Counter(pd.concat(causes)[["day", "part_id", "cause"]].itertuples(index=False, name=None))
    assert len({cause for *_, cause in true}) >= 4 + has_dates
    assert (true & given).total() >= 0.9 * max(true.total(), given.total())
    assert plan["miss_causes"]["lines"].sum() == given.total()

    suppliers = plan["scorecard_detail"].query("by == 'supplier' and receipts > 0")
    assert set(suppliers[["name", "stated_lead_time_days", "real_lead_time_days"]].itertuples(False, None)) == {
        ("Prompt", LEAD, LEAD),
        ("Slow", LEAD, LEAD + DELAY),
    }
    placed = sum(units * 30 for _, units, day, *_ in warehouse.purchases if day < today)
    assert months["placed_value"].sum() == pytest.approx(placed)
    assert months["proposed_value"].sum() > placed
    assert "proposal not placed" in of_kind(plan, "service_below_promise")["message"].item()
