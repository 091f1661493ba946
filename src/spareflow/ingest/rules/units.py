"""The unit in which each part is stocked, and how many of that make one of another."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from spareflow.ingest.parsing.measures import PIECES
from spareflow.ingest.words import fold

Factors = Mapping[str, float | Mapping[str, float]]

PIECE = "piece"
_LINES = ("orders", "demand", "stock", "purchases")
_SIZES: dict[str, dict[str, float]] = {
    PIECE: {PIECE: 1, "dozen": 12},
    "kg": {"g": 0.001, "kg": 1, "t": 1000, "lb": 0.45359237},
    "m": {"mm": 0.001, "cm": 0.01, "m": 1, "km": 1000, "ft": 0.3048},
    "l": {"ml": 0.001, "l": 1},
}
_PACKS = ("box", "pack", "case", "pallet", "dozen")


class Units:
    def __init__(self, frames: Mapping[str, pd.DataFrame], names: Mapping[str, str], settings: Factors) -> None:
        self._names = names
        self._settings = {self._name(unit): factor for unit, factor in settings.items()}
        frames = {table: frame for table, frame in frames.items() if "unit" in frame or "base_unit" in frame}
        bases = [(frames[table], "base_unit") for table in ("parts", *_LINES) if table in frames]
        self.stated = self._commonest([*bases, (frames.get("stock", pd.DataFrame()), "unit")], first=True)
        """Each part's stock unit, as an export spells it."""
        self._usual = self._commonest([(frames[table], "unit") for table in _LINES if table in frames], first=False)
        seen = [
            frame[["part_id"]].assign(unit=self._named(frame["unit"]), factor=own_factor(frame))
            for frame in frames.values()
            if "unit" in frame
        ]
        pairs = pd.concat([pd.DataFrame(columns=["part_id", "unit", "factor"]), *seen]).dropna().drop_duplicates()
        self._learnt = pairs.drop_duplicates(["part_id", "unit"], keep=False).set_index(["part_id", "unit"])["factor"]

    def factors(self, rows: pd.DataFrame, column: str, table: str) -> pd.Series:
        """Stock units in one of each row's units, which `column` names. NaN where that is not known."""
        written = rows.groupby(["part_id", column], sort=False).size().index
        by_pair = pd.Series([self._factor(part, unit, table) for part, unit in written], written, dtype=float)
        known = pd.Series(by_pair.reindex(pd.MultiIndex.from_frame(rows[["part_id", column]])).to_numpy(), rows.index)
        # A pack size beside a quantity in pieces says how the part is packed, and not what was counted.
        stock_units = self._named(rows["part_id"].map(self.stated)).fillna("" if "base_quantity" in rows else PIECE)
        return own_factor(rows).mask(self._named(rows[column]) == stock_units).fillna(known)

    def is_piece(self, part_ids: pd.Series) -> pd.Series:
        return self._named(part_ids.map(self.stated)).fillna(PIECE) == PIECE

    def _factor(self, part: str, written: str, table: str) -> float:
        unit, stock_unit = self._name(written), self._name(self.stated.get(part) or self._usual.get(part, PIECE))
        if part in self.stated and unit == stock_unit:
            return 1.0
        if part not in self.stated and table not in ("orders", "demand") and stock_unit.startswith(_PACKS):
            # Bought by the box, and counted without a unit everywhere else.
            stock_unit = PIECE
        learnt = self._learnt.get((part, unit)) if unit != PIECE or part in self.stated else None
        if factor := self._set_for(unit, part) or learnt:
            return float(factor)
        if unit == stock_unit:
            return 1.0
        if unit == PIECE and (factor := self._set_for(stock_unit, part)):
            return 1 / factor
        if stock_unit == PIECE and unit.startswith(_PACKS) and (size := re.fullmatch(r"\D+(\d+)(pcs|units)?", unit)):
            return float(size[1])
        sizes = next((sizes for sizes in _SIZES.values() if unit in sizes and stock_unit in sizes), None)
        return sizes[unit] / sizes[stock_unit] if sizes else np.nan

    def _set_for(self, unit: str, part: str) -> float | None:
        factor = self._settings.get(unit)
        return factor.get(part) if isinstance(factor, Mapping) else factor

    def _name(self, written: str) -> str:
        folded = fold(written)
        # `BX/25` is a box of 25.
        word, size = re.findall(r"(\D*)(.*)", folded)[0]
        return PIECE if folded in PIECES else self._names.get(folded, self._names.get(word, word) + size)

    def _named(self, units: pd.Series) -> pd.Series:
        return units.map({unit: self._name(unit) for unit in units.dropna().unique()}).astype("str")

    def _commonest(self, columns: list[tuple[pd.DataFrame, str]], *, first: bool) -> dict[str, str]:
        """Each part's unit: the piece if it is among them. With `first`, the first table to name one decides."""
        found: dict[str, tuple[int, bool, int, str]] = {}
        for order, (frame, column) in enumerate(pair for pair in columns if pair[1] in pair[0]):
            for (part, written), rows in frame.groupby(["part_id", column], sort=False).size().items():
                claim = order * first, self._name(written) != PIECE, -rows, written
                found[part] = min(claim, found.get(part, claim))
        return {part: claim[-1] for part, claim in found.items()}


def own_factor(frame: pd.DataFrame) -> pd.Series:
    """What the row itself says."""
    factor = pd.Series(np.nan, frame.index)
    if "base_quantity" in frame:
        factor = (frame["base_quantity"] / frame["quantity"].where(frame["quantity"] != 0)).abs()
    if "unit_factor" in frame:
        divisor = frame["unit_divisor"].where(frame["unit_divisor"] > 0, 1) if "unit_divisor" in frame else 1
        factor = factor.where(factor > 0, frame["unit_factor"] / divisor)
    return factor.where(factor > 0).round(12)
