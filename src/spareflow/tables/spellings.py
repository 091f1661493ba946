"""What exports call the input tables and their columns: whatever system they come from.

Case, accents, spacing and units do not matter. Where a file has two headers for one column the earlier spelling wins,
so the vague ones come last. What is particular to one ERP is in its profile.
"""

_TABLES = {
    "parts": "items, item master, part master, parts master, parts list, materials, material master, products, "
    "부품, 품목, 자재, 품목 마스터, artikel, artikelstamm, materialstamm, teile, artículos, piezas, repuestos",
    "orders": "order lines, sales orders, customer orders, sales, 주문, 수주, 판매, aufträge, kundenaufträge, pedidos, "
    "ventas",
    "demand": "demand history, usage, consumption, 수요, 사용량, bedarf, verbrauch, demanda, consumo",
    "stock": "inventory, stocks, on hand, 재고, 재고 현황, bestand, lagerbestand, existencias, inventario",
    "purchases": "purchase orders, purchase lines, 구매, 발주, einkauf, einkäufe, compras",
    "stockouts": "stock outs, 품절 기간, roturas de stock",
    "needs": "known needs",
    "events": "promotions, campaigns",
    "closures": "shutdowns, betriebsferien",
    "bom": "bill of materials, bills of materials, stückliste, stücklisten",
    "suppliers": "supplier terms",
    "price_breaks": "quantity breaks, quantity discounts, staffelpreise",
}

_PART = (
    "part number, part no, part nr, part num, part code, item code, item number, item no, item nr, item id, "
    "item ref no, item ref, sku, sku nr, sku no, sku number, sku code, sku id, "
    " stock code, stock number, material number, material no, material code, matnr, "
    "internal reference, default code, product code, product number, article number, article no, p/n, "
    "품번, 품목 코드, 품목 번호, 부품 번호, 부품 코드, 자재 번호, 자재 코드, 제품 코드, 상품 코드, "
    "artikelnummer, artikel nr, art nr, teilenummer, teile nr, materialnummer, material nr, sachnummer, "
    "número de pieza, número de parte, código de artículo, código de producto, código de pieza, código de material, "
    "número de artículo, referencia interna, nsn, product id, material, part, product, article, artikel, artículo, "
    "referencia, pieza, producto, repuesto, código, 품목, 부품, 자재, item, code, stock item id, spare part, produkt, "
    "produit, référence, code article, produto, código do produto"
)
_QUANTITY = (
    "quantity, qty, menge, 수량, cantidad, anzahl, stückzahl, unidades, units, cant, quantité, qté, quantidade, qtd"
)
_ORDERED = (
    "order quantity, order qty, ordered quantity, ordered qty, qty ordered, quantity ordered, product uom qty, "
    "주문 수량, bestellmenge, cantidad pedida"
)
_DATE = (
    "document date, doc date, transaction date, date order, date ordered, 주문일, 주문 일자, 주문 일시, "
    "bestelldatum, belegdatum, fecha de pedido, fecha de orden, fecha de documento, "
    "data do pedido, date de commande"
)
_VAGUE_DATE = (
    "posting date, created on, erdat, buchungsdatum, date, 일자, 날짜, datum, fecha, timestamp, data, created at"
)
_LEAD_TIME = (
    "lead time, supplier lead time, vendor lead time, delivery lead time, purchase lead time, planned delivery time, "
    "planned deliv time, pl deliv time, plifz, replenishment time, 리드 타임, 조달 기간, 조달 리드 타임, 납기 일수, "
    "lieferzeit, planlieferzeit, wiederbeschaffungszeit, wbz, plazo de entrega, tiempo de entrega, "
    "plazo de aprovisionamiento, delivery time, lt, 납기, plazo, delay, "
    "délai de livraison, délai, prazo de entrega"
)
_PERIOD = (
    "month, year month, week, week starting, quarter, 기간, 년월, 연월, 월, 주차, periode, monat, "
    "woche, zeitraum, mes, "
    "período, semana, date, datum, fecha, 일자, 날짜"
)
_UNIT = (
    "uom, unit, unit of measure, unit of measure code, uom code, u/m, einheit, mengeneinheit, maßeinheit, me, unidad, "
    "unidad de medida, unidade, unidade de medida, um, unité, unité de mesure, 단위"
)
_SUPPLIER = (
    "supplier name, vendor, vendor name, default supplier, supplier id, supplier code, lifnr, 공급 업체, 공급사, "
    "공급처, 구매처, 매입처, 거래처, lieferant, kreditor, bought from, proveedor, fournisseur, fornecedor"
)
_YEAR = "year, 연도, 년도, jahr, año"

