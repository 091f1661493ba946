"""Three contracts: call-offs by a shipyard, a ferry line's availability, and spares for new patrol boats."""

import numpy as np
import pandas as pd

from .parts import BEARINGS, CASTINGS, CONTROLS, FORGINGS, FUEL, PUMPS, PartsList
from .timeline import DAY_ZERO, TODAY, arrival_days, dates_of, next_working_day

FERRIES, PATROL_BOATS = "Ferry gensets", "Patrol boats"

# Description, typical cost, units a month today, yearly growth, months scheduled, and the supplier's terms.
CALL_OFFS = (
    ("Cylinder liner", 620, 22, 0.20, 36, {}),
    ("Piston crown", 480, 18, 0.30, 36, {}),
    ("Connecting rod", 900, 9, 0.10, 36, {"min_order_quantity": 12, "order_multiple": 4}),
    ("Main bearing cap", 210, 30, -0.15, 36, {"order_multiple": 10}),
    ("Turbine blade", 55, 140, 0.25, 36, {"min_order_quantity": 200, "order_multiple": 50}),
    ("Timing gear", 390, 14, 0.0, 30, {}),
    ("Counterweight", 270, 20, 0.15, 24, {}),
    ("크랭크 핀 베어링", 150, 45, 0.12, 48, {}),
    ("Flywheel ring gear", 330, 12, 0.0, 0, {"method": "schedule"}),
)
# Description, typical cost, supplier, and failures a year in the whole fleet.
FERRY_PARTS = (
    ("Voltage regulator", 780, CONTROLS, 9),
    ("Governor actuator", 1650, CONTROLS, 5),
    ("Engine control unit", 3400, CONTROLS, 2.5),
    ("Rotating diode set", 190, CONTROLS, 12),
    ("Air starter motor", 2100, PUMPS, 6),
    ("Jacket water pump", 1250, PUMPS, 8),
    ("Lube oil pump", 1800, PUMPS, 3),
    ("Injection pump", 1400, FUEL, 14),
    ("연료 차단 밸브", 260, FUEL, 7),
    ("Alternator bearing", 320, BEARINGS, 10),
    ("Turbocharger cartridge", 5600, CASTINGS, 3),
    ("Charge air cooler core", 3100, CASTINGS, 2),
)
# Description, typical cost, supplier, protection level, failures in a million hours, share beyond repair.
PATROL_PARTS = (
    ("Common-rail injector", 950, FUEL, 0.95, 420, 0.3),
    ("High-pressure pump", 4200, FUEL, 0.99, 90, 0.15),
    ("Rail pressure sensor", 240, CONTROLS, 0.95, 110, 1.0),
    ("Engine control unit", 5200, CONTROLS, 0.99, 45, 0.1),
    ("Gas admission valve", 1300, FUEL, 0.95, 260, 0.25),
    ("Knock sensor", 180, CONTROLS, 0.85, 150, 1.0),
    ("Wastegate actuator", 1100, CONTROLS, 0.85, 120, 0.4),
    ("Turbocharger cartridge", 8800, CASTINGS, 0.75, 55, 0.2),
    ("Cylinder head, complete", 7400, CASTINGS, 0.75, 70, 0.1),
    ("Sea water pump", 1500, PUMPS, 0.95, 210, 0.2),
    ("Air starter motor", 2300, PUMPS, 0.99, 80, 0.2),
    ("윤활유 냉각기", 2900, PUMPS, 0.85, 40, 0.3),
)


def add_call_offs(parts: PartsList) -> pd.DataFrame:
    """Forgings that a shipyard draws every month. Returns its schedule for the coming years."""
    rng = parts.rng
    past = pd.date_range(DAY_ZERO, dates_of([TODAY - 1])[0], freq="MS")
    schedules = []
    for description, cost, monthly_units, growth, months, terms in CALL_OFFS:
        part_id = parts.add("YD", description, cost, FORGINGS, order_cost=120, called_off=True, **terms)
        drawn = rng.poisson(monthly_units * rng.gamma(16, 1 / 16, len(past)))
        parts.sell(part_id, next_working_day((past - DAY_ZERO).days + 14)[drawn > 0], drawn[drawn > 0])
        row, ahead = parts.rows[part_id], np.arange(months)
        level = monthly_units * (1 + growth) ** (ahead // 12)
        schedule = {
            "part_id": part_id,
            "month": pd.period_range(past[-1], periods=months + 1, freq="M")[1:].astype(str),
            "demand": np.round(level * rng.gamma(25, 1 / 25, months)).astype(int),
            # The yard's programme is firm for a year, and looser after that.
            "demand_sd": np.round(level * np.where(ahead < 12, 0.35, 0.5), 1),
            "price": np.round(row["unit_cost"] * 1.035 ** (ahead // 12), 2),
            # The forge shuts in August, so the summer's orders take longer and autumn's overtake them.
            "lead_time_months": round(row["lead_time_days"] / 30.4) + 2 * np.isin(ahead % 12, (6, 7)),
        }
        schedules.append(pd.DataFrame(schedule))
    return pd.concat(schedule for schedule in schedules if len(schedule))


def add_ferry_parts(parts: PartsList) -> pd.DataFrame:
    """Returns their fitment. Every third failure rate is left to be estimated from the orders."""
    rows = []
    for number, (description, cost, supplier, yearly_failures) in enumerate(FERRY_PARTS):
        part_id = parts.add("FG", description, cost, supplier)
        parts.sell(part_id, arrival_days(parts.rng, yearly_failures), 1)
        rate = None if number % 3 == 2 else round(yearly_failures / 365, 5)
        rows.append({"model": FERRIES, "part_id": part_id, "failures_per_day": rate})
    return pd.DataFrame(rows)


def add_patrol_parts(parts: PartsList) -> pd.DataFrame:
    """Parts that have never been sold. Returns the provisioning table."""
    rng = parts.rng
    return pd.DataFrame(
        {
            "model": PATROL_BOATS,
            "part_id": parts.add("PB", description, cost, supplier),
            "protection_level": protection_level,
            "period_years": 2,
            "annual_hours": 2500,
            "failures_per_hour": f"{failures / 1e6:.6f}",
            "base_repair_share": rng.choice([0.2, 0.5, 0.8]),
            "base_repair_days": rng.choice([7, 14, 21]),
            "depot_repair_days": rng.choice([60, 90, 120]),
            "condemnation_share": condemned,
        }
        for description, cost, supplier, protection_level, failures, condemned in PATROL_PARTS
    )


def contracted_fleets() -> pd.DataFrame:
    ferries = {"fleet_size": 36, "target_availability": 0.97, "required_running": 34, "machine_cost": 180_000}
    patrol_boats = {"fleet_size": 24, "provisioning_budget": 130_000}
    return pd.DataFrame([{"model": FERRIES, "supply": "parallel", **ferries}, {"model": PATROL_BOATS, **patrol_boats}])
