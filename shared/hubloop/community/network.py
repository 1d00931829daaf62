"""The `network` section: the buses at which members sit, and the lines and transformers between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from hubloop.community.fields import ELECTRICITY, Length, Measure, Section, Share, Varying, VaryingPower
from hubloop.spelling import offer

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_Positive = Annotated[float, Field(gt=0)]
_Ohms = Annotated[float, Field(ge=0)]
_PerUnit = Annotated[float, Field(ge=0.5, le=1.5), Measure("1")]
_VaryingPerUnit = Annotated[Varying, Measure("1", lowest=0.5, highest=1.5)]


class NetworkBus(Section):
    """A bus."""

    voltage_kv: _Positive | None = None
    """Nominal, between phases. Absent: the network's."""
    min_voltage: _VaryingPerUnit | None = None
    """Per unit. Absent: the network's."""
    max_voltage: _VaryingPerUnit | None = None
    """Per unit. Absent: the network's."""
    kvar_per_kw: Annotated[float, Field(ge=-100, le=100)] | None = None
    """The reactive power of the demands here; negative if leading. Absent: by the network's `power_factor`."""


class Joint(Section):
    sender: str = Field(alias="from")
    receiver: str = Field(alias="to")
    """A flow from `from` to `to` counts as positive."""
    limit: VaryingPower | None = None
    """The most active power, either way."""


