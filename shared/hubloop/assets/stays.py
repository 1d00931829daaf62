"""When a vehicle is plugged in: by its timetable, by what was measured, and on the steps of a model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

from hubloop.assets.timetable import Moment, Recurring, is_daily
from hubloop.community.fields import Share
from hubloop.times import DAY, wall_seconds

if TYPE_CHECKING:
    from hubloop.model.timeline import Timeline


@dataclass(frozen=True, order=True)
class Visit:
    """One stay in real time. The levels are shares of the battery."""

    arrive: int
    depart: int
    arrival_soc: float
    departure_soc: float
    every_day: bool = False

    def soc_at(self, at: int) -> float:
        """The level on the way, if it charges evenly."""
        return float(np.interp(at, [self.arrive, self.depart], [self.arrival_soc, self.departure_soc]))


class Stay(Recurring):
    """A time at the charger."""

    arrive: Moment
    """A time of day, for a stay that recurs, or a full stamp."""
    depart: Moment
    """A time of day at or before `arrive` is on the next day."""
    arrival_soc: Share
    departure_soc: Share
    """It leaves with at least this."""

    @model_validator(mode="after")
    def _has_like_times(self) -> Self:
        self._check_times(arrive=self.arrive, depart=self.depart)
        return self

    def visits(self, since: int, until: int, timezone: str) -> list[Visit]:
        daily = self.every_day and is_daily(self.arrive)
        spans = self._spans(self.arrive, self.depart, since, until, timezone)
        return [Visit(*span, self.arrival_soc, self.departure_soc, daily) for span in spans]


def visits_of(stays: Iterable[Stay], since: int, until: int, timezone: str) -> list[Visit]:
    """In order of arrival. They reach at least a week beyond the span on either side."""
    return sorted(visit for stay in stays for visit in stay.visits(since, until, timezone))


def as_measured(visits: list[Visit], state: Mapping[str, float], full_kwh: float, timeline: "Timeline") -> list[Visit]:
    """The timetable, corrected by what is known at the start. See `Ev` for the state's quantities."""
    now, soon = int(timeline.starts[0]), int(timeline.ends[0])
    current = next((one for one in visits if one.arrive <= now < one.depart), None)
    past, later = [one for one in visits if one.depart <= now], [one for one in visits if one.arrive > now]
    if not state.get("plugged_in", current is not None):
        if current and not state.get("has_left"):
            later.insert(0, replace(current, arrive=soon))
        return [replace(one, arrive=max(one.arrive, soon)) for one in later]
    if current is None:
        # It has come early for the next stay, or is late in leaving the last one, whichever is nearer.
        if later and (not past or later[0].arrive - now <= now - past[-1].depart):
            current = later.pop(0)
        else:
            current = replace(past[-1], depart=soon) if past else Visit(now, soon, 0.0, 0.0)
    level, target = state.get("level_kwh"), state.get("target_kwh")
    current = Visit(
        now,
        max(int(state["departure"]), soon) if "departure" in state else current.depart,
        current.arrival_soc if level is None or not full_kwh else level / full_kwh,
        current.departure_soc if target is None or not full_kwh else target / full_kwh,
    )
    return [current, *(one for one in later if one.arrive >= current.depart)]


@dataclass(frozen=True)
class Spell:
    """The whole steps that lie within a visit and within one period of a timeline."""

    steps: slice
    first_soc: float | None
    """None where the level goes on from whatever precedes the first step."""
    target_soc: float | None
    """None where the stay goes on in whatever follows the last step."""
    hours_left: float = 0.0
    """How long it can still charge after a plan's end."""


def spells_of(visits: list[Visit], timeline: "Timeline") -> list[Spell]:
    found = []
    for period in timeline.periods:
        starts, ends, step = timeline.starts[period], timeline.ends[period], timeline.step_seconds
        begin, end = int(starts[0]), int(ends[-1])
        for visit in (one for one in visits if one.depart > begin and one.arrive < end):
            first, stop = int(np.searchsorted(starts, visit.arrive)), int(np.searchsorted(ends, visit.depart, "right"))
            steps = slice(period.start + first, period.start + max(first, stop))
            came_before, stays_on = visit.arrive <= begin - step, visit.depart >= end + step
            if timeline.boundary == "measured":
                left = max(visit.depart - end, 0) // step * step / 3600
                if stop > first or visit.depart <= end:
                    found.append(Spell(steps, visit.arrival_soc, visit.departure_soc, left))
                continue
            first_soc = _at_border(visit, begin, timeline) if came_before else visit.arrival_soc
            target = _at_border(visit, end, timeline) if stays_on else visit.departure_soc
            if stop > first or (visit.arrive >= begin and visit.depart <= end):
                found.append(Spell(steps, first_soc, target))
    return found


def _at_border(visit: Visit, at: int, timeline: "Timeline") -> float | None:
    """In a design a stay runs on across a border, unless the other side may have no such stay."""
    start, end = wall_seconds(np.array(timeline.axis), timeline.timezone)
    repeats = visit.every_day and (end - start) % DAY == 0
    if timeline.boundary == "linked":
        clock = wall_seconds(np.array([at]), timeline.timezone)[0]
        return None if repeats and (clock - start) % DAY == 0 else visit.soc_at(at)
    return None if repeats or at not in timeline.axis else visit.soc_at(at)
