"""Why a site is sent a part, repairs it or buys it, in a planner's words. Each row is a part at a site."""

from typing import Any

from spareflow.core.wording import counted, money

_POSITION = (
    *(("+", name) for name in ("on_order", "in_transit", "in_repair")),
    *(("-", name) for name in ("backordered", "reserved")),
)


def of_transfer(line: Any, sender: Any, receiver: Any) -> str:
    if line.kind == "excess":
        return (
            f"{sender.site_id} has a position of {sender.own_left - sender.asked_of:,} against a maximum of "
            f"{sender.maximum:,}, and {receiver.site_id} is at {receiver.own_left - receiver.asked_of:,}, "
            f"{_against_point(receiver)}. Moving the excess comes before buying."
        )
    text = f"{_position(receiver)}, {_against_point(receiver)}: it asks for {_lots(receiver)}."
    if line.kind == "share":
        text += f" {sender.site_id} has {sender.free:,} free for requests of {sender.asked_of:,}, shared out by need."
    return text


def of_purchase(row: Any) -> str:
    return f"{_position(row, row.repaired)}, {_against_point(row)}: buy {_lots(row)}."


def of_repair(row: Any) -> str:
    text = f"{_position(row)}, below the maximum of {row.maximum:,}: "
    text += f"repair {row.repaired:,} of the {row.failed:,} that wait."
    if row.repair_cost >= 0:
        text += f" A repair costs {money(row.repair_cost)}, and a new unit {money(row.unit_cost)}."
    return text


def of_shortage(row: Any) -> str:
    state = f"is {row.owed:,} short of what it owes" if row.owed else "has none left"
    return f"{row.site_id} {state}, and {row.supplied_by} can send {row.sent:,} of the {row.wanted:,} that it asks for."


def _position(row: Any, repaired: int = 0) -> str:
    terms = "".join(
        f" {sign} {units:,} {name.replace('_', ' ')}" for sign, name in _POSITION if (units := getattr(row, name))
    )
    opening = f"At {row.site_id}, the" if row.site_id else "The"
    text = f"{opening} position is {row.position:,} ({row.on_hand:,} on hand{terms})"
    received = row.left - row.own_left + row.asked_of
    steps = (
        ("less", row.needed, "for known needs"),
        ("less", row.asked_of, "that other sites ask for"),
        ("plus", received, "of other sites' excess"),
        ("plus", repaired, "to be repaired"),
    )
    moves = "".join(f", {word} {units:,} {what}" for word, units, what in steps if units)
    return f"{text}{moves}, which leaves {row.left + repaired:,}" if moves else text


def _against_point(row: Any) -> str:
    return (
        "and it keeps no stock of the part"
        if row.maximum == 0
        else f"at or below its reorder point of {row.reorder_point:,}"
    )


def _lots(row: Any) -> str:
    if row.wanted % row.lot:
        return f"{row.wanted:,}, up to its maximum"
    return f"{row.wanted:,}" + (f" ({counted(row.wanted // row.lot, 'lot')} of {row.lot:,})" if row.lot > 1 else "")
