"""A sized community, laid out for priority rules."""

import math
from collections import defaultdict
from itertools import count

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.asset import Asset
from hubloop.assets.battery import Battery
from hubloop.assets.conversion import Conversion
from hubloop.assets.demand import Demand
from hubloop.assets.dump import Dump
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY, HYDROGEN, Varying
from hubloop.model.sizes import Place
from hubloop_design.rule_parts import Machine, Node, Outlet, Tank, Tap
from hubloop_design.year import NOTHING, Year


class RulePlant:
    """`optimised` gives the sizes, the stores' first levels, and the schedule of assets that no rule covers."""

    def __init__(self, optimised: Year) -> None:
        self.optimised, self.timeline = optimised, optimised.timeline
        self._slots = count()
        self.given: dict[tuple[Place, Node], Floats] = {}
        """The kW that no rule decides: the loads, and all that sun and wind offer."""
        self.green: dict[str, Floats] = defaultdict(lambda: np.zeros(self.timeline.steps))
        """The electricity from each member's sun and wind."""
        self.followers: list[Place] = []
        self.tanks: list[Tank] = []
        self.machines: list[Machine] = []
        self.outlets: list[Outlet] = []
        for place, asset in optimised.assets():
            self._add(place, asset, optimised.sizes.get(place, 0.0))
        self._add_links()
        self.tanks.sort(key=lambda tank: not isinstance(tank.store, Battery))
        self.outlets.sort(key=lambda outlet: (outlet.place, outlet.node) not in self.given)
        nodes = [node for _, node in self.given] + [one.node for one in self.tanks] + [one.node for one in self.outlets]
        nodes += [node for machine in self.machines for node in (machine.input, *machine.yields)]
        self.nodes = {node: next(self._slots) for node in sorted(set(nodes), key=_turn)}
        """In the order in which they are served. A node's slot holds its surplus in kW."""
        self.taps = [self._tap(name) for name in optimised.inputs.community.supplies]
        self.slots = next(self._slots)

    def values(self, value: Varying) -> Floats:
        return self.optimised.inputs.values(value, self.timeline.starts, self.timeline.ends)

    def sources(self, node: Node) -> list[Machine | Tap]:
        """What can serve a node once its stores are empty: hydrogen first, and then the cheapest at mean prices."""
        stored = {tank.node for tank in self.tanks if tank.node.carrier == HYDROGEN}
        ranked = sorted(self._offers(node, (node,)), key=lambda offer: offer[0])
        found = [source for _, source in ranked]
        return sorted(
            found, key=lambda one: not (isinstance(one, Machine) and one.input in stored and one.main == node)
        )

    def sinks(self, node: Node) -> list[Machine | Tap]:
        """What can take a surplus once the node's stores are full: electrolysers, other converters, then buyers."""
        machines = sorted(
            (one for one in self.machines if one.input == node), key=lambda one: one.main.carrier != HYDROGEN
        )
        prices = {tap: tap.sell_price.mean() for tap in self.taps if node in tap.slots and tap.sell_price is not None}
        return [*machines, *sorted(prices, key=lambda tap: -prices[tap])]

    def _offers(self, node: Node, path: tuple[Node, ...]) -> list[tuple[float, Machine | Tap]]:
        """With the cost of a kWh. What cannot be bought, such as stored surplus, is free, but not for by-products."""
        offers: list[tuple[float, Machine | Tap]] = list(self._bought(node))
        for machine in self.machines:
            if node not in machine.yields or machine.input in path or len(path) > 4:
                continue
            prices = [price for price, _ in self._offers(machine.input, (*path, machine.input))]
            price = min(prices, default=0.0 if node == machine.main else math.inf)
            for other, amount in machine.yields.items():
                if other != node and other.carrier == ELECTRICITY:
                    price -= amount.mean() * min((one for one, _ in self._bought(other)), default=0.0)
            offers.append((price / max(machine.yields[node].mean(), NOTHING), machine))
        return offers

    def _bought(self, node: Node) -> list[tuple[float, Tap]]:
        return [(tap.buy_price.mean(), tap) for tap in self.taps if node in tap.slots and tap.buy_price is not None]

    def _add(self, place: Place, asset: Asset, size: float) -> None:
        year, steps = self.optimised, self.timeline.steps
        if isinstance(asset, Demand):
            mean = (asset.annual_energy or 0.0) / self.timeline.year_hours
            load = self.values(mean if asset.power is None else asset.power)
            self.given[place, Node.of(asset.carrier, place.member)] = -load * (
                1 + year.inputs.community.design.demand_margin
            )
        elif not isinstance(asset, Renewable | Store | Conversion | Dump):
            self.followers.append(place)
            self.given |= {(place, Node.of(carrier, place.member)): flow for carrier, flow in year.flows(place).items()}
        elif size <= NOTHING:
            return
        elif isinstance(asset, Renewable):
            node, offered = Node.of(asset.carrier, place.member), size * self.values(asset.profile or 0.0)
            self.given[place, node] = offered
            self.green[place.member] = self.green[place.member] + offered * (asset.carrier == ELECTRICITY)
            if asset.curtailable:
                self.outlets.append(Outlet(next(self._slots), place, node, offered))
        elif isinstance(asset, Store):
            node, level = Node.of(asset.stored_carrier, place.member), float(year.row(place, "level_kwh")[-1])
            self.tanks.append(Tank(next(self._slots), place, node, asset, size, level))
        elif isinstance(asset, Dump):
            node = Node.of(asset.carrier, place.member)
            self.outlets.append(Outlet(next(self._slots), place, node, np.full(steps, size)))
        else:
            modes = []
            for mode in asset.modes():
                yields = {
                    Node.of(one, place.member): self.values(amount)
                    for one, amount in mode.yields.items()
                    if amount != 0
                }
                node = Node.of(mode.input, place.member)
                modes.append(Machine.converting(next(self._slots), place, asset, size, node, yields))
            self._add_rivals(modes)

    def _add_links(self) -> None:
        ones = np.ones(self.timeline.steps)
        for name, link in self.optimised.inputs.community.links.items():
            place, ends = Place("links", "", name), (Node(link.carrier, link.sender), Node(link.carrier, link.receiver))
            if (size := self.optimised.sizes[place]) > NOTHING:
                self._add_rivals(
                    [
                        Machine(next(self._slots), place, start, {end: ones * link.efficiency}, ones * size)
                        for start, end in [ends, ends[::-1]][: 1 + link.both_ways]
                    ]
                )

    def _add_rivals(self, machines: list[Machine]) -> None:
        for machine in machines:
            machine.rivals = [other.slot for other in machines if other is not machine]
        self.machines += machines

    def _tap(self, name: str) -> Tap:
        place, supply = Place("supplies", "", name), self.optimised.inputs.community.supplies[name]
        slots = {
            node: next(self._slots)
            for node in self.nodes
            if node.carrier == supply.carrier and (supply.members is None or node.member in supply.members)
        }
        size = np.full(self.timeline.steps, self.optimised.sizes.get(place, math.inf))
        buy, sell = (None if one is None else self.values(one) for one in (supply.buy_price, supply.sell_price))
        most_in, most_out = (
            size if one is None else np.minimum(size, self.values(one))
            for one in (supply.import_limit, supply.export_limit)
        )
        return Tap(place, supply, slots, buy, sell, most_in, most_out)


def _turn(node: Node) -> tuple[bool, Node]:
    """Electricity comes last, once the other carriers have said what they take and give of it."""
    return node.carrier == ELECTRICITY, node
