"""What every simulated device has in common."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from hubloop.v1 import device_pb2

ELECTRICITY = "electricity"
NOTHING_KW = 1e-7


class Nameplate:
    """An asset's fields. `at` gives one that may vary; before and after its series, the nearest value holds."""

    def __init__(self, equipment: device_pb2.Equipment, timezone: str) -> None:
        self.name, self.timezone = equipment.name, timezone
        self._fields, self._varying = json.loads(equipment.fields_json), dict(equipment.varying)

    def __getitem__(self, field: str) -> Any:
        return self._fields.get(field)

    def has(self, field: str) -> bool:
        return field in self._varying or self[field] is not None

    def at(self, field: str, instant: int) -> float:
        if field not in self._varying:
            return float(self[field])
        series = self._varying[field]
        return series.values[min(max((instant - series.start) // series.step_seconds, 0), len(series.values) - 1)]


@dataclass(frozen=True)
class Step:
    start: int
    hours: float


class Resort(IntEnum):
    """The order in which local control calls on devices when a carrier does not balance."""

    FREE = 1
    """Stop wasting: give up curtailing and dumping."""
    STORE = 2
    MAKE = 3
    """Change a unit's main output."""
    WASTE = 4
    """Curtail or dump."""
    LINK = 5
    SIDE = 6
    """Change a unit for the sake of its input, or of a lesser output."""
    ABSORB = 7
    """Put a surplus into a building or a tank, as far as its band allows."""
    WAIT = 8
    """Heat, cool or charge less than was wanted."""
    SHED = 9


class Device:
    """In each step it takes its set-points, lets local control move it, and then reports."""

    def __init__(self, nameplate: Nameplate) -> None:
        self.nameplate = nameplate
        self.flows: dict[str, float] = {}
        """In kW by carrier, positive when it delivers."""

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        """Set `flows` as near the set-points as it can. With none, it does what is safe."""
        raise NotImplementedError

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        """Deliver up to `by_kw` more of a carrier in `flows`, or less if negative, if this resort is its own."""

    def finish(self, step: Step) -> dict[str, float]:
        """Let the step pass. Gives the step's mean powers."""
        return {f"{carrier}_kw": flow for carrier, flow in self.flows.items()}

    def state(self) -> dict[str, float]:
        """What the next plan starts from."""
        return {}


def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)
