"""What the plan gives each site, and where a site's own target is not met."""

import numpy as np
import pandas as pd

from spareflow.core.findings import finding
from spareflow.core.wording import fine_percent, name_some, percent
from spareflow.reorder.assortment import Assortment
from spareflow.tables.reorder import FILL_RATES

_NOTICEABLE = 0.005


def summarise_sites(
    assortment: Assortment, site_policies: pd.DataFrame, promises: pd.DataFrame
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """`promises` has a row for each site, and a column for each measure: empty for a site without customers."""
    sites, policy = assortment.sites.table, assortment.settings.policy
    by_site = site_policies.assign(stocked_parts=site_policies["reorder_point"] >= 0).groupby("site_id")
    totals = (
        by_site[["stocked_parts", "average_stock_value", "yearly_cost"]].sum().reindex(sites["site_id"], fill_value=0)
    )
    rates = {f"expected_{FILL_RATES[measure]}": promises.get(measure, np.nan) for measure in ("orders", "value")}
    summary = sites.assign(**rates).join(totals, on="site_id").merge(assortment.tables["site_backtest"], how="left")
    aimed = summary.assign(promise=promises.get(policy.measure, np.nan)).dropna(subset="target")
    if not policy.targets:
        message = (
            f'The targets of {name_some(aimed["site_id"])} in sites do nothing, as the objective "{policy.objective}" '
            'plans each part alone. Clear them, or choose "order_fill_rate" or "value_fill_rate".'
        )
        return summary, [finding("site_target_unused", "high", message)] if len(aimed) else []
    findings = [
        finding(
            "site_target_missed",
            "high",
            f"{site.site_id} has a target of {fine_percent(site.target)}, and the plan can promise it "
            f"{percent(site.promise)}. Look at its overrides and those of the sites above it, or lower its target.",
        )
        for site in aimed[aimed["promise"] < aimed["target"] - _NOTICEABLE].itertuples()
    ]
    rest = promises.get(policy.measure, pd.Series())[lambda rates: rates.notna() & sites["target"].isna()]
    if len(aimed) and len(rest):
        promise = np.average(rest, weights=assortment.site_volumes[rest.index])
        message = (
            f"The sites without a target of their own can be promised {percent(promise)} together, against a "
            f"policy.target of {fine_percent(policy.target)}. Look at the overrides, or lower the target."
        )
        findings += [finding("site_target_missed", "high", message)] * bool(promise < policy.target - _NOTICEABLE)
    if len(idle := aimed["site_id"][aimed["promise"].isna()]):
        message = (
            f"The targets of {name_some(idle)} in sites do nothing, as no customer orders reorder parts there. "
            "A site that only supplies others is stocked for their targets."
        )
        findings.append(finding("site_target_unused", "low", message))
    return summary, findings
