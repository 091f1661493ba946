"""The stop that follows when much of the plan is held."""

from spareflow.core.wording import counted, name_some
from spareflow.errors import InputError
from spareflow.settings import Settings
from spareflow.tables.frames import Frames

FEWEST_HELD = 5
"""Fewer are soon read, however small the business."""
_CAUSES_TOLD = 5


def stop_if_much_is_held(tables: Frames, settings: Settings, way_out: str) -> None:
    """`way_out` says how to get the rest of the plan all the same."""
    held = tables["held_lines"].drop_duplicates("part_id")
    if len(held) < FEWEST_HELD:
        return
    policies = tables["policies"]
    in_use = len({*policies["part_id"][policies["yearly_demand"] > 0], *held["part_id"]})
    if len(held) <= settings.audit.max_held_share * in_use:
        return
    causes = sorted((rows for _, rows in held.groupby(["kind", "mend"])), key=len, reverse=True)
    told = "".join(
        f"\n  {counted(len(rows), 'part')} ({name_some(rows['part_id'])}): {rows['reason'].iloc[0]}"
        f"\n    {rows['mend'].iloc[0]}"
        for rows in causes[:_CAUSES_TOLD]
    )
    raise InputError(
        f"The input leaves the orders of {len(held):,} of {counted(in_use, 'part')} in doubt, so nothing was "
        f"published.{told}\nSettle that and run again. {way_out}"
    )
