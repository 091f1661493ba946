"""Lead times measured from purchases, shrunk toward the supplier's record and the stated value."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from spareflow.core.arrays import Flags, Floats, Integers
from spareflow.core.doubts import gather_doubts, part_doubts
from spareflow.core.items import part_positions
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.core.wording import counted
from spareflow.prepare.doubtful_supply import is_long_overdue
from spareflow.prepare.evidence import promised_days

PRIOR_RECEIPTS = 2.0
"""What is known of a part before its own purchases weighs as much as this many receipts."""
PRIOR_PARTS = 1.0
"""The stated lead times weigh as much, in a supplier's record, as this many well-measured parts."""
FAR_OFF, FAR_OFF_DAYS = 5, 30
CENSORING_ROUNDS = 20
FORGOTTEN_AFTER_DAYS = 365
FORGOTTEN_AFTER_LEAD_TIMES = 3
"""An open order older than both was most likely never closed in the books, and says nothing of the supplier.

So was one past the lead times alone, if a later order of the part has arrived.
"""


def received(purchases: pd.DataFrame, part_ids: pd.Series, as_of: date) -> pd.DataFrame:
    """The `receipts` table: purchases of these parts that had arrived by `as_of`."""
    days = (purchases["receipt_date"] - purchases["order_date"]).dt.days
    known = part_positions(purchases["part_id"], part_ids) >= 0
    kept = known & (purchases["receipt_date"] <= pd.Timestamp(as_of)) & (days >= 0)
    receipts = purchases.loc[kept, ["part_id", "order_date"]].assign(lead_time_days=days[kept].astype(np.float64))
    return receipts.reset_index(drop=True)


