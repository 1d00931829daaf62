"""A community running over one timeline: every asset's equations, and the balances between them."""

from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.sized import Sized
from hubloop.assets.supply import Exchange
from hubloop.community.design_rules import DesignRules
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.model.builder import Builder, Terms, paused_gc
from hubloop.model.memory import Carry
from hubloop.model.network import Network
from hubloop.model.own_use import keep_to_own_use
from hubloop.model.power_flow import balance_buses
from hubloop.model.problem import Key
from hubloop.model.records import Budget, Peak, Pool, Shortfall, Wish
from hubloop.model.reserve import require_reserve
from hubloop.model.sharing import pay_sharing_fee
from hubloop.model.site import Site
from hubloop.model.sizes import Place
from hubloop.model.solution import Solution
from hubloop.model.timeline import Timeline

CO2_BUDGET = "design.max_co2"
_NEGLIGIBLE = 1e-5


class Operation:
    """Adds to the totals `"cost"` (by part and place), `"co2"`, `"lost_kwh"` and `"demand_kwh"` (by place).

    `sizes` holds a variable for each size that is being chosen; all others are what exists. `members` builds only
    some. Without `grid`, electricity has no supplies, and the caller prices each member's `net`. `states` holds what
    was measured, by member and asset. A scenario gives its `probability`, which weighs its totals, and a `scenario`
    name, which ends their keys, and `switches`, the on/off plan of an earlier scenario, which it shares.
    """

    def __init__(
        self,
        builder: Builder,
        inputs: Inputs,
        timeline: Timeline,
        *,
        sizes: Mapping[Place, Any] | None = None,
        members: Collection[str] | None = None,
        grid: bool = True,
        states: Mapping[tuple[str, str], Mapping[str, float]] | None = None,
        probability: float = 1.0,
        scenario: Hashable = None,
        switches: Mapping[Place, Terms] | None = None,
    ) -> None:
        self.builder, self.inputs, self.timeline = builder, inputs, timeline
        self.probability, self.scenario = probability, scenario
        self.rules = DesignRules() if timeline.boundary == "measured" else inputs.community.design
        self.network = Network(builder, timeline)
        self.exchanges: dict[str, Exchange] = {}
        self.switches: dict[Place, Terms] = dict(switches or {})
        self.reports: dict[tuple[Place, str, str], Terms] = {}
        """By place, quantity and, for a supply's share, member."""
        self.squares: dict[tuple[Place, str, str], Terms] = {}
        """The squares of further quantities."""
        self.budgets: dict[str, Budget] = {}
        self.wishes: list[Wish] = []
        self.carries: list[Carry] = []
        self.peaks: list[Peak] = []
        self.pools: dict[str, Pool] = {}
        self.reserve = inputs.community.reserve if grid and members is None else None
        self.reserve_rows: dict[str, Integers] = {}
        """The requirement `up` and `down`. Its duals are the prices."""
        self._sizes, self._states = sizes or {}, states or {}
        self._members = list(inputs.community.members if members is None else members)
        self._values: dict[str, Floats] = {}
        with paused_gc():
            self._build_members(grid)
            self._build_supplies(grid)
            buses = inputs.community.network
            self.network.close(grid, partial(balance_buses, self, buses) if buses else None)
            if grid:
                pay_sharing_fee(self)
            self._close_budgets()
            for field, pool in self.pools.items():
                if pool.used:
                    builder.at_most(sum(pool.used[1:], pool.used[0]), sum(pool.offered[1:], pool.offered[0]), field)
            if self.reserve:
                require_reserve(self, self.reserve)

    def values(self, value: Varying) -> Floats:
        if (key := repr(value)) not in self._values:
            self._values[key] = self.inputs.values(value, self.timeline.starts, self.timeline.ends)
            self._values[key].flags.writeable = False
        return self._values[key]

    def add(self, key: Key, terms: Terms) -> None:
        if key[0] == "co2" and self.timeline.boundary != "measured":
            self.budgets.setdefault(CO2_BUDGET, Budget(exact=False, allowed=np.inf)).uses.append(terms)
        weighted = terms if self.probability == 1 else terms * self.probability
        self.builder.add(key if self.scenario is None else (*key, self.scenario), weighted)

    def net(self, member: str) -> Terms:
        """The electricity that a member takes from the community's network. Variables if there is no `grid`."""
        return self.network.net(member)

    def quantities(self, solution: Solution) -> dict[tuple[Place, str, str], Floats]:
        """All that assets, links and supplies report, keyed as `reports`."""
        found = {key: _tidy(solution.values(terms)) for key, terms in self.reports.items()}
        found |= {key: _tidy(np.sqrt(solution.values(terms))) for key, terms in self.squares.items()}
        for place, on in self.switches.items():
            found[place, "on", ""] = (solution.values(on) > 1e-6).astype(np.float64)
        return found

    def schedule(self, solution: Solution) -> dict[tuple[str, str, str], Floats]:
        """What the assets report, by member, asset and quantity."""
        found = self.quantities(solution).items()
        return {(place.member, place.name, quantity): values for (place, quantity, _), values in found if place.member}

    def shortfalls(self, solution: Solution) -> list[Shortfall]:
        found = []
        for wish in self.wishes:
            missed = solution.values(wish.missed)
            over_time = missed @ self.timeline.hours if wish.lasting else missed.sum()
            amount = float(missed.max(initial=0.0) if wish.lasting and wish.unit == "kWh" else over_time)
            if amount > _NEGLIGIBLE:
                found.append(Shortfall(wish.place.member, wish.place.name, wish.field, round(amount, 6), wish.unit))
        return found

    def site_of(self, place: Place) -> Site:
        """That of an asset."""
        return self._site(place, self.inputs.community.members[place.member].assets[place.name])

    def _site(self, place: Place, part: object) -> Site:
        existing, largest = (float(part.existing), float(part.largest)) if isinstance(part, Sized) else (0.0, 0.0)
        size = self._sizes.get(place, existing)
        state = self._states.get((place.member, place.name), {})
        return Site(self, place, size, size if isinstance(size, float) else largest, state)

    def _build_members(self, grid: bool) -> None:
        community, built = self.inputs.community, set(self._members)
        for name in self._members:
            member = community.members[name]
            for asset_name, asset in member.assets.items():
                asset.build(self._site(Place("assets", name, asset_name), asset))
            keep_to_own_use(self.builder, name, member.assets, self.reports)
            limits = [None if one is None else self.values(one) for one in (member.export_limit, member.import_limit)]
            if not grid or any(limit is not None for limit in limits):
                self.network.meter(name, *limits)
        for name, link in community.links.items():
            if {link.sender, link.receiver} <= built:
                link.build(self._site(Place("links", "", name), link))

    def _build_supplies(self, grid: bool) -> None:
        for name, supply in self.inputs.community.supplies.items():
            users = self.network.members_using(supply.carrier)
            places: list[str | None] = [one for one in users if supply.members is None or one in supply.members]
            if supply.carrier == ELECTRICITY:
                if not grid:
                    continue
                places = [None] if users else []
            self.exchanges[name] = supply.build(self._site(Place("supplies", "", name), supply), places)

    def _close_budgets(self) -> None:
        """On an open timeline the sum is left free, for whoever shares out the whole."""
        for field, budget in self.budgets.items():
            allowed = np.inf if self.timeline.boundary == "open" else budget.allowed
            used = self.builder.variables(
                1, allowed if budget.exact and allowed < np.inf else -np.inf, allowed, limit=field
            )
            total = np.full(1, np.concatenate(budget.uses).sum(), dtype=object)
            budget.row, budget.column = (
                int(self.builder.equal(total, used, field)[0]),
                int(self.builder.columns(used)[0]),
            )


def _tidy(values: Floats) -> Floats:
    """Without the solver's noise, and without −0."""
    return np.round(values, 9) + 0.0
