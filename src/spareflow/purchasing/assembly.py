"""How many kits to put together today."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spareflow.core.items import ITEM, places
from spareflow.core.lots import ROUNDING_TOLERANCE
from spareflow.core.rhythm import days_until_next_plan
from spareflow.core.steps import step
from spareflow.core.wording import counted
from spareflow.demand.kit_rates import kit_rates
from spareflow.network.sites import Sites
from spareflow.settings.model import Settings
from spareflow.tables.dated import ASSEMBLY_PROPOSALS
from spareflow.tables.frames import Frames
from spareflow.tables.shared import DISCONTINUED

_FREE = ("on_hand", "backordered", "reserved")


@step(
    "assembly",
    "Proposing kits to put together",
    reads=(
        *("planned_bom", "planned_parts", "planned_sites", "sales_apart", "history_window", "known_needs"),
        *("positions", "site_stock", "stock", "previous_kpis_history"),
    ),
    writes=("assembly_proposals", "figures"),
    settings=("policy",),
    needs=("planned_bom",),
)
def propose_assembly(tables: Frames, settings: Settings) -> Frames:
    """Enough for the target until more could be ready. Kits that are owed get the components first."""
    parts, sites = tables["planned_parts"], Sites.of(tables)
    kits = parts[parts["is_kit"].isin([True]) & (parts["method"] != DISCONTINUED)].reset_index(drop=True)
    if kits.empty or tables["stock"].empty:
        return {}
    shelves = tables["site_stock" if sites.are_named else "positions"]
    rates = kit_rates(tables["sales_apart"], tables["history_window"])
    per_day, variance = sites.matrices(rates, kits, {"per_day": 0.0, "variance": 0.0})
    days = kits["lead_time_days"].to_numpy()[:, None] + days_until_next_plan(tables, settings)
    needs = tables["known_needs"].query("state == 'due'").groupby([ITEM, "site_id"], dropna=False, as_index=False)
    needed, position = sites.matrix(needs["quantity"].sum(), kits, "quantity"), sites.matrix(shelves, kits, "position")
    cover = np.rint(per_day * days + max(ndtri(min(settings.policy.target, 0.999)), 0) * np.sqrt(variance * days))
    wanted, rows = (cover + needed - position).clip(0).astype(np.int64), []
    bom = tables["planned_bom"].assign(part=lambda rows: places(rows, parts))
    rows_of, (on_hand, owed, reserved) = (
        bom.groupby("parent_id").indices,
        sites.matrices(shelves, parts, dict.fromkeys(_FREE, 0.0)),
    )
    free, part, each = (on_hand - owed - reserved).clip(0), bom["part"].to_numpy(), bom["quantity"].to_numpy()
    for kit, site in sorted(np.argwhere(wanted).tolist(), key=lambda at: position[at[0], at[1]] - needed[at[0], at[1]]):
        own = rows_of[name := kits[ITEM].iloc[kit]]
        enough_for = np.floor(free[part[own], site] / each[own] + ROUNDING_TOLERANCE)
        units = int(min(wanted[kit, site], enough_for.min()))
        free[part[own], site] -= units * each[own]
        reason = (
            f"Its position is {position[kit, site]:,.0f}, against known needs of {needed[kit, site]:,.0f} and up to "
            f"{cover[kit, site]:,.0f} that may sell in {counted(days[kit, 0], 'day')}."
        )
        if units < wanted[kit, site]:
            reason += f" There is only enough of {parts[ITEM].iloc[part[own][enough_for.argmin()]]} for {units:,}."
        rows.append((name, sites.ids.iloc[site] or None, wanted[kit, site], units, reason))
    proposals = pd.DataFrame(rows, columns=ASSEMBLY_PROPOSALS.column_names)
    figure = {"name": "kits_to_assemble", "value": proposals["quantity"].sum(), "unit": "units"}
    return {"assembly_proposals": proposals, "figures": pd.DataFrame([figure])}
