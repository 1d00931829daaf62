"""A washing machine, a dishwasher, or any process that runs through a programme."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hubloop.arrays import Flags, Floats, Integers
from hubloop.assets.asset import Asset, Problems
from hubloop.assets.timetable import Moment, Recurring, is_daily
from hubloop.community.fields import ELECTRICITY, Duration, Power, Section
from hubloop.times import DAY, HOUR

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.site import Site
    from hubloop.model.timeline import Timeline


class Phase(Section):
    power: Power
    duration: Annotated[Duration, Field(gt=0)]


class Appliance(Recurring, Asset):
    """It runs its phases in order and without a break, once in each window from `earliest` to `latest`.

    A step's power is the programme's mean over that step, so every phase keeps its energy.
    """

    type: Literal["appliance"] = "appliance"
    carrier: str = ELECTRICITY
    phases: Annotated[tuple[Phase, ...], Field(min_length=1)]
    earliest: Moment = "00:00"
    """The earliest start: a time of day for a daily run, or a full stamp for a single one."""
    latest: Moment = "24:00"
    """The latest finish. A time of day that is not after `earliest` is on the next day."""

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        self._check_times(earliest=self.earliest, latest=self.latest)
        if self.daily and self.seconds > DAY:
            raise ValueError(f"the phases take {self.seconds / HOUR:g} hours, which is too long for a daily run")
        return self

    @property
    def daily(self) -> bool:
        return is_daily(self.earliest)

    @property
    def seconds(self) -> int:
        return max(round(sum(phase.duration for phase in self.phases) * HOUR), 1)

    @property
    def switches(self) -> bool:
        return True

    def draws(self) -> set[str]:
        return {self.carrier}

    def problems(self, community: "Community") -> Problems:
        stamps = () if self.daily else self._spans(self.earliest, self.latest, 0, 0, community.timezone)
        if any(latest <= earliest for earliest, latest in stamps):
            yield "latest", f"{self.latest} is not after `earliest`"

    def energy_kwh(self, seconds: Floats | Integers) -> Floats:
        """What a run has taken so long after its start."""
        hours = np.array([0.0, *(phase.duration for phase in self.phases)])
        powers = np.array([0.0, *(phase.power for phase in self.phases)])
        return np.asarray(np.interp(seconds / HOUR, np.cumsum(hours), np.cumsum(hours * powers)))

    def windows(self, start: int, end: int, timezone: str) -> list[tuple[int, int]]:
        """Earliest starts and latest finishes: the last window that opened by `start`, and those up to `end`."""
        found = list(self._spans(self.earliest, self.latest, start, end, timezone))
        opened = sum(earliest <= start for earliest, _ in found)
        return [window for window in found[max(opened - 1, 0) :] if window[0] < end]

    def assumed_start(self, now: int, windows: list[tuple[int, int]]) -> float:
        """The latest start, where none is measured: a run that could not wait until now began as its window opened."""
        if windows and windows[0][0] < now:
            earliest, latest = windows[0]
            if latest <= now or (self.daily and latest - self.seconds < now):
                return earliest
        return -np.inf

    def joined(self, timeline: "Timeline") -> Flags:
        flags = super().joined(timeline)
        for window in self.windows(int(timeline.starts[0]), int(timeline.ends[-1]), timeline.timezone):
            flags[
                np.searchsorted(timeline.ends, window[0], "right") + 1 : np.searchsorted(timeline.starts, window[1])
            ] = 1
        return flags

    def build(self, site: "Site") -> None:
        # The model layer imports the assets.
        from hubloop.assets.runs import build_runs

        build_runs(self, site)
