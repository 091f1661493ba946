"""A synthetic company, day by day from December 2025 to November 2026. Odoo's shell calls `load`."""

from datetime import datetime, timedelta
from functools import partial

OPENING = {"BRG-6204": 85, "FLT-100": 25, "SEAL-25": 60, "BOLT-M8": 150, "BELT-A42": 8, "SNS-7": 4, "PMP-3": 6}
OPENING |= {"VLV-9": 9, "-10AN": 25, "HOSE-12": 95, "GSK-OLD": 12}
SALES = {
    "BRG-6204": [8, 6, 10, 7, 9, 8, 6, 11, 7, 9, 8, 10],
    "FLT-100": [5, 0, 6, 4, 0, 7, 5, 0, 6, 5, 0, 8],
    "SEAL-25": [0, 4, 0, 0, 6, 0, 0, 4, 0, 0, 5, 0],
    "BOLT-M8": [20, 0, 0, 30, 0, 0, 24, 0, 0, 40, 0, 0],
    "BELT-A42": [0, 3, 0, 2, 0, 4, 0, 3, 0, 2, 0, 3],
    "SNS-7": [1, 0, 0, 2, 0, 0, 1, 0, 2, 0, 1, 1],
    "PMP-3": [0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 1],
    "VLV-9": [0, 2, 0, 0, 2, 0, 0, 3, 0, 0, 1, 0],
    "-10AN": [0, 0, 5, 0, 0, 6, 0, 0, 4, 0, 0, 6],
    "HOSE-12": [0, 20, 0, 0, 25, 0, 0, 30, 0, 0, 15, 0],
    "GEAR-1": [0, 0, 0, 0, 4, 0, 3, 0, 0, 0, 6, 0],
    "KIT-1": [0, 0, 2, 0, 0, 0, 0, 1, 0, 0, 0, 1],
    "GSK-OLD": [3, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    "RAG": [0, 0, 0, 0, 10, 0, 0, 0, 0, 0, 10, 0],
    "SRV": [0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0],
}
SALES_OF_NORTH = {"BRG-6204": [2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3], "FLT-100": [0, 1, 0, 2, 0, 1, 0, 2, 0, 1, 0, 2]}


class Company:
    def __init__(self, env):
        self.env = env = env(user=env.ref("base.user_admin").id, context={"tracking_disable": True, "lang": "en_US"})
        env.user.tz = "UTC"
        for group in ("uom.group_uom", "stock.group_adv_location", "base.group_multi_currency"):
            env.ref("base.group_user").sudo().implied_ids |= env.ref(group)
        env.company.name = "Example Spares"
        self.main = env.ref("stock.warehouse0")
        self.main.write({"name": "Main", "manufacture_steps": "pbm"})
        self.north = env["stock.warehouse"].create({"name": "North", "code": "NORTH", "buy_to_resupply": False})
        self.north.resupply_wh_ids = self.main
        self.north.resupply_route_ids.rule_ids.delay = 1
        self.dozen, self.yen = env.ref("uom.product_uom_dozen"), env.ref("base.JPY")
        self.dozen.active = self.yen.active = env.ref("uom.product_uom_meter").active = True
        env["res.currency.rate"].create({"currency_id": self.yen.id, "name": "2025-01-01", "rate": 150})
        names = ("Acme", "Müller GmbH", "+GF+", "Former Belts", "Osaka Sensors", "Harbour Cranes")
        self.partners = {name: env["res.partner"].create({"name": name, "is_company": True}) for name in names}
        self.partners["Osaka Sensors"].property_purchase_currency_id = self.yen
        self.partners["Acme"].property_supplier_payment_term_id = env.ref("account.account_payment_term_30days")
        self.parts = {}

    def add_products(self):
        add, ref = self.add_product, self.env.ref
        add("BRG-6204", "Ball bearing", 8, ("Acme", 20, 8, {}), ("Müller GmbH", 7, 9.5, {}))
        add("FLT-100", "Oil filter", 12, ("Acme", 20, 12, {"min_qty": 10}), ("Acme", 20, 9, {"min_qty": 100}))
        add("SEAL-25", "Shaft seal", 4, ("Müller GmbH", 30, 5, {"discount": 20}))
        add("BOLT-M8", "Bolt M8", 0.5, ("Acme", 10, 6, {"product_uom_id": self.dozen.id, "min_qty": 5}))
        ended, begun = {"date_start": "2024-01-01", "date_end": "2025-12-31"}, {"date_start": "2026-01-01"}
        add("BELT-A42", "V-belt", 15, ("Former Belts", 5, 11, ended), ("Müller GmbH", 45, 15, begun))
        add("SNS-7", "Pressure sensor", 100, ("Osaka Sensors", 60, 15000, {"currency_id": self.yen.id}))
        add("PMP-3", "Gear pump", 250, ("Müller GmbH", 30, 250, {}))
        add("VLV-9", "Check valve", 40, ("+GF+", 25, 40, {}))
        add("-10AN", "Hose fitting", 6, ("+GF+", 25, 6, {}))
        add("HOSE-12", "Hydraulic hose", 3, ("Acme", 20, 3, {}), uom_id=ref("uom.product_uom_meter").id)
        add("GSK-OLD", "Gasket, old type", 2, ("Acme", 20, 2, {}))
        add("RAG", "Rags", 1, ("Acme", 20, 1, {}), is_storable=False)
        add("SRV", "Fitting service", 50, type="service", is_storable=False)
        make = ref("mrp.route_warehouse0_manufacture")
        make.product_selectable = True
        add("GEAR-1", "Gearbox", 10, route_ids=[(6, 0, make.ids)])
        add("KIT-1", "Service kit", 20, is_storable=False)
        for code, kind, lines in (
            ("GEAR-1", "normal", {"SEAL-25": 2, "BOLT-M8": 4}),
            ("KIT-1", "phantom", {"FLT-100": 1, "SEAL-25": 2}),
        ):
            lines = [(0, 0, {"product_id": self.parts[part].id, "product_qty": each}) for part, each in lines.items()]
            template = self.parts[code].product_tmpl_id.id
            self.env["mrp.bom"].create({"product_tmpl_id": template, "type": kind, "bom_line_ids": lines})
        rule = {"product_id": self.parts["PMP-3"].id, "location_id": self.main.lot_stock_id.id, "trigger": "auto"}
        self.env["stock.warehouse.orderpoint"].create(rule | {"product_min_qty": 1, "product_max_qty": 9})

    def add_product(self, code, name, cost, *vendors, **more):
        sellers = [
            (0, 0, {"partner_id": self.partners[vendor].id, "delay": days, "price": price, "sequence": place, **terms})
            for place, (vendor, days, price, terms) in enumerate(vendors)
        ]
        values = {"default_code": code, "name": name, "standard_price": cost, "list_price": 1, "is_storable": True}
        values |= {"taxes_id": False, "supplier_taxes_id": False, "seller_ids": sellers}
        self.parts[code] = self.env["product.template"].create(values | more).product_variant_id

    def count(self, counted):
        for code, units in counted.items():
            quant = {"product_id": self.parts[code].id, "location_id": self.main.lot_stock_id.id}
            quants = self.env["stock.quant"].with_context(inventory_mode=True)
            quants.create(quant | {"inventory_quantity": units}).action_apply_inventory()

    def finish(self, picking, only=None):
        picking.action_confirm()
        for move in picking.move_ids:
            move.quantity = move.product_uom_qty if only is None else only.get(move.product_id.default_code, 0)
            move.picked = bool(move.quantity)
        picking._action_done()

    def quote(self, units, warehouse=None, **more):
        lines = [(0, 0, {"product_id": self.parts[code].id, "product_uom_qty": units[code], **more}) for code in units]
        order = {"partner_id": self.partners["Harbour Cranes"].id, "warehouse_id": (warehouse or self.main).id}
        return self.env["sale.order"].create(order | {"order_line": lines})

    def sell(self, units, warehouse=None, **more):
        order = self.quote(units, warehouse, **more)
        order.action_confirm()
        return order

    def deliver(self, units, warehouse=None, **more):
        self.finish(picking := self.sell(units, warehouse, **more).picking_ids)
        return picking

    def request(self, vendor, units):
        lines = [
            {"product_id": part.id, "product_qty": units[code], "product_uom_id": part.seller_ids[:1].product_uom_id.id}
            for code, part in self.parts.items()
            if code in units
        ]
        order = {"partner_id": self.partners[vendor].id, "date_order": self.env.cr.now()}
        return self.env["purchase.order"].create(order | {"order_line": [(0, 0, line) for line in lines]})

    def buy(self, vendor, units):
        order = self.request(vendor, units)
        order.button_confirm()
        return order

    def give_back(self, picking, code, units):
        context = {"active_id": picking.id, "active_ids": picking.ids, "active_model": "stock.picking"}
        wizard = self.env["stock.return.picking"].with_context(**context).create({})
        for line in wizard.product_return_moves:
            line.quantity = units if line.product_id == self.parts[code] else 0
        self.finish(wizard._create_return())

    def make(self, units):
        order = self.env["mrp.production"].create({"product_id": self.parts["GEAR-1"].id, "product_qty": units})
        order.action_confirm()
        self.finish(order.picking_ids)
        order.qty_producing = units
        order._set_qty_producing()
        order.move_raw_ids.picked = True
        order.button_mark_done()
        assert order.state == "done"

    def send_north(self, units):
        ends = {"location_id": self.main.lot_stock_id.id, "location_dest_id": self.north.lot_stock_id.id}
        moves = [(0, 0, {"product_id": self.parts[code].id, "product_uom_qty": units[code], **ends}) for code in units]
        picking = {"picking_type_id": self.main.int_type_id.id, "move_ids": moves, **ends}
        self.finish(self.env["stock.picking"].create(picking))

    def drop_ship(self, units):
        route = self.env.ref("stock_dropshipping.route_drop_shipping")
        order = self.sell({"PMP-3": units}, route_ids=[(6, 0, route.ids)])._get_purchase_orders()
        order.date_order = self.env.cr.now()
        order.order_line.date_planned = self.env.cr.now() + timedelta(30)
        order.button_confirm()
        return order

    def add_key(self, login, *groups):
        """Tests read the key from the database, where it stands beside the other parameters."""
        users = self.env["res.users"].with_context(no_reset_password=True)
        rights = [(6, 0, [self.env.ref(group).id for group in ("base.group_user", *groups)])]
        user = users.search([("login", "=", login)]) or users.create(
            {"name": login, "login": login, "group_ids": rights, "tz": "UTC"}
        )
        key = self.env["res.users.apikeys"].with_user(user).sudo()._generate(None, "tests", None)
        self.env["ir.config_parameter"].set_param(f"key.{login}", key)


def diary(company):
    """Each day with what is done on it."""
    yield "2025-11-28", partial(company.count, OPENING)
    yield "2025-11-29", partial(company.send_north, {"BRG-6204": 31, "FLT-100": 9})
    kept = {}

    def keep(name, action, *arguments):
        return lambda: kept.update({name: action(*arguments)})

    for month in range(12):
        first = "2025-12" if month == 0 else f"2026-{month:02}"
        sold, in_north = ({code: by[month] for code, by in of.items() if by[month]} for of in (SALES, SALES_OF_NORTH))
        if month == 6:
            del sold["BOLT-M8"]
            yield f"{first}-15", partial(company.deliver, {"BOLT-M8": 2}, product_uom_id=company.dozen.id)
        yield f"{first}-{1 if month == 0 else 15:02}", keep(month, company.deliver, sold)
        yield f"{first}-30".replace("02-30", "02-27"), partial(company.deliver, in_north, company.north)
    yield "2026-03-10", partial(company.make, 8)
    yield "2026-09-10", partial(company.make, 7)
    for vendor, units, ordered, came in (
        ("Acme", {"BRG-6204": 50, "FLT-100": 45}, "2026-03-04", "2026-03-24"),
        ("Müller GmbH", {"BELT-A42": 10}, "2026-03-02", "2026-04-16"),
        ("Osaka Sensors", {"SNS-7": 4}, "2026-04-03", "2026-06-02"),
    ):
        yield ordered, keep(vendor, company.buy, vendor, units)
        yield came, lambda vendor=vendor: company.finish(kept[vendor].picking_ids)
    yield "2026-03-28", lambda: company.give_back(kept["Acme"].picking_ids, "FLT-100", 4)
    yield "2026-07-20", lambda: company.give_back(kept[7], "BRG-6204", 3)
    scrap = {"product_id": company.parts["FLT-100"].id, "scrap_qty": 2}
    yield "2026-09-20", lambda: company.env["stock.scrap"].create(scrap).do_scrap()
    yield "2026-10-21", company.parts["GSK-OLD"].product_tmpl_id.action_archive
    yield "2026-07-01", keep("dropped", company.drop_ship, 7)
    yield "2026-07-31", lambda: company.finish(kept["dropped"].picking_ids)
    yield "2026-11-16", partial(company.drop_ship, 5)
    yield "2026-10-24", keep("part", company.buy, "Acme", {"BRG-6204": 9, "BOLT-M8": 5})
    yield "2026-11-13", lambda: company.finish(kept["part"].picking_ids, {"BRG-6204": 4, "BOLT-M8": 36})
    yield "2026-11-18", lambda: company.buy("Müller GmbH", {"SEAL-25": 3}).button_lock()
    yield "2026-11-22", lambda: company.buy("Acme", {"HOSE-12": 100}).button_cancel()
    yield "2026-11-28", partial(company.request, "Müller GmbH", {"BELT-A42": 2})
    yield "2026-11-29", partial(company.sell, {"VLV-9": 3, "-10AN": 2})
    yield "2026-11-30", partial(company.quote, {"BRG-6204": 50})
    yield "2026-11-30", lambda: company.sell({"HOSE-12": 60})._action_cancel()


def load(env):
    from freezegun import freeze_time

    company = Company(env)
    company.add_products()
    for day, action in sorted(diary(company), key=lambda entry: entry[0]):
        with freeze_time(f"{day} 10:00:00"):
            env.cr._now = datetime.fromisoformat(f"{day} 10:00:00")
            action()
            company.env.flush_all()
    env.cr._now = None
    company.add_key("admin")
    company.add_key("planner", "purchase.group_purchase_user")
    company.add_key("clerk")
    env.cr.commit()
