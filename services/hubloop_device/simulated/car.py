"""Electric cars, and the chargers that they share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hubloop.times import HOUR
from hubloop_device.simulated.device import ELECTRICITY, NOTHING_KW, Device, Nameplate, Resort, Step, clip

_NEAR_ENOUGH_SOC = 1e-4


class _Visit(NamedTuple):
    arrive: int
    depart: int
    arrival_soc: float
    departure_soc: float


class Plugging(Device):
    """Vehicles of one kind, whose charging can wait."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self.count: int = nameplate["count"]
        self.charger: str | None = nameplate["charger"]
        self._full_kwh: float = nameplate["size"] * self.count
        self._share = 0.0
        """Of the step, what they spend plugged in."""

    def move(self, carrier: str, by_kw: float, resort: Resort) -> None:
        if resort == Resort.WAIT and by_kw > 0 and self.flows[carrier] < 0:
            left_kw = -self.flows[carrier] - by_kw
            self.flows[carrier] = -left_kw if left_kw >= self.nameplate["min_power"] * self._share else 0.0
        elif resort == Resort.STORE and by_kw < 0 and self.flows[carrier] > 0:
            self.flows[carrier] = max(self.flows[carrier] + by_kw, 0.0)


class Car(Plugging):
    """It follows its set-point while it is plugged in. Told nothing, it charges to its target at once.

    A target counts as reachable if full power in every whole step of the stay would have met it.
    """

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._now: int = nameplate["now"]
        self._coming = [_Visit(*visit) for visit in nameplate["visits"] if visit[1] > self._now]
        self._visit: _Visit | None = None
        self._soc = self._best_soc = 0.0
        self._record = dict.fromkeys(("departures", "targets_missed", "reachable_targets_missed", "missed_kwh"), 0.0)
        self._arrive(self._now)

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate, self._now = self.nameplate, step.start + round(step.hours * HOUR)
        self._arrive(self._now - 1)
        self._share = self._lowest = self._highest = 0.0
        self.flows = {ELECTRICITY: 0.0}
        if not (visit := self._visit):
            return
        self._share = (min(visit.depart, self._now) - max(visit.arrive, step.start)) / (self._now - step.start)
        most_kw, kw_per_soc = plate["power"] * self.count * self._share, self._full_kwh / step.hours
        self._lowest = -clip((plate["max_soc"] - self._soc) * kw_per_soc / plate["charge_efficiency"], 0, most_kw)
        if plate["v2g"]:
            self._highest = clip(
                (self._soc - plate["min_soc"]) * kw_per_soc * plate["discharge_efficiency"], 0, most_kw
            )
        wanted_kw = max(visit.departure_soc - self._soc, 0) * kw_per_soc / plate["charge_efficiency"]
        self.flows[ELECTRICITY] = clip(setpoints.get("electricity_kw", -wanted_kw), self._lowest, self._highest)

    def finish(self, step: Step) -> dict[str, float]:
        plate, flow = self.nameplate, self.flows[ELECTRICITY]
        if (visit := self._visit) and self._full_kwh:
            into_kw = -flow * (plate["charge_efficiency"] if flow < 0 else 1 / plate["discharge_efficiency"])
            best_kw = plate["power"] * self.count * plate["charge_efficiency"] * (self._share == 1)
            kept = (1 - plate["self_discharge"]) ** (step.hours * self._share)
            self._soc = self._soc * kept + into_kw * step.hours / self._full_kwh
            self._best_soc = self._best_soc * kept + best_kw * step.hours / self._full_kwh
        if visit and visit.depart <= self._now:
            missed = visit.departure_soc - self._soc > _NEAR_ENOUGH_SOC
            self._record["departures"] += self.count
            self._record["targets_missed"] += self.count * missed
            self._record["reachable_targets_missed"] += self.count * (missed and self._best_soc >= visit.departure_soc)
            self._record["missed_kwh"] += missed * (visit.departure_soc - self._soc) * self._full_kwh
            self._visit = None
        self._arrive(self._now)
        return super().finish(step)

    def state(self) -> dict[str, float]:
        """A car knows its charge as a share, so the level is that share of the size in the file."""
        level_kwh = self._soc * self.nameplate["rated_size"] * self.count if self._visit else 0.0
        return {"plugged_in": float(self._visit is not None), "level_kwh": level_kwh, **self._record}

    def _arrive(self, until: int) -> None:
        if self._visit is None and self._coming and self._coming[0].arrive <= until:
            self._visit = self._coming.pop(0)
            self._soc = self._best_soc = self._visit.arrival_soc


class Charger(Device):
    """The cars draw the energy. It only holds them to its size."""

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        self.flows = {}

    def limit(self, devices: Sequence[Device]) -> None:
        cars = [one for one in devices if isinstance(one, Plugging) and one.charger == self.nameplate.name]
        flows_kw = [abs(car.flows[ELECTRICITY]) for car in cars]
        excess = sum(flows_kw) / max(self.nameplate["size"], NOTHING_KW)
        if points := self.nameplate["points"]:
            plugs = sum(kw / max(car.nameplate["power"], NOTHING_KW) for kw, car in zip(flows_kw, cars, strict=True))
            excess = max(excess, plugs / points)
        for car in cars if excess > 1 else ():
            car.flows[ELECTRICITY] /= excess
