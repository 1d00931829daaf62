"""Micro-hubs, a market and simulated devices in one process, with no broker and with perfect forecasts."""

from collections import defaultdict

import numpy as np
import yaml

from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.live.curve import Connection, Curve
from hubloop.live.groups import groups_of
from hubloop.live.horizon import edges_from
from hubloop.live.model_error import with_error
from hubloop.live.site import describe
from hubloop.v1 import control_pb2, market_pb2, simulate_pb2
from hubloop_device.simulated.device import Step
from hubloop_device.simulated.site import Site
from hubloop_market.auction import Auction, Memory
from hubloop_market.methods import method_for
from hubloop_microhub.controller import Controller
from hubloop_microhub.memory import Memories
from hubloop_microhub.situation import Situation
from hubloop_operator.loop import terms

MONDAY, HOUR = 1767571200, 3600
NIGHT_RATE = '{grid: {buy_price: {daily: {"01:00": 0.1, "05:00": 0.3, "17:00": 0.5, "21:00": 0.3}}, sell_price: 0.05}}'
FLAT = "{grid: {buy_price: 0.3, sell_price: 0.1}}"
BATTERY = "load: {type: demand, power: 1}, battery: {type: battery, size: 10, power: 3}"
CAR = """car: {type: ev, size: 50, power: 10,
    stays: [{arrive: "%s", depart: "04:00", arrival_soc: %s, departure_soc: 0.8}]}"""
WASHER = """washer: {type: appliance, earliest: "00:00", latest: "05:00",
    phases: [{power: 2, duration: 30min}, {power: 0.4, duration: 45min}]}"""
HOUSE = """pump: {type: heat_pump, size: 12, cop: 3},
    house: {type: building, resistance: 5, capacity: 10, min_temperature: 19, max_temperature: 23, setpoint: 21}"""


def planned(rig, asset, quantity, member="home"):
    rows = rig.hub.view(member).plan.schedule
    return np.array(next(row.values for row in rows if (row.asset, row.quantity) == (asset, quantity)))


def community(members, supplies=NIGHT_RATE, more=""):
    text = f"format: 1\nname: x\ntimezone: UTC\nweather: {{temperature: 0}}\nsupplies: {supplies}\n"
    return Inputs(Community.model_validate(yaml.safe_load(f"{text}members: {members}\n{more}")), {})


def home(assets, supplies=NIGHT_RATE, fields=""):
    return community(f"{{home: {{assets: {{{assets}}}, {fields}}}}}", supplies)


def every_type():
    """One member with every type of asset, some of them with on/off decisions, that weighs all three objectives."""
    assets = """
        load: {type: demand, power: {daily: {"00:00": 2, "07:00": 6, "17:00": 9, "22:00": 3}}, shift: {share: 0.1}},
        roof: {type: pv, size: 20, profile: {daily: {"08:00": 0.2, "10:00": 0.6, "14:00": 0.3, "16:00": 0}}},
        turbine: {type: wind, size: 5, profile: {daily: {"00:00": 0.4, "09:00": 0.1, "19:00": 0.3}}},
        collector: {type: solar_thermal, size: 4, profile: {daily: {"10:00": 0.5, "15:00": 0}}},
        battery: {type: battery, size: 20, power: 8, wear_cost: 0.01, may_export: false},
        buffer: {type: storage, carrier: heat, size: 30, self_discharge: 0.005},
        bottles: {type: storage, carrier: hydrogen, size: 60},
        boiler: {type: boiler, size: 15, efficiency: 0.92},
        pump: {type: heat_pump, size: 12, cop: 3, cooling_cop: 3.5},
        chiller: {type: absorption_chiller, size: 3, cop: 0.7},
        standby: {type: generator, size: 5, efficiency: 0.25},
        engine: {type: chp, size: 4, electric_efficiency: 0.3, heat_efficiency: 0.55, min_load: 0.5, start_cost: 0.02},
        electrolyser: {type: electrolyser, size: 4, efficiency: 0.65},
        cell: {type: fuel_cell, size: 2, efficiency: 0.5, heat_efficiency: 0.3},
        methaniser: {type: converter, size: 1, input: hydrogen, outputs: {gas: 0.75}},
        cooler: {type: dump, carrier: heat, size: 10},
        house: {type: building, resistance: 4, capacity: 15, min_temperature: 19, max_temperature: 23, setpoint: 21},
        water: {type: hot_water_tank, volume: 300, element_power: 2, demand: {daily: {"06:00": 1.5, "08:00": 0.3}}},
        fridge: {type: refrigerator},
        washer: {type: appliance, earliest: "08:00", latest: "20:00",
            phases: [{power: 2, duration: 25min}, {power: 0.3, duration: 90min}]},
        wallbox: {type: charger, size: 22},
        car: {type: ev, size: 60, power: 11, min_power: 1.4, v2g: true, wear_cost: 0.03, charger: wallbox,
            stays: [{arrive: "18:00", depart: "07:00", arrival_soc: 0.4, departure_soc: 0.8}]},
        shuttle: {type: bus, size: 80, power: 22, charger: wallbox,
            trips: [{depart: ["07:30", "15:00"], duration: 1h, energy: 15}]},
        boat: {type: ferry, size: 60, power: 11, trips: [{depart: ["09:00", "13:00"], duration: 30min, energy: 10}]}
    """
    price = '{daily: {"01:00": 0.2, "05:00": 0.3, "11:00": 0.24, "17:00": 0.5, "21:00": 0.3}}'
    grid = f'{{buy_price: {price}, sell_price: 0.06, co2: {{daily: {{"10:00": 0.2, "16:00": 0.45}}}}}}'
    supplies = f"{{grid: {grid}, gas: {{carrier: gas, buy_price: 0.11, co2: 0.2}}}}"
    return home(assets, supplies, "weights: {cost: 0.5, comfort: 0.3, co2: 0.2}")


