"""What the solvers that simulate need to know."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spareflow.demand.model import Demand
from spareflow.order_lines import OrderLines
from spareflow.settings.policy import PolicySettings


@dataclass(frozen=True)
class Problem:
    """Reorder parts that have sold, with their demand, past orders and links to one another, all in one order."""

    parts: pd.DataFrame
    demand: Demand
    orders: OrderLines
    links: pd.DataFrame
    policy: PolicySettings
    seed: int

    @property
    def parts_with_rates(self) -> pd.DataFrame:
        doubt = np.hypot(self.demand.column("rate_cv"), self.demand.column("size_mean_cv"))
        return self.parts.assign(yearly_demand=self.demand.column("yearly_demand"), yearly_demand_cv=doubt)
