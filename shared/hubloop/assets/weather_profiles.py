"""Profiles and COPs that follow from the weather."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hubloop.assets.sunlit import Sunlit
from hubloop.assets.weather_driven import Conditions, WeatherDriven
from hubloop.community.fields import SeriesUse, Varying
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.series.series import Series

_PATTERN_STEP = 900


def resolve_weather(inputs: Inputs, span: tuple[int, int] | None = None) -> Inputs:
    """The same community, with each weather-driven value as a series named `MEMBER.ASSET.FIELD`.

    Such a series has the steps and the gaps of its weather. Where that is only numbers and patterns, it covers `span`,
    the time that the run asks for, or else the time axis; with neither, the value stays open for a later call.
    A value that does not vary at all becomes a number.
    """
    community, series = inputs.community, dict(inputs.series)
    members = dict(community.members)
    for member, name, asset in community.assets():
        if not isinstance(asset, WeatherDriven):
            continue
        for field, problem in asset.weather_problems(community):
            raise InputError(f"members.{member}.assets.{name}.{field}: {problem}.")
        update: dict[str, Varying] = {}
        for field, value in _derived(asset, inputs, span).items():
            if isinstance(value, Series):
                key = f"{member}.{name}.{field}"
                while key in series:
                    key += "'"
                series[key], update[field] = value, SeriesUse(series=key)
            else:
                update[field] = value
        if update:
            assets = members[member].assets | {name: asset.model_copy(update=update)}
            members[member] = members[member].model_copy(update={"assets": assets})
    if all(members[name] is member for name, member in community.members.items()):
        return inputs
    return replace(inputs, community=community.model_copy(update={"members": members}), series=series)


def _derived(asset: WeatherDriven, inputs: Inputs, span: tuple[int, int] | None) -> Mapping[str, Series | float]:
    if not (wanted := asset.conditions(inputs.community)):
        return {}
    constant = all(isinstance(value, float) for value in wanted.values())
    if constant and not (isinstance(asset, Sunlit) and "poa" not in wanted):
        return {field: float(found.values[0]) for field, found in _over(asset, inputs, wanted, 0, 1, 1).items()}
    if sources := [inputs.series[value.series] for value in wanted.values() if isinstance(value, SeriesUse)]:
        first = sources[0]
        # Under light that is a number or a pattern, the sun must not stand still for a series' longer step.
        leads = isinstance(next(iter(wanted.values())), SeriesUse)
        step = first.step_seconds if leads else int(np.gcd(first.step_seconds, _PATTERN_STEP))
        since, until = max(source.start for source in sources), min(source.end for source in sources)
        if since >= until:
            inputs.span()  # Raises, and names the two series that do not meet.
        since -= (since - first.start) % step
    elif axis := span or inputs.span():
        step, since, until = _PATTERN_STEP, axis[0], axis[1]
    else:
        return {}
    return _over(asset, inputs, wanted, since, step, -((since - until) // step))


def _over(
    asset: WeatherDriven, inputs: Inputs, wanted: Mapping[str, Varying], start: int, step: int, count: int
) -> dict[str, Series]:
    starts, values = start + step * np.arange(count), {}
    for name, value in wanted.items():
        if isinstance(value, SeriesUse):
            # A series that covers only a part of the first or the last interval stands for all of it.
            source = inputs.series[value.series]
            means = source.means(np.maximum(starts, source.start), np.minimum(starts + step, source.end))
            values[name] = means * value.scale + value.add
        else:
            values[name] = inputs.values(value, starts, starts + step)
    found = asset.from_weather(Conditions(inputs.community, start, step, values))
    return {field: Series(start, step, result) for field, result in found.items()}
