"""Why a site is sent a part, returns it or repairs it, in a planner's words. Each row is a part at a site."""

from typing import Any

from spareflow.core.wording import counted, money


def of_transfer(line: Any, sender: Any, receiver: Any) -> str:
    if line.kind == "excess":
        return (
            f"{sender.site_id} has a position of {sender.own_left - sender.asked_of:,} against a maximum of "
            f"{sender.maximum:,}, and {receiver.site_id} is at {receiver.own_left - receiver.asked_of:,}, "
            f"{_against_point(receiver)}. Moving the excess comes before buying."
        )
    text = f"{position_in_words(receiver)[0]}, {_against_point(receiver)}: it asks for {_lots(receiver)}."
    if line.kind == "share":
        text += f" {sender.site_id} has {sender.free:,} free for requests of {sender.asked_of:,}, shared out by need."
    return text


def of_return(row: Any) -> str:
    return (
        f"{row.to_site_id} is to repair more than the failed units that it has, and {row.awaiting_repair:,} wait here."
    )


def of_repair(row: Any) -> str:
    use = f"below the maximum of {row.maximum:,}" if row.left < row.maximum else "and its plan counts on repairs"
    text = f"{position_in_words(row)[0]}, {use}: "
    text += f"repair {row.repaired:,} of the {row.failed:,} that wait."
    if row.repair_cost >= 0:
        text += f" A repair costs {money(row.repair_cost)}, and a new unit {money(row.unit_cost)}."
    return text


def of_shortage(row: Any) -> str:
    state = f"is {row.owed:,} short of what it owes" if row.owed else "has none left"
    return f"{row.site_id} {state}, and {row.supplied_by} can send {row.sent:,} of the {row.wanted:,} that it asks for."


def position_in_words(row: Any, repaired: int = 0, drafted: int = 0) -> tuple[str, bool]:
    """The position and what it counts as today; and whether those differ."""
    opening = f"At {row.site_id}, position" if row.in_network else "Position"
    in_kits = (
        f"+ {row.in_kits:,} in kits " if row.in_kits > 0 else f"- {-row.in_kits:,} for kits owed " * (row.in_kits < 0)
    )
    position = (
        f"{opening} {row.position:,} ({row.on_hand:,} on hand + {row.on_order:,} on order "
        f"{f'+ {row.in_transit:,} in transit or inspection ' if row.in_transit else ''}"
        f"{f'+ {row.in_repair:,} in repair ' if row.in_repair else ''}"
        f"{in_kits}"
        f"- {row.backordered:,} backordered{f' - {row.reserved:,} reserved' if row.reserved else ''})"
    )
    changes = {
        "for known needs": row.for_closure + row.for_price_rise - row.needed,
        "to last through a closure": -row.for_closure,
        "worth buying before the price rises": -row.for_price_rise,
        "that other sites ask for": -row.asked_of,
        "of excess that is moved": row.left - row.own_left + row.asked_of,
        "to be repaired": repaired,
        "on drafts": drafted,
        "that can wait for a later order": row.put_off,
    }
    told = [f"{'plus' if units > 0 else 'less'} {abs(units):,} {what}" for what, units in changes.items() if units]
    counts_as = f", {' and '.join(told)}, counts as {row.left + repaired + drafted:,}"
    return position + counts_as * bool(told), bool(told)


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
