"""A washing machine, a dishwasher, or any process that runs through a programme."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hubloop.arrays import Flags, Floats, Integers
from hubloop.assets.asset import Asset, Problems
from hubloop.community.fields import ELECTRICITY, WEEKDAYS, Duration, Power, Section, _Days
from hubloop.times import DAY, HOUR, instant, local

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.site import Site
    from hubloop.model.timeline import Timeline

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d|24:00")


def _moment(value: Any) -> str:
    text = str(value).strip()
    if _TIME_OF_DAY.fullmatch(text):
        return text.zfill(5)
    try:
        return datetime.fromisoformat(text if "-" in text else "").isoformat(" ")
    except ValueError:
        raise ValueError(
            f"'{text}' is neither a time of day such as 07:30 nor a stamp such as 2026-01-05 07:30"
        ) from None


_Moment = Annotated[str, BeforeValidator(_moment)]


class Phase(Section):
    power: Power
    duration: Annotated[Duration, Field(gt=0)]


class Appliance(Asset):
    """It runs its phases in order and without a break, once in each window from `earliest` to `latest`.

    A step's power is the programme's mean over that step, so every phase keeps its energy.
    """

    type: Literal["appliance"] = "appliance"
    carrier: str = ELECTRICITY
    phases: Annotated[tuple[Phase, ...], Field(min_length=1)]
    earliest: _Moment = "00:00"
    """The earliest start: a time of day for a daily run, or a full stamp for a single one."""
    latest: _Moment = "24:00"
    """The latest finish. A time of day that is not after `earliest` is on the next day."""
    days: _Days = tuple(name[:3] for name in WEEKDAYS)
    """The days on which a daily window opens, such as `[mon, thu]` or `[mon-fri]`."""

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        if self.daily != bool(_TIME_OF_DAY.fullmatch(self.latest)):
            raise ValueError("`earliest` and `latest` must both be times of day, or both full stamps")
        if not self.daily and "days" in self.model_fields_set and len(self.days) < len(WEEKDAYS):
            raise ValueError("`days` goes with times of day, not with full stamps")
        if self.daily and self.seconds > DAY:
            raise ValueError(f"the phases take {self.seconds / HOUR:g} hours, which is too long for a daily run")
        return self

    @property
    def daily(self) -> bool:
        return bool(_TIME_OF_DAY.fullmatch(self.earliest))

    @property
    def seconds(self) -> int:
        return max(round(sum(phase.duration for phase in self.phases) * HOUR), 1)

    def draws(self) -> set[str]:
        return {self.carrier}

    def problems(self, community: "Community") -> Problems:
        if not self.daily and np.diff(self._single(community.timezone))[0] <= 0:
            yield "latest", f"{self.latest} is not after `earliest`"

    def energy_kwh(self, seconds: Floats | Integers) -> Floats:
        """What a run has taken so long after its start."""
        hours = np.array([0.0, *(phase.duration for phase in self.phases)])
        powers = np.array([0.0, *(phase.power for phase in self.phases)])
        return np.interp(seconds / HOUR, np.cumsum(hours), np.cumsum(hours * powers))

    def windows(self, start: int, end: int, timezone: str, *, every_day: bool = False) -> list[tuple[int, int]]:
        """Earliest starts and latest finishes: the last window that opened by `start`, and those up to `end`."""
        found = list(self._daily(start, end, timezone, every_day)) if self.daily else [self._single(timezone)]
        opened = sum(earliest <= start for earliest, _ in found)
        return [window for window in found[max(opened - 1, 0) :] if window[0] < end]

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

    def _single(self, timezone: str) -> tuple[int, int]:
        earliest, latest = (instant(datetime.fromisoformat(one), timezone) for one in (self.earliest, self.latest))
        return earliest, latest

    def _daily(self, start: int, end: int, timezone: str, every_day: bool) -> Iterator[tuple[int, int]]:
        opens, closes = (timedelta(hours=int(one[:2]), minutes=int(one[3:])) for one in (self.earliest, self.latest))
        closes += timedelta(days=closes <= opens)
        for ordinal in range(local(start, timezone).toordinal() - 8, local(end, timezone).toordinal() + 1):
            midnight = datetime.combine(date.fromordinal(ordinal), time())
            if every_day or WEEKDAYS[midnight.weekday()][:3] in self.days:
                yield instant(midnight + opens, timezone), instant(midnight + closes, timezone)
