"""Sets each day's forecast of the community's demand and renewables against the readings, as they come."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import ELECTRICITY, SeriesUse
from hubloop.times import DAY, day_span, local
from hubloop.v1 import gateway_pb2
from hubloop_operator.loop.outlooks import Outlooks
from hubloop_operator.skill import Skill

_Meter: TypeAlias = tuple[str, str, str]
"""Member, asset and quantity."""
_SUBJECTS = {"demand_kw": "demand", "available_kw": "renewables"}


class Scoring:
    """Each sum is over the assets that reported, so that a silent meter is not taken for a wrong forecast."""

    def __init__(self, skill: Skill, cycle_seconds: int) -> None:
        self._skill, self._step = skill, cycle_seconds
        self._span = range(0)
        self._forecasts: dict[_Meter, Floats] = {}
        self._measured: dict[int, dict[_Meter, float]] = {}
        """Of the last day, by the start of the cycle."""

    def score(self, end: int, readings: Mapping[str, gateway_pb2.Readings]) -> None:
        """The cycle that has just ended."""
        start = end - self._step
        values = {(each.member, v.asset, v.quantity): v.value for each in readings.values() for v in each.values}
        measured = {meter: values[meter] for meter in self._forecasts if np.isfinite(values.get(meter, np.nan))}
        yesterday = self._measured.get(start - DAY, {})
        self._measured = {at: own for at, own in self._measured.items() if at > start - DAY} | {start: measured}
        if start not in self._span:
            return
        subjects, index = {}, self._span.index(start)
        for quantity, subject in _SUBJECTS.items():
            if meters := [meter for meter in measured if meter[2] == quantity]:
                forecast_kw = float(sum(self._forecasts[meter][index] for meter in meters))
                # A meter that was silent a day ago gives the baseline no other guess than the forecast's.
                guesses = (yesterday.get(meter, self._forecasts[meter][index]) for meter in meters)
                yesterday_kw = float(sum(guesses)) if yesterday.keys() & meters else None
                subjects[subject] = forecast_kw, sum(measured[meter] for meter in meters), yesterday_kw
        if subjects:
            self._skill.add(start, self._step, subjects)

    def foresee(self, start: int, outlooks: Outlooks) -> None:
        """Take the forecast for the rest of the day, unless the cycle at `start` has one."""
        if start in self._span:
            return
        timezone = outlooks.community.timezone
        end = day_span(local(start, timezone).date(), timezone)[1]
        inputs, starts = outlooks.at(start, end).inputs, np.arange(start, end, self._step, dtype=np.int64)
        forecasts = {}
        for member, name, asset in inputs.community.assets():
            if isinstance(asset, Demand):
                quantity, use, size = "demand_kw", asset.power, 1.0
            elif isinstance(asset, Renewable):
                quantity, use, size = "available_kw", asset.profile, asset.largest
            else:
                continue
            if isinstance(use, SeriesUse) and asset.carrier == ELECTRICITY:
                forecasts[member, name, quantity] = size * inputs.values(use, starts, starts + self._step)
        self._span, self._forecasts = range(start, end, self._step), forecasts
