"""Settings and tables that were given, and that no part of the plan can use. None may go unused in silence."""

import pandas as pd

from spareflow.core.findings import finding, gather
from spareflow.core.items import ITEM, among
from spareflow.core.steps import step
from spareflow.core.wording import name_some
from spareflow.network.sites import Sites
from spareflow.plan.settings_record import PLANNING_SECTIONS, flat_settings
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.shared import BOUGHT_AS_A_WHOLE, BY_REORDER_POINT, DISCONTINUED

_USES_ROWS = {
    "provisioning": (BY_REORDER_POINT, "Order the list by hand, or give it as needs."),
    "stockouts": ((*BY_REORDER_POINT, "schedule"), "Its demand may be understated: check the range by other means."),
    "class_shares": (("reorder",), "Its own model sets its stock."),
    "other_suppliers": ((*BY_REORDER_POINT, "last_buy"), "No faster supplier is named for a shortage."),
}
"""The methods that use a part's rows in a table, and what it means for the others."""
_GIVEN_AS = {"other_suppliers": "part_suppliers", "class_shares": "service_classes"}
_FACTS = (
    *(
        "parts",
        "planned_parts",
        "planned_sites",
        "planned_breaks",
        "planned_suppliers",
        "dated_needs",
        "history_window",
    ),
    *("availability_parts", "remaining_demand", "scrap_fits", "life_fits", "fleet_sites"),
)


@step(
    "not_applied",
    "Looking for settings and rows that do nothing",
    reads=(*_FACTS, *_USES_ROWS, "planned_closures"),
    writes=("findings",),
    settings=PLANNING_SECTIONS,
)
def find_not_applied(tables: Frames, settings: Settings) -> Frames:
    given, usual = (
        flat_settings(one.model_dump(mode="json", include={*PLANNING_SECTIONS})) for one in (settings, Settings())
    )
    unmet = {name: lacking for name, (is_met, lacking) in _conditions(tables, settings).items() if not is_met}
    messages = [
        f"{name} does not apply: it is only for {lacking}. Remove it."
        for name, value in given.items()
        if value != usual.get(name) and (lacking := unmet.get(name) or unmet.get(name.partition(".")[0]))
    ]
    if len(tables["fleet_sites"]) and not (Sites.of(tables).is_network and len(tables["availability_parts"])):
        messages.append("fleet_sites does not apply: it is only for a model with a target or budget, at several sites.")
    parts = tables["planned_parts"]
    for name, (methods, effect) in _USES_ROWS.items():
        idle = parts[among(parts[ITEM], tables[name][ITEM]) & ~parts["method"].isin([*methods, DISCONTINUED])]
        messages += [
            f"{_GIVEN_AS.get(name, name)} does not apply to the method {method} ({name_some(ids)}). {effect}"
            for method, ids in idle.groupby("method")[ITEM]
        ]
    closed = tables["planned_closures"].loc[
        lambda rows: rows["end_date"] >= pd.Timestamp(settings.plan_date), "supplier"
    ]
    if len(ids := parts[ITEM][(parts["method"] == "schedule") & among(parts["supplier"], closed.dropna())]):
        messages.append(f"closures does not apply to the months of a schedule ({name_some(ids)}). Order ahead by hand.")
    return {"findings": gather(finding("not_applied", "medium", message) for message in messages)}


def _conditions(tables: Frames, settings: Settings) -> dict[str, tuple[bool, str]]:
    """For a setting or a section: whether this plan has a use for it, and what that takes. Any plan uses the others."""
    methods, sites, policy = set(tables["planned_parts"]["method"]), Sites.of(tables), settings.policy
    reorder, by_point = "reorder" in methods, bool(methods & {*BY_REORDER_POINT})
    branches = sites.is_network and bool(methods & {*BOUGHT_AS_A_WHOLE})
    has_own_target = not sites.is_network and bool(policy.targets) and sites.table["target"].notna().all()
    unfitted = not tables["availability_parts"]["fitted"].all()
    lines_ship_apart = policy.shortage == "wait" or (
        sites.is_network and (policy.objective, policy.shortage) != ("cost", "lost")
    )
    is_timed = by_point or len(tables["planned_suppliers"]) > 0 or settings.plan.spend_limit is not None
    of_reorder = "parts whose method is reorder"
    return {
        "forecast": (methods != {"last_buy"} or branches, "methods other than last_buy"),
        **dict.fromkeys(("policy.objective", "policy.value_target"), (reorder, of_reorder)),
        "plan.damping": (methods != {"last_buy"} or branches, "methods other than last_buy"),
        "policy.target": (
            (reorder and policy.objective != "cost" and not has_own_target) or unfitted or branches,
            f'{of_reorder}, under an objective other than "cost", and not at an only site with a target of its own',
        ),
        "policy.shortage": (reorder or branches, of_reorder),
        "policy.max_lot_years": (
            reorder or branches or "availability" in methods or len(tables["planned_breaks"]) > 0,
            f"price breaks, the method availability and {of_reorder}",
        ),
        "policy.solver": (reorder and not policy.targets, f'{of_reorder}, under "cost" or "part_fill_rate"'),
        "policy.dependence": (
            reorder and (bool(policy.targets) or not lines_ship_apart),
            f"{of_reorder}, where a short line costs its whole order",
        ),
        "policy.review_days": (is_timed or branches, "parts that are bought by a reorder point"),
        "policy.replan_days": (
            is_timed or (branches and bool((sites.places(tables["dated_needs"]["site_id"]) > 0).any())),
            "parts that are bought by a reorder point, and needs at branches",
        ),
        "rules": (len(tables["history_window"]) > 0, "a plan with orders"),
        "fleet": (
            any(len(tables[name]) for name in ("remaining_demand", "scrap_fits", "life_fits")),
            "fleets and last buys",
        ),
        "safety_stock": ("schedule" in methods, "parts whose method is schedule"),
        "provisioning": (len(tables["provisioning"]) > 0, "a provisioning table"),
        "plan.excess_years": (methods != {"last_buy"}, "methods other than last_buy"),
        "plan.last_buy_window_days": (
            bool((tables["parts"]["last_order_date"].notna() & tables["parts"]["method"].isna()).any()),
            "parts with a last_order_date and no method of their own",
        ),
    }
