"""Priority rules: each step is settled by itself, from the stores' levels and with no view of what comes."""

import math
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop_design.rule_parts import Machine, Node, Tank, Tap
from hubloop_design.rule_plant import RulePlant

_TINY = 1e-9
# The time axis is repeated until the stores end where they began, within about this many steps in all.
_MOST_STEPS, _MOST_PASSES = 9000, 60


@dataclass(frozen=True, eq=False)
class Passage:
    """Once through the time axis."""

    slots: Floats
    """By slot and step. What is left in a node's slot is thrown away, or else unserved."""
    levels: dict[Tank, Floats]
    gained_kwh: dict[Tank, float]
    """The last level less the first."""


def run_rules(plant: RulePlant) -> Passage:
    """The optimiser's first levels came from foresight, so the pass that counts starts where an earlier one ended."""
    rules = _Rules(plant)
    for _ in range(min(max(_MOST_STEPS // plant.timeline.steps, 2), _MOST_PASSES)):
        passage = rules.run()
        if all(abs(gained) <= 1e-6 * tank.size for tank, gained in passage.gained_kwh.items()):
            break
    return passage


class _Rules:
    def __init__(self, plant: RulePlant) -> None:
        self._plant, self._nodes = plant, plant.nodes
        self._tanks = {node: [tank for tank in plant.tanks if tank.node == node] for node in plant.nodes}
        self._sources = {node: plant.sources(node) for node in plant.nodes}
        self._sinks = {node: plant.sinks(node) for node in plant.nodes}
        self._given = np.zeros((plant.timeline.steps, plant.slots))
        for (_, node), flow in plant.given.items():
            self._given[:, plant.nodes[node]] += flow
        self._step, self._hours, self._kw = 0, 1.0, list[float]()

    def run(self) -> Passage:
        plant, timeline = self._plant, self._plant.timeline
        first = {tank: tank.level for tank in plant.tanks}
        slots, levels = np.zeros_like(self._given), {tank: np.zeros(timeline.steps) for tank in plant.tanks}
        for tap in plant.taps:
            tap.left_kwh = math.inf if tap.supply.annual_limit is None else tap.supply.annual_limit / timeline.scale
        for step, hours in enumerate(timeline.hours.tolist()):
            self._step, self._hours, self._kw = step, hours, self._given[step].tolist()
            for tank in plant.tanks:
                tank.open(hours)
            self._settle()
            for tank in plant.tanks:
                tank.close(self._kw[tank.slot], hours)
                levels[tank][step] = tank.level
            for tap in plant.taps:
                tap.left_kwh -= self._traded(tap, 1) * hours
            slots[step] = self._kw
        return Passage(slots.T, levels, {tank: tank.level - level for tank, level in first.items()})

    def _settle(self) -> None:
        kw = self._kw
        for node, slot in self._nodes.items():
            if (lack := -kw[slot]) > _TINY:
                kw[slot] = 0.0
                missing = lack - self._take(node, lack, (node,))
                kw[slot] -= missing
        # Electricity goes first now, since what it drives can leave a surplus of other carriers.
        for node, slot in reversed(self._nodes.items()):
            if (surplus := kw[slot]) > _TINY:
                kw[slot] = 0.0
                left = surplus - self._give(node, surplus, (node,))
                kw[slot] += left
        for outlet in self._plant.outlets:
            slot = self._nodes[outlet.node]
            kw[outlet.slot] = min(max(kw[slot], 0.0), float(outlet.most[self._step]))
            kw[slot] -= kw[outlet.slot]

    def _at_hand(self, node: Node, wanted: float, stored: bool) -> float:
        """The kW that a node's surplus gives, and then its stores, up to those wanted."""
        kw, slot = self._kw, self._nodes[node]
        got = min(max(kw[slot], 0.0), wanted)
        kw[slot] -= got
        for tank in self._tanks[node] if stored else ():
            more = min(wanted - got, tank.most_out - kw[tank.slot])
            kw[tank.slot] += more
            got += more
        return got

    def _take(self, node: Node, wanted: float, path: tuple[Node, ...]) -> float:
        """The kW that can be had at a node, up to those wanted. `path` holds the nodes that wait for them."""
        kw, got = self._kw, self._at_hand(node, wanted, stored=True)
        # What a neighbour has to spare, or a converter can make of a surplus, goes before anything is bought.
        for source in self._sources[node]:
            if wanted - got > _TINY and isinstance(source, Machine) and source.main == node:
                got += self._raise(source, node, wanted - got, None)
        for source in self._sources[node]:
            if wanted - got <= _TINY:
                break
            if isinstance(source, Tap):
                most = min(float(source.import_limit[self._step]), source.left_kwh / self._hours)
                more = max(min(wanted - got, most - self._traded(source, 1)), 0.0)
                kw[source.slots[node]] += more
                got += more
            elif source.input not in path:
                got += self._raise(source, node, wanted - got, path)
        return got

    def _give(self, node: Node, offered: float, path: tuple[Node, ...]) -> float:
        """The kW that a node can use, store or sell, up to those offered."""
        kw, slot = self._kw, self._nodes[node]
        placed = min(max(-kw[slot], 0.0), offered)
        kw[slot] += placed
        # What this step has bought or taken from a store goes back first.
        taps = [source.slots[node] for source in reversed(self._sources[node]) if isinstance(source, Tap)]
        for undone in (*taps, *(tank.slot for tank in reversed(self._tanks[node]))):
            less = min(offered - placed, max(kw[undone], 0.0))
            kw[undone] -= less
            placed += less
        for tank in self._tanks[node]:
            more = min(offered - placed, tank.most_in + kw[tank.slot])
            kw[tank.slot] -= more
            placed += more
        for sink in self._sinks[node]:
            if offered - placed <= _TINY:
                break
            if isinstance(sink, Machine):
                placed += 0.0 if sink.main in path else self._feed(sink, offered - placed, path)
            elif sink.sell_price is not None and sink.sell_price[self._step] >= 0:
                more = max(min(offered - placed, float(sink.export_limit[self._step]) - self._traded(sink, -1)), 0.0)
                kw[sink.slots[node]] -= more
                placed += more
        return placed

    def _raise(self, machine: Machine, node: Node, wanted: float, path: tuple[Node, ...] | None) -> float:
        """Run a machine for one of its outputs. What its minimum load makes beyond the need is a surplus.

        Without a `path`, it runs only on its input's surplus, and a link also on the sender's stores.
        """
        kw, step, is_link = self._kw, self._step, not machine.place.member
        if path is None and not is_link and kw[self._nodes[machine.input]] <= _TINY:
            return 0.0
        before, (least, most) = kw[machine.slot], self._range(machine)
        needed = machine.needed(node, machine.output(node, before, step) + wanted, step)
        if needed <= 0 or (more := min(max(needed, least), most) - before) <= _TINY:
            return 0.0
        saved = kw.copy()
        if path is None:
            taken = before + self._at_hand(machine.input, more, stored=is_link)
        else:
            taken = before + self._take(machine.input, more, (*path, machine.input))
        if taken < least - _TINY or taken - before <= _TINY:
            kw[:] = saved
            return 0.0
        got = min(machine.output(node, taken, step) - machine.output(node, before, step), wanted)
        self._set(machine, taken)
        kw[self._nodes[node]] -= got
        return got

    def _feed(self, machine: Machine, offered: float, path: tuple[Node, ...]) -> float:
        """Run a machine on a surplus, as far as its main output finds a place. Gives the kW that it takes."""
        kw, step, main = self._kw, self._step, machine.main
        before, (least, most) = kw[machine.slot], self._range(machine)
        taken = min(before + offered, most)
        if taken < least - _TINY or taken - before <= _TINY:
            return 0.0
        saved, so_far = kw.copy(), machine.output(main, before, step)
        made = machine.output(main, taken, step) - so_far
        placed = self._give(main, made, (*path, main))
        if placed < made - _TINY:
            taken = machine.needed(main, so_far + placed, step)
        if taken < least - _TINY or placed <= _TINY:
            kw[:] = saved
            return 0.0
        self._set(machine, taken)
        kw[self._nodes[main]] -= placed
        return taken - before

    def _set(self, machine: Machine, taken: float) -> None:
        """All that it then makes more is a surplus, until the caller claims it."""
        kw, step = self._kw, self._step
        for node in machine.yields:
            kw[self._nodes[node]] += machine.output(node, taken, step) - machine.output(node, kw[machine.slot], step)
        kw[machine.slot] = taken

    def _range(self, machine: Machine) -> tuple[float, float]:
        """The least and the most that it can take now."""
        most = float(machine.most[self._step])
        least = machine.least * most
        if machine.green_only:
            member = machine.place.member
            others = (one for one in self._plant.machines if one.green_only and one.place.member == member)
            used = sum(self._kw[one.slot] for one in others if one is not machine)
            most = min(most, float(self._plant.green[member][self._step]) - used)
        return least, 0.0 if any(self._kw[slot] > _TINY for slot in machine.rivals) else most

    def _traded(self, tap: Tap, sign: int) -> float:
        return sum(max(sign * self._kw[slot], 0.0) for slot in tap.slots.values())
