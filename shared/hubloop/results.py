"""What a run gives back, and what it says on the way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from hubloop.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers or text. `path` says what they are, from the whole to the part: `("home", "battery", "level_kwh")`."""

    path: tuple[str, ...]
    values: Floats | Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, written as `NAME.csv`. `starts` holds the instant of each row of a table over time."""

    columns: Sequence[Column]
    starts: Integers | None = None


@dataclass(frozen=True, eq=False)
class Result:
    summary: Mapping[str, Any]
    """The content of `summary.json`."""
    tables: Mapping[str, Table] = field(default_factory=dict)


@dataclass(frozen=True)
class Progress:
    stage: str
    """What is being done, in words for the user."""
    done: float | None = None
    """The share of the stage that is done, where that is known."""
    gap: float | None = None
    """The proven gap of the best solution so far."""


OnProgress: TypeAlias = Callable[[Progress], None]
