"""A plain community as buses and the parts between them, for a peer to build its own model from. It uses no hubloop.

Costs are for a year: `weight` is the hours of a year that one step stands for. A field that no peer's model knows is
refused, so that no answer is for an easier problem.
"""

import argparse
import json
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import yaml

ELECTRICITY = "electricity"
METHODS = {"simplex": {"solver": "simplex"}, "interior point": {"solver": "ipm", "run_crossover": "off"}}


@dataclass
class Size:
    """Fixed at `most` if `price` is None. Else it is chosen up to `most`, at that yearly price a unit."""

    most: float
    price: float | None = None

    def times(self, factor):
        return Size(self.most * factor, None if self.price is None else self.price / factor)


@dataclass
class Load:
    bus: str
    power: object


@dataclass
class Source:
    """It takes from the bus in place of giving, if `sells`. The cost is per kWh either way."""

    bus: str
    size: Size | None
    cost: object = 0.0
    profile: object = 1.0
    sells: bool = False


@dataclass
class Converter:
    """Its size and its cost count the first output, or the input where `by_input`."""

    bus: str
    yields: dict
    size: Size
    cost: float = 0.0
    by_input: bool = False


@dataclass
class Store:
    bus: str
    size: Size
    c_rate: float | None
    efficiency: float
    loss: float


@dataclass
class System:
    steps: pd.DatetimeIndex
    weight: float
    fixed_cost: float = 0.0
    parts: dict = field(default_factory=dict)

    def buses(self):
        named = (bus for part in self.parts.values() for bus in (part.bus, *getattr(part, "yields", ())))
        return list(dict.fromkeys(named))

    def of(self, kind):
        return {name: part for name, part in self.parts.items() if isinstance(part, kind)}


class _Reader:
    def __init__(self, file):
        self._community = community = yaml.safe_load(file.read_text("utf-8"))
        self._series = pd.read_csv(file.with_name("series.csv"), index_col="time", parse_dates=True).tz_localize(None)
        steps = pd.DatetimeIndex(self._series.index, freq="h")
        self.system = System(steps, 1.0 if len(steps) == 8784 else 8760 / len(steps))
        self._shared = {ELECTRICITY, *(one.get("carrier") for one in community.get("supplies", {}).values())}
        self._each("supplies", community.get("supplies", {}), self._supply)
        for member, own in community["members"].items():
            _refuse(member, own.keys() - {"assets"})
            self._each(member, own["assets"], self._asset)
        self._each("links", community.get("links", {}), self._link)
        _refuse("the file", community.keys() & {"design", "network", "reserve", "weather", "step"})

    def _each(self, owner, entries, read):
        """`read` takes out the fields that it knows."""
        for name, fields in entries.items():
            for suffix, part in read(owner, fields := dict(fields)).items():
                self.system.parts[f"{owner}_{name}{suffix}"] = part
            _refuse(f"{owner}.{name}", fields)

    def _bus(self, member, carrier):
        return carrier if carrier in self._shared else f"{member}_{carrier}_bus"

    def _value(self, written):
        return self._series[written].to_numpy() if isinstance(written, str) else float(written)

    def _size(self, fields):
        size, upkeep = fields.pop("size"), fields.pop("fixed_om", 0)
        if not isinstance(size, dict):
            self.system.fixed_cost += size * upkeep
            return Size(size)
        _refuse("size", size.keys() - {"max"})
        rate, years = self._community.get("interest_rate", 0.05), fields.pop("lifetime")
        annuity = rate / (1 - (1 + rate) ** -years) if rate else 1 / years
        return Size(size["max"], fields.pop("capex") * annuity + upkeep)

    def _supply(self, _, fields):
        bus, parts = fields.pop("carrier", ELECTRICITY), {}
        for price, limit, sign in (("buy_price", "import_limit", 1), ("sell_price", "export_limit", -1)):
            size = Size(fields.pop(limit)) if limit in fields else None
            if price in fields:
                parts[f"_{price[:-6]}"] = Source(bus, size, sign * self._value(fields.pop(price)), sells=sign < 0)
        for without_effect in ("co2", "imbalance_price"):
            fields.pop(without_effect, None)
        return parts

    def _link(self, _, fields):
        carrier, delivered = fields.pop("carrier"), 1 - fields.pop("loss_per_km") * fields.pop("length") / 1000
        sender, receiver = (self._bus(fields.pop(end), carrier) for end in ("from", "to"))
        return {"": Converter(sender, {receiver: delivered}, self._size(fields), by_input=True)}

    def _asset(self, member, fields):
        kind, take = fields.pop("type"), fields.pop
        if kind == "demand":
            return {"": Load(self._bus(member, take("carrier", ELECTRICITY)), self._value(take("power")))}
        size = self._size(fields)
        if kind in ("pv", "wind"):
            return {"": Source(ELECTRICITY, size, take("variable_om", 0), self._value(take("profile")))}
        if kind == "battery":
            c_rate = take("power") / size.most if "power" in fields and size.price is None else take("c_rate", 1)
            return {"": Store(ELECTRICITY, size, c_rate, 0.95, take("self_discharge", 0))}
        if kind == "storage":
            return {"": Store(self._bus(member, take("carrier")), size, None, 1.0, take("self_discharge", 0))}
        fuel, yields = {
            "boiler": lambda: (take("fuel", "gas"), {"heat": take("efficiency")}),
            "heat_pump": lambda: (ELECTRICITY, {"heat": take("cop")}),
            "absorption_chiller": lambda: ("heat", {"cooling": take("cop")}),
            "generator": lambda: (take("fuel", "gas"), {ELECTRICITY: take("efficiency")}),
            "chp": lambda: ("gas", {ELECTRICITY: take("electric_efficiency"), "heat": take("heat_efficiency")}),
            "electrolyser": lambda: (ELECTRICITY, {"hydrogen": take("efficiency")}),
            "fuel_cell": lambda: ("hydrogen", {ELECTRICITY: take("efficiency")}),
            "converter": lambda: (take("input"), take("outputs")),
        }[kind]()
        yields = {self._bus(member, carrier): self._value(one) for carrier, one in yields.items()}
        by_input = kind in ("electrolyser", "converter")
        cost = 0 if by_input else take("variable_om", 0)
        return {"": Converter(self._bus(member, fuel), yields, size, cost, by_input)}


def _refuse(place, unknown):
    if unknown:
        raise SystemExit(f"{place}: the peers' models do not know {', '.join(sorted(unknown))}.")


def main(solve):
    """`solve(system, options for HiGHS)` gives the least yearly cost. The last line printed is the answer."""
    import highspy

    parser = argparse.ArgumentParser()
    parser.add_argument("file", type=Path)
    parser.add_argument("method", choices=METHODS)
    options = parser.parse_args()
    system = _Reader(options.file).system
    cost = solve(system, METHODS[options.method] | {"output_flag": False}) + system.fixed_cost
    print("\n" + json.dumps({"annual_cost": cost, "highs": highspy.Highs().version()}))
