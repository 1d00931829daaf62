"""A battery or a tank."""

import math
from collections.abc import Mapping

from hubloop_device.simulated.device import Device, Nameplate, Resort, Step, clip


class Store(Device):
    """It leaks all through a step, also what has just gone in, and stops itself at its limits."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._carrier: str = nameplate["carrier"]
        self._level_kwh: float = nameplate["initial_soc"] * nameplate["size"]

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate, rate = self.nameplate, -math.log1p(-self.nameplate["self_discharge"])
        self._left_kwh = self._level_kwh * math.exp(-rate * step.hours)
        self._counting_hours = -math.expm1(-rate * step.hours) / rate if rate else step.hours
        power = math.inf if plate["power"] is None else plate["power"]
        room_kwh = max(plate["max_soc"] * plate["size"] - self._left_kwh, 0)
        spare_kwh = max(self._left_kwh - plate["min_soc"] * plate["size"], 0)
        self._lowest = -min(power, room_kwh / self._counting_hours / plate["charge_efficiency"])
        self._highest = min(power, spare_kwh / self._counting_hours * plate["discharge_efficiency"])
        self.flows = {self._carrier: clip(setpoints.get(f"{self._carrier}_kw", 0.0), self._lowest, self._highest)}

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == Resort.STORE:
            self.flows[carrier] = clip(self.flows[carrier] + by_kw, self._lowest, self._highest)

    def hold_to(self, lowest_kw: float, highest_kw: float) -> None:
        """For the rest of this step."""
        self._lowest, self._highest = max(self._lowest, lowest_kw), min(self._highest, highest_kw)
        self.flows[self._carrier] = clip(self.flows[self._carrier], self._lowest, self._highest)

    def finish(self, step: Step) -> dict[str, float]:
        flow, plate = self.flows[self._carrier], self.nameplate
        out_of_cells = flow / plate["discharge_efficiency"] if flow > 0 else flow * plate["charge_efficiency"]
        self._level_kwh = max(self._left_kwh - out_of_cells * self._counting_hours, 0.0)
        return super().finish(step)

    def state(self) -> dict[str, float]:
        """It knows its charge as a share, so the level is that share of the size in the file."""
        size = self.nameplate["size"]
        return {"level_kwh": self._level_kwh * (self.nameplate["rated_size"] / size if size else 1.0)}
