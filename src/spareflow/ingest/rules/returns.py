"""Returns and cancellations: negative quantities, taken off the demand that they undo."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.errors import InputError
from spareflow.ingest.ledger import Ledger
from spareflow.ingest.rules.context import Context
from spareflow.ingest.rules.movements import is_movement_list
from spareflow.ingest.sources.sheet import Mask
from spareflow.ingest.words import settings_lines

_WINDOW_DAYS = 366
_RETURNS_TO_DOUBT = 5
_NOTHING = 1e-9


def with_demand_above_zero(frame: pd.DataFrame, ledger: Ledger, context: Context) -> pd.DataFrame:
    """A stock ledger writes what went out as negative. Read as returns, it would leave no demand at all."""
    if is_movement_list(frame) or "to_location" in frame:
        return frame
    report, flip_sign = context.vocabularies[ledger.table].report, context.source(ledger).flip_sign
    is_ledger = report is not None and "movement_type" in report.expects and not ledger.header("movement_type")
    if flip_sign or (is_ledger and (frame["quantity"] < 0).all()):
        rule = "sign turned by the setting flip_sign" if flip_sign else "sign turned, as issues are written below zero"
        ledger.count("adjusted", rule, len(frame))
        frame = frame.assign(quantity=0 - frame["quantity"])
    below, above = (frame["quantity"] < 0).sum(), (frame["quantity"] > 0).sum()
    if (below >= _RETURNS_TO_DOUBT and below > 2 * above) or (is_ledger and below and not flip_sign):
        lines = settings_lines(f"sources.{ledger.table}", f"flip_sign = {str(not flip_sign).lower()}")
        raise InputError(
            f"{ledger.sources[-1].source}: {below:,} of {len(frame):,} quantities would be returns. If the export "
            "lists stock movements, add their types. Or leave out the receipts and turn the sign in "
            f"spareflow.toml:{lines}"
        )
    return frame


def net_returns(
    frame: pd.DataFrame, when: str, ledger: Ledger, never_empty: Sequence[Mask] = (), *, by_site: bool = False
) -> pd.DataFrame:
    """Only positive quantities remain, but for one row of zero in any of `never_empty` that would lose all its rows."""
    written = frame["quantity"].to_numpy()
    net = net_quantities(frame, when, by_site=by_site)
    kept = net > 0
    for rows in never_empty:
        kept[rows.argmax()] |= not (kept & rows).any()
    if kept.all() and not (written < 0).any():
        return frame
    undone = ~kept & (net == 0)
    ledger.count("excluded", "a quantity of zero", (undone & (written == 0)).sum())
    ledger.count("merged", "returns and cancellations, taken off earlier demand", (undone & (written < 0)).sum())
    ledger.count("merged", "wholly returned or cancelled", (undone & (written > 0)).sum())
    ledger.count("adjusted", "partly returned or cancelled", (kept & (net != written)).sum())
    ledger.count("excluded", "returns of more than the part's demand in the year before", (~kept & (net < 0)).sum())
    return frame.assign(quantity=np.maximum(net, 0))[kept]


def net_quantities(frame: pd.DataFrame, when: str, *, by_site: bool = False) -> Floats:
    """A return that finds nothing to undo stays negative."""
    written: Floats = frame["quantity"].to_numpy()
    if not (written < 0).any():
        return written
    places = np.flatnonzero(frame["part_id"].isin(frame["part_id"][written < 0].unique()))
    part = pd.factorize(frame["part_id"].iloc[places])[0]
    if by_site:
        site = pd.factorize(frame["site_id"].iloc[places], use_na_sentinel=False)[0]
        part = part * (site.max() + 1) + site
    times = frame[when].to_numpy()[places]
    # A return may carry only its day, so it can undo any line of that day.
    days = times.astype("datetime64[D]")
    order = np.lexsort((times, written[places] < 0, days, part))
    places, part, days = places[order], part[order], days[order]
    orders = pd.factorize(frame["order_id"].iloc[places])[0] if "order_id" in frame else np.full(len(places), -1)
    left = written[places]
    returns = np.flatnonzero(left < 0)
    day_numbers = (days - days.min()).astype(np.int64)
    stamps = part * (day_numbers.max() + _WINDOW_DAYS + 1) + day_numbers
    starts = np.searchsorted(stamps, stamps[returns] - _WINDOW_DAYS)
    for start, at in zip(starts.tolist(), returns.tolist(), strict=True):
        if _take_back(-left[at], left[start:at], orders[start:at] == orders[at] if orders[at] >= 0 else None):
            left[at] = 0
    net = written.copy()
    net[places] = np.where(np.abs(left) < _NOTHING, 0, left)
    return net


def _take_back(amount: float, earlier: Floats, same_order: Mask | None) -> bool:
    """Lowers `earlier` in place: the same order first, then a line of the same size, then the latest."""
    if same_order is not None and earlier[own := np.flatnonzero(same_order & (earlier > 0))].sum() >= amount - _NOTHING:
        candidates = own
    else:
        candidates = np.flatnonzero(earlier > 0)
    sizes = earlier[candidates]
    if len(equal := np.flatnonzero(sizes == amount)):
        earlier[candidates[equal[-1]]] = 0
        return True
    if sizes.sum() < amount - _NOTHING:
        return False
    if len(larger := np.flatnonzero(sizes > amount)):
        earlier[candidates[larger[-1]]] -= amount
        return True
    for place in candidates[::-1]:
        taken = min(amount, earlier[place])
        earlier[place] -= taken
        amount -= taken
        if amount <= _NOTHING:
            break
    return True
