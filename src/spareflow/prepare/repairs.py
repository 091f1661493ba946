"""Which repair loops the plan counts on."""

import pandas as pd

from spareflow.core.findings import part_findings
from spareflow.core.wording import money
from spareflow.inventory.repair import repair_terms
from spareflow.tables.shared import DISCONTINUED


def with_repair_loops(parts: pd.DataFrame, has_bases: bool) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A share that is not planned with is emptied. Only a fleet's part in a network keeps two loops apart."""
    central, local = (parts[name].fillna(0) for name in ("repair_share", "base_repair_share"))
    is_asked, is_dear = central + local > 0, parts["repair_cost"] >= parts["unit_cost"]
    has_model = parts["method"] != DISCONTINUED
    is_used = is_asked & has_model & ~is_dear
    untimed = is_used & ((central > 0) & parts["repair_days"].isna() | (local > 0) & parts["base_repair_days"].isna())
    days = parts["repair_days"].fillna(parts["lead_time_days"])
    local_days = parts["base_repair_days"].fillna(days)
    is_joined = (local > 0) & ~((parts["method"] == "availability") & has_bases)
    joined, joined_days = repair_terms(parts.assign(repair_days=days, base_repair_days=local_days))
    days = days.mask(is_joined, joined_days)
    central, local = central.mask(is_joined, joined), local.mask(is_joined, 0)

    def told(kind: str, severity: str, rows: pd.Series, text: str) -> pd.DataFrame:
        messages = [
            text.format(cost=money(part.repair_cost), price=money(part.unit_cost), part=part)
            for part in parts[rows].itertuples()
        ]
        return part_findings(kind, severity, parts["part_id"][rows], messages, 0)

    findings = [
        told("repair_not_planned", "low", is_asked & has_model & is_dear, _TOO_DEAR),
        told("repair_assumed", "medium", untimed, _UNTIMED),
        told("repair_assumed", "low", is_used & is_joined & has_bases, _JOINED),
    ]
    uses_central, uses_local = is_used & (central > 0), is_used & (local > 0)
    loops = {"repair_share": central.where(uses_central), "repair_days": days.where(uses_central)}
    loops |= {"base_repair_share": local.where(uses_local), "base_repair_days": local_days.where(uses_local)}
    return parts.assign(**loops), findings


_TOO_DEAR = "A repair costs {cost} and a new unit {price}, so the plan buys all its demand. Check repair_cost."
_UNTIMED = "It has a repair share but no time for it, so its lead time was assumed. Fill in repair_days."
_JOINED = (
    "Repair at the site of the failure is modelled only for a fleet's parts. Its base repairs are planned as if they "
    "came back to the site that buys, which holds somewhat more stock."
)
