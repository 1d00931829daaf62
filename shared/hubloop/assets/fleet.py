"""What buses and ferries have in common: a battery that follows a timetable of trips."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hubloop.arrays import Floats, Integers
from hubloop.assets.asset import Problems
from hubloop.assets.reserving import stored_reserve
from hubloop.assets.store import StartAndEnd
from hubloop.assets.timetable import Moment, Recurring, span_to_check
from hubloop.assets.vehicle import Vehicle
from hubloop.community.fields import Duration, Energy, Measure, Power
from hubloop.model.tier import Tier
from hubloop.times import HOUR, local_text

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


class Trip(Recurring):
    """Runs of one route."""

    depart: Annotated[
        tuple[Moment, ...],
        Field(min_length=1),
        BeforeValidator(
            lambda value: value if isinstance(value, list | tuple) else [value], json_schema_input_type=str | list[str]
        ),
    ]
    """One or a list: times of day, which recur, or full stamps."""
    duration: Annotated[Duration, Field(ge=1 / 60, le=168)]
    energy: Energy | None = None
    """What one run takes from one vehicle's battery. Absent: from the distance."""
    charger: str | None = None
    """Where it plugs in afterwards, if not at the vehicle's `charger`."""
    charge: bool = True
    """Whether it can plug in afterwards."""

    @model_validator(mode="after")
    def _has_like_times(self) -> Self:
        for moment in self.depart:
            self._check_times(depart=moment)
        if self.charger is not None and not self.charge:
            raise ValueError("`charger` contradicts `charge: false`")
        return self

    def departures(self, since: int, until: int, timezone: str) -> list[int]:
        return [span[0] for moment in self.depart for span in self._spans(moment, moment, since, until, timezone)]


@dataclass(frozen=True)
class Crossing:
    """One run in real time. The energy is that of one vehicle, and the charger the one at its end."""

    depart: int
    arrive: int
    energy_kwh: float
    charge: bool
    charger: str | None


class Fleet(Vehicle, StartAndEnd):
    """level = kept × level before + charged − used on trips − used in port. Sized in kWh a vehicle.

    A step that it spends partly in port allows that part of the charging.
    """

    trips: tuple[Trip, ...] = Field(min_length=1)
    port_loss: Annotated[float, Field(ge=0, lt=1), Measure("1")] = 0.0
    """The share of the level that is lost in an hour between trips, beside `self_discharge`."""
    port_power: Power = 0.0
    """What a vehicle takes from its battery between trips, for light and heat."""

    @model_validator(mode="after")
    def _knows_energy(self) -> Self:
        for trip in self.trips:
            self.energy_of(trip)
        return self

    def energy_of(self, trip: Trip) -> float:
        """In kWh, for one run of one vehicle. Raises ValueError where the fields do not tell."""
        raise NotImplementedError

    def crossings(self, since: int, until: int, timezone: str) -> list[Crossing]:
        """The timetable around this span, in order of departure."""
        found = [
            Crossing(at, at + round(trip.duration * HOUR), energy, trip.charge, trip.charger or self.charger)
            for trip, energy in zip(self.trips, map(self.energy_of, self.trips), strict=True)
            for at in trip.departures(since, until, timezone)
        ]
        return sorted(found, key=lambda one: one.depart)

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        yield from self._charger_problems(community, "charger", self.charger)
        for index, trip in enumerate(self.trips):
            yield from self._charger_problems(community, f"trips.{index}.charger", trip.charger)
        moments = [moment for trip in self.trips for moment in trip.depart]
        # By the clock, so that the one short night of the year does not refuse a timetable.
        for first, second in pairwise(self.crossings(*span_to_check(moments, "UTC"), "UTC")):
            if second.depart < first.arrive:
                since, other = local_text(first.depart, "UTC"), local_text(second.depart, "UTC")
                yield "trips", f"the trip at {other} departs before that of {since} arrives"
                return

    def build(self, site: "Site") -> None:
        timeline = site.timeline
        crossings = self.crossings(int(timeline.starts.min()), int(timeline.ends.max()), timeline.timezone)
        course = _Course(crossings, self.charger, self.port_power)
        seconds = timeline.ends - timeline.starts
        plugged = {name: course.plugged(name, timeline.starts, timeline.ends) / seconds for name in course.chargers}
        flows = self._charging(site, plugged)
        wanted = course.used(timeline.starts, timeline.ends) * self.count
        used: Terms = wanted - site.lacking(f"charge in '{site.place.name}'") * site.hours
        if site.measured and (steps := np.flatnonzero(wanted > 0)).size:
            missed = site.shortfall(Tier.DEPARTURE, "trips", count=len(steps))
            site.at_most(missed, wanted[steps])
            used = wanted.astype(object)
            used[steps] -= missed
        charged, always = flows.inflow * site.hours, sum(plugged.values(), np.zeros(site.steps)) > 1 - 1e-9
        spare = self._within_steps(site, course, charged, used)
        if reserved := stored_reserve(site, self, flows.charge, flows.discharge, flows.most * always, self.v2g):
            spare = spare[0] + reserved[0], spare[1] + reserved[1]
        full, in_port = site.largest * self.count, site.hours - course.away(timeline.starts, timeline.ends) / HOUR
        initial, final = self._ends(site, full)
        level = site.store(
            charged - used,
            kept=(1 - self.self_discharge) ** site.hours * (1 - self.port_loss) ** in_port,
            lowest=self.min_soc * self.count,
            highest=self.max_soc * self.count,
            initial=initial,
            final=final,
            spare=spare,
        )
        site.report("level_kwh", level)
        site.report("used_kwh", used)

    def _within_steps(self, site: "Site", course: "_Course", charged: "Terms", used: "Terms") -> "tuple[Terms, Terms]":
        """How far the level lies below its end value at an arrival within the step, and above it at a departure.

        So a charge after a trip cannot make up for a battery that ran empty on the way.
        """
        timeline, spare = site.timeline, []
        for moments, sign in ((course.arrivals, 1.0), (course.departures, -1.0)):
            margin = np.zeros(site.steps, dtype=object)
            steps = np.searchsorted(timeline.starts, moments, "left") - 1
            inside = (steps >= 0) & (moments < timeline.ends[steps])
            steps, at = steps[inside], moments[inside]
            starts, ends = timeline.starts[steps], timeline.ends[steps]
            charged_after = _share(course.plugged(..., at, ends), course.plugged(..., starts, ends))
            used_after = _share(course.used(at, ends), course.used(starts, ends))
            margin[np.unique(steps)] = site.builder.variables(len(np.unique(steps)))
            site.at_most((charged[steps] * charged_after - used[steps] * used_after) * sign, margin[steps])
            spare.append(margin)
        return spare[0], spare[1]


