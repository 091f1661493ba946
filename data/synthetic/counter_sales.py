"""The everyday range: overhaul kits, consumables, and slow, lumpy, dying and new parts."""

import numpy as np
import pandas as pd

from .parts import BEARINGS, CASTINGS, CONTROLS, FASTENERS, FILTERS, FUEL, PUMPS, SEALS, PartsList
from .timeline import WORKING_DAYS, arrival_days, dates_of, day_of

CYLINDERS = {"K17": 6, "K21": 8, "K32": 9}

# A kit's orders a year, and its members: description, typical cost, supplier, units for each cylinder.
KITS = (
    (
        26,
        (
            ("Cylinder head gasket", 48, SEALS, 1),
            ("Valve stem seal", 6, SEALS, 4),
            ("Exhaust valve spindle", 310, CASTINGS, 1),
            ("Valve seat ring", 120, BEARINGS, 1),
            ("밸브 스프링", 26, FASTENERS, 2),
        ),
    ),
    (
        18,
        (
            ("Piston ring, top", 85, BEARINGS, 1),
            ("Piston ring, second", 64, BEARINGS, 1),
            ("Oil scraper ring", 58, BEARINGS, 1),
            ("Liner O-ring", 9, SEALS, 2),
            ("Big-end bearing shell", 190, BEARINGS, 1),
            ("커넥팅 로드 볼트", 34, FASTENERS, 2),
        ),
    ),
    (30, (("Injector nozzle", 165, FUEL, 1), ("Nozzle spring", 14, FUEL, 1), ("구리 와셔", 1.5, FASTENERS, 2))),
    (
        14,
        (
            ("Cooling pump impeller", 420, PUMPS, 0),
            ("Cooling pump shaft seal", 150, PUMPS, 0),
            ("Cooling pump bearing", 45, BEARINGS, 0),
            ("Cooling pump casing gasket", 11, SEALS, 0),
        ),
    ),
)
CONSUMABLES = (
    ("Lube oil filter element", 32, FILTERS),
    ("Fuel filter element", 24, FILTERS),
    ("Air filter mat", 18, FILTERS),
    ("Centrifuge paper insert", 3, FILTERS),
    ("Rocker cover gasket", 12, SEALS),
    ("Zinc anode", 15, FASTENERS),
    ("오링 세트", 7, SEALS),
    ("배기관 개스킷", 16, SEALS),
)
SLOW_MOVERS = (
    ("Fuel pump plunger", 540, FUEL),
    ("High-pressure fuel pipe", 210, FUEL),
    ("Delivery valve", 130, FUEL),
    ("Thermostat element", 95, PUMPS),
    ("Lube oil relief valve", 280, PUMPS),
    ("Starting air valve", 460, PUMPS),
    ("Pre-lube pump", 1900, PUMPS),
    ("Camshaft bearing bush", 175, BEARINGS),
    ("Thrust washer", 140, BEARINGS),
    ("Roller tappet", 330, BEARINGS),
    ("Rocker arm", 390, CASTINGS),
    ("Exhaust bellows", 520, CASTINGS),
    ("Piston, complete", 2600, CASTINGS),
    ("Cylinder head, bare", 5200, CASTINGS),
    ("Speed pickup", 160, CONTROLS),
    ("Stop solenoid", 240, CONTROLS),
    ("배기 온도 센서", 110, CONTROLS),
    ("압력 스위치", 75, CONTROLS),
    ("Flexible hose", 55, SEALS),
    ("Crankshaft oil seal", 88, SEALS),
)
LUMPY = (
    ("Cylinder head stud", 42, FASTENERS),
    ("Cooler tube plug", 4, FASTENERS),
    ("잠금 너트", 2, FASTENERS),
    ("Resilient mount", 145, SEALS),
    ("Cooler plate gasket", 21, SEALS),
    ("Coupling rubber block", 36, SEALS),
)
SIZES = ("", ", oversize", ", left bank", ", right bank", ", heavy-fuel type", ", type B", ", type C")


def add_counter_sales(parts: PartsList) -> None:
    for engine in CYLINDERS:
        _add_kits(parts, engine)
        _add_consumables(parts, engine)
        _add_lumpy(parts, engine)
        _add_slow_movers(parts, engine)
    _add_dying_and_new(parts)


