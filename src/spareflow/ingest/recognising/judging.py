"""How plainly a sheet that is no known report holds one of the main tables."""

from dataclasses import dataclass

from spareflow.ingest.parsing.headers import A_DATE, Samples, fitting_share
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.parsing.periods import parse_label
from spareflow.ingest.profiles.columns import readable_table
from spareflow.ingest.sources.sheet import Sheet
from spareflow.ingest.words import Patterns, spaced
from spareflow.tables.spellings import QUANTITY_WORDS

MAIN_TABLES = ("parts", "purchases", "orders", "demand", "stock")
NOT, MAYBE, LIKELY, PLAINLY = range(4)


def _patterns(listed: str) -> Patterns:
    return Patterns(listed.split(", "))


_OF_SALES = _patterns(
    "*sale*, *sold*, *invoice*, *issue*, *consum*, *usage*, *demand*, *customer*, *kunde*, *verkauf*, *verbrauch*, "
    "*venta*, *vente*, *venda*, *client*, *판매*, *출고*"
)
_OF_PURCHASES = _patterns(
    "*purch*, * po *, *supplier*, *vendor*, *lieferant*, *proveedor*, *fournisseur*, *fornecedor*, "
    "*공급*, bestellungen*, *einkauf*, *compra*, *achat*, *구매*, *발주*"
)
_OF_STOCK = _patterns("*stock*, *inventor*, *inventar*, *bestand*, *lager*, *estoque*, *재고*")
_OF_SOMETHING_ELSE = _patterns(
    "*forecast*, *budget*, * plan *, *quot*, *estimate*, *return*, *credit*, *transfer*, *requisition*, *proposal*, "
    "*polic*, *angebot*, *prognose*, * bom *, *bill*, *receipt*, *price history*, *cost history*"
)
_OF_MOVEMENTS = _patterns("*movement type*, *transaction type*, *entry type*, * ledger *, * movements *, * moves *")
_OF_ORDERS = _patterns("order, order id, order no, order number")
_PLAIN_QUANTITY = Patterns(QUANTITY_WORDS)
_FITTING_SHARE = 0.8


def strength(sheet: Sheet, layout: Layout, name: str) -> int:
    """`name` is the file's and the sheet's."""
    table, places, samples = layout.vocabulary.table, layout.places, sheet.samples(layout.header_index)
    needed = [one for one in readable_table(table).columns if not one.optional and one.name in places]
    if layout.missing(["unit_cost"]) or spaced(name) in _OF_SOMETHING_ELSE:
        return NOT
    if any(fitting_share(one, samples(places[one.name])) < _FITTING_SHARE for one in needed):
        return NOT
    judges = {"parts": _parts, "purchases": _purchases, "orders": _orders, "demand": _demand, "stock": _stock}
    return judges[table](_Seen(layout, samples, spaced(name)))


@dataclass(frozen=True)
class _Seen:
    layout: Layout
    samples: Samples
    name: str

    def speaks(self, of: Patterns) -> bool:
        return any(spaced(text) in of for text in (self.name, *self.layout.headers[:200]))

    def count(self, *columns: str) -> int:
        return len(self.layout.places.keys() & columns)


def _parts(seen: _Seen) -> int:
    parts, terms = seen.samples(seen.layout.places["part_id"]), seen.count("unit_cost", "lead_time_days")
    is_lines = len(set(parts)) < len(parts) or any(header in _PLAIN_QUANTITY for header in seen.layout.headers)
    return MAYBE + terms if terms and not is_lines else NOT


def _purchases(seen: _Seen) -> int:
    signs = seen.count("supplier", "open_quantity", "received_quantity", "receipt_date", "due_date")
    is_told = seen.name in _OF_PURCHASES or (signs + seen.speaks(_OF_PURCHASES) > 1 and not seen.speaks(_OF_SALES))
    return LIKELY + seen.count("order_date") if is_told and (signs or seen.count("order_date")) else NOT


def _orders(seen: _Seen) -> int:
    if seen.count("movement_type"):
        return PLAINLY
    of_sales = seen.speaks(_OF_SALES)
    if seen.name in _OF_PURCHASES or (not of_sales and (seen.speaks(_OF_PURCHASES) or seen.name in _OF_STOCK)):
        return NOT
    return MAYBE + of_sales + seen.count("order_id")


def _demand(seen: _Seen) -> int:
    if seen.layout.spread_by or seen.name in _OF_STOCK or seen.name in _OF_PURCHASES:
        return PLAINLY if seen.layout.spread_by == "period" and seen.name not in _OF_STOCK else NOT
    return LIKELY if all(map(parse_label, seen.samples(seen.layout.places["period"]))) else NOT


def _stock(seen: _Seen) -> int:
    is_shelved, is_named = seen.count("location", "bin", "site_id", "batch") > 0, seen.name in _OF_STOCK
    if seen.speaks(_OF_MOVEMENTS):
        return NOT
    if seen.layout.header("on_hand") not in _PLAIN_QUANTITY:
        return PLAINLY + (is_named or is_shelved)
    # A plain quantity beside a date is something that happened.
    columns = ([text for text in seen.samples(at) if not text.isdigit()] for at in seen.layout.unused_places[:50])
    is_lines = any(fitting_share(A_DATE, texts) > _FITTING_SHARE for texts in columns) or seen.speaks(_OF_SALES)
    if not is_named and (is_lines or seen.speaks(_OF_PURCHASES) or seen.speaks(_OF_ORDERS)):
        return NOT
    return MAYBE + is_shelved + is_named if is_shelved or is_named or not seen.layout.unused_places else NOT
