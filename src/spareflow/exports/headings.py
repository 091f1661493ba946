"""What the page and the workbook call a column, its unit, and the policies of a backtest."""

from spareflow.core.wording import in_words
from spareflow.tables import Column

TITLES = {
    "part_id": "Part",
    "site_id": "Site",
    "from_site_id": "From",
    "to_site_id": "To",
    "antecedent": "Part ordered",
    "consequent": "Comes with",
    "rmse_ratio": "RMSE over naive",
    "satisfaction": "Stress tests passed",
    "order_id": "Order number",
}

FIGURE_TITLES = {
    "order_price": "Cost of shipping one more order complete",
    "value_price": "Cost of shipping more goods at once",
    "rule_min_orders": "Fewest joint orders that link two parts",
    "demand_half_life_days": "Age at which a sale counts half in the forecast",
    "damping_yearly_cost": "Cost of keeping policies unchanged",
    "replan_days": "Time for which the policies stand",
    "refill_value": "Cost of filling the short shelves",
}
POLICY_NAMES = {
    "plan": "This plan",
    "inherited": "From the old shelf",
    "textbook": "Textbook rule",
    "current": "Current settings",
    "no_dependence": "No dependence",
}


def title_of(column: Column) -> str:
    return TITLES.get(column.name) or in_words(column.name.removesuffix(f"_{column.unit}"))


def unit_of(unit: str, currency: str) -> str:
    """A catalogue unit as a reader sees it; shares are shown as percentages."""
    return unit.replace("money", currency or "currency").replace("share", "%")


def is_share(unit: str) -> bool:
    return unit.startswith("share")


def is_money(unit: str) -> bool:
    return unit.startswith("money")