class Line(Joint):
    """A three-phase line or cable. Impedances are those of one phase."""

    resistance_ohm: _Ohms = 0.0
    reactance_ohm: _Ohms = 0.0
    length: Length | None = None
    resistance_ohm_per_km: _Ohms = 0.0
    reactance_ohm_per_km: _Ohms = 0.0
    capacitance_nf_per_km: Annotated[float, Field(ge=0)] = 0.0
    """Of one phase to earth. Only the AC power flow counts it."""
    max_current_a: _Positive | None = None
    """In place of `limit`, which is then √3 × voltage × current × power_factor."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        for name in ("resistance_ohm", "reactance_ohm"):
            if getattr(self, f"{name}_per_km") and (getattr(self, name) or not self.length):
                raise ValueError(f"`{name}_per_km` needs the `length` in metres, and takes the place of `{name}`")
        if self.capacitance_nf_per_km and not self.length:
            raise ValueError("`capacitance_nf_per_km` needs the `length` in metres")
        if self.limit is not None and self.max_current_a is not None:
            raise ValueError("give `limit` or `max_current_a`, not both")
        return self

    @property
    def impedance_ohm(self) -> complex:
        per_km = complex(self.resistance_ohm_per_km, self.reactance_ohm_per_km)
        return complex(self.resistance_ohm, self.reactance_ohm) + per_km * (self.length or 0.0) / 1000


class Transformer(Joint):
    """Without a `limit`, it carries rating_kva × power_factor."""

    rating_kva: _Positive
    short_circuit_voltage: Annotated[Share, Field(gt=0)] = 0.04
    """uk, as a share of the nominal voltage."""
    copper_loss: Share = 0.01
    """At full load, as a share of the rating. It gives the resistance."""
    iron_loss: Share = 0.0
    """Without load, as a share of the rating. Only the AC power flow counts it."""
    no_load_current: Share = 0.0
    """As a share of the rated current. Only the AC power flow counts it."""
    ratio: _PerUnit = 1.0
    """The tap: the voltage at `to` over that at `from` without load, each per unit."""

    @model_validator(mode="after")
    def _has_reactance(self) -> Self:
        if self.copper_loss >= self.short_circuit_voltage:
            raise ValueError("`copper_loss` must be below `short_circuit_voltage`; both are shares, such as 0.01")
        return self


@dataclass(frozen=True)
class Branch:
    """A line or a transformer. The impedance and the admittance to earth are per unit on a base of 1 kVA."""

    section: Literal["lines", "transformers"]
    name: str
    joint: Joint
    impedance: complex
    rated_kw: float
    ratio: float = 1.0
    shunt: complex = 0j


class Grid(Section):
    """Lossless DC flow. Also linearised voltages, if they have a limit."""

    buses: dict[str, NetworkBus] = Field(min_length=1)
    """A list of names will do."""
    lines: dict[str, Line] = Field(default_factory=dict)
    transformers: dict[str, Transformer] = Field(default_factory=dict)
    connection: str | None = None
    """The bus of the supplies, which holds the voltage. Absent: the first."""
    voltage_kv: _Positive = 0.4
    """Nominal, between phases, of every bus that gives none."""
    connection_voltage: _PerUnit = 1.0
    """Per unit."""
    min_voltage: _PerUnit | None = None
    """Per unit, at every bus."""
    max_voltage: _PerUnit | None = None
    """Per unit, at every bus."""
    power_factor: Annotated[float, Field(ge=0.1, le=1)] = 1.0
    """Of the demands, lagging. All other assets run at 1."""
    frequency_hz: _Positive = 50.0
    """For the lines' capacitance."""

    @model_validator(mode="before")
    @classmethod
    def _named_buses(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(buses := data.get("buses"), list | dict):
            if isinstance(buses, list) and any(isinstance(name, list | dict) for name in buses):
                return data
            return data | {"buses": {str(n): (buses[n] if isinstance(buses, dict) else None) or {} for n in buses}}
        return data

    @model_validator(mode="after")
    def _has_band(self) -> Self:
        if not (self.min_voltage or 0.0) <= self.connection_voltage <= (self.max_voltage or math.inf):
            raise ValueError("`connection_voltage` must lie between `min_voltage` and `max_voltage`")
        if twice := self.lines.keys() & self.transformers.keys():
            raise ValueError(f"'{min(twice)}' is the name of a line and of a transformer")
        return self

    @property
    def root(self) -> str:
        return next(iter(self.buses)) if self.connection is None else self.connection

    @property
    def is_radial(self) -> bool:
        return len(self.lines) + len(self.transformers) == len(self.buses) - 1

    @property
    def limits_voltage(self) -> bool:
        return any(limit is not None for bus in self.buses for limit in self.band_at(bus))

    def band_at(self, bus: str) -> tuple[Varying | None, Varying | None]:
        """The lowest and the highest voltage, per unit."""
        node = self.buses[bus]
        return node.min_voltage or self.min_voltage, node.max_voltage or self.max_voltage

    def kvar_per_kw_at(self, bus: str) -> float:
        own = self.buses[bus].kvar_per_kw
        return math.tan(math.acos(self.power_factor)) if own is None else own

    def voltage_at(self, bus: str) -> float:
        """Nominal, in kV."""
        return self.buses[bus].voltage_kv or self.voltage_kv

    def branches(self) -> list[Branch]:
        found = []
        for name, line in self.lines.items():
            kv = self.voltage_at(line.sender)
            rated = math.sqrt(3) * kv * (line.max_current_a or math.inf) * self.power_factor
            siemens = 2j * math.pi * self.frequency_hz * line.capacitance_nf_per_km * (line.length or 0.0) * 1e-12
            ohms = 1000 * kv**2
            found.append(Branch("lines", name, line, line.impedance_ohm / ohms, rated, shunt=siemens * ohms))
        for name, one in self.transformers.items():
            own = complex(one.copper_loss, math.sqrt(one.short_circuit_voltage**2 - one.copper_loss**2))
            rated = one.rating_kva * self.power_factor
            idle = complex(one.iron_loss, -math.sqrt(max(one.no_load_current**2 - one.iron_loss**2, 0.0)))
            kva = one.rating_kva
            found.append(Branch("transformers", name, one, own / kva, rated, one.ratio, idle * kva))
        return found

    def tree(self) -> list[tuple[str, str, Branch]]:
        """The branches by which each bus is first reached from the connection, after the near bus and the far one."""
        around: dict[str, list[tuple[str, Branch]]] = {name: [] for name in self.buses}
        for branch in self.branches():
            around[branch.joint.sender].append((branch.joint.receiver, branch))
            around[branch.joint.receiver].append((branch.joint.sender, branch))
        queue, seen, found = [self.root], {self.root}, []
        for near in queue:
            for far, branch in around[near]:
                if far not in seen:
                    seen.add(far)
                    queue.append(far)
                    found.append((near, far, branch))
        return found

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        named = {"connection": self.root}
        for section in ("lines", "transformers"):
            for name, joint in getattr(self, section).items():
                named |= {f"{section}.{name}.from": joint.sender, f"{section}.{name}.to": joint.receiver}
        unknown = [(field, self.no_bus(bus)) for field, bus in named.items() if bus not in self.buses]
        yield from unknown or self._shape_problems()

    def no_bus(self, name: str) -> str:
        return f"there is no bus '{name}' in `network.buses`.{offer(name, list(self.buses))}"

    def _shape_problems(self) -> Iterator[tuple[str, str]]:
        reached = {self.root, *(far for _, far, _ in self.tree())}
        if apart := [name for name in self.buses if name not in reached]:
            yield "buses", f"no line or transformer leads from '{self.root}' to '{apart[0]}'"
            return
        limits_voltage = self.limits_voltage
        for branch in self.branches():
            field, ends = f"{branch.section}.{branch.name}", (branch.joint.sender, branch.joint.receiver)
            if ends[0] == ends[1]:
                yield field, "`from` and `to` are the same bus"
            elif branch.section == "lines" and len(set(map(self.voltage_at, ends))) > 1:
                yield field, "its buses differ in `voltage_kv`, so it must be a transformer"
            elif not self.is_radial and not branch.impedance.imag:
                yield field, "in a network with a loop, the flows follow from the reactances; give `reactance_ohm`"
            elif limits_voltage and not branch.impedance:
                yield field, "voltage limits need its `resistance_ohm` and `reactance_ohm`"


def bus_problems(bus: str | None, carriers: set[str], grid: Grid | None) -> Iterator[tuple[str, str]]:
    """Of a member that uses these carriers."""
    if grid is None and bus is not None:
        yield "bus", "a `bus` needs the `network` section"
    elif grid is not None and bus is None and ELECTRICITY in carriers:
        yield "", "with a `network`, every member that uses electricity needs its `bus`"
    elif grid is not None and bus is not None and bus not in grid.buses:
        yield "bus", grid.no_bus(bus)
