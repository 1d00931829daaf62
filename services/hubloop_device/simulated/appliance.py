"""An appliance with a programme."""

from collections.abc import Mapping

from hubloop.times import HOUR
from hubloop_device.simulated.device import Device, Nameplate, Step, clip


class Appliance(Device):
    """It is loaded when a window opens, and waits for `start`. Told nothing, it starts at once. Nothing stops it."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._phases = [(phase["power"], phase["duration"] * HOUR) for phase in nameplate["phases"]]
        self._seconds: float = sum(seconds for _, seconds in self._phases)
        self._now: int = nameplate["now"]
        self._started_at: float = nameplate["started_at"]
        self._runs = self._late_runs = 0

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        self._now = end = step.start + round(step.hours * HOUR)
        energy = self._kw_seconds(end) - self._kw_seconds(step.start)
        loaded = [window for window in self.nameplate["windows"] if self._started_at < window[0] < end]
        if loaded and (free_from := self._started_at + self._seconds) < end and setpoints.get("start", 1.0) > 0.5:
            earliest, latest = loaded[-1]
            self._started_at = max(step.start, earliest, free_from)
            self._runs += 1
            self._late_runs += self._started_at + self._seconds > latest + 1
            energy += self._kw_seconds(end)
        self.flows = {self.nameplate["carrier"]: -energy / (end - step.start)}

    def state(self) -> dict[str, float]:
        running = self._now < self._started_at + self._seconds
        counts = {"runs": self._runs, "late_runs": self._late_runs}
        return {"started_at": self._started_at, "running": float(running), **counts}

    def _kw_seconds(self, until: int) -> float:
        left, energy = until - self._started_at, 0.0
        for power, seconds in self._phases:
            energy, left = energy + power * clip(left, 0, seconds), left - seconds
        return energy
