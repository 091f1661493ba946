"""A small synthetic company for each method, at one site and at three; and a change for each setting and table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from plan_inputs import AS_OF, run, table
from spareflow.flows.order import STEPS
from spareflow.tables import CATALOGUE

PARTS = list("ABCD")
SITES = "site_id,supplied_by,transfer_days,transfer_cost; HQ,,,; N,HQ,3,4; S,HQ,2,4"
WITHOUT_THE_BACKTEST = [
    step for step in STEPS if step.name not in ("backtest_plans", "demand_history", "service_curve")
]


def each(header, row):
    """A table with the same row for each part."""
    return f"part_id,{header}" + "".join(f"; {part},{row}" for part in PARTS)


def orders(days=400, season=0.0):
    """A, B and C mostly sell as a kit."""
    random, dates = np.random.default_rng(0), pd.date_range(end="2024-12-31", periods=days)
    rate = 0.5 * (1 + season * np.cos((dates.day_of_year.to_numpy() - 20) / 58.1))
    day = dates.repeat(random.poisson(rate * (6 if season else 1)))
    baskets = random.choice(["ABC", "AB", "A", "D"], len(day), p=[0.5, 0.05, 0.05, 0.4])
    rows = pd.DataFrame({"order_id": np.arange(len(day)).astype(str), "order_date": day, "part_id": map(list, baskets)})
    rows = rows.assign(site_id=random.choice(["HQ", "N", "S"], len(day))).explode("part_id", ignore_index=True)
    return rows.assign(quantity=random.integers(1, 4, len(rows))).astype({"part_id": "str"})


def schedule(units=30):
    months = pd.date_range(AS_OF, periods=24, freq="MS")
    return pd.DataFrame({"month": months, "demand": units + 20.0 * (months.year - 2025)}).merge(
        pd.DataFrame({"part_id": PARTS[:1]}), how="cross"
    )


OF_THE_METHOD = {
    "reorder": {},
    "last_buy": {"parts": {"last_order_date": pd.Timestamp("2025-02-01")}},
    "schedule": {"schedule": schedule()},
    "availability": {
        "models": "model,fleet_size,target_availability; M,20,0.95",
        "fitment": "model,part_id,failures_per_day; M,A,0.1; M,B,; M,C,",
    },
}


def plan(method, sites, *changes, previous=None):
    """Each of `changes` has settings by their dotted names, tables, and for `parts` the columns to set."""
    parts = table(
        "parts", "part_id,unit_cost,lead_time_days,supplier; A,40,30,Acme; B,90,45,Acme; C,15,20,Acme; D,60,30,Acme"
    )
    given = {"parts": parts.assign(method=method), "orders": orders(), "stock": each("on_hand", 12)}
    settings = {"safety_stock": {"splits": 20}} if method == "schedule" else {}
    for change in ({"sites": SITES} if sites > 1 else {}, OF_THE_METHOD[method], *changes):
        for name, value in change.items():
            section, _, key = name.partition(".")
            if key:
                settings[section] = settings.get(section, {}) | {key: value}
            elif name == "parts":
                given[name] = given[name].assign(**value)
            else:
                (settings if name in ("seed", "as_of") else given)[name] = value
    tables = {name: table(name, rows) for name, rows in given.items() if rows is not None}
    if "sites" in tables and "site_id" not in tables.get("stock", ()):
        shelves = tables["stock"].assign(site_id="HQ") if "stock" in tables else None
        tables |= (
            {}
            if shelves is None
            else {
                "stock": pd.concat(
                    [shelves, shelves.assign(site_id="N", on_hand=1), shelves.assign(site_id="S", on_hand=1)]
                )
            }
        )
    elif "sites" not in tables:
        # As ingest leaves them for a company without sites.
        tables = {
            name: rows if name == "fleet_sites" else rows.drop(columns="site_id", errors="ignore")
            for name, rows in tables.items()
        }
    return run(WITHOUT_THE_BACKTEST, settings, previous, **tables)


@dataclass
class Case:
    value: object
    context: dict = field(default_factory=dict)
    """What both plans are given, for the change to have something to act on."""
    shows_in: tuple = ()
    """The tables that it is for, if it is not for the plan's own."""
    after_a_night: bool = False


PRICED = {"parts": {"lost_sale_cost": 100.0}}
FLEET = {
    "fleet": "model,year,shipped" + "".join(f"; M,{year},200" for year in range(2016, 2023)),
    "fitment": "model,part_id,mean_life_years" + "".join(f"; M,{part},6" for part in PARTS),
}
LIST = ",".join(CATALOGUE["provisioning"].column_names[:-1])
PROVISIONING = LIST + "; NEW,A,0.95,2,2500,0.004,0.5,7,60,0.3; NEW,B,0.99,2,2500,0.0009,0.5,7,120,0.15"
MODELS = "model,fleet_size,target_availability,provisioning_budget; NEW,24,,9000; M,20,0.95,"
LISTED = Case(None, {"provisioning": PROVISIONING, "models": MODELS}, ("provisioning_plan", "provisioning_summary"))
NEEDS = each("need_date,quantity", "2025-03-01,60")
OF_FLEETS = ("last_time_buy", "scrap_fits", "life_fits")


def listed(value):
    return Case(value, LISTED.context, LISTED.shows_in)


