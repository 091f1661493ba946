"""The records on which a replay's compiled loops work."""

import numpy as np

from spareflow.core.arrays import Records

# A part's state is one record, so that a line touches one place in memory however many parts there are.
COUNTS = ("purchases", "units_bought", "lines", "units", "lines_lost", "units_lost", "lines_short")
STOCK = np.dtype(
    [(name, np.int64) for name in ("net", "position", "reorder_point", "lot", "up_to", "placed", *COUNTS)]
    + [(name, np.float64) for name in ("since", "unit_days", "owed_days", "lead_time_days", "lead_time_sd_days")]
    + [("order_day", np.float64), ("due_day", np.float64), ("key", np.uint64)]
    + [(name, np.float64) for name in ("repair_share", "repair_days")]
    + [(name, np.int32) for name in ("supplier", "supplies", "first_owed", "last_owed")]
    + [("owed_to_sites", np.int64), ("failures", np.int64), ("review_days", np.float64)]
    + [(name, np.int32) for name in ("vendor", "next_waiting", "next_of_vendor", "is_waiting")]
    + [(name, np.int64) for name in ("join_point", "orders_started", "shortage")]
)
CARRIED = ("net", "placed", "order_day", "due_day", "failures")
"""Stock less what is owed; the purchases so far, which name the next lead time; the days of the latest; and the lines
that went to repair, which name the next draw."""
ARRIVAL = np.dtype([("day", np.float64), ("item", np.int64), ("units", np.int64)])
DEBT = np.dtype([("item", np.int64), ("to", np.int64), ("units", np.int64), ("next", np.int64)])
"""What an item that supplies others owes `to` one of them, or to a customer; each item's debts are a linked list."""
VENDOR = np.dtype(
    [(name, np.int64) for name in ("first_item", "first_waiting", "started_by")]
    + [("min_value", np.float64), ("order_day", np.float64)]
)
"""A supplier of whole orders, at one site. Its items are a linked list, and so are those that wait for its order."""
TERMS = np.dtype([(name, np.float64) for name in ("unit_cost", "daily_demand", "multiple", "least_lot", "most_units")])
"""Of an item that is bought in whole orders."""
NOBODY = -1
"""As a supplier, one outside; as a creditor, a customer; as a place in the debts, none."""

Arrivals = list[tuple[float, int, int]]
"""A heap. An entry for the item -1 - k is the moment at which the order to vendor k goes out."""
Buying = tuple[Records, Records]
"""The vendors, and the items' terms."""