def _share(part: Floats, whole: Floats) -> Floats:
    shares: Floats = np.divide(part, whole, out=np.zeros(len(part)), where=whole > 1e-9)
    return shares


class _Course:
    """A vehicle's time as legs, in port and under way by turns, over which sums are taken."""

    def __init__(self, crossings: list[Crossing], home: str | None, port_power: float) -> None:
        self.departures = np.array([one.depart for one in crossings], dtype=np.int64)
        self.arrivals = np.array([one.arrive for one in crossings], dtype=np.int64)
        self._edges = np.maximum.accumulate(np.column_stack([self.departures, self.arrivals]).ravel())
        self._stops = [(True, home), *((one.charge, one.charger) for one in crossings)]
        self._kw = [one.energy_kwh * HOUR / (one.arrive - one.depart) for one in crossings]
        self._port_power = port_power
        self.chargers = list(dict.fromkeys(name for charge, name in self._stops if charge))

    def away(self, since: Integers, until: Integers) -> Floats:
        """In seconds."""
        return self._sum(0.0, 1.0, since, until)

    def plugged(self, charger: object, since: Integers, until: Integers) -> Floats:
        """The seconds at this charger, or with `...` at any."""
        return self._sum([charge and charger in (name, ...) for charge, name in self._stops], 0.0, since, until)

    def used(self, since: Integers, until: Integers) -> Floats:
        """In kWh."""
        return self._sum(self._port_power, self._kw, since, until) / HOUR

    def _sum(self, in_port: object, under_way: object, since: Integers, until: Integers) -> Floats:
        rates = np.empty(len(self._edges) + 1)
        rates[::2], rates[1::2] = np.asarray(in_port), np.asarray(under_way)
        if not len(self._edges):
            return np.asarray(rates[0] * (until - since))
        edges = np.concatenate([self._edges[:1], self._edges])
        before = np.concatenate([[0.0], np.cumsum(rates[:-1] * np.diff(edges))])
        first, last = (np.searchsorted(self._edges, at, "right") for at in (since, until))
        whole = (
            before[last] - before[first] + rates[last] * (until - edges[last]) - rates[first] * (since - edges[first])
        )
        return np.asarray(np.round(whole, 4))