def without_slips(receipts: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """A delivery that took over a year, and many times what is stated or usual, has a mistyped date."""
    days = receipts["lead_time_days"]
    own = days.groupby(receipts["part_id"])
    stated = parts.set_index("part_id")["lead_time_days"].reindex(receipts["part_id"]).to_numpy()
    usual = np.fmax(own.transform("median").where(own.transform("size") > 2), stated).fillna(days.median())
    return receipts[~((days > DAYS_PER_YEAR) & (days > FAR_OFF * usual))].reset_index(drop=True)


def doubtful_lead_times(lead_times: pd.DataFrame, receipts: pd.DataFrame) -> pd.DataFrame:
    """The doubts of those that are assumed, and of those that are stated as far more or less than was measured."""
    assumed = lead_times["part_id"][lead_times["basis"] == "assumed"]
    reason = "No lead time is given for it, and no purchase shows one, so that of the other parts was assumed."
    mend = "Fill it in, or set defaults.lead_time_days."
    both = lead_times.join(receipts.groupby("part_id")["lead_time_days"].median(), on="part_id", how="inner")
    least, most = (both[["stated_days", "lead_time_days"]].agg(how, axis=1) for how in ("min", "max"))
    is_far = (most > FAR_OFF * least) & (most - least > FAR_OFF_DAYS)
    reasons = [
        f"Its stated lead time is {counted(part.stated_days, 'day')}, and purchases took {part.lead_time_days:,.0f}."
        for part in both[is_far].itertuples()
    ]
    return gather_doubts(
        [
            part_doubts(
                "missing_lead_time", "terms", assumed, reason, mend, more=lead_times["mean_days"].quantile(0.9)
            ),
            part_doubts("lead_time_far_off", "terms", both["part_id"][is_far], reasons, more=most[is_far]),
        ]
    )


def measure_lead_times(
    parts: pd.DataFrame, receipts: pd.DataFrame, purchases: pd.DataFrame, as_of: date
) -> pd.DataFrame:
    """The `lead_times` table, in the order of `parts`. `mean_days` is NaN where nothing at all is known."""
    stated = parts["lead_time_days"].to_numpy()
    stated_sd = parts["lead_time_sd_days"].fillna(parts["lead_time_days"] / np.sqrt(parts["lead_time_phases"]))
    supplier = pd.factorize(parts["supplier"])[0]
    part, days = part_positions(receipts["part_id"], parts["part_id"]), receipts["lead_time_days"].to_numpy()
    count, total, squares = (_sums(part, days**power, len(parts)) for power in range(3))
    promised = np.where(np.isnan(stated) & (count == 0), promised_days(purchases, parts["part_id"]), np.nan)
    prior = np.fmax(stated, promised)
    mean, sd, record = _shrink(prior, stated_sd.to_numpy(), supplier, count, total, squares)
    late_part, age_days = _overdue(purchases, parts["part_id"], mean, as_of)
    overdue = _sums(late_part, np.ones(len(late_part)), len(parts))
    # Expectation-maximisation: each overdue order stands in with what an order of its age is expected to take.
    # Where most orders are overdue it would rise without end, so none waits for more than another usual lead time.
    most_days = mean[late_part]
    for _ in range(CENSORING_ROUNDS if len(late_part) else 0):
        first, second = moments_beyond(age_days, mean[late_part], sd[late_part])
        first, variance = np.minimum(first, age_days + most_days), np.minimum(second - first**2, most_days**2)
        second = first**2 + variance
        sums = total + _sums(late_part, first, len(parts)), squares + _sums(late_part, second, len(parts))
        mean, sd, record = _shrink(prior, stated_sd.to_numpy(), supplier, count + overdue, *sums)
    basis = np.select(
        [count + overdue > 0, ~np.isnan(promised), record, ~np.isnan(stated)],
        ["measured", "promised", "supplier", "stated"],
        default="none",
    )
    return pd.DataFrame(
        {
            "part_id": parts["part_id"],
            "mean_days": mean,
            "sd_days": sd,
            "receipts": count.astype(np.int64),
            "basis": basis,
            "stated_days": stated,
            "overdue_orders": overdue,
        }
    )


def moments_beyond(age_days: Floats, mean_days: Floats, sd_days: Floats) -> tuple[Floats, Floats]:
    """E(X | X > age) and E(X² | X > age) for a gamma lead time X; the age itself, at least, where X does not vary."""
    varies = (sd_days > 0) & (mean_days > 0)
    mean, sd = np.where(varies, mean_days, 1.0), np.where(varies, sd_days, 1.0)
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    tail = [gammaincc(shape + power, age_days / scale) for power in range(3)]
    # Where the tail underflows, it is exponential.
    far = tail[0] < 1e-200
    chance = np.where(far, 1.0, tail[0])
    first = np.where(far, age_days + scale, mean * tail[1] / chance)
    second = np.where(far, first**2 + scale**2, mean * (mean + scale) * tail[2] / chance)
    fixed = np.fmax(age_days, mean_days)
    return np.where(varies, first, fixed), np.where(varies, second, fixed**2)


def _overdue(purchases: pd.DataFrame, part_ids: pd.Series, mean_days: Floats, as_of: date) -> tuple[Integers, Floats]:
    """The part and age of each purchase that was open on `as_of` and had already taken longer than is usual."""
    today = pd.Timestamp(as_of)
    # A line that was closed, or of which some has come, no longer waits for its first delivery.
    unserved = (purchases["open_quantity"] >= purchases["quantity"]) & purchases["receipt_date"].isna()
    was_open = unserved | (purchases["receipt_date"] > today)
    waiting = purchases[was_open & ~(purchases["due_date"] >= today)]
    part = part_positions(waiting["part_id"], part_ids)
    age_days = (today - waiting["order_date"]).dt.days.to_numpy(np.float64)
    usual_days = np.append(mean_days, np.nan)[part]
    newest_arrived = purchases[purchases["receipt_date"] <= today].groupby("part_id")["order_date"].max()
    overtaken = newest_arrived.reindex(waiting["part_id"]).to_numpy() > waiting["order_date"].to_numpy()
    forgotten = (age_days > FORGOTTEN_AFTER_LEAD_TIMES * usual_days) & (overtaken | (age_days > FORGOTTEN_AFTER_DAYS))
    # A supplier that has since delivered later orders is not that slow, and its other parts must not pay for this line.
    delivered = purchases["order_date"].mask(was_open)
    goes_on = delivered.groupby(purchases["supplier"], dropna=False).transform("max") > purchases["order_date"]
    past_due = (today - waiting["due_date"]).dt.days.fillna(pd.Series(age_days - usual_days, waiting.index))
    forgotten |= (is_long_overdue(past_due, usual_days) & goes_on[waiting.index]).to_numpy()
    late = (age_days > usual_days) | (waiting["due_date"].notna().to_numpy() & (age_days > 0))
    kept = late & ~forgotten & ~np.isnan(usual_days)
    return part[kept], age_days[kept]


def _shrink(
    stated: Floats, stated_sd: Floats, supplier: Integers, count: Floats, total: Floats, squares: Floats
) -> tuple[Floats, Floats, Flags]:
    """Mean, deviation, and whether the supplier's other parts had a say."""

    def others(values: Floats) -> Floats:
        """Summed over the supplier's other parts, so that a part's own receipts do not count twice."""
        sums = np.bincount(supplier + 1, values)[supplier + 1] - values
        return np.where((supplier >= 0) & (sums > 1e-9), sums, 0.0)

    own = _ratio(total, count, 0.0)
    trust = count / (count + PRIOR_RECEIPTS)
    comparable = np.where(stated > 0, trust, 0.0)
    lateness = _ratio(others(comparable * own), others(comparable * np.nan_to_num(stated)), 1.0)
    say = others(comparable) / (others(comparable) + PRIOR_PARTS)
    typical = _ratio(others(trust * own), others(trust), np.nan)
    prior = np.where(np.isnan(stated), typical, stated * (1 + say * (lateness - 1)))
    weight = np.where(np.isnan(prior), 0.0, PRIOR_RECEIPTS)
    mean = np.where(count > 0, _ratio(total + weight * np.nan_to_num(prior), count + weight, np.nan), prior)

    freedom = np.maximum(count - 1, 0)
    scatter = np.maximum(squares - count * own**2, 0)
    pooled_cv = np.sqrt(_ratio(others(scatter), others(freedom * own**2), np.nan))
    prior_sd = np.where(np.isnan(stated_sd), pooled_cv * mean, stated_sd)
    weight = np.where(np.isnan(prior_sd), 0.0, PRIOR_RECEIPTS)
    variance = _ratio(scatter + weight * np.nan_to_num(prior_sd) ** 2, freedom + weight, 0.0)
    return mean, np.sqrt(variance), np.where(np.isnan(stated), ~np.isnan(typical), say > 0)


def _sums(part: Integers, values: Floats, parts: int) -> Floats:
    return np.bincount(part, values, parts).astype(np.float64)


def _ratio(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), otherwise), where=bottom > 0))
