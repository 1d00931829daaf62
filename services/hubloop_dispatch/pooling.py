"""Batteries that are alike and that nothing sets apart run as one, which makes a model of many scenarios small.

Without the rule against charging and discharging at once, the two models have the same optimum. So a pooled solution
that reaches that optimum is proven best, and one that does not is sought again without pooling.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hubloop.arrays import Floats
from hubloop.assets.battery import Battery
from hubloop.community.inputs import Inputs
from hubloop.model.records import Shortfall
from hubloop.model.sizes import Place
from hubloop.model.states import States
from hubloop.model.tables import Quantities


class PoolingError(Exception):
    """Batteries that run apart might do better."""


@dataclass(frozen=True)
class Pools:
    groups: Mapping[Place, list[Place]]
    """All the batteries of each pool, under the first."""

    @classmethod
    def of(cls, inputs: Inputs, states: States) -> "Pools":
        community, alike = inputs.community, dict[object, list[Place]]()
        fees = any(supply.sharing_fee != 0 for supply in community.supplies.values())
        if fees or any(asset.switches for _, _, asset in community.assets()):
            return cls({})
        for name, member in community.members.items():
            batteries = {key: asset for key, asset in member.assets.items() if isinstance(asset, Battery)}
            free = all(one.may_export and one.may_charge_from_grid for one in batteries.values())
            for key, battery in batteries.items():
                if free and (member.import_limit, member.export_limit, battery.reserve_limit) == (None, None, None):
                    state = tuple(sorted(states.get((name, key), {}).items()))
                    alike.setdefault((repr(battery), member.bus, state), []).append(Place("assets", name, key))
        return cls({places[0]: places for places in alike.values() if len(places) > 1})

    def inputs(self, inputs: Inputs) -> Inputs:
        members = dict(inputs.community.members)
        for first, places in self.groups.items():
            for place in places:
                assets = dict(members[place.member].assets)
                if isinstance(battery := assets.pop(place.name), Battery) and place == first:
                    larger = {
                        "size": battery.largest * len(places),
                        "power": battery.power and battery.power * len(places),
                    }
                    assets[place.name] = battery.model_copy(update=larger)
                members[place.member] = members[place.member].model_copy(update={"assets": assets})
        return replace(inputs, community=inputs.community.model_copy(update={"members": members}))

    def states(self, states: States) -> States:
        found = dict(states)
        for first, places in self.groups.items():
            key = first.member, first.name
            found[key] = {quantity: value * len(places) for quantity, value in states.get(key, {}).items()}
        return found

    def shared_out(self, quantities: Quantities, inputs: Inputs) -> Quantities:
        """Each battery gets an equal part, in the order of the community `inputs`."""
        if not self.groups:
            return quantities
        found: dict[tuple[Place, str, str], Floats] = {}
        for (place, quantity, share), values in quantities.items():
            places = self.groups.get(place, [place])
            found |= {(one, quantity, share): values / len(places) for one in places}
        order = {(member, name): index for index, (member, name, _) in enumerate(inputs.community.assets())}
        return dict(sorted(found.items(), key=lambda entry: order.get(entry[0][0][1:], len(order))))

    def each(self, shortfall: Shortfall) -> list[Shortfall]:
        places = self.groups.get(place := Place("assets", shortfall.member, shortfall.asset), [place])
        return [
            replace(shortfall, member=one.member, asset=one.name, amount=shortfall.amount / len(places))
            for one in places
        ]