CASES = {
    "costs.order_cost": Case(500),
    "costs.holding_rate": Case(0.6),
    "costs.shortage_rate": Case(20),
    "forecast.seasons_and_trend": Case(False, {"orders": orders(1100, 0.9)}),
    "policy.objective": Case("cost", PRICED),
    "policy.target": Case(0.999),
    "policy.value_target": Case(0.995),
    "policy.shortage": Case("wait"),
    "policy.review_days": Case(21),
    "policy.replan_days": Case(45, {"needs": NEEDS}),
    "policy.dependence": Case(False, PRICED | {"policy.objective": "cost"}),
    "policy.solver": Case("hadley_whitin", PRICED | {"policy.objective": "cost"}),
    "policy.max_lot_years": Case(0.01),
    "rules.min_orders": Case(5000, shows_in=("association_rules",)),
    "rules.min_confidence": Case(0.99, shows_in=("association_rules",)),
    "rules.max_kits": Case(0, shows_in=("kits",)),
    "fleet.steps_per_year": Case(1, FLEET, OF_FLEETS),
    "fleet.service_level": Case(0.6, FLEET, OF_FLEETS),
    "fleet.machine_life_years": Case(6, FLEET, OF_FLEETS),
    "fleet.support_years": Case(2, {"parts": {"last_order_date": pd.Timestamp("2025-02-01")}}, OF_FLEETS),
    "safety_stock.service_level": Case(0.7),
    "safety_stock.priority": Case(
        "cost", {"safety_stock.splits": 60, "stock": each("on_hand", 120)}, shows_in=("safety_stock_choice",)
    ),
    "safety_stock.splits": Case(30, shows_in=("safety_stock_regression",)),
    "safety_stock.scenarios": Case([{"name": "Late", "delay_months": [3]}], shows_in=("stress_tests",)),
    "provisioning.penalty": listed(1),
    "provisioning.allowance": listed(0.001),
    "provisioning.cap": listed("mean"),
    "provisioning.objective": listed("total_cost"),
    "provisioning.demand": listed("published"),
    "plan.last_buy_window_days": Case(400, {"parts": {"last_order_date": pd.Timestamp("2025-09-01")}}),
    "plan.damping": Case(0, {"as_of": "2025-01-06"}, after_a_night=True),
    "plan.excess_years": Case(50, {"stock": each("on_hand", 100_000)}, ("exceptions",)),
    "plan.spend_limit": Case(100),
    "orders": Case(None),
    "demand": Case(each("period,quantity,period_days", "2023-06-01,900,30")),
    "stock": Case(None),
    "purchases": Case(each("order_date,quantity,due_date", "2024-12-20,90,2025-01-20")),
    "draft_purchases": Case(each("order_date,quantity", "2024-12-30,90")),
    "stockouts": Case(
        each("start_date,end_date", "2024-10-01,2024-12-15"),
        {"orders": orders().query("not '2024-10-01' <= order_date <= '2024-12-15'")},
    ),
    "needs": Case(each("need_date,quantity", "2025-01-25,200")),
    "sites": Case("site_id,supplied_by,transfer_days,transfer_cost; HQ,,,; N,HQ,20,4; S,HQ,9,4"),
    "service_classes": Case("service_class,target; vital,0.9999", {"parts": {"service_class": "vital"}}),
    "transfers": Case(each("from_site_id,to_site_id,quantity", "HQ,N,90")),
    "suppliers": Case("supplier,order_cost,min_order_value; Acme,200,30000"),
    "price_breaks": Case(each("min_quantity,unit_cost", "150,8")),
    "part_suppliers": Case(
        each("supplier,unit_cost,lead_time_days", "Quick,120,2"),
        {"stock": each("on_hand,backordered", "0,9")},
        ("exceptions",),
    ),
    "supersessions": Case("old_part_id,new_part_id; C,D"),
    "events": Case("start_date,end_date,factor; 2025-01-20,2025-02-20,6"),
    "closures": Case("supplier,start_date,end_date; Acme,2024-12-20,2025-04-15"),
    "decisions": Case(each("date,action,quantity", "2025-01-01,order,7")),
    "bom": Case("parent_id,part_id,quantity; D,A,3"),
    "overrides": Case(each("reorder_point,order_quantity", "77,33")),
    "models": Case(
        "model,fleet_size,target_availability; M,20,0.999",
        {"fitment": OF_THE_METHOD["availability"]["fitment"]},
        ("availability_plan",),
    ),
    "fleet_sites": Case("model,site_id,machines; M,N,19; M,S,1"),
    "fitment": Case(FLEET["fitment"].replace(",6", ",2"), FLEET, OF_FLEETS),
    "fleet": Case(FLEET["fleet"].replace(",200", ",900"), FLEET, OF_FLEETS),
    "fleet_ages": Case(
        "model,year,age_years,registered" + "".join(f"; M,2024,{age},{200 - 20 * age}" for age in range(2, 9)),
        FLEET,
        OF_FLEETS,
    ),
    "scrap": Case(
        "model,age_years,scrap_share" + "".join(f"; M,{age},{age / 50}" for age in range(1, 9)), FLEET, OF_FLEETS
    ),
    "lifetimes": Case("part_id,age,failed" + "".join(f"; A,{age / 4},True" for age in range(2, 14)), FLEET, OF_FLEETS),
    "schedule": Case(schedule(900)),
    "provisioning": Case(PROVISIONING, {"models": MODELS}),
}