class Rig:
    """`truth` is what the devices are, if not what the micro-hubs take them for."""

    def __init__(self, inputs, hour=0, *, truth=None, error=0.0, cycle=900, folder=None, start=MONDAY, shadowed=False):
        self.inputs, self.now, self.cycle = inputs, start + round(hour * HOUR), cycle
        self.members, self._folder, self._shadowed = list(inputs.community.members), folder, shadowed
        self.site = Site(with_error(describe(truth or inputs, self.now, self.now + 48 * HOUR, cycle), error))
        self.readings, self.log, self.told, self.bids = self.site.states(), defaultdict(list), {}, {}
        self._method, self._market = method_for(simulate_pb2.COORDINATION_ADMM, len(self.members)), Memory()
        self.restart()

    def restart(self):
        known, memories = self.inputs.community, Memories(self.members, self._folder)
        self.controllers = [
            Controller(known, group, shadowed=self._shadowed, memories=memories, now=self.now)
            for group in groups_of(known, self.members)
        ]
        self.hub = self.controllers[0]

    def terms(self):
        edges = edges_from(self.now, self.cycle)
        supplies, scale = (
            terms.supply_terms(self.inputs, edges, first_month=True),
            terms.price_scale(self.inputs, edges),
        )
        return control_pb2.Cycle(edges=edges.tolist(), supplies=supplies, price_scale=scale, seconds_allowed=3000)

    def situation(self):
        cycle, states = self.terms(), defaultdict(dict)
        for member, values in self.readings.items():
            for (asset, quantity), value in values.items():
                states[member, asset][quantity] = value
        edges, no_plan = np.array(cycle.edges), dict.fromkeys(self.members, np.full(len(cycle.edges) - 1, np.nan))
        known = (edges, self.inputs, dict(states), frozenset(self.members), no_plan, Connection.of(cycle))
        return Situation(*known, cycle.price_scale, cycle.seconds_allowed, prices_until=int(edges[-1]))

    def step(self, situation=None, *, market=True):
        situation = situation or self.situation()
        for controller in self.controllers:
            controller.begin(situation)
        if market:
            self._trade(situation)
        self.told = {one.member: one for controller in self.controllers for one in controller.setpoints()}
        values = {name: {(v.asset, v.quantity): v.value for v in one.values} for name, one in self.told.items()}
        self.readings = self.site.advance(Step(self.now, self.cycle / HOUR), values)
        self.now += self.cycle
        for member, found in self.readings.items():
            for key, value in found.items():
                self.log[".".join(filter(None, (member, *key)))].append(value)

    def run(self, hours, **options):
        for _ in range(round(hours * HOUR / self.cycle)):
            self.step(**options)
        return self

    def __getitem__(self, metric):
        return np.array(self.log[metric])

    def _trade(self, situation):
        opening = market_pb2.Opening(cycle=self.terms(), participants=terms.participants(self.inputs, situation.edges))
        margin_kw = terms.device_spread_kw(self.inputs, situation.edges)
        auction, self.record = Auction(opening, self._method, self._market, margin_kw), None
        while not self.record:
            curve = Curve.from_message(auction.round.curve, len(situation.edges) - 1)
            for bid in (bid for controller in self.controllers for bid in controller.bids(auction.round, curve)):
                self.bids[bid.member] = bid
                auction.take(bid.member, bid)
            self.record = auction.advance()
