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
_PLAIN_QUANTITY = Patterns(QUANTITY_WORDS)
_FITTING_SHARE = 0.8


def strength(sheet: Sheet, layout: Layout, name: str) -> int:
    """`name` is the file's and the sheet's."""
    table, places, samples = layout.vocabulary.table, layout.places, sheet.samples(layout.header_index)
    needed = [one for one in readable_table(table).columns if not one.optional and one.name in places]
    if layout.missing(["unit_cost"]) or spaced(name) in layout.vocabulary.library.listed("of_something_else"):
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

    def is_called(self, words: str) -> bool:
        return self.name in self.layout.vocabulary.library.listed(words)

    def speaks(self, words: str) -> bool:
        listed = self.layout.vocabulary.library.listed(words)
        return any(spaced(text) in listed for text in (self.name, *self.layout.headers[:200]))

    def count(self, *columns: str) -> int:
        return len(self.layout.places.keys() & columns)


def _parts(seen: _Seen) -> int:
    parts, terms = seen.samples(seen.layout.places["part_id"]), seen.count("unit_cost", "lead_time_days")
    is_lines = len(set(parts)) < len(parts) or any(header in _PLAIN_QUANTITY for header in seen.layout.headers)
    return MAYBE + terms if terms and not is_lines else NOT


def _purchases(seen: _Seen) -> int:
    signs = seen.count("supplier", "open_quantity", "received_quantity", "receipt_date", "due_date")
    is_told = seen.is_called("of_purchases") or (
        signs + seen.speaks("of_purchases") > 1 and not seen.speaks("of_sales")
    )
    return LIKELY + seen.count("order_date") if is_told and (signs or seen.count("order_date")) else NOT


def _orders(seen: _Seen) -> int:
    if seen.count("movement_type"):
        return PLAINLY
    of_sales = seen.speaks("of_sales")
    if seen.is_called("of_purchases") or (
        not of_sales and (seen.speaks("of_receipts") or seen.speaks("of_purchases") or seen.is_called("of_stock"))
    ):
        return NOT
    return MAYBE + of_sales + seen.count("order_id")


def _demand(seen: _Seen) -> int:
    if seen.layout.spread_by or seen.is_called("of_stock") or seen.is_called("of_purchases"):
        return PLAINLY if seen.layout.spread_by == "period" and not seen.is_called("of_stock") else NOT
    return LIKELY if all(map(parse_label, seen.samples(seen.layout.places["period"]))) else NOT


def _stock(seen: _Seen) -> int:
    is_shelved, is_named = seen.count("location", "bin", "site_id", "batch") > 0, seen.is_called("of_stock")
    if seen.speaks("of_movements"):
        return NOT
    if seen.layout.header("on_hand") not in _PLAIN_QUANTITY:
        return PLAINLY + (is_named or is_shelved)
    # A plain quantity beside a date is something that happened.
    columns = ([text for text in seen.samples(at) if not text.isdigit()] for at in seen.layout.unused_places[:50])
    is_lines = any(fitting_share(A_DATE, texts) > _FITTING_SHARE for texts in columns) or seen.speaks("of_sales")
    if not is_named and (is_lines or seen.speaks("of_purchases") or seen.speaks("of_orders")):
        return NOT
    return MAYBE + is_shelved + is_named if is_shelved or is_named or not seen.layout.unused_places else NOT
