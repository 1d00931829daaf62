"""A sized community and a year of its operation, whoever ran it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.asset import Asset
from hubloop.assets.conversion import Conversion
from hubloop.assets.dump import Dump
from hubloop.assets.renewable import Renewable
from hubloop.assets.sized import Sized
from hubloop.assets.store import Store
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place, sized_parts
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline

Costs: TypeAlias = Mapping[tuple[str, Place], float]
"""A year's, by part and place."""

NOTHING = 1e-6


def is_final(asset: Asset) -> bool:
    """Whether what it draws is a final demand."""
    return not isinstance(asset, Renewable | Store | Conversion | Dump)


def label_of(place: Place) -> str:
    return f"{place.member}.{place.name}" if place.member else place.name


@dataclass(frozen=True, eq=False)
class Year:
    inputs: Inputs
    timeline: Timeline
    sizes: Mapping[Place, float]
    """Of all that has a size, in total."""
    quantities: Quantities
    costs: Costs
    demand_kwh: float
    unserved_kwh: float

    @cached_property
    def parts(self) -> dict[Place, Sized]:
        return dict(sized_parts(self.inputs.community))

    def assets(self) -> Iterator[tuple[Place, Asset]]:
        for member, name, asset in self.inputs.community.assets():
            yield Place("assets", member, name), asset

    def added(self, place: Place) -> float:
        return max(self.sizes[place] - self.parts[place].existing, 0.0)

    def row(self, place: Place, quantity: str, member: str = "") -> Floats:
        """Zeros if the schedule has no such row."""
        return self.quantities.get((place, quantity, member), np.zeros(self.timeline.steps))

    def flows(self, place: Place) -> dict[str, Floats]:
        """An asset's kW by carrier, positive when it delivers."""
        asset = self.inputs.community.members[place.member].assets[place.name]
        return {carrier: self.row(place, f"{carrier}_kw") for carrier in sorted(asset.draws() | asset.delivers())}

    def kwh(self, power_kw: Floats) -> float:
        """In a year."""
        return float(power_kw @ self.timeline.weights)

    def traded_kwh(self, supply: str, quantity: str) -> float:
        return self.kwh(self.row(Place("supplies", "", supply), quantity))
