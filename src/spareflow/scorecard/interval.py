"""The days between the last plan and tonight's, and what was bought and received in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spareflow.core.arrays import Floats
from spareflow.core.items import ITEM, among, places, rows_for
from spareflow.network.sites import Sites
from spareflow.tables.frames import Frames


@dataclass(frozen=True)
class Interval:
    """From `start` up to, but not on, `today`. It is empty on a first run, and on a rerun of the same day."""

    tables: Frames
    today: pd.Timestamp

    @cached_property
    def start(self) -> pd.Timestamp:
        return min([*self.tables["baseline"]["plan_date"], self.today])

    @property
    def days(self) -> int:
        return int((self.today - self.start).days)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Tonight's, each with its `stated_days`."""
        parts = self.tables["planned_parts"]
        stated = rows_for(self.tables["lead_times"], parts)["stated_days"]
        return parts.assign(stated_days=stated.fillna(parts["lead_time_days"]))

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.tables)

    def by_site(self, of_company: str, of_sites: str, name: str, absent: float = 0.0) -> Floats:
        """A column of one of those tables, by part and site."""
        rows = self.tables[of_sites if self.sites.is_network else of_company]
        return np.nan_to_num(self.sites.matrix(rows, self.parts, name, absent), nan=absent)

    def stock(self, name: str, *, tonight: bool = False) -> Floats:
        tables = ("positions", "site_stock") if tonight else ("previous_stock_positions", "previous_site_positions")
        return self.by_site(*tables, name)

    def policy(self, name: str, absent: float = 0.0) -> Floats:
        return self.by_site("previous_policies", "previous_site_policies", name, absent)

    def located(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Those of planned parts, with the places of their `part` and `site`."""
        rows = rows.assign(part=places(rows, self.parts), site=self.sites.places(rows["site_id"]).clip(0))
        return rows[rows["part"] >= 0]

    @cached_property
    def purchases(self) -> pd.DataFrame:
        return self.located(self.tables["purchases"].query("quantity > 0"))

    @cached_property
    def placed(self) -> Floats:
        """Units by part and site. For a part without dated purchases, the rise in what is on order."""
        dated, units = self.purchases.dropna(subset="order_date"), np.zeros((len(self.parts), len(self.sites)))
        new = dated[dated["order_date"].between(self.start, self.today, "left")]
        np.add.at(units, (new["part"], new["site"]), new["quantity"])
        risen = (self.stock("on_order", tonight=True) - self.stock("on_order")).clip(0) * (self.days > 0)
        return np.where(np.bincount(dated["part"], minlength=len(units))[:, None] > 0, units, risen)

    @cached_property
    def arrivals(self) -> pd.DataFrame:
        """`part`, `site`, `day` and `quantity`. What no receipt dates is taken to have come half way."""
        came = self.purchases[self.purchases["receipt_date"].between(self.start, self.today, "left")]
        came = came.assign(day=came["receipt_date"], quantity=came["quantity"] - came["open_quantity"].fillna(0))
        coming = [
            sum(self.stock(name, tonight=flag) for name in ("on_order", "in_transit", "in_repair"))
            for flag in (False, True)
        ]
        rest = np.asarray(coming[0] + self.placed - coming[1])
        np.subtract.at(rest, (came["part"], came["site"]), came["quantity"])
        part, site = np.nonzero(rest > 0)
        others = {
            "part": part,
            "site": site,
            "day": self.start + pd.Timedelta(days=self.days // 2),
            "quantity": rest[part, site],
        }
        return pd.concat([came[list(others)], pd.DataFrame(others)])

    @cached_property
    def unplaced(self) -> pd.DataFrame:
        """`unplaced_proposals`, as of tonight."""
        known = self.tables["previous_unplaced_proposals"]
        if not self.days:
            return known
        asked = pd.concat(
            [
                self.tables["previous_purchase_order_lines"][ITEM],
                self.tables["previous_held_lines"].query("quantity > 0")[ITEM],
            ]
        )
        is_open = among(self.parts[ITEM], asked) & ~self.placed.any(axis=1)
        new = self.parts.loc[is_open, [ITEM]].assign(first_date=self.start, last_date=self.today)
        rows = pd.concat([known, new]).groupby(ITEM, as_index=False).agg({"first_date": "min", "last_date": "max"})
        lead_days = np.append(self.parts["lead_time_days"], np.nan)[places(rows, self.parts)]
        return rows[(self.start - rows["last_date"]).dt.days <= lead_days]
