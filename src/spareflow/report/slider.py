"""The stops of the slider of targets, in words. They are a table in the page, which assets/slider.js moves along."""

import math
from dataclasses import dataclass

from spareflow.core.published_run import PublishedRun
from spareflow.core.wording import fine_percent, money_in, percent
from spareflow.report.other_targets import Outcome

MEASURES = {"order_fill_rate": "Orders shipped complete", "value_fill_rate": "Value shipped at once"}
AMOUNTS = {
    "total_cost": "Total cost a year",
    "stock_value": "Average stock value",
    "yearly_cost": "Holding and ordering a year",
}
NARROW = 0.01
"""A narrower range of service is told by its lower end."""


@dataclass(frozen=True)
class Figure:
    title: str
    value: str
    change: str


@dataclass(frozen=True)
class Stop:
    target: str
    figures: list[Figure]
    setting: str
    is_today: bool
    cost: float
    service: float


@dataclass(frozen=True)
class Slider:
    measure: str
    stops: list[Stop]


def slider_of(run: PublishedRun, outcomes: list[Outcome], measure: str) -> Slider:
    today = next(one for one in outcomes if one.is_today)

    def stop(one: Outcome) -> Stop:
        shares = [
            Figure(title, *_service(getattr(one, name), getattr(today, name)[0]))
            for name, title in MEASURES.items()
            if getattr(today, name)
        ]
        amounts = [
            Figure(title, *_amount(run.currency, getattr(one, name), getattr(today, name)))
            for name, title in AMOUNTS.items()
            if not math.isnan(getattr(today, name))
        ]
        figures = [Figure(f.title, f.value, "Today's plan") if one.is_today else f for f in shares + amounts]
        setting = f"policy.target={one.target:g}"
        return Stop(fine_percent(one.target), figures, setting, one.is_today, one.yearly_cost, getattr(one, measure)[0])

    return Slider(MEASURES[measure], [stop(one) for one in outcomes])


def _service(shares: tuple[float, float], today: float) -> tuple[str, str]:
    low, high = shares
    if high - low < NARROW:
        return percent(low), f"{_signed(100 * (low - today), 1)} points"
    change = f"{_signed(100 * (low - today), 0)} to {_signed(100 * (high - today), 0)} points"
    return f"{percent(low, 0)} to {percent(high, 0)}", change


def _amount(currency: str, amount: float, today: float) -> tuple[str, str]:
    change = amount - today
    share = f" ({_signed(100 * change / today, 0)}%)" if today else ""
    return money_in(currency, amount), f"{'−' if change < 0 else '+'}{money_in(currency, abs(change))}{share}"


def _signed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0:+.{decimals}f}".replace("-", "−")
