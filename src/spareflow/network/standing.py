"""The previous run's policies, for the models that keep theirs between evaluations for as long as they will do."""

from collections.abc import Collection

import pandas as pd

from spareflow.core.items import ITEM
from spareflow.network.sites import Sites
from spareflow.settings.model import Settings
from spareflow.tables.frames import Frames
from spareflow.tables.inputs import OVERRIDES

STANDING_READS = ("evaluation", "previous_policies", "previous_site_policies")


def standing_rules(tables: Frames, settings: Settings, methods: Collection[str]) -> pd.DataFrame:
    """Those that the `methods` set, by part and site, as rows of `overrides`.

    There are none without damping, or on a night that evaluates: changed settings or sites always bring one.
    """
    previous, sites = tables["previous_policies"], Sites.of(tables)
    stands = settings.plan.damping and (tables["evaluation"]["evaluated_on"] < pd.Timestamp(settings.plan_date)).any()
    parts = previous[previous["method"].isin(methods) & (previous["source"] != "override") & bool(stands)]
    parts = parts.merge(tables["planned_parts"][[ITEM, "method"]])
    point, lot = sites.policy(tables["previous_site_policies"], parts)
    rules = parts[[ITEM]].merge(sites.table[["site_id"]], how="cross")
    return OVERRIDES.conform(rules.assign(reorder_point=point.ravel(), order_quantity=lot.ravel().clip(1)))
