"""The cost of a purchase line, where nobody has given one."""

import pandas as pd

from spareflow.core.findings import finding
from spareflow.settings import Settings
from spareflow.settings.plan import CostSettings

DOLLARS = 50.0
_PER_DOLLAR = {
    4: "AED ILS MYR PEN PLN QAR RON SAR",
    5: "BRL",
    7: "CNY DKK HKD RMB",
    10: "MAD NOK SEK KR",
    20: "CZK MXN ZAR",
    40: "THB TRY TWD UAH",
    50: "EGP PHP",
    100: "BDT INR KES RSD RUB ₹ ₽",
    150: "ISK JPY YEN 円",
    300: "HUF LKR PKR",
    500: "KZT",
    1_000: "ARS CLP",
    1_400: "KRW NGN WON ₩ 원",
    4_000: "COP",
    16_000: "IDR",
    25_000: "VND ₫",
}
"""Round figures of 2025: a lot moves with the square root of the cost, so they may be well out."""
_SCALES = {name: scale for scale, names in _PER_DOLLAR.items() for name in names.split()}
_NEAR_A_DOLLAR = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "$", "€", "£")
_FEWEST_PRICES, _ABSURD_TIMES, _ABSURD_TIMES_WITHOUT_CENTS = 10, 100, 20
"""The median price over the assumed cost, from which that is questioned."""


def per_dollar(settings: Settings, parts: pd.DataFrame) -> float:
    """Of the company's currency; 1 where that is not known."""
    return _SCALES.get(_currency(settings, parts), 1)


def _currency(settings: Settings, parts: pd.DataFrame) -> str:
    return (settings.publish.currency or "".join(parts["currency"].mode()[:1])).upper()


def with_order_cost(settings: Settings, parts: pd.DataFrame) -> tuple[CostSettings, list[pd.DataFrame]]:
    """The costs with an `order_cost` in the company's currency; and a question, if the prices show it to be absurd."""
    if settings.costs.order_cost is not None:
        return settings.costs, []
    currency = _currency(settings, parts)
    costs = settings.costs.model_copy(update={"order_cost": DOLLARS * per_dollar(settings, parts)})
    prices = parts["unit_cost"][(parts["unit_cost"] > 0) & parts["order_cost"].isna()]
    times = _ABSURD_TIMES_WITHOUT_CENTS if (prices % 1 == 0).mean() > 0.9 else _ABSURD_TIMES
    if currency in (*_SCALES, *_NEAR_A_DOLLAR) or len(prices) < _FEWEST_PRICES or prices.median() < times * DOLLARS:
        return costs, []
    message = (
        f"What does it cost you to place one purchase line? The plan assumes {DOLLARS:.0f}, which suits dollars or "
        f"euros, but your median part costs {prices.median():,.0f}. In yen or won, every lot would be far too small. "
        "Set costs.order_cost, or name your currency as publish.currency."
    )
    return costs, [finding("order_cost_doubtful", "high", message)]
