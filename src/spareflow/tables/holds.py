"""What is in doubt in the input, and the lines that are held for it."""

from dataclasses import replace

from spareflow.tables.schema import Column, Table
from spareflow.tables.shared import PART_ID, SITE_ID

_KIND = Column("kind", "text", "The sort of doubt, by which `audit.accepted` names it")
_REASON = Column("reason", "text", "What is in doubt, and where")
_MEND = Column("mend", "text", "The setting or correction that settles it")

DOUBTS = Table(
    "doubts",
    "published",
    "something that the input leaves open about a part, whether or not it holds a line tonight",
    (),
    (
        replace(PART_ID, meaning="The part; empty where it could be any", optional=True),
        _KIND,
        Column(
            "bears_on",
            "text",
            "`terms` are its price, lead time and lots, and whether it is bought at all",
            choices=("position", "demand", "terms"),
        ),
        Column("less", "number", "By how much the truth may be less; empty: by any amount", "units", True, minimum=0),
        Column("more", "number", "The same for more; of terms, in days of lead time", "units", True, minimum=0),
        Column("since", "date", "The day of the first row in doubt, or on which the audit first saw it", optional=True),
        _REASON,
        _MEND,
    ),
)

HELD_LINES = Table(
    "held_lines",
    "published",
    "a part whose line a doubt could change; it is in no proposal, order or order file",
    ("part_id", "site_id"),
    (
        PART_ID,
        replace(SITE_ID, meaning="The site that would buy; empty without a `sites` table", optional=True),
        Column("supplier", "text", "Who it would be ordered from", optional=True),
        Column("quantity", "number", "Units to order on the likelier reading; may be 0", "units", minimum=0),
        Column("value", "number", "What they cost", "money", minimum=0),
        Column("value_at_stake", "number", "What the line is worth on the dearest reading", "money", minimum=0),
        _KIND,
        _REASON,
        _MEND,
    ),
)
