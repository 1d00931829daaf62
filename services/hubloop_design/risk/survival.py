"""How long electricity lasts in an outage, for every step at which one could start.

All starts are lived side by side, under the rule that keeps the lights on longest: renewables and what has a supply of
fuel run first, their surplus charges the stores, batteries come next, and what burns a stored fuel comes last.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.conversion import Conversion
from hubloop.assets.demand import Demand
from hubloop.assets.dump import Dump
from hubloop.assets.electrolyser import Electrolyser
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Store
from hubloop.community.faults import FieldPath
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop_design.risk.outages import islands
from hubloop_design.scaling import path_of

_NOTHING_KW = 1e-4


@dataclass(frozen=True, eq=False)
class _Engine:
    """Makes electricity from what a store holds."""

    most_kw: Floats
    efficiency: Floats
    tanks: list[Place]


@dataclass(eq=False)
class _Island:
    lacking_kw: Floats
    """Before any store is used. Negative: a surplus."""
    batteries: list[Place] = field(default_factory=list)
    engines: list[_Engine] = field(default_factory=list)


class Survival:
    """`normal` is the schedule without an outage, which gives the draw of what is no plain demand."""

    def __init__(
        self, inputs: Inputs, timeline: Timeline, normal: Quantities, parts: Collection[FieldPath], share: float
    ) -> None:
        self._inputs, self._timeline, self._parts = inputs, timeline, parts
        community, grid = inputs.community, inputs.community.network
        island_of = islands(grid, parts) if grid else {}
        self._islands = {name: _Island(np.zeros(timeline.steps)) for name in set(island_of.values()) or {""}}
        assets = {Place("assets", member, name): asset for member, name, asset in community.assets()}
        working = {place: asset for place, asset in assets.items() if path_of(place) not in parts}
        self.stores = {place: one for place, one in working.items() if isinstance(one, Store) and one.existing}
        self._fuel = {name: self._supplied(name) for name in community.supplies}
        for name, supply in community.supplies.items():
            if supply.carrier == ELECTRICITY:
                self._islands[island_of[grid.root] if grid else ""].lacking_kw -= self._fuel[name]
        for place, asset in working.items():
            if ELECTRICITY not in asset.draws() | asset.delivers():
                continue
            island = self._islands[island_of.get(community.members[place.member].bus or "", "")]
            if isinstance(asset, Renewable):
                island.lacking_kw -= asset.existing * self._values(asset.profile or 0.0)
            elif isinstance(asset, Store):
                island.batteries += [place] * (place in self.stores)
            elif isinstance(asset, Conversion) and ELECTRICITY in asset.delivers():
                self._add_engine(island, place.member, asset)
            elif isinstance(asset, Demand):
                mean = (asset.annual_energy or 0.0) / timeline.year_hours
                island.lacking_kw += share * self._values(mean if asset.power is None else asset.power)
            elif not isinstance(asset, Electrolyser | Dump):
                island.lacking_kw += share * np.maximum(-normal.get((place, "electricity_kw", ""), np.zeros(1)), 0.0)

    def live(self, levels: Mapping[Place, Floats], steps: int) -> tuple[Floats, Floats]:
        """By start: the hours until the first step that falls short, and the kWh missing within so many steps.

        `levels` holds each store's kWh at each start. An outage that outlasts the time axis goes on at its beginning.
        """
        count = self._timeline.steps
        levels = {place: np.array(levels[place], dtype=float) for place in self.stores}
        hours, missing, alive = np.zeros(count), np.zeros(count), np.ones(count, dtype=bool)
        for later in range(steps):
            at = (np.arange(count) + later) % count
            length = self._timeline.hours[at]
            for place, store in self.stores.items():
                levels[place] *= (1 - store.self_discharge) ** length
            for island in self._islands.values():
                short = self._serve(island, at, length, levels)
                alive &= short <= _NOTHING_KW
                missing += short * length * (short > _NOTHING_KW)
            hours += alive * length
        return hours, missing

    def _serve(self, island: _Island, at: Integers, length: Floats, levels: dict[Place, Floats]) -> Floats:
        lacking = island.lacking_kw[at]
        for place in island.batteries:
            store = self.stores[place]
            room = np.maximum(store.max_soc * store.existing - levels[place], 0.0) / store.charge_efficiency
            charge = np.clip(-lacking, 0.0, np.minimum(room / length, store.power_limit(store.existing)))
            levels[place] += charge * length * store.charge_efficiency
            lacking = lacking + charge - self._take(place, np.maximum(lacking, 0.0), length, levels)
        for engine in island.engines:
            efficiency, left = engine.efficiency[at], engine.most_kw[at]
            for place in engine.tanks:
                made = efficiency * self._take(place, np.clip(lacking, 0.0, left) / efficiency, length, levels)
                lacking, left = lacking - made, np.maximum(left - made, 0.0)
        return np.maximum(lacking, 0.0)

    def _take(self, place: Place, wanted_kw: Floats, length: Floats, levels: dict[Place, Floats]) -> Floats:
        store = self.stores[place]
        held = np.maximum(levels[place] - store.min_soc * store.existing, 0.0) * store.discharge_efficiency
        given: Floats = np.minimum(wanted_kw, np.minimum(held / length, store.power_limit(store.existing)))
        levels[place] -= given * length / store.discharge_efficiency
        return given

    def _add_engine(self, island: _Island, member: str, asset: Conversion) -> None:
        mode = next(mode for mode in asset.modes() if ELECTRICITY in mode.yields)
        efficiency = np.maximum(self._values(mode.yields[ELECTRICITY]), 1e-9)
        per_size = 1.0 if asset.size_counts_input else np.maximum(self._values(next(iter(mode.yields.values()))), 1e-9)
        most = asset.existing * efficiency / per_size
        for name, supply in self._inputs.community.supplies.items():
            if supply.carrier == mode.input != ELECTRICITY and member in (supply.members or [member]):
                made = np.minimum(most, self._fuel[name] * efficiency)
                self._fuel[name], most = self._fuel[name] - made / efficiency, most - made
                island.lacking_kw -= made
        tanks = [at for at, one in self.stores.items() if at.member == member and one.stored_carrier == mode.input]
        island.engines.append(_Engine(most, efficiency, tanks))

    def _supplied(self, name: str) -> Floats:
        """The most that a supply gives."""
        supply = self._inputs.community.supplies[name]
        if ("supplies", name) in self._parts or supply.buy_price is None:
            return np.zeros(self._timeline.steps)
        most = self._values(np.inf if supply.import_limit is None else supply.import_limit)
        return most if supply.size is None else np.minimum(most, supply.existing)

    def _values(self, value: Varying) -> Floats:
        return self._inputs.values(value, self._timeline.starts, self._timeline.ends)
