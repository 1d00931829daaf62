"""The simulated devices together, with the local control that keeps each carrier in balance.

Set-points rest on forecasts, so heat and the like never balance by themselves: thermostats make up the difference.
Electricity's difference goes to the grid. Where there is none to go to, the inverters and generators take it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hubloop.errors import InputError
from hubloop.v1 import device_pb2
from hubloop_device.node import Values
from hubloop_device.simulated.appliance import Appliance
from hubloop_device.simulated.car import Car, Charger
from hubloop_device.simulated.converter import Converter
from hubloop_device.simulated.device import ELECTRICITY, NOTHING_KW, Device, Nameplate, Resort, Step, clip
from hubloop_device.simulated.fleet import Fleet
from hubloop_device.simulated.guard import keep_limits, keep_to_own_use
from hubloop_device.simulated.loads import Demand, Dump
from hubloop_device.simulated.renewable import Renewable
from hubloop_device.simulated.store import Store
from hubloop_device.simulated.thermal import Thermal

FAMILIES: dict[str, type[Device]] = {
    "demand": Demand,
    "dump": Dump,
    "renewable": Renewable,
    "store": Store,
    "converter": Converter,
    "thermal": Thermal,
    "appliance": Appliance,
    "car": Car,
    "fleet": Fleet,
    "charger": Charger,
}
_PASSES = 12


@dataclass
class _Link:
    nameplate: Nameplate
    sent_kw: float = 0.0
    """Negative when it runs backwards."""

    def flow(self, member: str) -> float:
        forward = self.sent_kw if member == self.nameplate["to"] else -self.sent_kw
        return forward * self.nameplate["efficiency"] if forward > 0 else forward

    def set(self, sent_kw: float) -> None:
        size = self.nameplate["size"]
        self.sent_kw = clip(sent_kw, -size if self.nameplate["both_ways"] else 0.0, size)

    def move(self, member: str, by_kw: float) -> None:
        flow = self.flow(member) + by_kw
        forward = flow / self.nameplate["efficiency"] if flow > 0 else flow
        self.set(forward if member == self.nameplate["to"] else -forward)


class _Member:
    def __init__(self, described: device_pb2.SiteMember, links: Sequence[_Link], timezone: str) -> None:
        self.name, self.buys, self.sells = described.member.name, described.buys, described.sells
        self.links = [link for link in links if self.name in (link.nameplate["from"], link.nameplate["to"])]
        self.nameplate = Nameplate(described.member, timezone)
        self.devices: dict[str, Device] = {}
        for equipment in described.assets:
            plate = Nameplate(equipment, timezone)
            if plate["family"] not in FAMILIES:
                raise InputError(f"members.{self.name}.assets.{plate.name}: no {plate['type']} can be simulated.")
            self.devices[plate.name] = FAMILIES[plate["family"]](plate)

    def carriers(self) -> list[str]:
        """Those other than electricity."""
        own = {carrier for device in self.devices.values() for carrier in device.flows}
        return sorted((own | {link.nameplate["carrier"] for link in self.links}) - {ELECTRICITY})

    def surplus(self, carrier: str) -> float:
        linked = sum(link.flow(self.name) for link in self.links if link.nameplate["carrier"] == carrier)
        return float(linked + sum(device.flows.get(carrier, 0.0) for device in self.devices.values()))

    def own_links(self) -> list[_Link]:
        return [link for link in self.links if link.nameplate["from"] == self.name]


@dataclass(frozen=True)
class _Network:
    """Where one carrier must balance, but for what the outside gives and takes."""

    carrier: str
    members: Sequence[_Member]
    can_import: bool
    can_export: bool

    def lack_kw(self) -> float:
        return self._uncovered(self._surplus_kw())

    def call_on(self, resort: Resort) -> None:
        surplus_kw = self._surplus_kw()
        for member in self.members:
            for link in member.links if resort == Resort.LINK else ():
                if link.nameplate["carrier"] == self.carrier and (lack := self._uncovered(surplus_kw)):
                    link.move(member.name, lack)
                    surplus_kw = self._surplus_kw()
            for device in member.devices.values():
                if self.carrier in device.flows:
                    if not (lack := self._uncovered(surplus_kw)):
                        return
                    surplus_kw -= device.flows[self.carrier]
                    device.move(self.carrier, lack, resort)
                    surplus_kw += device.flows.get(self.carrier, 0.0)

    def _surplus_kw(self) -> float:
        return sum(member.surplus(self.carrier) for member in self.members)

    def _uncovered(self, surplus_kw: float) -> float:
        covered = abs(surplus_kw) <= NOTHING_KW or (self.can_import if surplus_kw < 0 else self.can_export)
        return 0.0 if covered else -surplus_kw


class Site:
    def __init__(self, described: device_pb2.Site) -> None:
        links = [_Link(Nameplate(link, described.timezone)) for link in described.links]
        self._members = [_Member(member, links, described.timezone) for member in described.members]
        self._grid = _Network(ELECTRICITY, self._members, described.can_import, described.can_export)
        self.names = [member.name for member in self._members]

    def states(self) -> dict[str, Values]:
        """By member. `online` gives one without any state something to report."""
        return {
            member.name: {("", "online"): 1.0}
            | {(name, key): value for name, device in member.devices.items() for key, value in device.state().items()}
            for member in self._members
        }

    def advance(self, step: Step, setpoints: Mapping[str, Values]) -> dict[str, Values]:
        """Live through a step. Gives each member's mean powers, and its states at the end."""
        for member in self._members:
            told = setpoints.get(member.name, {})
            for name, device in member.devices.items():
                device.begin(step, {quantity: value for (asset, quantity), value in told.items() if asset == name})
            for link in member.own_links():
                link.set(told.get((link.nameplate.name, "sent_kw"), 0.0))
            for charger in member.devices.values():
                if isinstance(charger, Charger):
                    charger.limit(list(member.devices.values()))
        self._balance()
        # Every guard acts, and then the others make up for what it changed.
        if sum(self._guard(member, step) for member in self._members):
            self._balance()
        powers = {member.name: self._finish(member, step) for member in self._members}
        return {member: powers[member] | states for member, states in self.states().items()}

    def _guard(self, member: _Member, step: Step) -> bool:
        devices, before_kw = list(member.devices.values()), member.surplus(ELECTRICITY)
        keep_limits(member.nameplate, devices, step)
        keep_to_own_use(devices)
        return abs(member.surplus(ELECTRICITY) - before_kw) > NOTHING_KW

    def _balance(self) -> None:
        networks = [
            _Network(carrier, [member], carrier in member.buys, carrier in member.sells)
            for member in self._members
            for carrier in member.carriers()
        ] + [self._grid]
        # One carrier's remedy upsets another's balance, as when a heat pump steps in on an island.
        for _ in range(_PASSES):
            if not (upset := [network for network in networks if network.lack_kw()]):
                return
            for network in upset:
                for resort in list(Resort)[:-2]:
                    network.call_on(resort)
        for resort in (Resort.WAIT, Resort.SHED):
            for network in networks:
                network.call_on(resort)

    def _finish(self, member: _Member, step: Step) -> Values:
        values: Values = {}
        for name, device in member.devices.items():
            values |= {(name, quantity): value for quantity, value in device.finish(step).items()}
        values |= {(link.nameplate.name, "sent_kw"): link.sent_kw for link in member.own_links()}
        values["", "unserved_kw"] = sum((value for key, value in values.items() if key[1] == "lost_kw"), 0.0)
        values["", "electricity_kw"] = -member.surplus(ELECTRICITY)
        for carrier in member.carriers():
            lack = -member.surplus(carrier)
            if carrier in member.buys or carrier in member.sells:
                values["", f"{carrier}_kw"] = lack if carrier in (member.buys if lack > 0 else member.sells) else 0.0
        return values
