"""Files of one table that repeat each other's rows, as daily exports do."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spareflow.core.wording import listing
from spareflow.errors import InputError
from spareflow.ingest.ledger import SOURCE, Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import quoted, settings_lines
from spareflow.tables import INPUT_TABLES

REPEATED = "repeated in a later file, whose row is used"
_YEAR_FIRST = re.compile(r"(?<!\d)(20\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)(?:[-_ T]?(\d\d)[-_.:h]?(\d\d))?")
_YEAR_LAST = re.compile(r"(?<!\d)([0-3]?\d)[-_.]([0-3]?\d)[-_.](20\d\d)(?!\d)")
_YEAR_AND_MONTH = re.compile(r"(?<!\d)(20\d\d)[-_./]?(0[1-9]|1[0-2])(?!\d)")
_COPY_NUMBER = re.compile(r" ?\((\d+)\)")

# Separate files agree on a few lines by chance; overlapping ones agree on most lines of the days that they share.
_OVERLAP_SHARE = 0.5


def dates_in(names: Sequence[str]) -> list[tuple[int, ...]] | None:
    """The date in each file's name, in a form that sorts; None unless all have one."""
    for pattern in (_YEAR_FIRST, _YEAR_LAST, _YEAR_AND_MONTH):
        found = [pattern.findall(name) for name in names]
        if not all(found):
            continue
        fields = [tuple(int(field or 0) for field in matches[-1]) for matches in found]
        if pattern is not _YEAR_LAST:
            return fields
        orders = {
            tuple((one[2], one[m], one[1 - m]) for one in fields) for m in (0, 1) if max(o[m] for o in fields) <= 12
        }
        rankings = {tuple(sorted(range(len(names)), key=dates.__getitem__)) for dates in orders}
        if len(rankings) == 1:
            return list(min(orders))
        raise InputError(
            f"{listing(names, 3)}: the dates in these names do not show which file is the latest. "
            "Write them year first, as in 2024-03-05."
        )
    return None


def oldest_first(names: Sequence[str]) -> list[int]:
    """By the date in the name; else by name, with `9` before `10`."""
    dates = dates_in(names) if len(names) > 1 else None
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), _COPY_NUMBER.sub(r"~\1", name)) for name in names]
    return sorted(range(len(names)), key=lambda at: (dates[at] if dates else (), padded[at].casefold()))


def without_overlap(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """The ledger's sources are oldest first."""
    if ledger.is_live:
        return with_corrections(frame, ledger, context)
    overlapping = context.source(ledger).overlapping
    if len(ledger.sources) < 2 or overlapping is False or frame.empty:
        return frame
    names = [source.source for source in ledger.sources]
    dates = dates_in(names)
    if ledger.table == "stock" and (dates or overlapping):
        latest = [at for at in range(len(names)) if (dates[at] == dates[-1] if dates else at == len(names) - 1)]
        outdated = ~frame[SOURCE].isin(latest).to_numpy()
        return ledger.drop(frame, outdated, "excluded", "in an earlier stock file; only the latest is used")
    key = INPUT_TABLES[ledger.table].row_key
    if not key:
        return ledger.drop(frame, _repeated_lines(frame, overlapping, ledger), "merged", REPEATED)
    # Files of one date are one export, such as a file for each warehouse.
    export = pd.Series(pd.factorize(pd.Series(dates))[0][frame[SOURCE]], frame.index) if dates else frame[SOURCE]
    earlier = (export < export.groupby([frame[name] for name in key], dropna=False).transform("max")).to_numpy()
    is_series = dates or (ledger.table != "stock" and len({re.sub(r"\d+", "", name) for name in names}) == 1)
    if earlier.any() and not (overlapping or is_series):
        if ledger.table in ("stock", "demand"):
            raise _undecidable(frame, earlier, key, ledger)
        return frame
    return ledger.drop(frame, earlier, "merged", REPEATED)


def with_corrections(frame: pd.DataFrame, ledger: Ledger, _: Context) -> pd.DataFrame:
    """Each cell that a file fills in takes the place of a live ERP's, in the row of the same key."""
    key = list(INPUT_TABLES[ledger.table].key)
    if not (ledger.is_live and key and len(ledger.sources) > 1):
        return frame
    rows = frame.groupby(key, dropna=False, sort=False)
    meanings = [name for name in frame if name.startswith("_") and frame[name].dtype == bool]
    is_replaced = ((frame[SOURCE] == 0) & (rows[SOURCE].transform("max") > 0)).to_numpy()
    corrected = frame.fillna(rows.transform("first")).assign(**{name: rows[name].transform("any") for name in meanings})
    return ledger.drop(corrected, is_replaced, "merged", "corrected by a file")


def _repeated_lines(frame: pd.DataFrame, overlapping: bool | None, ledger: Ledger) -> Mask:
    """The nth copy of a line in one file is the nth in another, so lines that truly repeat are kept."""
    named = frame["order_id"].notna().to_numpy() if ledger.table == "orders" else np.zeros(len(frame), dtype=bool)
    if ledger.table == "orders":
        # A line of a numbered order is the same line after its quantity is amended.
        amount = np.where(named, np.sign(frame["quantity"]), frame["quantity"])
        identity = frame[["order_date", "part_id", "order_id", "site_id"]].assign(quantity=amount)
    elif ledger.table == "purchases":
        identity = frame[["order_date", "part_id", "quantity", "supplier", "site_id"]]
    else:
        identity = frame.filter(INPUT_TABLES[ledger.table].column_names)
    source = frame[SOURCE]
    day = (
        frame["order_date"].dt.normalize().fillna(pd.Timestamp(0))
        if "order_date" in frame
        else pd.Series(0, frame.index)
    )
    by_day = source.groupby(day)
    earliest, latest = by_day.transform("min").to_numpy(), by_day.transform("max").to_numpy()
    shared = np.flatnonzero(earliest < latest)
    line = identity.iloc[shared].groupby(list(identity.columns), dropna=False, sort=False).ngroup()
    copies = pd.DataFrame({"line": line, "nth": line.groupby([line, source.iloc[shared]]).cumcount()})
    repeated = np.zeros(len(frame), dtype=bool)
    repeated[shared] = copies.duplicated(keep="last")
    if overlapping:
        return repeated
    lines = pd.DataFrame({"day": day, "source": source, "repeated": repeated}).iloc[shared][~named[shared]]
    return np.asarray(repeated & (named | source.isin(_overlapping_sources(lines)).to_numpy()))


def _overlapping_sources(lines: pd.DataFrame) -> pd.Index:
    by_day = lines.groupby(["day", "source"])["repeated"].agg(["size", "sum"])
    in_later_files = by_day["size"].iloc[::-1].groupby("day").cumsum() - by_day["size"]
    could_repeat = by_day["size"].clip(upper=in_later_files).groupby("source").sum()
    return could_repeat.index[by_day["sum"].groupby("source").sum() >= _OVERLAP_SHARE * could_repeat]


def _undecidable(frame: pd.DataFrame, earlier: Mask, key: list[str], ledger: Ledger) -> InputError:
    first = frame[earlier].iloc[0]
    same = frame[(frame[key].eq(first[key]) | frame[key].isna()).all(axis=1)]
    names = [ledger.sources[source].source for source in same[SOURCE].unique()]
    line = "overlapping = false  # add them up, as for warehouses; true: the last file by name replaces the others"
    return InputError(
        f"{listing(names)}: part {quoted(first['part_id'])} is in each, and their names hold no dates. Say whether "
        f"they add up in spareflow.toml:{settings_lines(f'sources.{ledger.table}', line)}"
    )
