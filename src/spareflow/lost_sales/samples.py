"""Long runs of orders for one group, resampled from its history and laid out for `lanes.run_lanes`."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from spareflow.core.arrays import Floats, Integers, Records
from spareflow.core.compiling import compiled, inner_loop
from spareflow.core.units import DAYS_PER_YEAR
from spareflow.lost_sales.items import Items
from spareflow.simulation.draws import Stream, gamma, normal, uniform

LINE = np.dtype(
    [
        ("member", np.uint32),
        ("order_lines", np.uint32),
        ("slot", np.uint32),  # where the goods that arrived since the part's previous line wait
        ("due_slot", np.uint32),  # where a purchase that this line sets off will wait
        ("quantity", np.float64),
        ("day", np.float64),
        ("gap_days", np.float64),  # since the part's previous line
        ("same_review", np.float64),  # 1 where the part's previous line waits for the same chance to order
        ("wait_days", np.float64),  # from that purchase's arrival to the line that finds it
    ]
)

SPELLS = 8
"""A run is cut into spells of equal length, whose rates spread as widely as the forecast is uncertain."""
_SPELL_Z = ndtri((np.array([3, 5, 7, 6, 4, 2, 0, 1]) + 0.5) / SPELLS)
_SPELL_Z /= _SPELL_Z.std()
_EVERY_STEP_BELOW_CV = 0.2
"""Such a part misses under one step in twenty. Jitter would crowd its lines, which real ones never do."""
_NEW_SIZE_LOG_SD = 0.6
"""How far an order that is unlike any before is stretched or shrunk: about the demand model's usual spread."""


class GroupHistory(NamedTuple):
    """One group's bundles; `line_starts` indexes `member` and `quantity`, which may hold other groups too."""

    yearly_rate: Floats
    line_starts: Integers
    member: Integers
    quantity: Integers
    evidence: float
    """The number of equally weighted orders that would say as much."""
    gap_cv: float
    rate_cv: float


class Sample(NamedTuple):
    lines: Records
    slots: int
    phase: Floats
    """Where in its cycle each part opens: real stocks do not move in step."""
    start_day: float
    days: float
    shortage: int


def draw_sample(history: GroupHistory, items: Items, order_count: int, stream: Stream) -> Sample:
    """About `order_count` orders; the first few only warm the stock up."""
    if items["step_days"].all() and history.gap_cv < _EVERY_STEP_BELOW_CV:
        history = history._replace(gap_cv=0.0)
    lines, start_day, days = _draw_lines(*history, items, order_count, stream)
    slots, phase = _schedule_purchases(lines, items, stream)
    return Sample(lines, slots, phase, start_day, days, int(items["shortage"][0]))


@compiled()
def _draw_lines(
    yearly_rate: Floats,
    line_starts: Integers,
    member: Integers,
    quantity: Integers,
    evidence: float,
    gap_cv: float,
    rate_cv: float,
    items: Items,
    order_count: int,
    stream: Stream,
) -> tuple[Records, float, float]:
    picks, yearly_orders = _shuffled_picks(yearly_rate, order_count, stream)
    line_count = 0
    for pick in picks:
        line_count += line_starts[pick + 1] - line_starts[pick]
    lines = np.empty(line_count, LINE)
    day = _arrival_shares(order_count, gap_cv, rate_cv, stream)
    at, past_units, drawn_units = 0, 0.0, 0.0
    for order in range(order_count):
        first, stop = line_starts[picks[order]], line_starts[picks[order] + 1]
        # A new order lies outside the range of n earlier ones about 2 times in n + 1.
        stretch = 1.0
        if uniform(stream) * (evidence + 1) < 2:
            stretch = math.exp(_NEW_SIZE_LOG_SD * (normal(stream) - _NEW_SIZE_LOG_SD / 2))
        for past in range(first, stop):
            line = lines[at]
            line["member"], line["order_lines"], line["day"] = member[past], stop - first, day[order]
            line["quantity"] = max(np.floor(quantity[past] * stretch + 0.5), 1.0)
            past_units += quantity[past]
            drawn_units += line["quantity"]
            at += 1
    days = order_count / yearly_orders * DAYS_PER_YEAR * drawn_units / past_units
    for at in range(line_count):
        lines[at]["day"] *= days
    longest_lead = 0.0
    for index in range(len(items)):
        longest_lead = max(longest_lead, items[index]["lead_time_days"])
    start_day = min(3 * longest_lead, days / 4)
    return lines, start_day, days - start_day


