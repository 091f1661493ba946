"""Rows that name a part which the parts list lacks."""

from collections.abc import Mapping

import pandas as pd

from spareflow.core.doubts import UNBOUNDED, part_doubts
from spareflow.core.items import among
from spareflow.core.wording import counted, listing
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.identities import NAME_PARTS, loosely
from spareflow.ingest.words import quoted, settings_lines

NEED_PARTS = (
    *NAME_PARTS,
    "draft_purchases",
    "stockouts",
    "needs",
    "transfers",
    "overrides",
    "schedule",
    "provisioning",
    "events",
    "bom",
)
"""Lives and fitment may be fitted for parts that are not bought."""


def of_known_parts(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    frames, name = context.frames, ledger.table
    if "parts" not in frames or name not in NEED_PARTS:
        return frame
    known = frames["parts"]["part_id"]
    if "supersessions" in frames:
        known = pd.concat([known, frames["supersessions"]["old_part_id"], frames["supersessions"]["new_part_id"]])
    if "bom" in frames:
        known = pd.concat([known, frames["bom"]["parent_id"]])
    unknown = (
        frame["part_id"].isin(pd.Index(frame["part_id"].dropna().unique()).difference(known, sort=False)).to_numpy()
    )
    if ledger.is_report and name == "orders" and unknown.any():
        # Tax codes and discounts stand where a part would, with nothing or less as their quantity.
        is_code = unknown & ~among(frame["part_id"], frame["part_id"][unknown & (frame["quantity"] > 0)])
        frame = ledger.drop(frame, is_code, "excluded", "codes that are not in the parts list and never sold")
        unknown = unknown[~is_code]
    if not (strangers := list(frame["part_id"][unknown].unique())):
        return frame
    if context.settings.input.unknown_parts == "exclude":
        return ledger.drop(frame, unknown, "excluded", "parts that are not in the parts list")
    lines = settings_lines("input", f"exclude_parts = [{', '.join(map(quoted, strangers[:3]))}]")
    ledger.mends["unknown"] = (
        f'If the parts list is a selection on purpose, set input.unknown_parts = "exclude". '
        f"If these codes are not stock, leave them out:{lines}"
    )
    ledger.warn(
        "unknown_parts",
        "medium",
        f"{name}: {counted(len(strangers), 'part')} ({listing(strangers, 5)}) cannot be planned, for want of a usable "
        "row in parts. Add them there, or list codes that are not stock in input.exclude_parts.",
    )
    look_alikes = {loosely(part): part for part in known}
    reasons = {part: _reason(look_alikes.get(loosely(part))) for part in strangers}
    rule = "parts that are not in the parts list"
    return ledger.reject(frame, unknown, "part_id", rule, frame["part_id"][unknown].map(reasons).to_numpy())


def doubt_look_alikes(part_ids: Mapping[str, pd.Series], ledger: Ledger, context: Context) -> None:
    """Without a parts list, a number that one file spells differently becomes a part of its own, with no stock."""
    named = pd.concat(part_ids, names=["table"]).reset_index(level=0).drop_duplicates()
    partial = named[named.groupby("part_id")["table"].transform("size") < len(part_ids)]
    groups = partial.groupby(partial["part_id"].map(loosely))
    split = partial[
        (groups["part_id"].transform("nunique") > 1)
        & (groups["table"].transform("nunique") == groups["table"].transform("size"))
    ]
    if len(split):
        one = split[split["part_id"].map(loosely) == loosely(split["part_id"].iloc[0])]
        spellings = " and ".join(f"{quoted(part)} in {table}" for table, part in one[["table", "part_id"]].to_numpy())
        reason = (
            f"{counted(split['part_id'].nunique(), 'part number')} differ only in zeros, case or punctuation, such as "
            f"{spellings}. They are planned as different parts. If they are not, export them alike, as text."
        )
        ledger.warn("unknown_parts", "high", reason)
        context.doubts.append(
            part_doubts("unknown_parts", "position", split["part_id"].unique(), reason, more=UNBOUNDED)
        )


def _reason(look_alike: str | None) -> str:
    if look_alike is None:
        return "The parts table has no usable row for this part. Add one, or list the code in input.exclude_parts."
    return f"The parts table has {quoted(look_alike)}, but not this. If they are one part, spell them alike."
