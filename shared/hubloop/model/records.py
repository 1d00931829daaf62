"""What assets leave behind in an operation, beside their equations."""

from dataclasses import dataclass, field

from hubloop.model.builder import Terms
from hubloop.model.sizes import Place


@dataclass(eq=False)
class Pool:
    """Something that assets share: in each step, all that is used stays within all that is offered."""

    offered: list[Terms] = field(default_factory=list)
    used: list[Terms] = field(default_factory=list)


@dataclass(eq=False)
class Budget:
    """A limit on a sum over the whole horizon."""

    exact: bool
    """Whether all that is allowed must be used."""
    allowed: float = 0.0
    uses: list[Terms] = field(default_factory=list)
    column: int = -1
    row: int = -1
    """Once the operation is complete, `row` says that `column` is the sum of the uses."""


@dataclass(frozen=True, eq=False)
class Peak:
    """The highest import of a month, where other timelines share that month and someone else pays for it."""

    place: Place
    month: int
    price: float
    column: int
    flow: Terms


@dataclass(frozen=True, eq=False)
class Wish:
    place: Place
    field: str
    unit: str
    missed: Terms
    lasting: bool
    """Whether there is a value for each step."""


@dataclass(frozen=True)
class Shortfall:
    """A wish that a plan misses."""

    member: str
    asset: str
    wish: str
    """The field that states it."""
    amount: float
    unit: str
    """`kWh`, the most that is ever missing, or `Kh`, kelvin-hours."""
