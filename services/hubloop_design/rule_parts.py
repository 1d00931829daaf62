"""The parts of a community as priority rules see them. Each keeps what it does in a step in one shared list."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.conversion import Conversion
from hubloop.assets.electrolyser import Electrolyser
from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY
from hubloop.model.sizes import Place

if TYPE_CHECKING:
    from hubloop.assets.supply import Supply


class Node(NamedTuple):
    """Where a carrier balances."""

    carrier: str
    member: str

    @classmethod
    def of(cls, carrier: str, member: str) -> Self:
        return cls(carrier, "" if carrier == ELECTRICITY else member)


@dataclass(eq=False)
class Tank:
    """Its slot holds the kW that it delivers."""

    slot: int
    place: Place
    node: Node
    store: Store
    size: float
    level: float
    most_in: float = 0.0
    most_out: float = 0.0

    def open(self, hours: float) -> None:
        store, power = self.store, self.store.power_limit(self.size)
        self.level *= (1 - store.self_discharge) ** hours
        room, held = store.max_soc * self.size - self.level, self.level - store.min_soc * self.size
        self.most_in = min(max(room, 0.0) / store.charge_efficiency / hours, power)
        self.most_out = min(max(held, 0.0) * store.discharge_efficiency / hours, power)

    def close(self, flow: float, hours: float) -> None:
        self.level -= hours * flow * (1 / self.store.discharge_efficiency if flow > 0 else self.store.charge_efficiency)


@dataclass(eq=False)
class Machine:
    """One mode of a converter, or one direction of a link. Its slot holds the kW that it takes."""

    slot: int
    place: Place
    input: Node
    yields: dict[Node, Floats]
    """At full load, the main output first."""
    most: Floats
    """The input at full load."""
    least: float = 0.0
    """The least input while on, as a share of that."""
    curve: tuple[Floats, Floats] | None = None
    """Input and main output, both as shares of those at full load."""
    green_only: bool = False
    rivals: list[int] = field(default_factory=list)
    """The slots of its other modes. It runs only while those stand."""

    @classmethod
    def converting(
        cls, slot: int, place: Place, asset: Conversion, size: float, node: Node, yields: dict[Node, Floats]
    ) -> Self:
        rated = next(iter(yields.values()))
        most = np.full(len(rated), size) if asset.size_counts_input else size / rated
        least, curve = asset.least_load, None
        if asset.efficiency_curve:
            shares, efficiencies = np.array(asset.efficiency_curve).T
            curve = (shares / shares[-1], shares * efficiencies / (shares[-1] * efficiencies[-1]))
            if asset.size_counts_input:
                most, least = most * shares[-1], least / shares[-1]
            else:
                least = float(np.interp(least, curve[1], curve[0]))
        return cls(slot, place, node, yields, most, least, curve, isinstance(asset, Electrolyser) and asset.green_only)

    @property
    def main(self) -> Node:
        return next(iter(self.yields))

    def output(self, node: Node, taken: float, step: int) -> float:
        if self.curve is None or node != self.main or taken <= 0:
            return taken * float(self.yields[node][step])
        return float(np.interp(taken / self.most[step], *self.curve) * self.most[step] * self.yields[node][step])

    def needed(self, node: Node, output: float, step: int) -> float:
        """The input for an output. It is below the least input if the output is below the least."""
        if (amount := float(self.yields[node][step])) <= 0:
            return 0.0
        if self.curve is None or node != self.main:
            return output / amount
        share = output / (amount * self.most[step])
        if share < self.curve[1][0]:
            return float(share / self.curve[1][0] * self.curve[0][0] * self.most[step])
        return float(np.interp(share, self.curve[1], self.curve[0]) * self.most[step])


@dataclass(eq=False)
class Tap:
    """A supply. It has a slot for each node that it serves, which holds the kW bought there, or less those sold."""

    place: Place
    supply: "Supply"
    slots: dict[Node, int]
    buy_price: Floats | None
    sell_price: Floats | None
    import_limit: Floats
    export_limit: Floats
    left_kwh: float = math.inf
    """Of its yearly limit, prorated."""


@dataclass(frozen=True, eq=False)
class Outlet:
    """A dump, whose slot holds the kW that it takes; or sun and wind, whose slot holds the kW curtailed."""

    slot: int
    place: Place
    node: Node
    most: Floats
