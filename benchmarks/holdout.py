"""The plan's cost over the textbook rule's at the same achieved service, on orders that the planner never saw.

    python benchmarks/holdout.py CASE... [KEY=VALUE]...      such as shortage=wait, for the section `policy`

A case is a folder with `input/` (a Spareflow input whose settings give `as_of`), `replay.parquet` (order_id,
order_date, part_id and quantity of all orders, before and after that day, in time order) and `replay-until.txt` (the
day after the last).
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from spareflow.backtest.textbook import TextbookRule
from spareflow.demand.sales import Sales
from spareflow.inventory.costs import cost_rates
from spareflow.inventory.policy import Policy
from spareflow.network.sites import Sites
from spareflow.order_lines import OrderLines
from spareflow.settings import load_settings
from spareflow.simulation import simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from pipeline import plan_folder

SAFETY_FACTORS = np.sinh(np.linspace(0, 5, 60))


def score(case, changes):
    overrides = {f"policy.{name}": value for name, value in changes.items()}
    tables, settings = plan_folder(case / "input", overrides), load_settings(str(case / "input"), overrides=overrides)
    parts, start, policy = tables["planned_parts"], tables["history_window"]["start"][0].date(), settings.policy
    until = date.fromisoformat((case / "replay-until.txt").read_text().strip())
    lines = pd.read_parquet(case / "replay.parquet")
    lines["order_number"] = lines["order_id"].ne(lines["order_id"].shift()).cumsum()
    orders = OrderLines.from_history(lines, parts["part_id"], start)
    first, stop = (settings.plan_date - start).days, (until - start).days

    def replay(chosen, start_day=first, end_day=stop, state=None):
        rules = {"shortage": policy.shortage, "review_days": policy.review_days, "state": state}
        return simulate(orders, *chosen, parts["lead_time_days"], start_day=start_day, end_day=end_day, **rules)

    def outcome(result):
        rates = {
            "order": result.order_fill_rate,
            "unit": result.unit_fill_rate,
            "value": result.value_fill_rate(parts["unit_cost"]),
        }
        total = result.yearly_cost(*cost_rates(parts), parts["shortage_cost"]).sum()
        return rates | {"total": total, "unserved": result.units_lost @ parts["unit_cost"] * 365 / result.days}

    measure = policy.measure.rstrip("s")
    sales = Sales.from_history(parts, tables["history"], start, settings.plan_date)
    rule = TextbookRule.at_sites(sales, parts, Sites.of(tables), policy)
    frontier = pd.DataFrame([outcome(replay(rule.policy(factor).at(0))) for factor in SAFETY_FACTORS])
    service = frontier[measure].cummax()
    old_rule = rule.policy(np.interp(policy.target, service, SAFETY_FACTORS)).at(0)
    plan, kpis = Policy.of(parts[["part_id"]].merge(tables["policies"])), tables["kpis"].set_index("name")["value"]

    def in_words(rate_of):
        return ", ".join(f"{rate_of(name):.1%} by {name}" for name in ("order", "unit", "value"))

    print(f"{case.name} {changes}: promised {in_words(lambda name: kpis[f'expected_{name}_fill_rate'])}")
    for shelf, state in ("settled", None), ("inherited", replay(old_rule, first - 1, first).state):
        found = outcome(replay(plan, state=state))
        floors = np.linspace(min(policy.target, found[measure]), 1, 400)
        rivals = pd.DataFrame({name: np.interp(floors, service, frontier[name], right=np.inf) for name in frontier})
        rival = rivals.loc[rivals["total"].idxmin()]
        ratio = found["total"] / rival["total"]
        print(f"  {shelf} shelf: shipped {in_words(found.get)}, at {ratio:.3f} of the rule's total")
        print(f"    goods unserved a year: {found['unserved']:,.0f}, and by the rule {rival['unserved']:,.0f}")
    print(f"  the rule, at the target: {in_words(outcome(replay(old_rule)).get)}")


if __name__ == "__main__":
    folders = [word for word in sys.argv[1:] if "=" not in word]
    if not folders:
        sys.exit(__doc__)
    for folder in folders:
        score(Path(folder), dict(word.split("=") for word in sys.argv[1:] if "=" in word))
