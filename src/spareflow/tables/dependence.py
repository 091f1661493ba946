"""Which parts sell together, and which carry the value."""

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID

_GROUP_MEANING = "The dependence group, named after its first part"
_EXTRA_MEANING = "Sales of the group's other parts lost with each unit of this one"

ASSOCIATION_RULES = Table(
    "association_rules",
    "published",
    "a part whose orders usually hold another",
    ("antecedent", "consequent"),
    (
        Column("antecedent", "text", "The part that is ordered"),
        Column("consequent", "text", "The part that comes with it"),
        Column("orders", "integer", "Orders that hold both", "orders", minimum=1),
        Column(
            "confidence", "number", "Share of the antecedent's orders that hold both", "share", minimum=0, maximum=1
        ),
        Column("lift", "number", "Confidence over the share of all orders with the consequent", "ratio", minimum=0),
    ),
)

KITS = Table(
    "kits",
    "published",
    "a part in a set of three or more that are ordered together",
    ("kit_id", "part_id"),
    (
        Column("kit_id", "integer", "Counts kits from 1, the most often ordered first", minimum=1),
        PART_ID,
        Column("parts", "integer", "Parts in the kit", "parts", minimum=3),
        Column("orders", "integer", "Orders that hold the whole kit", "orders", minimum=1),
        Column("confidence", "number", "Share of this part's orders with the whole kit", "share", minimum=0, maximum=1),
    ),
)

DEPENDENCE_GROUPS = Table(
    "dependence_groups",
    "published",
    "a part that a rule links to another",
    ("part_id",),
    (
        PART_ID,
        Column("group_id", "text", _GROUP_MEANING),
        Column(
            "extra_lost_sale_cost",
            "number",
            f"{_EXTRA_MEANING}; empty where one of them has no `lost_sale_cost`",
            "money a unit",
            optional=True,
            minimum=0,
        ),
    ),
)

PART_LINKS = Table(
    "part_links",
    "working",
    "how a planned part's sales hang on other parts, in its group and outside it",
    ("part_id",),
    (
        PART_ID,
        Column("group_id", "text", _GROUP_MEANING, optional=True),
        Column("extra_lost_sale_cost", "number", f"{_EXTRA_MEANING}, as far as priced", "money a unit", minimum=0),
        Column("outside_lost_sale_cost", "number", "The same for parts outside its group", "money a unit", minimum=0),
        Column("outside_companions", "number", "Other groups and lone parts on its mean order", "parts", minimum=0),
    ),
)

ABC_CLASSES = Table(
    "abc_classes",
    "published",
    "a planned part's rank by the value of its demand",
    ("part_id",),
    (
        PART_ID,
        Column("abc_class", "text", "A: the first 80% of value; B: the next 15%; C: the rest", choices=("A", "B", "C")),
        Column("yearly_value", "number", "Demand over the history, at unit cost", "money a year", minimum=0),
        Column("value_share", "number", "Its share of all parts' value", "share", minimum=0, maximum=1),
    ),
)
