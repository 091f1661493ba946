"""The demand model's constants, which an evaluation fits and the nights after it reuse."""

from collections.abc import Callable

import pandas as pd

Values = dict[str, float]


class Constants:
    """By group, such as `arrivals`. `stored` has the rows of `demand_constants`."""

    def __init__(self, stored: pd.DataFrame | None = None) -> None:
        groups = () if stored is None else stored.groupby("group")
        self._stored = {group: dict(zip(rows["name"], rows["value"], strict=True)) for group, rows in groups}
        self._fitted: dict[str, Values] = {}

    def of(self, group: str, fit: Callable[[], Values]) -> Values:
        """The stored values, or else those that `fit` finds now."""
        if group not in self._stored:
            self._stored[group] = self._fitted[group] = fit()
        return self._stored[group]

    def newly_fitted(self) -> pd.DataFrame:
        rows = [(group, *constant) for group, values in self._fitted.items() for constant in values.items()]
        return pd.DataFrame(rows, columns=["group", "name", "value"])
