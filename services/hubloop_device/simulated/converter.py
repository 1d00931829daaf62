"""Any machine that turns one carrier into others."""

from collections.abc import Mapping

import numpy as np

from hubloop_device.simulated.device import NOTHING_KW, Device, Nameplate, Resort, Step, clip

_LONG_ENOUGH_HOURS = 8760.0


class _Mode:
    """Each carrier's flow at the corners of the load range, from standstill to full load."""

    def __init__(self, plate: Nameplate, index: int, instant: int) -> None:
        self.input, outputs = plate["modes"][index]["input"], plate["modes"][index]["outputs"]
        self.main = outputs[0]
        yields = {carrier: plate.at(f"yield {index} {carrier}", instant) for carrier in outputs}
        shares, efficiencies = np.array([(0, 1), *(plate["efficiency_curve"] or [(1, 1)])], dtype=np.float64).T
        main = shares * efficiencies / efficiencies[-1] * yields[self.main]
        self.loads = shares if plate["size_counts_input"] else main
        rated = plate["size"] / (1.0 if plate["size_counts_input"] else main[-1] or np.inf)
        self.loads = self.loads * rated
        self.flows = {carrier: shares * rated * amount for carrier, amount in yields.items()} | {
            self.main: main * rated
        }
        self.flows[self.input] = self.flows.get(self.input, 0.0) - shares * rated

    def load_for(self, carrier: str, flow_kw: float) -> float:
        sign = -1 if carrier == self.input else 1
        return float(np.interp(sign * flow_kw, sign * self.flows[carrier], self.loads))


class Converter(Device):
    """It follows its main output's set-point. It is off, or between its least load and its size."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._on = self._was_on = bool(nameplate["initially_on"])
        lasted = nameplate["initial_duration"]
        self._duration_hours: float = _LONG_ENOUGH_HOURS if lasted is None else lasted
        self._load_kw: float | None = nameplate["initial_load"]

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate = self.nameplate
        self._modes = [_Mode(plate, index, step.start) for index in range(len(plate["modes"]))]
        self._mode = max(self._modes, key=lambda mode: setpoints.get(f"{mode.main}_kw", 0.0))
        self._least, self._most = plate["least_load"] * plate["size"], plate["size"]
        load = self._mode.load_for(self._mode.main, setpoints.get(f"{self._mode.main}_kw", 0.0))
        self._on = setpoints["on"] > 0.5 if "on" in setpoints else load > NOTHING_KW
        self._run(clip(load, self._least, self._most) if self._on else 0.0)

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == Resort.MAKE and by_kw > 0 and (self._load_kw or 0.0) <= NOTHING_KW:
            self._mode = next((mode for mode in self._modes if mode.main == carrier), self._mode)
        mode = self._mode
        if carrier not in mode.flows or resort != (Resort.MAKE if carrier == mode.main else Resort.SIDE):
            return
        if not mode.flows[carrier][-1] or (carrier == mode.input and by_kw < 0):
            return
        load = mode.load_for(carrier, self.flows[carrier] + by_kw)
        if carrier == mode.input:
            # Starved of its input, it must not be called on again in this step.
            self._most = load if load >= self._least else 0.0
            self._on = self._on and self._most > 0
        elif load > NOTHING_KW and self._most > 0:
            self._on = True
        self._run(clip(load, self._least, self._most) if self._on else 0.0)

    def finish(self, step: Step) -> dict[str, float]:
        self._duration_hours = step.hours + (self._duration_hours if self._on == self._was_on else 0.0)
        self._was_on = self._on
        return super().finish(step)

    def state(self) -> dict[str, float]:
        state = {"on": float(self._on), "duration_hours": self._duration_hours} if self.nameplate["switches"] else {}
        if self.nameplate["ramp"] and self._load_kw is not None:
            state["load_kw"] = self._load_kw
        return state

    def _run(self, load_kw: float) -> None:
        self._load_kw, mode = load_kw, self._mode
        self.flows = {carrier: 0.0 for each in self._modes for carrier in each.flows}
        self.flows |= {carrier: float(np.interp(load_kw, mode.loads, flows)) for carrier, flows in mode.flows.items()}
