"""The backtest's results in plain words."""

from spareflow.backtest.comparison import Estimate, MatchedTextbook, Result
from spareflow.reorder.reasons import amount

_SAME_SERVICE = 0.005


def on_plan(plan: Result, promise: float | None, uncovered_line_share: float) -> str:
    text = f"Planned on the earlier history alone, it shipped {plan.order_fill_rate:.1%} of the later orders complete"
    text += "." if promise is None else f", having promised {promise:.1%}."
    if uncovered_line_share >= 0.0005:
        text += f" Parts first sold after the cut, with {uncovered_line_share:.1%} of the lines, are left out."
    return text


def on_textbook(matched: MatchedTextbook, plan: Result, cost: Estimate) -> str:
    textbook = matched.result
    gap = textbook.order_fill_rate - plan.order_fill_rate
    if gap < 0:
        opening = (
            f"No safety factor lets it match the plan. At a generous {matched.safety_factor:.0f} it ships "
            f"{textbook.order_fill_rate:.1%} of the orders complete, and"
        )
    elif gap > _SAME_SERVICE:
        opening = f"At the nearest service that it can give, {textbook.order_fill_rate:.1%},"
    else:
        opening = f"For the same service it needs a safety factor of {matched.safety_factor:.1f}. There"
    if cost.value < 0 <= gap:
        luck = "" if cost.is_clear else ", though by no more than chance could explain"
        return f"{opening} it costs {amount(-cost.value)} a year less: the plan loses{luck}."
    return f"{opening} it {_costs(cost, plan)}."


def on_other(subject: str, other: Result, plan: Result, cost: Estimate, fill_rate: Estimate) -> str:
    if cost.value == 0 and fill_rate.value == 0:
        return f"{subject} does exactly as the plan does."
    luck = "" if fill_rate.is_clear else ", which is within chance"
    text = (
        f"{subject} ships {other.order_fill_rate:.1%} of the orders complete against the plan's "
        f"{plan.order_fill_rate:.1%}{luck}. It {_costs(cost, plan)}."
    )
    return f"{text} The plan loses to it." if beats_plan(cost, fill_rate) else text


def beats_plan(cost: Estimate, fill_rate: Estimate) -> bool:
    return cost.value < 0 <= fill_rate.value


def _costs(cost: Estimate, plan: Result) -> str:
    share = f" ({abs(cost.value) / plan.yearly_cost:.0%})" if plan.yearly_cost > 0 else ""
    text = f"costs {amount(abs(cost.value))} a year{share} {'less' if cost.value < 0 else 'more'} than the plan"
    return f"{text}, give or take {amount(cost.margin)}" + ("" if cost.is_clear else ": too close to call")
