"""Tables of a network of sites, and of repairs."""

from dataclasses import replace

from spareflow.tables.prepared import PLANNED_SITES, SITE_STOCK
from spareflow.tables.reorder import ORDER_QUANTITY, REORDER_POINT
from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import JOIN_POINT, PART_ID, SITE_ID, share, units

_SITE = Column("site", "integer", "The site's place in `planned_sites`", minimum=0)
_VALUE = Column("value", "number", "The units, at unit cost", "money", minimum=0)
_DUE_DATE = Column("due_date", "date", "When they should arrive if sent on `as_of`")
_AVERAGE_STOCK_VALUE = Column("average_stock_value", "number", "Stock on hand, averaged over time", "money", minimum=0)
_YEARLY_COST = Column(
    "yearly_cost", "number", "Holding, and the purchase or transfer lines that supply it", "money a year", minimum=0
)


SITE_SHARES = Table(
    "site_shares",
    "working",
    "a part that has sold, at a site that has customers",
    ("part_id", "site"),
    (
        PART_ID,
        _SITE,
        share("share", "The site's share of the part's lines"),
        Column("evidence", "number", "Lines behind that share, with those borrowed", "lines", minimum=0),
        Column("size_shift", "number", "Its mean log quantity less the part's, in standard deviations"),
    ),
)

SITE_OPTIONS = Table(
    "site_options",
    "working",
    "a site's policy in a part's options, from the step at which it changes; before the first, it is not stocked",
    ("part_id", "site", "step"),
    (PART_ID, _SITE, Column("step", "integer", "As in `reorder_options`", minimum=0), REORDER_POINT, ORDER_QUANTITY),
)

SITE_CHOICES = Table(
    "site_choices",
    "working",
    "a part's policy at a site, as its model gives it",
    ("part_id", "site"),
    (
        PART_ID,
        _SITE,
        REORDER_POINT,
        ORDER_QUANTITY,
        share("expected_fill_rate", "Empty for a reorder part, which is appraised once it is settled", optional=True),
        Column("average_stock", "number", "Likewise", "units", True, minimum=0),
        Column("yearly_demand", "number", "Likewise", "units a year", True, minimum=0),
        Column("yearly_cost", "number", "Likewise: holding, and the lines that supply it", "money a year", True),
        Column("resupply_days", "number", "Likewise", "days", True, minimum=0),
    ),
)

SITE_POLICIES = Table(
    "site_policies",
    "published",
    "a part at a site that stocks, sells or passes it on; no rows without a `sites` table",
    ("part_id", "site_id"),
    (
        PART_ID,
        SITE_ID,
        replace(REORDER_POINT, meaning="Reorder when the site's own position is at or below this; -1: not stocked"),
        replace(ORDER_QUANTITY, meaning="The lot to buy, or to ask the supplying site for"),
        share("expected_fill_rate", "Share of the demand on the site that it meets from stock"),
        _AVERAGE_STOCK_VALUE,
        Column("yearly_demand", "number", "Of the site's own customers", "units a year", minimum=0),
        Column("resupply_days", "number", "Lead or transfer time, with the mean wait upstream", "days", minimum=0),
        _YEARLY_COST,
        Column(
            "source",
            "text",
            "`model`: tonight's result; `kept`: the previous run's; `override`: a planner's",
            choices=("model", "kept", "override"),
        ),
        Column("reason", "text", "Why the site has this policy"),
        replace(JOIN_POINT, meaning="As in `policies`, at a site that buys"),
    ),
)

SITE_SUMMARY = Table(
    "site_summary",
    "published",
    "a site, after the one that supplies it",
    ("site_id",),
    (
        *PLANNED_SITES.columns,
        share(
            "expected_order_fill_rate", "Share of its orders of reorder parts expected to ship complete", optional=True
        ),
        share("expected_value_fill_rate", "Share of those goods, at cost, expected to ship at once", optional=True),
        share("backtest_order_fill_rate", "Share of its orders that shipped complete in the backtest", optional=True),
        Column("stocked_parts", "integer", "Parts that it stocks", "parts", minimum=0),
        _AVERAGE_STOCK_VALUE,
        _YEARLY_COST,
    ),
)

SITE_BACKTEST = Table(
    "site_backtest",
    "published",
    "a site that had orders in the backtest",
    ("site_id",),
    (SITE_ID, SITE_SUMMARY.column("backtest_order_fill_rate")),
)

SITE_POSITIONS = Table(
    "site_positions",
    "published",
    "a part at a site that has, owes or is due any; no rows without the tables `sites` and `stock`",
    ("part_id", "site_id"),
    (
        *SITE_STOCK.columns[:-2],
        units("needed", "Known needs at the site that are ordered for by now"),
        units("asked_by_sites", "What the sites that it supplies ask it for today"),
        units("to_buy", "What it must buy today, before the supplier's rounding"),
        replace(SITE_STOCK.column("drafted"), optional=True),
        SITE_STOCK.column("in_kits"),
    ),
)

TRANSFER_PROPOSALS = Table(
    "transfer_proposals",
    "published",
    "a part to send now from one site to another",
    ("part_id", "from_site_id", "to_site_id"),
    (
        PART_ID,
        Column("from_site_id", "text", "The site that sends"),
        Column("to_site_id", "text", "The site that receives"),
        Column("quantity", "integer", "Units to send", "units", minimum=1),
        _VALUE,
        _DUE_DATE,
        Column(
            "kind",
            "text",
            "`replenish`: all that was asked for; `share`: part of it, from a short site; `excess`: beyond the "
            "sender's maximum",
            choices=("replenish", "share", "excess"),
        ),
        Column("reason", "text", "Why, in numbers"),
    ),
)

REPAIR_PROPOSALS = Table(
    "repair_proposals",
    "published",
    "a part of which failed units should go to repair now",
    ("part_id",),
    (
        PART_ID,
        Column("quantity", "integer", "Units to repair", "units", minimum=1),
        Column("cost", "number", "What the repairs cost; empty without a `repair_cost`", "money", True, minimum=0),
        _DUE_DATE,
        Column("reason", "text", "Why, in numbers"),
        Column("site_id", "text", "The site that repairs them; of several, the first", optional=True),
    ),
)

RETURN_PROPOSALS = Table(
    "return_proposals",
    "published",
    "failed units to send now to the site that has them repaired",
    ("part_id", "from_site_id"),
    (
        PART_ID,
        Column("from_site_id", "text", "The site where they lie"),
        Column("to_site_id", "text", "The site that buys for it"),
        Column("quantity", "integer", "Failed units to send", "units", minimum=1),
        _DUE_DATE,
        Column("reason", "text", "Why, in numbers"),
    ),
)