def add_supersessions(parts: PartsList) -> pd.DataFrame:
    """Two redesigns: customers buy the old part up to a day, and the new one after it."""
    rows = []
    for name, cost, supplier, switch, factor in (
        ("Fuel leak-off valve", 92, FUEL, "2024-07-01", 1),
        ("Charge air cooler seal", 30, SEALS, "2025-03-01", 2),
    ):
        old = parts.add("K21", f"{name}, old design", cost, supplier, last_bought_day=day_of(switch))
        new = parts.add("K21", name if factor == 1 else f"{name}, half", cost / factor, supplier)
        days = arrival_days(parts.rng, 20)
        quantities, before = 1 + parts.rng.poisson(1, len(days)), days < day_of(switch)
        parts.sell(old, days[before], quantities[before])
        parts.sell(new, days[~before], factor * quantities[~before])
        rows.append({"old_part_id": old, "new_part_id": new, "factor": factor})
    return pd.DataFrame(rows)


def _add_kits(parts: PartsList, engine: str) -> None:
    rng = parts.rng
    # Ships go into dock in spring and autumn.
    docking_season = 1 + 0.25 * np.cos(4 * np.pi * (dates_of(WORKING_DAYS).dayofyear.to_numpy() - 105) / 365)
    for number, (yearly_orders, members) in enumerate(KITS):
        days = arrival_days(rng, yearly_orders * rng.uniform(0.7, 1.3) * docking_season)
        cylinders = rng.choice([1, 2, CYLINDERS[engine]], len(days), p=[0.3, 0.25, 0.45])
        baskets = np.array([f"{engine} kit {number} order {order}" for order in range(len(days))])
        for description, cost, supplier, per_cylinder in members:
            part_id = parts.add(engine, description, cost, supplier)
            taken = rng.random(len(days)) < 0.92
            parts.sell(part_id, days[taken], np.maximum(per_cylinder * cylinders, 1)[taken], baskets[taken])
            singles = arrival_days(rng, 2.5)
            parts.sell(part_id, singles, 1 + rng.poisson(0.5, len(singles)))


def _add_consumables(parts: PartsList, engine: str) -> None:
    for description, cost, supplier in CONSUMABLES:
        part_id = parts.add(engine, description, cost, supplier, min_fill_rate=0.98 if supplier is FILTERS else None)
        days = arrival_days(parts.rng, parts.rng.uniform(15, 50))
        parts.sell(part_id, days, parts.rng.choice([2, 4, 6, 12, 24], len(days), p=[0.25, 0.3, 0.25, 0.15, 0.05]))


def _add_lumpy(parts: PartsList, engine: str) -> None:
    for description, cost, supplier in LUMPY:
        part_id = parts.add(engine, description, cost, supplier)
        days = arrival_days(parts.rng, parts.rng.uniform(2, 7))
        parts.sell(part_id, days, np.ceil(parts.rng.lognormal(1.8, 0.9, len(days))).astype(int))


def _add_slow_movers(parts: PartsList, engine: str) -> None:
    rng = parts.rng
    for description, cost, supplier in SLOW_MOVERS:
        for size in ("", *rng.choice(SIZES[1:], rng.integers(3), replace=False)):
            part_id = parts.add(engine, f"{description}{size}", cost, supplier)
            days = arrival_days(rng, rng.lognormal(0, 0.8) * (1 if size else 3.5) * (300 / cost) ** 0.3)
            parts.sell(part_id, days, 1 + rng.poisson(0.6 if cost < 500 else 0.1, len(days)))


def _add_dying_and_new(parts: PartsList) -> None:
    rng = parts.rng
    for description, cost, supplier in SLOW_MOVERS[::2]:
        part_id = parts.add("K12", description, cost, supplier)
        fading = 1 / (1 + np.exp((WORKING_DAYS - rng.integers(day_of("2022-09-01"), day_of("2024-09-01"))) / 70))
        days = arrival_days(rng, rng.uniform(6, 18) * fading)
        parts.sell(part_id, days, 1 + rng.poisson(0.8, len(days)))
    for description, cost, supplier in (*CONSUMABLES[:4], *SLOW_MOVERS[:6]):
        part_id = parts.add("K35", description, cost, supplier)
        launched = rng.integers(day_of("2024-10-01"), day_of("2025-11-15")) <= WORKING_DAYS
        days = arrival_days(rng, rng.uniform(8, 24) * launched)
        parts.sell(part_id, days, 1 + rng.poisson(3 if cost < 50 else 0.4, len(days)))
