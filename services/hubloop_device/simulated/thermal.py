"""Buildings, hot-water tanks and refrigerators, each with its own thermostat."""

import math
from collections.abc import Mapping

from hubloop_device.simulated.device import ELECTRICITY, Device, Nameplate, Resort, Step, clip

_SLICE_HOURS = 1 / 60


class Thermal(Device):
    """One temperature, stepped through the heat balance minute by minute.

    It takes the power that it is told to, as far as that keeps it in its band. Told nothing, it holds its set point.
    The nameplate's `inlets` give, for each carrier, the most kW, and the heat that each kW brings in.
    """

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._temperature: float = nameplate["initial_temperature"]
        self._inlets: dict[str, tuple[float, float]] = {
            carrier: (math.inf if most is None else most, effect)
            for carrier, (most, effect) in nameplate["inlets"].items()
        }

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate, at = self.nameplate, step.start
        lowest = setpoints.get("min_temperature_c", plate.at("min_temperature", at))
        self._highest = setpoints.get("max_temperature_c", plate.at("max_temperature", at))
        self._lowest, self._step = lowest, step
        self._unheated = self._after(0.0)
        self._rise_per_kw = self._after(1.0) - self._unheated
        told = {carrier: -setpoints[f"{carrier}_kw"] for carrier in self._inlets if f"{carrier}_kw" in setpoints}
        self.flows = {carrier: -clip(told.get(carrier, 0.0), 0, most) for carrier, (most, _) in self._inlets.items()}
        aim = self._unheated + self._rise_per_kw * self._heat_kw()
        if not told:
            aim = plate.at("setpoint", at) if plate.has("setpoint") else (lowest + self._highest) / 2
        lack_kw = self._heat_for(clip(aim, lowest, self._highest)) - self._heat_kw()
        # What works against the aim stops before anything else is turned up.
        for carrier, (most, effect) in sorted(self._inlets.items(), key=lambda inlet: inlet[1][1] * lack_kw > 0):
            before = self.flows[carrier]
            self.flows[carrier] = clip(before - lack_kw / effect, -most, 0)
            lack_kw -= (before - self.flows[carrier]) * effect

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        most, effect = self._inlets[carrier]
        if resort == Resort.WAIT and by_kw > 0:
            self.flows[carrier] = min(self.flows[carrier] + by_kw, 0.0)
        elif resort == Resort.ABSORB and by_kw < 0 and carrier != ELECTRICITY:
            room_kw = (self._heat_for(self._highest if effect > 0 else self._lowest) - self._heat_kw()) / effect
            self.flows[carrier] = max(self.flows[carrier] - clip(room_kw, 0, -by_kw), -most)

    def finish(self, step: Step) -> dict[str, float]:
        temperature, coldest = self._after(self._heat_kw()), self.nameplate["cold_water_temperature"]
        self._temperature = temperature if coldest is None else max(temperature, min(coldest, self._temperature))
        return super().finish(step)

    def state(self) -> dict[str, float]:
        return {"temperature_c": self._temperature}

    def _heat_kw(self) -> float:
        return -sum(flow * self._inlets[carrier][1] for carrier, flow in self.flows.items())

    def _heat_for(self, temperature: float) -> float:
        return (temperature - self._unheated) / self._rise_per_kw

    def _after(self, heat_kw: float) -> float:
        """By the implicit Euler method, which is stable however small the capacity."""
        plate, at, slices = self.nameplate, self._step.start, math.ceil(self._step.hours / _SLICE_HOURS)
        for field, factor in (("gains", 1.0), ("demand", -1.0), ("ghi", (plate["solar_aperture"] or 0.0) / 1000)):
            heat_kw += factor * plate.at(field, at) if plate.has(field) else 0.0
        inertia, leak = plate["capacity"] * slices / self._step.hours, 1 / plate["resistance"]
        temperature, surroundings = self._temperature, plate.at("surroundings", at)
        for _ in range(slices):
            temperature = (inertia * temperature + leak * surroundings + heat_kw) / (inertia + leak)
        return temperature
