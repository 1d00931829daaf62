"""The register map of Modbus devices: where each quantity is, and how its words become a number."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hubloop.errors import InputError
from hubloop.transport.addresses import split_address
from hubloop.transport.sparkplug import split_metric_name
from hubloop_device.entries import Entries

_TABLES = ("holding", "input", "coil", "discrete")
_TYPES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"}
_TYPES |= {"float32": "f", "float64": "d"}
_ORDERS = ("big", "little")
_OF_WORDS = ("type", "scale", "add", "word_order", "byte_order")


@dataclass(frozen=True)
class Register:
    """`value = raw × scale + add`. A coil or a discrete input is 0 or 1."""

    table: str
    address: int
    type: str = "uint16"
    scale: float = 1.0
    add: float = 0.0
    word_order: str = "big"
    byte_order: str = "big"
    missing: float | None = None
    """The raw number by which the device says that it has no value."""

    @property
    def words(self) -> int:
        return struct.calcsize(">" + _TYPES[self.type]) // 2

    def decode(self, words: Sequence[int]) -> float | None:
        ordered = words if self.word_order == "big" else reversed(words)
        data = struct.pack(f"{'>' if self.byte_order == 'big' else '<'}{self.words}H", *ordered)
        (raw,) = struct.unpack(">" + _TYPES[self.type], data)
        return float(raw * self.scale + self.add) if math.isfinite(raw) and raw != self.missing else None

    def encode(self, value: float) -> list[int]:
        """Raises `struct.error` or `OverflowError` if the type cannot hold it."""
        raw = (value - self.add) / self.scale
        data = struct.pack(">" + _TYPES[self.type], raw if self.type.startswith("float") else round(raw))
        words = list(struct.unpack(f"{'>' if self.byte_order == 'big' else '<'}{self.words}H", data))
        return words if self.word_order == "big" else words[::-1]


@dataclass(frozen=True)
class Output:
    register: Register
    safe: float
    lowest: float
    highest: float
    """For a relay, the value that it stands for when it is on."""
    pwm_seconds: float | None = None

    def held(self, setpoint: float | None) -> float:
        """What the device is to hold: within its limits, and for a plain relay all or nothing."""
        value = self.safe if setpoint is None else min(max(setpoint, self.lowest), self.highest)
        if self.register.table == "coil" and not self.pwm_seconds:
            return self._full if value / self._full >= 0.5 else 0.0
        return value

    def words(self, value: float, now: float) -> list[int]:
        if self.register.table != "coil":
            return self.register.encode(value)
        phase = now % self.pwm_seconds / self.pwm_seconds if self.pwm_seconds else 0.0
        return [int(phase < value / self._full)]

    @property
    def _full(self) -> float:
        return self.highest or self.lowest


@dataclass(frozen=True)
class Unit:
    """One Modbus device."""

    name: str
    host: str
    port: int
    id: int
    readings: Mapping[tuple[str, str], Register]
    setpoints: Mapping[tuple[str, str], Output]
    heartbeat: Register | None


def read_units(devices: Entries) -> list[Unit]:
    units = [_unit(name, devices.part(name)) for name in devices.given]
    if not units:
        devices.refuse("name at least one device.")
    for kind in ("readings", "setpoints"):
        keys = [key for unit in units for key in getattr(unit, kind)]
        for key in keys:
            if keys.count(key) > 1:
                devices.refuse(f"two devices have `{'/'.join(filter(None, key))}` among their {kind}.")
    return units


def _unit(name: str, entries: Entries) -> Unit:
    entries.only("address", "unit", "word_order", "byte_order", "readings", "setpoints", "heartbeat")
    address = entries.text("address")
    try:
        host, port = split_address(address if ":" in address.rpartition("]")[2] else f"{address}:502")
    except InputError as error:
        entries.refuse(f"address: {error}")
    orders = {field: entries.choice(field, _ORDERS, "big") for field in ("word_order", "byte_order")}
    read, written = entries.part("readings"), entries.part("setpoints")
    readings = {_key(read, key): _register(read.part(key), _TABLES, orders, "missing") for key in read.given}
    setpoints = {_key(written, key): _output(written.part(key), orders) for key in written.given}
    heartbeat = None
    if "heartbeat" in entries.given:
        entries.part("heartbeat").only("holding", "coil")
        heartbeat = _register(entries.part("heartbeat"), ("holding", "coil"), {})
    if not readings and not setpoints:
        entries.refuse("it has neither `readings` nor `setpoints`.")
    targets = [output.register for output in setpoints.values()] + ([heartbeat] if heartbeat else [])
    places = [(each.table, each.address + word) for each in targets for word in range(each.words)]
    for table, number in places:
        if places.count((table, number)) > 1:
            entries.refuse(f"two values are written to {table} {number}.")
    return Unit(name, host.strip("[]"), port, entries.whole("unit", 255, 1), readings, setpoints, heartbeat)


def _key(entries: Entries, name: str) -> tuple[str, str]:
    if not (key := split_metric_name(name))[1]:
        entries.refuse(f"`{name}` names no quantity. Write QUANTITY or ASSET/QUANTITY.")
    return key


def _register(entries: Entries, tables: Sequence[str], orders: Mapping[str, str], *more: str) -> Register:
    if len(found := [table for table in tables if table in entries.given]) != 1:
        entries.refuse(f"give its address under one of {', '.join(tables)}.")
    if (table := found[0]) in ("coil", "discrete"):
        entries.only(table, *(name for name in more if name != "missing"))
        return Register(table, entries.whole(table, 65535))
    entries.only(table, *_OF_WORDS, *(name for name in more if name != "pwm"))
    register = Register(
        table,
        entries.whole(table, 65535),
        entries.choice("type", _TYPES, "uint16"),
        entries.number("scale", 1.0),
        entries.number("add", 0.0),
        entries.choice("word_order", _ORDERS, orders.get("word_order", "big")),
        entries.choice("byte_order", _ORDERS, orders.get("byte_order", "big")),
        entries.number("missing") if "missing" in entries.given else None,
    )
    if not register.scale:
        entries.refuse("`scale` cannot be 0.")
    if register.address + register.words > 65536:
        entries.refuse(f"a {register.type} at {register.address} runs past the last register.")
    if (
        register.missing is not None
        and register.type.startswith("int")
        and register.missing >= 2 ** (16 * register.words - 1)
    ):
        # Data sheets give the mark as a bit pattern, such as 0x8000.
        return Register(**vars(register) | {"missing": register.missing - 2 ** (16 * register.words)})
    return register


def _output(entries: Entries, orders: Mapping[str, str]) -> Output:
    register = _register(entries, ("holding", "coil"), orders, "min", "max", "safe", "pwm")
    if register.table == "coil":
        lowest, highest = entries.number("min", 0.0), entries.number("max", 0.0 if "min" in entries.given else 1.0)
        if lowest and highest:
            entries.refuse("a relay is off at 0. Give only `max`, or only `min` for a power that is drawn.")
    else:
        lowest, highest = entries.number("min"), entries.number("max")
    safe = entries.number("safe")
    if not lowest <= safe <= highest or lowest == highest:
        entries.refuse("`min` must be below `max`, and `safe` between them.")
    for limit in (lowest, highest) if register.table == "holding" else ():
        try:
            register.encode(limit)
        except (struct.error, OverflowError):
            entries.refuse(f"{limit:g} does not fit in a {register.type} at a scale of {register.scale:g}.")
    return Output(register, safe, lowest, highest, entries.seconds("pwm") if "pwm" in entries.given else None)
