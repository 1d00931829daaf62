"""Batteries that differ only in scale, and that nothing sets apart, run as one. This makes a large model small.

Without the rule against charging and discharging at once, the two models have the same optimum. So a pooled solution
that reaches that optimum is proven best, and one that does not is sought again without pooling.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from hubloop.arrays import Floats
from hubloop.assets.battery import Battery
from hubloop.assets.sized import Candidate, Plant
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Member
from hubloop.model.records import Shortfall
from hubloop.model.sizes import Place
from hubloop.model.states import States
from hubloop.model.tables import Quantities


class PoolingError(Exception):
    """Batteries that run apart might do better."""


@dataclass(frozen=True)
class Pools:
    groups: Mapping[Place, Mapping[Place, float]]
    """Under the first battery of each pool, all of them with their shares of its size."""

    @classmethod
    def of(cls, inputs: Inputs, states: States, spread: float = 0.0) -> "Pools":
        """Within a pool, the power per kWh of size may differ by the share `spread`."""
        community, alike = inputs.community, dict[object, dict[Place, float]]()
        if any(supply.sharing_fee != 0 for supply in community.supplies.values()):
            return cls({})
        if any(asset.switches for _, _, asset in community.assets()):
            return cls({})
        for name, member in community.members.items():
            for key, battery in _free_batteries(member).items():
                size, rest = battery.largest, battery.model_copy(update={"size": 0.0, "power": None, "c_rate": None})
                state = tuple(sorted((what, value / size) for what, value in states.get((name, key), {}).items()))
                band = math.floor(math.log(_rate(battery)) / math.log1p(max(spread, 1e-12)) + 0.5)
                alike.setdefault((repr(rest), band, member.bus, state), {})[Place("assets", name, key)] = size
        pools = [(sizes, sum(sizes.values())) for sizes in alike.values() if len(sizes) > 1]
        return cls({next(iter(one)): {place: size / whole for place, size in one.items()} for one, whole in pools})

    @property
    def saved(self) -> int:
        """How many batteries fewer the model has."""
        return sum(len(shares) - 1 for shares in self.groups.values())

    def inputs(self, inputs: Inputs, *, cautious: bool = False) -> Inputs:
        """A pool has the sum of its batteries' power, and so can do whatever they can.

        If `cautious`, it has the power per kWh of its weakest, so that they can do whatever it does.
        """
        members = inputs.community.members
        assets = {name: dict(member.assets) for name, member in members.items()}
        for first, shares in self.groups.items():
            found = [members[place.member].assets[place.name] for place in shares]
            batteries = [one for one in found if isinstance(one, Battery)]
            size = sum(one.largest for one in batteries)
            power = sum(_rate(one) * one.largest for one in batteries)
            larger = {"size": size, "power": size * min(map(_rate, batteries)) if cautious else power, "c_rate": None}
            for place in shares:
                del assets[place.member][place.name]
            assets[first.member][first.name] = batteries[0].model_copy(update=larger)
        pooled = {name: member.model_copy(update={"assets": assets[name]}) for name, member in members.items()}
        return replace(inputs, community=inputs.community.model_copy(update={"members": pooled}))

    def states(self, states: States) -> States:
        found = dict(states)
        for first, shares in self.groups.items():
            key = first.member, first.name
            found[key] = {quantity: value / shares[first] for quantity, value in states.get(key, {}).items()}
        return found

    def shares(self, place: Place) -> Mapping[Place, float]:
        """All that this part of the pooled community stands for."""
        return self.groups.get(place, {place: 1.0})

    def shared_out(self, quantities: Quantities, inputs: Inputs) -> Quantities:
        """Each battery gets its share, in the order of the community `inputs`."""
        if not self.groups:
            return quantities
        found: dict[tuple[Place, str, str], Floats] = {}
        for (place, quantity, member), values in quantities.items():
            found |= {(one, quantity, member): values * share for one, share in self.shares(place).items()}
        order = {(member, name): index for index, (member, name, _) in enumerate(inputs.community.assets())}
        return dict(sorted(found.items(), key=lambda entry: order.get(entry[0][0][1:], len(order))))

    def each(self, shortfall: Shortfall) -> list[Shortfall]:
        return [
            replace(shortfall, member=one.member, asset=one.name, amount=shortfall.amount * share)
            for one, share in self.shares(Place("assets", shortfall.member, shortfall.asset)).items()
        ]


def _rate(battery: Battery) -> float:
    return battery.power_limit(battery.largest) / battery.largest


def _free_batteries(member: Member) -> dict[str, Battery]:
    """Those of a given size that may act for the whole community."""
    batteries = {key: asset for key, asset in member.assets.items() if isinstance(asset, Battery)}
    if (member.import_limit, member.export_limit) != (None, None):
        return {}
    if not all(one.may_export and one.may_charge_from_grid for one in batteries.values()):
        return {}
    sizes = [asset.size for asset in member.assets.values() if isinstance(asset, Plant)]
    tied = {size.tied_to for size in sizes if isinstance(size, Candidate)}
    return {
        key: one
        for key, one in batteries.items()
        if not isinstance(one.size, Candidate) and key not in tied and one.reserve_limit is None
        if 0 < one.power_limit(one.largest) < math.inf and one.largest > 0
    }
