"""A synthetic company with every feature at once runs thirty nights from Odoo's exports, and keeps its own count."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from pipeline import publish_folder
from spareflow.storage import open_run

START, NIGHTS, SETTLING_DAYS, DAY = pd.Timestamp("2025-04-01"), 30, 200, pd.Timedelta(days=1)
SITES, TRANSFER_DAYS, REPAIR_DAYS = {"MAIN": 0.5, "NORTH": 0.3, "SOUTH": 0.2}, 2, 8
LEAD_DAYS = {"Alder": 7, "Birch": 14, "Cedar": 21}
CAMPAIGN = START + 12 * DAY, START + 18 * DAY
PROMOTED, REPAIRED, SKIPPED, DECIDED, ON_FLEET = "P35", ("P20", "P27"), "P05", "P30", ("F1", "F2")
BESIDE = {
    "sites": "site_id,supplied_by,transfer_days,transfer_cost\nMAIN,,,\nNORTH,MAIN,2,5\nSOUTH,MAIN,2,5",
    "suppliers": "supplier,order_cost,min_order_value,review_days\nAlder,60,,\nBirch,,1500,\nCedar,,,7",
    "service_classes": "service_class,target\ncritical,0.98",
    "events": f"part_id,start_date,end_date,factor\n{PROMOTED},{CAMPAIGN[0]:%F},{CAMPAIGN[1]:%F},3",
    "models": "model,fleet_size,target_availability\nCranes,40,0.97",
    "fitment": "model,part_id,failures_per_day\nCranes,F1,0.05\nCranes,F2,0.03",
}
DECISIONS = {START + 3 * DAY: f"{SKIPPED},skip,", START + 5 * DAY: f"{DECIDED},order,77"}
# A lean plan, whose promise can be missed in both directions.
SETTINGS = "[costs]\nshortage_rate = 0\n[policy]\ntarget = 0.93"


class Company:
    """A short order is lost whole. Goods come in the morning, and all that a night proposes is done that day."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        parts = pd.DataFrame({"rate": np.geomspace(0.05, 3, 40)}, [f"P{number:02}" for number in range(40)])
        parts = parts.assign(cost=random.lognormal(4.5, 0.8, 40).round(2), is_seasonal=np.arange(40) % 3 == 0)
        fleet = pd.DataFrame({"rate": [0.05, 0.03], "cost": [900.0, 1500.0], "is_seasonal": False}, ON_FLEET)
        self.parts = pd.concat([parts, fleet]).assign(supplier=[*LEAD_DAYS] * 14)
        self.orders = {day: self._asked(day) for day in pd.date_range(START - 760 * DAY, START + NIGHTS * DAY)}
        self.shelf, self.failed, self.lost = Counter(), Counter(), set()
        self.coming = []
        """Purchases, transfers and repairs: kind, part, site, units, the day that they began and that they end."""

    def _asked(self, day):
        parts, random = self.parts, self.random
        rate = parts["rate"] * np.where(
            parts["is_seasonal"], 1 + 0.6 * np.sin(2 * np.pi * (day.day_of_year - 80) / 365), 1
        )
        rate[PROMOTED] *= 3 if CAMPAIGN[0] <= day <= CAMPAIGN[1] else 1
        lines = random.permutation(parts.index.repeat(random.poisson(rate)).to_numpy())
        orders = np.split(lines, np.flatnonzero(random.random(len(lines)) < 0.7))
        return [
            (f"S{day:%y%m%d}{number:02}", random.choice([*SITES], p=[*SITES.values()]), self._units(order))
            for number, order in enumerate(order for order in orders if len(order))
        ]

    def _units(self, order):
        return {part: 1 if part in ON_FLEET else int(self.random.geometric(0.6)) for part in order}

    def start(self, kind, part, site, units, today):
        days = {"transfer": TRANSFER_DAYS, "repair": REPAIR_DAYS}.get(kind) or LEAD_DAYS[self.parts["supplier"][part]]
        self.coming.append((kind, part, site, int(units), today, today + days * DAY))

    def send(self, part, sender, site, units, today):
        assert units <= self.shelf[part, sender], (today, part)
        self.shelf[part, sender] -= units
        self.start("transfer", part, site, units, today)

    def trade(self, today):
        for _, part, site, units, _, ends in self.coming:
            self.shelf[part, site] += units * (ends == today)
        for number, site, lines in self.orders[today]:
            if all(self.shelf[part, site] >= units for part, units in lines.items()):
                for part, units in lines.items():
                    self.shelf[part, site] -= units
                    self.failed[part] += self.random.binomial(units, 0.5) * (part in REPAIRED)
            else:
                self.lost.add(number)

    def positions(self, today):
        positions = Counter(self.shelf)
        for _, part, site, units, _, ends in self.coming:
            positions[part, site] += units * (ends >= today)
        return positions

    def settle(self, policies):
        """Brings the shelves to where these policies would have left them."""
        rules = {(one.part_id, one.site_id): (one.reorder_point, one.order_quantity) for one in policies.itertuples()}
        self.shelf.update(
            {key: point + self.random.integers(lot) + 1 for key, (point, lot) in rules.items() if point >= 0}
        )
        for today in pd.date_range(end=START - DAY, periods=SETTLING_DAYS):
            positions = self.positions(today)
            for (part, site), (point, lot) in sorted(rules.items(), key=lambda rule: rule[0][1] == "MAIN"):
                wanted = lot * max((point - positions[part, site]) // lot + 1, 0) * (point >= 0)
                if site != "MAIN":
                    positions[part, "MAIN"] -= wanted
                    self.send(part, "MAIN", site, min(wanted, self.shelf[part, "MAIN"]), today)
                elif wanted:
                    self.start("purchase", part, site, wanted, today)
            self.coming = [one for one in self.coming if one[3]]
            self.trade(today)
        self.failed.clear()

    def export(self, folder, today):
        parts, coming = (
            self.parts,
            pd.DataFrame(self.coming, columns=["kind", "part", "site", "units", "since", "ends"]),
        )
        bought, open_ = coming[coming["kind"] == "purchase"], coming[coming["ends"] >= today]
        repairs = open_[open_["kind"] == "repair"].groupby("part")["units"].sum()
        has_come, is_repaired = bought["ends"] < today, np.where(parts.index.isin(REPAIRED), 1, np.nan)
        sales = [
            (number, day, "Harbour Cranes", "Cancelled" if number in self.lost else "Sales Order", site, part, units)
            for day in self.orders
            for number, site, lines in (self.orders[day] if day < today else ())
            for part, units in lines.items()
        ]
        shelves = [(part, site) for part in parts.index for site in SITES]
        lists = {
            "Product (product.template)": {
                "Internal Reference": parts.index,
                "Name": "Spare " + parts.index,
                "Cost": parts["cost"],
                "Vendors/Vendor": parts["supplier"],
                "Vendors/Lead Time": parts["supplier"].map(LEAD_DAYS),
                "category": np.where(parts["is_seasonal"], "Summer", "All year"),
                "service_class": np.where(np.arange(len(parts)) % 7 == 3, "critical", ""),
                "repair_share": 0.5 * is_repaired,
                "repair_days": REPAIR_DAYS * is_repaired,
            },
            "Quants (stock.quant)": {
                "Location": [f"{site}/Stock" for _, site in shelves],
                "Product": [f"[{part}] Spare {part}" for part, _ in shelves],
                "Inventoried Quantity": [self.shelf[key] for key in shelves],
                "in_repair": [repairs.get(part, 0) * (site == "MAIN") for part, site in shelves],
                "awaiting_repair": [self.failed[part] * (site == "MAIN") for part, site in shelves],
            },
            "Sales Order (sale.order)": pd.DataFrame(
                sales,
                columns=[
                    "Order Reference",
                    "Order Date",
                    "Customer",
                    "Status",
                    "Warehouse",
                    "Order Lines/Product",
                    "Order Lines/Quantity",
                ],
            ),
            "Purchase Order (purchase.order)": {
                "Order Reference": "P" + bought.index.astype(str),
                "Vendor": bought["part"].map(parts["supplier"]),
                "Status": "Purchase Order",
                "Confirmation Date": bought["since"],
                "Arrival": bought["ends"].where(has_come),
                "Order Lines/Product": bought["part"],
                "Order Lines/Quantity": bought["units"],
                "Order Lines/Received Qty": bought["units"] * has_come,
                "Order Lines/Expected Arrival": bought["ends"],
            },
            "transfers": open_[open_["kind"] == "transfer"]
            .assign(from_site_id="MAIN")
            .rename(columns={"part": "part_id", "site": "to_site_id", "units": "quantity", "ends": "due_date"})
            .drop(columns=["kind", "since"]),
        }
        for name, columns in lists.items():
            pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
        for name, text in BESIDE.items():
            (folder / f"{name}.csv").write_text(text)
        decided = [f"{day:%F},{decision}" for day, decision in DECISIONS.items() if day <= today]
        (folder / "decisions.csv").write_text("\n".join(["date,part_id,action,quantity", *decided]))
        (folder / "spareflow.toml").write_text(SETTINGS)

    def follow(self, tables, today):
        for line in tables["transfer_proposals"].itertuples():
            self.send(line.part_id, line.from_site_id, line.to_site_id, line.quantity, today)
        for line in tables["repair_proposals"].itertuples():
            assert line.quantity <= self.failed[line.part_id]
            self.failed[line.part_id] -= line.quantity
            self.start("repair", line.part_id, "MAIN", line.quantity, today)
        for line in tables["purchase_order_lines"].itertuples():
            self.start("purchase", line.part_id, line.site_id, line.quantity, today)


@pytest.mark.long
@pytest.mark.usefixtures("without_documents")
def test_nothing_is_ordered_twice_and_the_promise_is_kept(tmp_path):
    (folder := tmp_path / "input").mkdir()
    company, promises, bought = Company(seed=0), [], []

    def night(today, out="out", **flags):
        company.export(folder, today)
        return open_run(run=publish_folder(folder, tmp_path / out, {"as_of": today.date()}, **flags))

    company.settle(night(START, "before", accept=True).tables["site_policies"])
    for today in pd.date_range(START, periods=NIGHTS):
        run, has = night(today), pd.Series(company.positions(today)).groupby(level=0).sum()
        tables = run.tables
        assert tables["held_lines"].empty, tables["held_lines"]["reason"].tolist()
        known = tables["stock_positions"].set_index("part_id")["position"]
        assert known.to_dict() == has.to_dict(), today
        company.follow(tables, today)
        if today.day % 10 == 6:
            again = night(today, trial=True).tables
            assert [len(again[name]) for name in ("purchase_order_lines", "repair_proposals")] == [0, 0], today
        company.trade(today)
        promises.append(run.figures["expected_order_fill_rate"])
        bought += [(today, *line) for line in tables["purchase_order_lines"][["part_id", "quantity"]].to_numpy()]

    numbers = [number for day in pd.date_range(START, periods=NIGHTS) for number, *_ in company.orders[day]]
    shipped = 1 - len(company.lost.intersection(numbers)) / len(numbers)
    print(
        f"promised {np.mean(promises):.3f}, shipped {shipped:.3f} of {len(numbers)} orders, {len(bought)} lines bought"
    )
    assert shipped == pytest.approx(np.mean(promises), abs=0.03)
    assert len(bought) > NIGHTS / 2
    assert [day for day, part, units in bought if (part, units) == (DECIDED, 77)] == [START + 5 * DAY]
    assert not [day for day, part, _ in bought if part == SKIPPED and 3 <= (day - START).days < 10]
    assert set(tables["policies"]["method"]) == {"reorder", "availability"}
    assert tables["policies"]["covered_demand"].notna().any()
    assert any(kind == "repair" for kind, *_ in company.coming)
    assert len(tables["class_service"]) == 1
