"""A table of figures, which a page shows, a chart draws and a CSV file holds."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple

from django.db.models import Model, QuerySet
from django.utils.text import slugify

Kind = Literal["text", "date", "count", "share", "hours", "dollars", "number"]
WHOLE = "all"  # as a row, the whole period; as a column, all that the row counts
_BAR_SHARE = 0.78
_FORMATS = {"text": "{}", "count": "{:,.0f}", "number": "{:,.2f}", "dollars": "${:,.2f}"}
_CSV_UNITS = {"hours": " (hours)", "dollars": " (US dollars)"}


class Column(NamedTuple):
    name: str
    kind: Kind = "count"
    series: str = ""  # its colour, if the chart draws it: bad, warn, accent or grey


class Ids(NamedTuple):
    """Rows that were counted in Python, by their ids."""

    model: type[Model]
    ids: list[int]


Counted = QuerySet[Any] | Ids


class Cell(NamedTuple):
    text: str
    column: str = ""  # its name in the address of the list behind it, if there is one


class Shape(NamedTuple):
    column: Column
    path: str


@dataclass(frozen=True)
class Chart:
    """A table drawn as SVG shapes, in a box 100 wide and 100 high."""

    shapes: list[Shape]
    heights: list[str]  # the labels at its top, middle and foot
    hovers: list[tuple[str, str, str]]  # left, width and text


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # `None` where there is nothing to measure
    drawn_as: Literal["bars", "lines", "rows", ""] = ""
    keys: Sequence[str] = ()  # each row's name in an address
    # By a column's name, what it counts in the row with a key. For a share that is the part, not the whole.
    lists: Mapping[str, Callable[[str], Counted]] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not any(value for row in self.rows for value in row[1:])

    def total(self, name: str) -> int:
        at = [column.name for column in self.columns].index(name)
        return sum(row[at] for row in self.rows)

    @property
    def csv_header(self) -> list[str]:
        return [name + _CSV_UNITS.get(kind, "") for name, kind, _ in self.columns]

    def csv_rows(self) -> Iterator[list[Any]]:
        return (
            [round(value, 4) if isinstance(value, float) else value for value in row] for row in self.rows
        )

    def shown_rows(self) -> list[tuple[list[str], list[Shape]]]:
        """Each row's cells as text, with its bar if the table is drawn as rows."""
        longest = max((sum(self._drawn(row)) for row in self.rows), default=0)
        is_share = any(column.series and column.kind == "share" for column in self.columns)
        return [
            (
                self._cells(row),
                self._bar(row, 1 if is_share else longest or 1) if self.drawn_as == "rows" else [],
            )
            for row in self.rows
        ]

    def linked_rows(self) -> list[tuple[str, list[Cell], list[Shape]]]:
        """`shown_rows`, each with its key. A figure with something behind it names its column."""
        names = [slugify(column.name) if column.name in self.lists else "" for column in self.columns]
        keys = self.keys or [""] * len(self.rows)
        return [
            (
                key,
                [
                    Cell(text, name if value else "")
                    for text, name, value in zip(cells, names, row, strict=True)
                ],
                bar,
            )
            for key, row, (cells, bar) in zip(keys, self.rows, self.shown_rows(), strict=True)
        ]

    def linked_hovers(self) -> list[tuple[str, tuple[str, str, str]]]:
        return list(zip(self.keys, self.chart().hovers, strict=True))

    def chart(self) -> Chart:
        drawn = [(at, column) for at, column in enumerate(self.columns) if column.series]
        kind, width = drawn[0][1].kind, 100 / len(self.rows)
        reach = sum if self.drawn_as == "bars" else max
        top = 1.0 if kind == "share" else _round_up(max(reach(self._drawn(row)) for row in self.rows))
        shapes, feet = [], [100.0] * len(self.rows)
        for at, column in drawn:
            heights = [None if row[at] is None else row[at] / top * 100 for row in self.rows]
            path = _bars(heights, feet, width) if self.drawn_as == "bars" else _line(heights, width)
            shapes.append(Shape(column, path))
        hovers = [
            (f"{at * width:.2f}", f"{width:.2f}", self._in_words(row)) for at, row in enumerate(self.rows)
        ]
        label = (lambda value: f"{value:g} h") if kind == "hours" else (lambda value: shown(value, kind))
        return Chart(shapes, [label(top), label(top / 2), "0"], hovers)

    def _drawn(self, row: Sequence[Any]) -> list[float]:
        return [value or 0 for column, value in zip(self.columns, row, strict=True) if column.series]

    def _cells(self, row: Sequence[Any]) -> list[str]:
        return [shown(value, column.kind) for column, value in zip(self.columns, row, strict=True)]

    def _in_words(self, row: Sequence[Any]) -> str:
        first, *rest = self._cells(row)
        named = zip(self.columns[1:], rest, strict=True)
        return f"{first}: {', '.join(f'{column.name.lower()} {text}' for column, text in named)}"

    def _bar(self, row: Sequence[Any], longest: float) -> list[Shape]:
        shapes, left = [], 0.0
        for column, value in zip(
            (each for each in self.columns if each.series), self._drawn(row), strict=True
        ):
            shapes.append(Shape(column, f"M{left:.2f} 0h{value / longest * 100:.2f}v100H{left:.2f}z"))
            left += value / longest * 100
        return shapes


def shown(value: Any, kind: Kind) -> str:
    if value is None:
        return "–"
    if isinstance(value, date):
        return f"{value.day} {value:%b %Y}"
    if kind == "share":
        is_nearly_round = 0 < value < 0.01 or 0.99 < value < 1
        return f"{value:.1%}" if is_nearly_round else f"{value:.0%}"
    if kind == "hours":
        if value < 1:
            return f"{value * 3600:.0f} s" if value < 1 / 30 else f"{value * 60:.0f} min"
        return f"{value:.1f} h" if value < 48 else f"{value / 24:.1f} d"
    return _FORMATS[kind].format(value)


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _round_up(value: float) -> float:
    """The top of an axis: the next round number whose half is round too."""
    unit = 10 ** math.floor(math.log10(max(value, 2)))
    return next(
        step * unit
        for step in (1, 1.2, 1.6, 2, 3, 4, 6, 8, 10)
        if step * unit >= value and step * unit % 2 == 0
    )


def _bars(heights: list[float | None], feet: list[float], width: float) -> str:
    """An SVG path of bars stacked on `feet`, which it raises."""
    parts = []
    for at, height in enumerate(heights):
        if height:
            left = (at + (1 - _BAR_SHARE) / 2) * width
            parts.append(f"M{left:.2f} {feet[at]:.2f}v{-height:.2f}h{width * _BAR_SHARE:.2f}v{height:.2f}z")
            feet[at] -= height
    return "".join(parts)


def _line(heights: list[float | None], width: float) -> str:
    """An SVG path through the values, broken where there is none. A point on its own shows as a dot."""
    parts = []
    for at, height in enumerate(heights):
        if height is not None:
            is_joined = at and heights[at - 1] is not None
            parts.append(f"{'L' if is_joined else 'M'}{(at + 0.5) * width:.2f} {100 - height:.2f}h0")
    return "".join(parts)
