"""The parts that a report is made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from hubloop.community.inputs import Inputs
from hubloop.results import Result
from hubloop.v1 import study_pb2

Cell: TypeAlias = str | float | int | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """A study and its answer."""

    inputs: Inputs
    result: Result
    study: study_pb2.Study
    """For its options."""
    message: study_pb2.Result
    """For its `periods`, `design` and `plans`."""

    @property
    def kind(self) -> str:
        return self.study.WhichOneof("kind") or ""

    @property
    def summary(self) -> Mapping[str, Any]:
        return self.result.summary

    @property
    def timezone(self) -> str:
        return self.inputs.community.timezone

    @property
    def currency(self) -> str:
        return self.inputs.community.currency


@dataclass(frozen=True)
class Figure:
    """A key figure. A number is rounded for display, to `decimals` if given."""

    label: str
    value: Cell
    unit: str = ""
    decimals: int | None = None

    @property
    def text(self) -> str:
        return cell_text(self.value, self.decimals)


@dataclass(frozen=True)
class Listing:
    """A table to be read. Units go in the headings. Each column of numbers is rounded alike."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @property
    def numeric(self) -> list[bool]:
        columns = range(len(self.headings))
        return [bool(self._numbers(column)) or all(row[column] is None for row in self.rows) for column in columns]

    @property
    def texts(self) -> list[list[str]]:
        decimals = [self._decimals(column) for column in range(len(self.headings))]
        return [[cell_text(cell, places) for cell, places in zip(row, decimals, strict=True)] for row in self.rows]

    def _numbers(self, column: int) -> list[float]:
        cells = (row[column] for row in self.rows)
        return [cell for cell in cells if cell is not None and not isinstance(cell, str) and math.isfinite(cell)]

    def _decimals(self, column: int) -> int:
        return _decimals(max(self._numbers(column), key=abs, default=0))


@dataclass(frozen=True, eq=False)
class Chart:
    """Made by the functions in `charts`. `figure` is what plotly.js draws."""

    title: str
    figure: Mapping[str, Any]


Block: TypeAlias = str | Chart | Listing | Sequence[Figure]
"""A paragraph, a chart, a table, or a row of figures."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def cell_text(cell: Cell, decimals: int | None = None) -> str:
    """A number to about three digits, with thousands set apart. What is missing shows as a dash."""
    if isinstance(cell, str):
        return cell
    if cell is None or not math.isfinite(cell):
        return "–"
    decimals = _decimals(cell) if decimals is None else decimals
    # Adding zero turns the −0.0 of a solver's rounding into 0.0.
    return f"{round(cell, decimals) + 0.0:,.{decimals}f}"


def _decimals(number: float) -> int:
    size = abs(number)
    if isinstance(number, int) or size >= 1000 or size < 1e-6:
        return 0
    return 1 if size >= 100 else 2 if size >= 1 else 3
