"""Charts, described as data for assets/charts.js to draw."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from spareflow.report.packing import plain

Mark = Literal["line", "dashes", "steps", "dots", "point", "bars", "band"]
Colour = Literal["main", "rival", "third", "fourth", "plain"]


@dataclass(frozen=True)
class Axis:
    """`unit` is spelled as in the catalogue, so `money` and `share` are understood."""

    title: str
    unit: str = ""
    scale: Literal["number", "whole", "month"] = "number"
    from_zero: bool = True


@dataclass(frozen=True)
class Series:
    """A band runs from `y` up to `y_high`; a point is one that the reader should find first."""

    name: str
    mark: Mark
    colour: Colour
    x: list[Any]
    y: list[Any]
    y_high: list[Any] | None = None


def series(name: str, mark: Mark, colour: Colour, rows: pd.DataFrame, x: str, *y: str) -> Series:
    points = zip(*(plain(rows[column]) for column in (x, *y)), strict=True)
    whole = sorted((point for point in points if None not in point), key=lambda point: point[0])
    return Series(name, mark, colour, *([point[place] for point in whole] for place in range(1 + len(y))))


@dataclass(frozen=True)
class Curves:
    title: str
    x: Axis
    y: Axis
    series: list[Series]
    kind: str = field(default="curves", init=False)

    @property
    def is_empty(self) -> bool:
        return not any(one.x for one in self.series)


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    colour: Colour = "main"
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Bars:
    """Labelled bars; one with `low` and `high` is drawn as a range around its value."""

    title: str
    unit: str
    bars: list[Bar]
    kind: str = field(default="bars", init=False)

    @property
    def is_empty(self) -> bool:
        return not self.bars


@dataclass(frozen=True)
class Cell:
    label: str
    text: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class PassGrid:
    """`cells` are grouped under headings."""

    title: str
    passed_name: str
    failed_name: str
    cells: dict[str, list[Cell]]
    kind: str = field(default="passGrid", init=False)

    @property
    def is_empty(self) -> bool:
        return not self.cells


@dataclass(frozen=True)
class Link:
    source: str
    target: str
    detail: str


@dataclass(frozen=True)
class Cluster:
    name: str
    parts: list[str]
    links: list[Link]


@dataclass(frozen=True)
class Network:
    title: str
    clusters: list[Cluster]
    kind: str = field(default="network", init=False)

    @property
    def is_empty(self) -> bool:
        return not self.clusters


Chart = Curves | Bars | PassGrid | Network