@inner_loop()
def _shuffled_picks(rate: Floats, count: int, stream: Stream) -> tuple[Integers, float]:
    """Each bundle as often as its rate says, to within one, in random order; and the sum of the rates."""
    total = 0.0
    for each in rate:
        total += each
    picks = np.empty(count, np.int64)
    bundle, reached, offset = 0, rate[0], uniform(stream)
    for order in range(count):
        while reached < (order + offset) / count * total and bundle < len(rate) - 1:
            bundle += 1
            reached += rate[bundle]
        other = int(uniform(stream) * (order + 1))
        picks[order] = picks[other]
        picks[other] = bundle
    return picks, total


@inner_loop()
def _arrival_shares(count: int, gap_cv: float, rate_cv: float, stream: Stream) -> Floats:
    """Rising times from 0 to 1."""
    log_sd = math.sqrt(math.log(1 + rate_cv**2))
    rates, total_rate = np.empty(SPELLS), 0.0
    for spell in range(SPELLS):
        rates[spell] = math.exp(log_sd * _SPELL_Z[spell])
        total_rate += rates[spell]
    times, clock = np.empty(count), 0.0
    for order in range(count):
        clock += -math.log(uniform(stream)) if gap_cv == 1 else gamma(stream, 1.0, gap_cv)
        times[order] = clock
    spell, passed = 0, 0.0
    for order in range(count):
        progress = times[order] / clock * total_rate
        while progress > passed + rates[spell] and spell < SPELLS - 1:
            passed += rates[spell]
            spell += 1
        times[order] = (spell + (progress - passed) / rates[spell]) / SPELLS
    return times


@compiled()
def _schedule_purchases(lines: Records, items: Items, stream: Stream) -> tuple[int, Floats]:
    """Settle, for each line, which later line would find a purchase that it set off; no policy changes that.

    Each part gets a ring of slots, one longer than the most lines that pass while a purchase is on its way. Slot 0
    takes what arrives after the end.
    """
    own, days, phase = np.empty(len(lines), np.int64), np.empty(len(lines)), np.empty(len(items))
    slots = 1
    for member in range(len(items)):
        phase[member] = uniform(stream)
        count = 0
        for at in range(len(lines)):
            own[count], days[count] = at, lines[at]["day"]
            count += lines[at]["member"] == member
        finder = ring = 1
        mean, sd = items[member]["lead_time_days"], items[member]["lead_time_sd_days"]
        review_days, step_days = items[member]["review_days"], items[member]["step_days"]
        order_day = due = -math.inf
        for turn in range(count):
            line, before = lines[own[turn]], order_day
            order_day = math.ceil(days[turn] / review_days) * review_days - 0.5
            if review_days in (1.0, step_days):
                order_day = days[turn] + (review_days - 1)
            line["same_review"] = review_days > 1 and order_day == before
            if not line["same_review"]:
                due = order_day + (gamma(stream, mean, sd) if sd else mean)
            # The sample's lines stray from their steps, and must not stray past a delivery that is due on one.
            steps = math.ceil((due - days[turn]) / step_days - 1e-6) if step_days else 0
            finder = _first_from(
                days, days[turn] + (steps - 0.5) * step_days if step_days else due, turn + 1, count, finder
            )
            line["gap_days"] = days[turn] - (days[turn - 1] if turn else 0.0)
            line["wait_days"] = days[finder] - due if finder < count else 0.0
            line["due_slot"] = finder
            while ring <= finder - turn:
                ring *= 2
        for turn in range(count):
            line = lines[own[turn]]
            line["slot"] = slots + (turn & (ring - 1))
            line["due_slot"] = slots + (line["due_slot"] & (ring - 1)) if line["due_slot"] < count else 0
        slots += ring
    return slots, phase


@inner_loop()
def _first_from(days: Floats, due: float, low: int, high: int, guess: int) -> int:
    """The first index from `low` up to `high` with a day at or after `due`; it is usually just past `guess`."""
    if low < guess <= high and days[guess - 1] < due:
        low = guess
    reach = 1
    while low + reach < high and days[low + reach - 1] < due:
        low += reach
        reach *= 2
    high = min(high, low + reach)
    while low < high:
        middle = (low + high) // 2
        if days[middle] < due:
            low = middle + 1
        else:
            high = middle
    return low
