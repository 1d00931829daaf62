"""Buses and ferries."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from hubloop.times import HOUR
from hubloop_device.simulated.car import Plugging
from hubloop_device.simulated.device import ELECTRICITY, Nameplate, Step, clip

_NOTHING_KWH = 1e-4


class _Trip(NamedTuple):
    depart: int
    arrive: int
    energy_kwh: float
    charge: bool
    charger: str | None


class Fleet(Plugging):
    """It keeps its timetable, and counts the trips on which it ran empty. Told nothing, it fills up."""

    def __init__(self, nameplate: Nameplate) -> None:
        super().__init__(nameplate)
        self._trips = [_Trip(*trip) for trip in nameplate["crossings"]]
        self._soc, self._ran_empty = nameplate["initial_soc"], set[int]()
        self._record = dict.fromkeys(("departures", "targets_missed", "missed_kwh"), 0.0)

    def begin(self, step: Step, setpoints: Mapping[str, float]) -> None:
        plate, end = self.nameplate, step.start + round(step.hours * HOUR)
        while len(self._trips) > 1 and self._trips[1].depart <= step.start:
            del self._trips[0]
        near = [trip for trip in self._trips[: 2 + (end - step.start) // 60] if trip.depart < end]
        inside = {at for trip in near for at in trip[:2] if step.start < at < end}
        borders = sorted({step.start, end, *inside})
        self._legs: list[tuple[float, _Trip | None, bool]] = []
        """The hours of each part of the step, the trip under way, and whether it is plugged in."""
        for since, until in pairwise(borders):
            last = next((trip for trip in reversed(near) if trip.depart <= since), None)
            away = last if last and since < last.arrive else None
            plugged = not away and (last is None or last.charge)
            self._legs.append(((until - since) / HOUR, away, plugged))
            if plugged:
                self.charger = last.charger if last else plate["charger"]
        self._record["departures"] += self.count * sum(trip.depart >= step.start for trip in near)
        self._share = sum(hours for hours, _, plugged in self._legs if plugged) / step.hours
        most_kw = plate["power"] * self.count * self._share
        told_kw = clip(setpoints.get("electricity_kw", -most_kw), -most_kw, most_kw if plate["v2g"] else 0.0)
        self.flows = {ELECTRICITY: told_kw}
        self.flows = {ELECTRICITY: self._live(step, keep=False)}

    def finish(self, step: Step) -> dict[str, float]:
        self.flows[ELECTRICITY] = self._live(step, keep=True)
        return super().finish(step)

    def state(self) -> dict[str, float]:
        return {"level_kwh": self._soc * self.nameplate["rated_size"] * self.count, **self._record}

    def _live(self, step: Step, *, keep: bool) -> float:
        """Leg by leg. Gives the mean flow, which is less than was asked for once the battery is full."""
        plate, level, moved_kwh = self.nameplate, self._soc * self._full_kwh, 0.0
        flow_kw = self.flows[ELECTRICITY] / (self._share or 1.0)
        into_cells = plate["charge_efficiency"] if flow_kw < 0 else 1 / plate["discharge_efficiency"]
        for hours, trip, plugged in self._legs:
            level *= ((1 - plate["self_discharge"]) * (1 - plate["port_loss"] * (trip is None))) ** hours
            level -= (
                hours
                * self.count
                * (trip.energy_kwh * HOUR / (trip.arrive - trip.depart) if trip else plate["port_power"])
            )
            if plugged:
                lowest, highest = (plate[field] * self._full_kwh - level for field in ("min_soc", "max_soc"))
                gained = clip(-flow_kw * hours * into_cells, min(lowest, 0), max(highest, 0))
                level, moved_kwh = level + gained, moved_kwh - gained / into_cells
            if keep and trip and level < -_NOTHING_KWH:
                self._ran_empty.add(trip.depart)
                self._record["targets_missed"] = len(self._ran_empty) * self.count
                self._record["missed_kwh"] -= level
            level = max(level, 0.0)
        if keep and self._full_kwh:
            self._soc = level / self._full_kwh
        return moved_kwh / step.hours
