"""Demands and dumps."""

import math
from collections.abc import Mapping

import numpy as np

from hubloop.times import HOUR, day_span, local, wall_seconds
from hubloop_device.simulated.device import Device, Nameplate, Resort, Step, clip

_YEAR_HOURS = 8760


class Demand(Device):
    """It takes what its series says, moved and shed as far as it is told to and may be."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._carrier: str = nameplate["carrier"]
        self._ahead_kwh = 0.0
        """Against its series within the shifting window, or against an even rate."""

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate = self.nameplate
        if plate.has("power"):
            self._usual = plate.at("power", step.start)
            most = self._usual * plate["shift"]["share"] if plate["shift"] else 0.0
            self._wanted = self._usual + clip(setpoints.get("shifted_kw", 0.0), -most, most)
        else:
            self._usual = plate["annual_energy"] / _YEAR_HOURS
            most = plate.at("max_power", step.start) if plate.has("max_power") else math.inf
            self._wanted = clip(-setpoints.get(f"{self._carrier}_kw", -self._usual), 0, most)
        shed = setpoints.get("lost_kw", 0.0) if plate.has("lost_load_price") and plate.has("power") else 0.0
        self.flows = {self._carrier: clip(shed, 0, self._wanted) - self._wanted}

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == (Resort.SHED if by_kw > 0 else Resort.FREE):
            self.flows[carrier] = clip(self.flows[carrier] + by_kw, -self._wanted, 0)

    def finish(self, step: Step) -> dict[str, float]:
        self._ahead_kwh += (self._wanted - self._usual) * step.hours
        if self.nameplate["shift"] and self._window(step.start) != self._window(step.start + round(step.hours * HOUR)):
            self._ahead_kwh = 0.0
        return super().finish(step) | {"demand_kw": self._usual, "lost_kw": self._wanted + self.flows[self._carrier]}

    def state(self) -> dict[str, float]:
        if self.nameplate["shift"]:
            return {"shifted_kwh": self._ahead_kwh}
        return {} if self.nameplate.has("power") else {"owed_kwh": -self._ahead_kwh}

    def _window(self, instant: int) -> tuple[int, int]:
        zone, seconds = self.nameplate.timezone, round(self.nameplate["shift"]["window"] * HOUR)
        wall = int(wall_seconds(np.array([instant]), zone)[0])
        if seconds >= 24 * HOUR:
            return 0, wall // seconds
        return day_span(local(instant, zone).date(), zone)[0], wall % (24 * HOUR) // seconds


class Dump(Device):
    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        carrier = self.nameplate["carrier"]
        self.flows = {carrier: clip(setpoints.get(f"{carrier}_kw", 0.0), -self.nameplate["size"], 0)}

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == (Resort.FREE if by_kw > 0 else Resort.WASTE):
            self.flows[carrier] = clip(self.flows[carrier] + by_kw, -self.nameplate["size"], 0)
