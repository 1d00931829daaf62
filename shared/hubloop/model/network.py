"""Who gives and takes each carrier, and the balances between them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import ELECTRICITY
from hubloop.model.builder import Builder, Terms
from hubloop.model.problem import Balance
from hubloop.model.timeline import Timeline


@dataclass(eq=False)
class _Node:
    delivered: list[Terms] = field(default_factory=list)
    drawn: list[Terms] = field(default_factory=list)
    bought: list[tuple[Terms, Floats]] = field(default_factory=list)
    sold: list[tuple[Terms, Floats]] = field(default_factory=list)
    need: Floats | float = 0.0


class Network:
    """Electricity balances over the whole community, and every other carrier within each member."""

    def __init__(self, builder: Builder, timeline: Timeline) -> None:
        self._builder, self._timeline = builder, timeline
        self._nodes: dict[tuple[str, str | None], _Node] = defaultdict(_Node)
        self._renewable: dict[tuple[str, str], list[Terms]] = defaultdict(list)
        self._green: dict[tuple[str, str], list[Terms]] = defaultdict(list)
        self._metered: dict[str, Terms] = {}
        self.rows: dict[tuple[str, str | None], Integers] = {}
        """Each balance, by carrier and member (None: the community's network). Its duals are the prices."""
        self.bus_rows: dict[str, Integers] = {}
        """With a `network` section, the balance of each bus."""

    def deliver(self, carrier: str, member: str, flow: Terms, renewable: bool) -> None:
        self._nodes[carrier, member].delivered.append(flow)
        if renewable:
            self._renewable[carrier, member].append(flow)

    def draw(self, carrier: str, member: str, flow: Terms, green: bool) -> None:
        self._nodes[carrier, member].drawn.append(flow)
        if green:
            self._green[carrier, member].append(flow)

    def need(self, carrier: str, member: str, load: Floats) -> None:
        self._nodes[carrier, member].need += load

    def trade(self, carrier: str, member: str | None, flow: Terms, prices: Floats, buying: bool) -> None:
        node = self._nodes[carrier, member]
        (node.bought if buying else node.sold).append((flow, prices))

    def needed(self, carrier: str, member: str | None = None) -> Floats:
        """The final demand of one member, or of all."""
        needs = (node.need for (used, at), node in self._nodes.items() if used == carrier and member in (None, at))
        return self._sum([np.zeros(self._timeline.steps), *map(np.asarray, needs)])

    def members_using(self, carrier: str) -> list[str]:
        return [member for used, member in self._nodes if used == carrier and member is not None]

    def net(self, member: str) -> Terms:
        """The electricity that a member takes from the community's network."""
        if member in self._metered:
            return self._metered[member]
        node = self._nodes.get((ELECTRICITY, member), _Node())
        return self._sum(node.drawn) - self._sum(node.delivered)

    def meter(self, member: str, export_limit: Floats | None, import_limit: Floats | None) -> None:
        """Give a member's electricity a balance of its own, and its net import a variable."""
        builder, node = self._builder, self._nodes[ELECTRICITY, member]
        lowest, highest = -np.inf if export_limit is None else -export_limit, np.inf
        net = builder.variables(
            self._timeline.steps,
            lowest,
            highest if import_limit is None else import_limit,
            limit=f"members.{member}.import_limit",
            lower_limit=f"members.{member}.export_limit",
        )
        self._balance(ELECTRICITY, member, self._sum(node.delivered) + net, self._sum(node.drawn), [member])
        self._metered[member] = net

    def close(self, grid: bool, buses: Callable[[Terms], None] | None = None) -> None:
        """Write the remaining balances. Without `grid`, the members' net imports are left free.

        `buses` takes the community's net import, and balances electricity in place of the one network.
        """
        for (carrier, member), flows in self._green.items():
            self._builder.at_most(
                self._sum(flows), self._sum(self._renewable[carrier, member]), f"members.{member}: green_only"
            )
        for (carrier, owner), node in list(self._nodes.items()):
            if carrier != ELECTRICITY and owner is not None:
                bought, sold = self._traded(node, [node])
                given, taken = self._sum(node.delivered) + bought, self._sum(node.drawn) + sold
                self._balance(carrier, owner, given, taken, [owner])
        if grid and (members := self.members_using(ELECTRICITY)):
            nodes = [self._nodes[ELECTRICITY, member] for member in members]
            bought, sold = self._traded(self._nodes[ELECTRICITY, None], nodes)
            if buses:
                buses(bought - sold)
            else:
                self._balance(ELECTRICITY, None, bought, self._sum([sold, *map(self.net, members)]), members)

    def _traded(self, node: _Node, behind: list[_Node]) -> tuple[Terms, Terms]:
        """All that is bought and all that is sold at one place, of which only one happens in a step."""
        bought, sold = (self._sum([flow for flow, _ in side]) for side in (node.bought, node.sold))
        if not (node.bought and node.sold):
            return bought, sold
        bought, sold = (
            self._as_variable([one for one, _ in node.bought]),
            self._as_variable([one for one, _ in node.sold]),
        )
        self._builder.exclusive(bought, sold)
        # Where selling pays as much as buying costs, only these rows keep the relaxation bounded.
        cheapest, dearest = np.min([one for _, one in node.bought], 0), np.max([one for _, one in node.sold], 0)
        if (steps := dearest >= cheapest).any():
            nothing = np.zeros(np.count_nonzero(steps))
            self._builder.at_most(bought[steps], sum((f[steps] for one in behind for f in one.drawn), nothing))
            self._builder.at_most(sold[steps], sum((f[steps] for one in behind for f in one.delivered), nothing))
        return bought, sold

    def _as_variable(self, flows: list[Terms]) -> Terms:
        if len(flows) == 1:
            return flows[0]
        total = self._builder.variables(self._timeline.steps)
        self._builder.equal(total, self._sum(flows))
        return total

    def _balance(self, carrier: str, member: str | None, given: Terms, taken: Terms, behind: list[str]) -> None:
        self.rows[carrier, member] = rows = self._builder.equal(given, taken)
        needs = {name: np.broadcast_to(self._nodes[carrier, name].need, len(rows)) for name in behind}
        self._builder.balances.append(Balance(carrier, member, rows, needs, self._timeline))

    def _sum(self, flows: list[Terms]) -> Terms:
        return sum(flows[1:], flows[0]) if flows else np.zeros(self._timeline.steps)