_COLUMNS = {
    "part_id": _PART,
    "unit_cost": "cost, cost price, standard cost, std cost, purchase price, purchase cost, unit purchase price, "
    "standard price, moving average price, moving price, stprs, verpr, valuation rate, last purchase rate, "
    "average cost, cost per unit, 구매 단가, 매입 단가, 입고 단가, 원가, 표준 원가, einkaufspreis, ek preis, "
    "einstandspreis, stückkosten, standardpreis, gleitender preis, coste unitario, costo unitario, precio de compra, "
    "coste, costo, coût, custo, prix d'achat, last cost price, last purchase price, last cost, "
    "unit price, 단가, stückpreis, "
    "einzelpreis, precio unitario, price, 가격, preis, precio, prix, preço",
    "lead_time_days": _LEAD_TIME,
    "lead_time_months": _LEAD_TIME,
    "lead_time_sd_days": "lead time sd, lead time std, lead time std dev, lead time standard deviation, "
    "리드 타임 표준 편차",
    "orders.description": "",
    "purchases.description": "",
    "description": "part description, item description, material description, product description, part name, "
    "item name, product name, maktx, 품명, 품목명, 부품명, 자재명, 자재 내역, bezeichnung, artikelbezeichnung, "
    "materialkurztext, beschreibung, kurztext, descripción, denominación, desc, name, nombre",
    "supplier": _SUPPLIER,
    "suppliers.supplier": f"{_SUPPLIER}, name",
    "suppliers.order_cost": "ordering cost, cost per order, freight, freight cost, shipping cost, delivery charge, "
    "주문 비용, 발주 비용, 운송비, bestellkosten, frachtkosten, coste de pedido, costo de pedido, portes",
    **dict.fromkeys(
        ("suppliers.currency", "price_breaks.currency", "part_suppliers.currency"),
        "currency code, curr, waers, 통화, währung, moneda, devise",
    ),
    "min_order_value": "minimum order value, minimum order amount, min order amount, minimum value, mov, minbw, "
    "최소 주문 금액, 최소 발주 금액, mindestbestellwert, importe mínimo, valor mínimo de pedido",
    "review_days": "review period, order interval, order cycle, days between orders, 발주 주기, bestellrhythmus, "
    "ciclo de pedido",
    "min_quantity": "min qty, minimum quantity, minimum qty, from quantity, from qty, break quantity, break qty, "
    f"scale quantity, kstbm, 최소 수량, staffelmenge, ab menge, cantidad mínima, {_QUANTITY}",
    "shelf_life_days": "shelf life, total shelf life, shelf life in days, mhdhb, 보존 기간, haltbarkeit",
    "preferred": "is preferred, is preferred supplier, is preferred vendor, is default supplier",
    "category": "category name, category code, category id, product category, "
    "item category, part category, item group, product group, material group, matkl, "
    "product family, item category code, 품목군, 제품군, 자재 그룹, 카테고리, warengruppe, artikelgruppe, kategorie, "
    "categoría, familia, catégorie, famille, categoria",
    "order_cost": "ordering cost, 주문 비용, 발주 비용, bestellkosten, coste de pedido, costo de pedido",
    "holding_rate": "carrying rate, holding cost rate, 재고 유지 비율, lagerkostensatz, tasa de mantenimiento",
    "lost_sale_cost": "shortage cost, stockout cost, 품절 비용, fehlmengenkosten, coste de rotura",
    "min_order_quantity": "moq, min order qty, minimum order quantity, minimum order qty, minimum lot size, "
    "min lot size, bstmi, 최소 주문 수량, 최소 발주 수량, 최소 발주량, mindestbestellmenge, mindestlosgröße, "
    "pedido mínimo, cantidad mínima de pedido, lote mínimo",
    "order_multiple": "multiple, qty multiple, multiple quantity, rounding value, bstrf, pack size, pack qty, "
    "발주 단위, 발주 배수, 포장 단위, rundungswert, verpackungseinheit, vpe, múltiplo, múltiplo de pedido",
    "last_order_date": "last time buy date, last buy date, ltb date, 최종 발주 가능일",
    "support_end_date": "end of support, end of service, 지원 종료일, supportende, fin de soporte",
    "current_reorder_point": "reorder point, reorder level, rop, minbe, 재주문점, 발주점, meldebestand, "
    "punto de pedido, punto de reorden, minimum stock level, min stock level, minimum stock, min stock, "
    "minimum level, min level, minimum inventory, mindestbestand, minimalbestand, stock mínimo, 최소 재고",
    "current_max_stock": "maximum stock level, max stock level, maximum stock, max stock, maximum level, max level, "
    "maximum inventory, order up to level, preferred stock level, mabst, höchstbestand, maximalbestand, "
    "stock máximo, 최대 재고",
    "current_order_quantity": "reorder quantity, reorder qty, fixed lot size, bstfe, lot size, feste losgröße",
    **dict.fromkeys(
        ("parts.priced_per", "price_breaks.priced_per", "part_suppliers.priced_per"),
        "per, pe, pro, peinh, preiseinheit, price unit, 가격 단위, unidad de precio",
    ),
    "orders.order_date": f"sales order date, audat, 수주일, 수주 일자, auftragsdatum, {_DATE}, "
    "invoice date, sale date, "
    f"sales date, 판매일, 판매 일자, 출고일, 출고 일자, rechnungsdatum, fecha de venta, "
    f"fecha de factura, issue date, goods issue date, gi date, movement date, {_VAGUE_DATE}, mês",
    "orders.quantity": f"{_ORDERED}, kwmeng, 수주 수량, auftragsmenge, {_QUANTITY}, qty sold, quantity sold, "
    "판매 수량, 출고 수량, issued qty, qty issued, quantity issued, issued quantity, issue qty, qty out, "
    "quantity out, out, issued, salidas, saídas, sorties, abgang",
    "order_id": "order id, order number, order no, order nr, order ref, order reference, "
    "sales order, sales order number, "
    "sales document, sales doc, vbeln, so number, 주문 번호, 수주 번호, auftragsnummer, auftrags nr, auftrag, "
    "verkaufsbeleg, bestellnummer, número de pedido, nº pedido, pedido, order, invoice no, invoice number, invoice, "
    "document number, belegnummer, rechnungsnummer, 전표 번호, factura",
    "status": "status, order status, line status, 상태, 주문 상태, 진행 상태, po status, auftragsstatus, "
    "estado, statut, situação, état",
    "period": _PERIOD,
    "demand.quantity": f"{_QUANTITY}, demand, demand qty, usage, consumption, qty sold, units sold, 수요, 수요량, "
    "사용량, 판매량, 판매 수량, 출고 수량, 출고량, bedarf, verbrauch, absatz, demanda, consumo",
    "on_hand": "quantity on hand, qty on hand, on hand quantity, on hand qty, stock on hand, soh, in stock, "
    "current stock, closing stock, 기말 재고, stock quantity, stock qty, unrestricted, unrestricted use, "
    "unrestricted stock, labst, actual qty, "
    "balance qty, qty available, 현재고, 현재고량, 현재고 수량, 재고 수량, 재고량, lagerbestand, frei verwendbar, "
    f"existencias, stock actual, stock, inventory, 재고, bestand, inventario, existencia, estoque, {_QUANTITY}",
    "on_order": "quantity on order, qty on order, on order qty, open po qty, ordered qty, incoming, incoming qty, "
    "입고 예정, 입고 예정 수량, 발주 잔량, 미입고 수량, bestellbestand, offene bestellmenge, bestellt, "
    "pendiente de recibir, en pedido",
    "backordered": "backorder, backorders, backorder qty, backlog, 미출고 수량, 미납 수량, 수주 잔량, rückstand, "
    "pendiente de servir",
    "purchases.order_date": f"po date, purchase date, purchase order date, bedat, "
    "confirmation date, 발주일, 발주 일자, "
    f"fecha de compra, data de compra, {_DATE}, ordered, {_VAGUE_DATE}",
    "purchases.quantity": f"{_ORDERED}, po quantity, po qty, product qty, 발주 수량, 발주량, {_QUANTITY}",
    "receipt_date": "received date, date received, received on, goods receipt date, gr date, arrival date, arrival, "
    "effective date, actual delivery date, delivered date, delivered on, 입고일, 입고 일자, wareneingangsdatum, "
    "wareneingang, we datum, eingangsdatum, fecha de recepción, date de réception, "
    "data de recebimento, data de entrada, grn date, date rcvd, date in, arrived, actual delivery, "
    "geliefert am, received at, "
    "delivered at, last receipt date, received",
    "due_date": "promised date, promise date, expected date, expected arrival, expected delivery date, "
    "scheduled delivery date, scheduled date, schedule date, date planned, required by, eindt, eta, 납기일, 납기 일자, "
    "입고 예정일, liefertermin, fecha prevista, fecha prometida, due, 납기, delivery date, "
    "date de livraison, data de entrega",
    "start_date": "start, from, from date, date from, first day, out from, 시작일, 품절 시작일, beginn, von, desde, "
    "fecha de inicio",
    "end_date": "end, to, to date, date to, last day, until, out until, 종료일, 품절 종료일, ende, bis, hasta, "
    "fecha de fin",
    "need_date": "needed on, needed by, required date, required by, requirement date, requested date, due date, "
    "planned date, delivery date, 소요일, 필요일, 납기일, bedarfstermin, bedarfsdatum, fecha de necesidad, "
    "date, datum, fecha, 일자, 날짜",
    "needs.quantity": f"required quantity, required qty, requirement, 소요량, bedarfsmenge, {_QUANTITY}",
    "needs.part_id": _PART.replace("référence, ", ""),
    "needs.reference": "work order, job, order, order number, order id, note, 작업 지시, 비고, auftrag, orden",
    "supplied_by": "parent, parent site, parent warehouse, parent location, supplying site, supplying plant, "
    "supplying warehouse, source site, replenished from, resupply from, lieferwerk, centro suministrador, 공급 플랜트",
    "transfer_days": "transfer time, transfer lead time, transit time, transit days, shipping time, lead time, "
    "transportzeit, tiempo de tránsito, 운송 일수",
    "transfer_cost": "cost per transfer, shipping cost, transportkosten, coste de traslado, 운송 비용",
    "sites.target": "service target, service level, target fill rate, servicegrad, nivel de servicio, 목표 서비스 수준",
    "from_site_id": "from site, from plant, from warehouse, from location, source site, source warehouse, "
    "source location, supplying plant, issuing plant, transfer from code, from, von, desde, 출고 창고",
    "to_site_id": "to site, to plant, to warehouse, to location, destination site, target warehouse, "
    "destination location, receiving plant, transfer to code, destination, to, nach, hasta, 입고 창고",
    "transfers.quantity": f"qty in transit, quantity in transit, in transit, {_QUANTITY}",
    "machines": "number of machines, fleet size, 보유 대수, anzahl maschinen",
    "repair_share": "repair rate, repair yield, repairable share, reparaturquote, 수리율",
    "repair_days": "repair time, repair lead time, repair turnaround time, turnaround time, tat, reparaturzeit, "
    "tiempo de reparación, 수리 기간",
    "repair_cost": "repair price, reparaturkosten, coste de reparación, 수리 비용",
    "in_repair": "qty in repair, at repair, under repair, in reparatur, en reparación, 수리 중",
    "awaiting_repair": "to repair, to be repaired, qty awaiting repair, 수리 대기",
    "parent_id": "parent, parent item, parent part, parent part number, parent sku, kit, kit id, kit sku, assembly, "
    "baugruppe, 모품번",
    "bom.part_id": "component, component id, component item, component sku, child, child item, komponente, "
    f"자품번, {_PART}",
    "bom.quantity": f"qty per, quantity per, qty per kit, component quantity, 소요량, {_QUANTITY}",
    "events.factor": "lift, uplift factor, multiplier, faktor",
    "extra_quantity": f"extra qty, extra units, extra demand, additional quantity, {_QUANTITY}",
    "shipped_date": "date shipped, shipped on, shipped at, actual ship date, actual shipping date, fulfilled at, "
    "actual goods issue date, wadat ist, 출하일, versanddatum, fecha de envío",
    "orders.due_date": "requested ship date, promised ship date, promised date, 납기일, wunschliefertermin",
    "decisions.quantity": f"your quantity, {_QUANTITY}",
    "decisions.until": "valid until, valid to, hold until",
    "decisions.date": "decided on, datum, fecha",
    "year": _YEAR,
    "fleet.month": "month number, 월, monat, mes, mois",
    "warranty_months": "warranty, warranty period, 보증 기간, garantie, garantía",
    "after_warranty_share": "share after warranty, out of warranty share, post warranty share",
    "unit": _UNIT,
    "parts.unit": "",
    "parts.base_unit": _UNIT,
    "unit_factor": "units per pack, units per box, qty per pack, qty per box, pieces per box, pieces per pack",
    "purchases.unit_factor": "pack size, pack qty, units per pack, units per box, qty per pack, qty per box, factor",
    "parts.internal_id": "id",
    "scheduled_quantity": "ordered",
    "quantity_in": "entradas, entrées, zugang, in, qty in, quantity in",
    "movement_type": "type, movement, transaction, direction, in/out, typ, tipo, 구분",
    "purchases.document_type": "type",
    "inactive": "blocked, gesperrt, bloqueado",
    "purchase_blocked": "purchasing blocked",
    "received_quantity": "received",
    "closed": "received, delivered",
    "old_part_id": "old part, old part number, old part no, old item, old material, superseded part, predecessor, "
    "구 품번, 이전 품번, alte artikelnummer, vorgänger, referencia antigua, old, from",
    "new_part_id": "new part, new part number, new part no, new item, new material, superseded by, replaced by, "
    "successor, follow up material, nfmat, 신 품번, 대체 품번, neue artikelnummer, nachfolger, "
    "referencia nueva, new, to",
    "factor": "conversion factor, ratio, 환산 계수, faktor",
    "reorder_point": "reorder level, rop, 재주문점, 발주점, meldebestand, punto de pedido",
    "order_quantity": "order qty, reorder quantity, reorder qty, lot size, 발주량, bestellmenge, cantidad de pedido",
    "until": "valid until, valid to, expires, expiry date, end date, 만료일, gültig bis, válido hasta, hasta",
    "note": "notes, comment, reason, 비고, 사유, bemerkung, nota, comentario",
    "model": "model name, model code, machine model, equipment model, 모델, 모델명, 기종, 차종, modell, modelo",
    "fleet_size": "number of machines, machines, 보유 대수, flottengröße, tamaño de flota",
    "quantity_per_unit": f"qty per unit, qty per, quantity per machine, 대당 수량, {_QUANTITY}",
    "mean_life_years": "mean life, 평균 수명, mittlere lebensdauer, vida media",
    "shipped": "units shipped, shipments, units sold, sold, 판매 대수, 출하 대수, ausgeliefert, vendidos",
    "registered": "in use, in service, installed base, 등록 대수, 운행 대수, bestand, en servicio",
    "age_years": "age, 차령, 연령, alter, edad",
    "scrap_share": "scrapped share, 폐차율, 폐기율",
    "age": "life, lifetime, time, 수명, 사용 시간, alter, lebensdauer, edad",
    "failed": "failure, event, 고장, 고장 여부, ausgefallen, ausfall, fallo",
    "count": f"number of units, {_QUANTITY}",
    "month": _PERIOD + ", period",
    "schedule.demand": f"requirement, forecast, 수요, 수요량, 소요량, bedarf, demanda, {_QUANTITY}",
    "price": "unit price, 단가, 가격, preis, precio",
}


def column_spellings(table: str, column: str) -> tuple[str, ...]:
    return _split(_COLUMNS.get(f"{table}.{column}", _COLUMNS.get(column, "")))


def table_spellings(table: str) -> tuple[str, ...]:
    return _split(_TABLES.get(table, ""))


def _split(listed: str) -> tuple[str, ...]:
    return tuple(listed.split(", ")) if listed else ()


QUANTITY_WORDS = _split(_QUANTITY)
"""Headers that say nothing of what is counted."""
